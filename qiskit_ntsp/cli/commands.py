"""One function for each command. It returns the exit status."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from qiskit_ntsp.analysis.carrying import carry_forward
from qiskit_ntsp.cli.inputs import batch_of, input_files, settlement_of
from qiskit_ntsp.cli.solving import solved_or_best
from qiskit_ntsp.cli.summary import columns, summary
from qiskit_ntsp.cli.terminal import progress_bar, say
from qiskit_ntsp.io.atomic import check_writable
from qiskit_ntsp.io.files import (
    batch_files,
    check_batch_path,
    check_settlement_path,
    example_batch,
    write_batch,
    write_settlement,
)
from qiskit_ntsp.io.forms import is_stream
from qiskit_ntsp.io.iso20022.folders import INPUTS, REPLIES, check_message_folder
from qiskit_ntsp.io.iso20022.replies import check_replies, write_messages
from qiskit_ntsp.io.iso20022.writing import write_instructions
from qiskit_ntsp.io.kinds import check_report_path
from qiskit_ntsp.settlement import checking, result
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.generator import generate_batch

_PATH_CHECKS: dict[str, Callable[[str], object]] = {
    "output": check_settlement_path,
    "next": check_batch_path,
    "report": check_report_path,
    "messages": lambda folder: check_message_folder(Path(folder), REPLIES),
}


def solve(options: Namespace) -> int:
    _check_outputs(options, "output", "report", "checkpoint", "next", "messages")
    batch = batch_of(options)
    if options.output:
        check_settlement_path(options.output, len(batch))
    if options.next:
        check_batch_path(options.next, len(batch))
    if options.messages:
        check_replies(batch, options.messages)
    start = settlement_of(options, options.start) if options.start else None
    settlement, status = solved_or_best(batch, options, start=start, checkpoint=options.checkpoint)
    # Each is tried, so that one failure does not cost the run's other results.
    with ExitStack() as last_first:
        if options.report:
            last_first.callback(_write_report, batch, settlement, options)
        if options.messages:
            last_first.callback(write_messages, batch, settlement, options.messages)
        if options.next:
            last_first.callback(lambda: write_batch(carry_forward(batch, settlement), options.next))
        last_first.callback(say, *summary(batch, settlement, was_auto=options.solver == "auto"))
        if options.output:
            write_settlement(
                settlement, options.output, batch=batch, overnight_rate=options.overnight_rate
            )
    return status


def _write_report(batch: Batch, settlement: result.Settlement, options: Namespace) -> None:
    from qiskit_ntsp.report.page import write_report

    rate = options.overnight_rate
    write_report(batch, settlement, options.report, source=options.batch, overnight_rate=rate)


def _check_outputs(options: Namespace, *names: str) -> None:
    """Before the run, so that none is lost to a slip and no file overwrites another."""
    taken = dict.fromkeys(input_files(options), "the batch")
    for name in names:
        if (path := getattr(options, name)) is not None:
            if (other := taken.setdefault(Path(path).resolve(), f"--{name}")) != f"--{name}":
                raise ValueError(f"--{name} {path} would overwrite {other}")
            _PATH_CHECKS.get(name, check_writable)(path)


def verify(options: Namespace) -> int:
    batch = batch_of(options)
    settlement = settlement_of(options, options.settlement)
    if broken := checking.verify(batch, settlement):
        say("The settlement is invalid:", *(f"  {rule}" for rule in broken))
        return 1
    say(
        f"The settlement is valid: {len(settlement.settled):,} of {len(batch):,} transactions "
        f"settle, with a payoff of {settlement.payoff:.6f}."
    )
    return 0


def generate(options: Namespace) -> int:
    write = _batch_writer(options, options.size)
    batch = generate_batch(
        options.size, seed=options.seed, shape=options.shape, features=options.features
    )
    write(batch, options.output)
    _say_written("a synthetic batch", batch, options.output)
    return 0


def convert(options: Namespace) -> int:
    # Rewriting in place would drop the columns and sheets that are not the batch's.
    if Path(options.output).resolve() in input_files(options):
        raise ValueError(f"{options.output} would overwrite the batch that is read")
    write = _batch_writer(options)
    write(batch := batch_of(options), options.output)
    _say_written("a batch", batch, options.output)
    return 0


def _batch_writer(options: Namespace, size: int = 0) -> Callable[[Batch, str], None]:
    """Once it is sure that the output can be written."""
    if options.as_messages:
        check_message_folder(Path(options.output), INPUTS)
        return write_instructions
    check_batch_path(options.output, size)
    return write_batch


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
