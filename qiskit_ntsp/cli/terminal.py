"""Text and progress on a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_ntsp.report.text import printable


def say(*lines: str) -> None:
    print("\n".join(map(printable, lines)))


def complain(kind: str, *lines: str) -> None:
    print("\n".join(f"{kind}: {printable(line)}" for line in lines), file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain("note", record.getMessage())


@contextmanager
def showing_notes() -> Iterator[None]:
    """On how a batch's files are read."""
    notes, handler = logging.getLogger("qiskit_ntsp.reading"), _Notes()
    level = notes.level
    notes.setLevel(logging.INFO)
    notes.addHandler(handler)
    try:
        yield
    finally:
        notes.removeHandler(handler)
        notes.setLevel(level)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float | None, str], None] | None]:
    """A function of the share done and a note, or `None` where standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns: list[Any] = [progress.BarColumn(), progress.TimeElapsedColumn()]
    with progress.Progress(
        title,
        *columns,
        "{task.description}",
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)

        def show(done: float | None, note: str) -> None:
            bar.update(task, total=None if done is None else 1, completed=done, description=note)

        yield show
