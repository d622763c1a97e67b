"""One function for each command. It returns the exit status."""

from argparse import Namespace
from pathlib import Path

from qiskit_ntsp import solvers
from qiskit_ntsp._clock import Progress
from qiskit_ntsp.cli.summary import progress_note, summary
from qiskit_ntsp.cli.terminal import complain, progress_bar, say
from qiskit_ntsp.io.atomic import check_writable
from qiskit_ntsp.io.files import (
    example_batch,
    read_batch,
    read_settlement,
    write_batch,
    write_settlement,
)
from qiskit_ntsp.settlement import result
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.generator import generate_batch

_SOLVE_OPTIONS = (
    *("value_weight", "time_limit", "seed"),
    *("preset", "backend", "mitigation", "polish", "shots", "iterations", "checkpoint"),
    *("scheduler", "workers", "sub_batch_size"),
)


def solve(options: Namespace) -> int:
    _check_outputs(options, "output", "checkpoint")
    batch = example_batch() if options.example else read_batch(options.batch)
    status = 0
    try:
        settlement = _solved(batch, options)
    except RuntimeError as failure:
        if not isinstance(best := getattr(failure, "result", None), result.Settlement):
            raise
        complain("error", str(failure))
        settlement, status = best, 1
    try:
        if options.output:
            write_settlement(settlement, options.output)
    finally:
        say(*summary(batch, settlement, was_auto=options.solver == "auto"))
    return status


def _check_outputs(options: Namespace, *names: str) -> None:
    """Before the run, so that none is lost to a slip and no file overwrites another."""
    taken = {Path(options.batch).resolve(): "the batch"} if options.batch else {}
    for name in names:
        if (path := getattr(options, name)) is not None:
            check_writable(path)
            if (other := taken.setdefault(Path(path).resolve(), f"--{name}")) != f"--{name}":
                raise ValueError(f"--{name} {path} would overwrite {other}")


def _solved(batch: Batch, options: Namespace) -> result.Settlement:
    given = {
        name: value for name in _SOLVE_OPTIONS if (value := getattr(options, name)) is not None
    }
    with progress_bar(solvers.chosen_solver(options.solver, batch)) as show:

        def progress(state: Progress) -> None:
            if show:
                show(state.done, progress_note(state))

        return solvers.solve(batch, solver=options.solver, progress=progress, **given)


def verify(options: Namespace) -> int:
    batch, settlement = read_batch(options.batch), read_settlement(options.settlement)
    if broken := result.verify(batch, settlement):
        say("The settlement is invalid:", *(f"  {rule}" for rule in broken))
        return 1
    say(
        f"The settlement is valid: {len(settlement.settled):,} of {len(batch):,} transactions "
        f"settle, with a payoff of {settlement.payoff:.6f}."
    )
    return 0


def generate(options: Namespace) -> int:
    check_writable(options.output)
    batch = generate_batch(options.size, seed=options.seed, shape=options.shape)
    write_batch(batch, options.output)
    say(f"Wrote a synthetic batch of {len(batch):,} transactions to {options.output}.")
    return 0
