"""What Dask does not do for long runs: tell that no worker is left, and stop a cancelled task."""

import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor
from typing import Any

from qiskit_ntsp.devices.background import start

_DESERTED_SECONDS = 15.0
_WATCH_SECONDS = 0.2


class _Unwanted(BaseException):
    """No `Exception`, so that it passes through any library."""


def dask_client(pool: Executor) -> Any:
    return (
        getattr(pool, "_client", None) if type(pool).__module__.startswith("distributed") else None
    )


class Attendance:
    """Asks the scheduler for its workers, and never waits for the answer."""

    def __init__(self, client: Any) -> None:
        self._client, self._seen = client, time.monotonic()
        self._question = start(client.nthreads)

    def is_deserted(self) -> bool:
        if self._question.done():
            if self._question.exception() is None and self._question.result():
                self._seen = time.monotonic()
            self._question = start(self._client.nthreads)
        return time.monotonic() - self._seen > _DESERTED_SECONDS


def stoppable(function: Callable[..., Any], *arguments: Any) -> Any:
    """On a Dask worker: the function, broken off as by Ctrl-C once nobody wants its result."""
    from distributed import get_worker

    worker, thread = get_worker(), ctypes.c_ulong(threading.get_ident())
    task = worker.state.tasks[worker.get_current_task()]
    ended, turn = threading.Event(), threading.Lock()

    def watch() -> None:
        while not ended.wait(_WATCH_SECONDS):
            with turn:
                is_closing = worker.status.name in ("closing", "closed")
                if (task.state == "cancelled" or is_closing) and not ended.is_set():
                    # One step of the paper's search takes seconds, with no place to ask in between.
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Unwanted))

    try:
        try:
            start(watch)
            return function(*arguments)
        finally:
            with turn:
                ended.set()
    except _Unwanted:
        ended.set()
        raise CancelledError from None
