"""What a release has promised. Run this file to print the interface as it is now."""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

import qiskit_ntsp
from qiskit_ntsp.cli.parser import build_parser


def signature(function):
    def bare(parameter):
        default = parameter.default
        is_plain = (
            isinstance(default, str | int | float | tuple | None) or default is parameter.empty
        )
        return parameter.replace(annotation=parameter.empty, default=default if is_plain else ...)

    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        bare(parameter) for parameter in parameters if parameter.name != "self"
    )


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("qiskit_ntsp")]
    if any("__init__" in vars(base) for base in ours) and not name.endswith("Result"):
        yield f"{name}{signature(kind.__init__)}"
    else:
        yield name
    # A batch's columns are internal.
    if is_dataclass(kind) and name != "Batch":
        yield from (f"{name}.{field.name}" for field in fields(kind))
    for member in sorted({key for base in ours for key in vars(base) if not key.startswith("_")}):
        value = getattr(kind, member)
        if isinstance(value, property):
            yield f"{name}.{member}"
        elif inspect.isfunction(value):
            yield f"{name}.{member}{signature(value)}"


def interface():
    for module, prefix in ((qiskit_ntsp, ""), (qiskit_ntsp.mitigation, "mitigation.")):
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from members(prefix + name, value)
            elif callable(value):
                yield f"{prefix}{name}{signature(value)}"
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions[1:]:
            choices = " " + "|".join(action.choices) if action.choices else ""
            yield f"qiskit-ntsp {command} {(action.option_strings or [action.dest])[0]}{choices}"


def test_the_interface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_interface.txt").read_text(encoding="utf-8")
    assert list(interface()) == pinned.splitlines()


def test_the_manual_lists_each_public_name():
    page = (Path(__file__).parents[1] / "docs" / "api.rst").read_text(encoding="utf-8")
    names = {*qiskit_ntsp.__all__, *qiskit_ntsp.mitigation.__all__} - {"mitigation"}
    assert names <= set(page.replace(".", " ").split())


if __name__ == "__main__":
    print(*interface(), sep="\n")
