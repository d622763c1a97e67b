"""One function for each command. It returns the exit status."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from qiskit_ntsp import solvers
from qiskit_ntsp._clock import Progress
from qiskit_ntsp.cli.summary import columns, progress_note, summary
from qiskit_ntsp.cli.terminal import complain, progress_bar, say
from qiskit_ntsp.io.atomic import check_writable
from qiskit_ntsp.io.files import (
    batch_files,
    check_batch_path,
    check_settlement_path,
    example_batch,
    read_batch,
    read_settlement,
    write_batch,
    write_settlement,
)
from qiskit_ntsp.io.forms import is_stream
from qiskit_ntsp.settlement import result
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.generator import generate_batch

_SOLVE_OPTIONS = (
    *("value_weight", "time_limit", "seed"),
    *("preset", "backend", "mitigation", "polish", "shots", "iterations", "checkpoint"),
    *("max_qubits", "mode", "max_device_seconds", "ansatz", "reps", "search"),
    *("scheduler", "workers", "sub_batch_size", "work_limit"),
)


def solve(options: Namespace) -> int:
    _check_outputs(options, "output", "report", "checkpoint")
    batch = example_batch() if options.example else _batch(options)
    if options.output:
        check_settlement_path(options.output, len(batch))
    status = 0
    try:
        settlement = _solved(batch, options)
    except RuntimeError as failure:
        if not isinstance(best := getattr(failure, "result", None), result.Settlement):
            raise
        complain("error", str(failure))
        settlement, status = best, 1
    # Each of the three is tried, so that one failure does not cost the run's other results.
    with ExitStack() as last_first:
        if options.report:
            last_first.callback(_write_report, batch, settlement, options.report)
        last_first.callback(say, *summary(batch, settlement, was_auto=options.solver == "auto"))
        if options.output:
            write_settlement(settlement, options.output)
    return status


def _write_report(batch: Batch, settlement: result.Settlement, path: str) -> None:
    from qiskit_ntsp.report.page import write_report

    write_report(batch, settlement, path)


def _batch(options: Namespace) -> Batch:
    return read_batch(options.batch, encoding=options.encoding, decimal=options.decimal)


def _settlement(options: Namespace, path: str) -> result.Settlement:
    return read_settlement(path, encoding=options.encoding, decimal=options.decimal)


def _check_outputs(options: Namespace, *names: str) -> None:
    """Before the run, so that none is lost to a slip and no file overwrites another."""
    taken = dict.fromkeys(batch_files(options.batch) if options.batch else (), "the batch")
    for name in names:
        if (path := getattr(options, name)) is not None:
            if (other := taken.setdefault(Path(path).resolve(), f"--{name}")) != f"--{name}":
                raise ValueError(f"--{name} {path} would overwrite {other}")
            (check_settlement_path if name == "output" else check_writable)(path)


def _solved(batch: Batch, options: Namespace) -> result.Settlement:
    given = {
        name: value for name in _SOLVE_OPTIONS if (value := getattr(options, name)) is not None
    }
    if options.start:
        given["start"] = _settlement(options, options.start)
    chosen = solvers.chosen_solver(options.solver, batch, has_start="start" in given)
    with progress_bar(chosen) as show:

        def progress(state: Progress) -> None:
            if show:
                show(state.done, progress_note(state))

        return solvers.solve(batch, solver=options.solver, progress=progress, **given)


def verify(options: Namespace) -> int:
    batch = _batch(options)
    settlement = _settlement(options, options.settlement)
    if broken := result.verify(batch, settlement):
        say("The settlement is invalid:", *(f"  {rule}" for rule in broken))
        return 1
    say(
        f"The settlement is valid: {len(settlement.settled):,} of {len(batch):,} transactions "
        f"settle, with a payoff of {settlement.payoff:.6f}."
    )
    return 0


def generate(options: Namespace) -> int:
    check_batch_path(options.output, options.size)
    batch = generate_batch(options.size, seed=options.seed, shape=options.shape)
    write_batch(batch, options.output)
    _say_written("a synthetic batch", batch, options.output)
    return 0


def convert(options: Namespace) -> int:
    # Rewriting in place would drop the columns and sheets that are not the batch's.
    if Path(options.output).resolve() in batch_files(options.batch):
        raise ValueError(f"{options.output} would overwrite the batch that is read")
    check_batch_path(options.output)
    write_batch(batch := _batch(options), options.output)
    _say_written("a batch", batch, options.output)
    return 0


def example(options: Namespace) -> int:
    # A template is there to be edited, so a second copy must not undo that work.
    is_taken = Path(options.output).is_file() or batch_files(options.output)[1:]
    if is_taken and not is_stream(options.output):
        raise FileExistsError(f"{options.output} exists already; give a new name")
    write_batch(batch := example_batch(), options.output)
    _say_written("the synthetic example", batch, options.output)
    return 0


def experiment(options: Namespace) -> int:
    from qiskit_ntsp.experiments.runner import run_experiment

    names = "quick", "repeats", "paper_repeats", "workers", "scheduler"
    with progress_bar(options.name) as show:
        table = run_experiment(
            options.name,
            options.output,
            progress=lambda done, total: show and show(done / total, f"{done} of {total} runs"),
            **{name: getattr(options, name) for name in names},
        )
    say(*columns(table), "", f"Wrote {Path(options.output, options.name)}.csv, .png and .jsonl.")
    return 0


def _say_written(what: str, batch: Batch, path: str) -> None:
    if not is_stream(path):  # where the line could end up inside the JSON
        say(f"Wrote {what} of {len(batch):,} transactions to {path}.")
