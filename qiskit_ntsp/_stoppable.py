"""Stops a Dask task that has been cancelled, which Dask itself lets run on."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor
from typing import Any

_WATCH_SECONDS = 0.2


class _Unwanted(BaseException):
    """No `Exception`, so that it passes through any library."""


def dask_client(pool: Executor) -> Any:
    return (
        getattr(pool, "_client", None) if type(pool).__module__.startswith("distributed") else None
    )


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
            threading.Thread(target=watch, daemon=True).start()
            return function(*arguments)
        finally:
            with turn:
                ended.set()
    except _Unwanted:
        ended.set()
        raise CancelledError from None
