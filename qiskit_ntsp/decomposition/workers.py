"""Where tasks run: on this machine's cores, on a Dask cluster, or on any executor."""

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
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._executors import available_cores, given_executor


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`. `on_done` gets its result, or `None` where the task was lost.

    A `local` task needs this process's memory, and never goes to another.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_done: Callable[[Any], None]
    local: bool = False


class Workers:
    """Threads do the local work, since HiGHS and the kernels let go of the interpreter's lock."""

    def __init__(self, threads: Executor, remote: Executor | None, count: int) -> None:
        self.lost = 0
        self.local_error: BaseException | None = None
        self._threads, self._remote, self._count = threads, remote, count
        self._running: dict[Future, Task] = {}

    @property
    def has_room(self) -> bool:
        is_remote = self._remote is not None
        busy = sum(not (is_remote and task.local) for task in self._running.values())
        # Twice as many for other machines, which would idle while a result travels.
        return busy < (2 * self._count if is_remote else max(2, self._count))

    def submit(self, task: Task) -> None:
        if self._remote is not None and not task.local:
            try:
                self._running[self._remote.submit(task.function, *task.arguments)] = task
                return
            except Exception as error:
                warnings.warn(
                    f"the workers are gone, so this machine goes on: {error}", stacklevel=2
                )
                self._remote, self._count = None, min(self._count, available_cores())
        self._running[self._threads.submit(task.function, *task.arguments)] = task

    def collect(self, seconds: float) -> None:
        """Wait for a task to end, and hand on the results of all that have."""
        for future in wait(self._running, seconds, FIRST_COMPLETED).done:
            task = self._running.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if error is not None:
                if not self.lost:
                    warnings.warn(
                        f"a task was lost, and the search goes on: {error!r}", stacklevel=2
                    )
                self.lost += 1
                self.local_error = error if task.local else self.local_error
            task.on_done(future.result() if error is None else None)

    def finish(self, seconds: float) -> None:
        """Give the running tasks a moment, once their clocks have run out."""
        wait(self._running, seconds)
        self.collect(0)

    def cancel(self) -> None:
        for future in self._running:
            future.cancel()


@contextmanager
def open_workers(executor: Any, scheduler: str | None, count: int | None) -> Iterator[Workers]:
    with given_executor(executor, scheduler, count) as (remote, count):
        threads = ThreadPoolExecutor(count + 2, thread_name_prefix="ntsp")
        workers = Workers(threads, remote, count)
        try:
            yield workers
        finally:
            workers.cancel()
            threads.shutdown(wait=False)
