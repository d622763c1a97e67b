"""Where tasks run: on this machine's cores, on a Dask cluster, or on any executor."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._executors import available_cores, given_executor
from qiskit_ntsp._stoppable import dask_client, stoppable

LONGEST_REMOTE_TASK = 3.0  # seconds. Only Dask's can be stopped when their run ends.
PATIENCE = 20.0  # seconds without any answer from the other machines
_MOST_FAILURES = 5  # in a row
_IN_TURN = 4  # tasks under way in a repeatable run, whatever the number of workers


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`. `on_done` gets its result, or `None` where it failed, and its cost.

    `work` is about its seconds on one core. A `local` task needs this process's memory, and never
    goes to another.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_done: Callable[[Any, float], None]
    work: float
    local: bool = False


@dataclass
class _Running:
    task: Task
    future: Future
    is_remote: bool


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.monotonic()
    return function(*arguments), time.monotonic() - start


class Workers:
    """Threads do the local work, since HiGHS and the kernels let go of the interpreter's lock.

    A task that fails elsewhere is done here. `in_turn` makes a run repeatable: results are then
    handed on one at a time in the order of their tasks, and cost their `work`.
    """

    def __init__(
        self, threads: Executor, remote: Executor | None, count: int, in_turn: bool, patience: float
    ) -> None:
        self.lost = 0
        self.local_error: BaseException | None = None
        self._threads, self._remote, self._count = threads, remote, count
        self._in_turn, self._patience = in_turn, patience
        self._running: list[_Running] = []
        self._failures, self._heard = 0, time.monotonic()

    @property
    def is_idle(self) -> bool:
        return not self._running

    @property
    def slots(self) -> int:
        if self._in_turn:
            return _IN_TURN
        # Twice as many for other machines, which would idle while a result travels.
        return 2 * self._count + 2 if self._remote else max(2, self._count)

    @property
    def has_room(self) -> bool:
        return len(self._running) < self.slots

    def submit(self, task: Task) -> None:
        if self._remote is not None and not task.local:
            if not any(item.is_remote for item in self._running):
                self._heard = time.monotonic()
            try:
                wrappers = (stoppable, _timed) if dask_client(self._remote) else (_timed,)
                future = self._remote.submit(*wrappers, task.function, *task.arguments)
                self._running.append(_Running(task, future, True))
                return
            except Exception as error:
                self._take_over(f"are gone ({error})")
        self._running.append(_Running(task, self._here(task), False))

    def _here(self, task: Task) -> Future:
        return self._threads.submit(_timed, task.function, *task.arguments)

    def collect(self, seconds: float) -> bool:
        """Wait for a task to end, and hand on the results of those that have. Whether any had."""
        watched = self._running[:1] if self._in_turn else list(self._running)
        wait([item.future for item in watched], seconds, FIRST_COMPLETED)
        handed_on = [self._end(item) for item in watched if item.future.done()]
        waits = any(item.is_remote and not item.future.done() for item in watched)
        if waits and time.monotonic() - self._heard > self._patience:
            self._take_over(f"have not answered for {self._patience:.0f} seconds")
        return any(handed_on)

    def _end(self, item: _Running) -> bool:
        error = CancelledError() if item.future.cancelled() else item.future.exception()
        if error is not None:
            if not self.lost:
                warnings.warn(f"a task was lost, and the search goes on: {error!r}", stacklevel=2)
            self.lost += 1
        if item.is_remote:
            self._failures = 0 if error is None else self._failures + 1
            self._heard = time.monotonic()
            if error is not None:
                item.future, item.is_remote = self._here(item.task), False
                if self._failures >= _MOST_FAILURES:
                    self._take_over(f"keep failing ({error!r})")
                return False
        self._running = [other for other in self._running if other is not item]
        self.local_error = error or self.local_error
        result, seconds = item.future.result() if error is None else (None, item.task.work)
        item.task.on_done(result, item.task.work if self._in_turn else seconds)
        return True

    def _take_over(self, cause: str) -> None:
        if self._remote is not None:
            warnings.warn(f"the workers {cause}, so this machine goes on", stacklevel=2)
        self._remote, self._count = None, min(self._count, available_cores())
        for item in self._running:
            if item.is_remote:
                _cancel(item.future)
                item.future, item.is_remote = self._here(item.task), False

    def finish(self, seconds: float) -> None:
        """Give the running tasks a moment, once their clocks have run out."""
        wait([item.future for item in self._running if not item.is_remote], seconds)
        self._patience = float("inf")
        self.collect(0)

    def cancel(self) -> None:
        for item in self._running:
            _cancel(item.future)


def _cancel(future: Future) -> None:
    with suppress(Exception):  # a lost scheduler cannot be told
        future.cancel()


@contextmanager
def open_workers(
    executor: Any, scheduler: str | None, count: int | None, *, in_turn: bool, patience: float
) -> Iterator[Workers]:
    with given_executor(executor, scheduler, count) as (remote, count):
        size = count if in_turn else max(2, count) + 2 * (remote is not None)
        threads = ThreadPoolExecutor(size, thread_name_prefix="ntsp")
        workers = Workers(threads, remote, count, in_turn, patience)
        try:
            yield workers
        finally:
            workers.cancel()
            threads.shutdown(wait=False)
