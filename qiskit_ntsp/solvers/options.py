"""Which of `solve`'s further options each solver takes."""

from typing import Any

HYBRID_OPTIONS = (
    "sub_solver",
    "sub_batch_size",
    "local_search",
    "workers",
    "scheduler",
    "executor",
    "start",
    "work_limit",
)
_SAMPLING_OPTIONS = (
    *("sampler", "backend", "pass_manager", "preset", "ansatz", "shots", "iterations", "search"),
    *("polish", "mitigation", "callback", "checkpoint", "max_qubits", "mode", "max_device_seconds"),
    "reps",
)
SOLVER_OPTIONS = *_SAMPLING_OPTIONS, *HYBRID_OPTIONS
_TRUE_WITHOUT_SAMPLING = {"polish": False, "mitigation": "none"}


def demands(options: dict[str, Any]) -> list[str]:
    """The options that ask for something which a classical solver does not do anyway."""
    return [name for name, value in options.items() if _TRUE_WITHOUT_SAMPLING.get(name) != value]


def refuse(solver: str, options: dict[str, Any]) -> None:
    if names := demands(options):
        raise ValueError(f"{solver} takes no {', '.join(names)}")
