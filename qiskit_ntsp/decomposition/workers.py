"""Where tasks run: on this machine's cores, on a Dask cluster, or on any executor."""

import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._arguments import whole_number

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`. `on_done` gets its result, or `None` where the task was lost.

    A `local` task needs this process's memory, and never goes to another.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_done: Callable[[Any], None]
    local: bool = False


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Threads do the local work, since HiGHS and the kernels let go of the interpreter's lock."""

    def __init__(self, threads: Executor, remote: Executor | None, count: int) -> None:
        self.lost = 0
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
            error = "it was cancelled" if future.cancelled() else future.exception()
            if error is not None:
                if not self.lost:
                    warnings.warn(
                        f"a task was lost, and the search goes on: {error!r}", stacklevel=2
                    )
                self.lost += 1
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
    """A user's executor or Dask client is left open."""
    if executor is not None and scheduler is not None:
        raise ValueError("give an executor or a scheduler, not both")
    count = None if count is None else whole_number("workers", count)
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(_dask_client(scheduler))
        if hasattr(executor, "get_executor"):
            count = count or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(f"executor must be an Executor or a Dask client, got {executor!r}")
        count = count or available_cores()
        threads = ThreadPoolExecutor(count + 2, thread_name_prefix="ntsp")
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        workers = Workers(threads, executor, count)
        stack.callback(workers.cancel)
        yield workers


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            'a scheduler needs Dask: run pip install ".[dask]" in a clone of qiskit-ntsp'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from None
