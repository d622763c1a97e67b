"""A solve with the command's flags, under a progress bar."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from qiskit_ntsp import solvers
from qiskit_ntsp._clock import Progress
from qiskit_ntsp.cli.summary import progress_note
from qiskit_ntsp.cli.terminal import complain, progress_bar
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.result import Settlement

_SOLVE_OPTIONS = (
    *("solver", "value_weight", "time_limit", "seed"),
    *("preset", "backend", "mitigation", "polish", "shots", "iterations"),
    *("max_qubits", "mode", "max_device_seconds", "ansatz", "reps", "search"),
    *("scheduler", "workers", "sub_batch_size", "work_limit"),
)


def solve_options(options: Namespace) -> dict[str, Any]:
    """The flags of `parser.add_solving` that were given, as `solve` takes them."""
    return {name: value for name in _SOLVE_OPTIONS if (value := getattr(options, name)) is not None}


def solved(batch: Batch, options: Namespace, **more: Any) -> Settlement:
    chosen = solvers.chosen_solver(options.solver, batch, has_start=more.get("start") is not None)
    with progress_bar(chosen) as show:

        def progress(state: Progress) -> None:
            if show:
                show(state.done, progress_note(state))

        return solvers.solve(batch, progress=progress, **solve_options(options), **more)


def solved_or_best(batch: Batch, options: Namespace, **more: Any) -> tuple[Settlement, int]:
    """With the exit status. A run that fails says so, and gives its best answer as interrupted."""
    try:
        return solved(batch, options, **more), 0
    except RuntimeError as failure:
        if not isinstance(best := getattr(failure, "result", None), Settlement):
            raise
        complain("error", str(failure))
        return replace(best, details={**best.details, "interrupted": True}), 1
