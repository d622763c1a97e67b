"""A user's executor, Dask client or Dask scheduler, as one kind of thing."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from typing import Any

from qiskit_ntsp._arguments import whole_number

_CONNECT_SECONDS = 10


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def given_executor(
    executor: Any, scheduler: str | None, workers: int | None
) -> Iterator[tuple[Executor | None, int]]:
    """The executor, if the user gave one, and the number of workers. What is theirs stays open."""
    if executor is not None and scheduler is not None:
        raise ValueError("give an executor or a scheduler, not both")
    workers = None if workers is None else whole_number("workers", workers)
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(_dask_client(scheduler))
        if hasattr(executor, "get_executor"):
            workers = workers or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(f"executor must be an Executor or a Dask client, got {executor!r}")
        yield executor, workers or available_cores()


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
