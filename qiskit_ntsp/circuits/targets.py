"""A copy of a target with other figures."""

from collections.abc import Callable, Iterable
from typing import Any

from qiskit.transpiler import Target

_TIMING = ("dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")


def rebuilt(target: Target, entries_of: Callable[[str], dict[Any, Any]]) -> Target:
    """`entries_of(name)` maps qubits to an instruction's properties. With none, it is left out."""
    copy = Target(num_qubits=target.num_qubits, **{key: getattr(target, key) for key in _TIMING})
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            copy.add_instruction(operation, name=name)
        elif entries := entries_of(name):
            copy.add_instruction(operation, entries, name=name)
    return copy


def part_on(target: Target, qubits: Iterable[int]) -> Target:
    """With the instructions of these qubits alone, which keep their numbers."""
    kept = set(qubits)
    part = rebuilt(
        target,
        lambda name: {on: it for on, it in target[name].items() if kept.issuperset(on or ())},
    )
    part.qubit_properties = target.qubit_properties
    return part
