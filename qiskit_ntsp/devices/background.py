"""Calls that may hang on the network, made so that the caller can leave them behind."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

_TICK_SECONDS = 0.05
_REPEAT_SECONDS = 0.3

IsOver = Callable[[], bool]


class Stopped(BaseException):
    """The run wants no more samples. No `Exception`, so that it passes through any optimizer."""


def start(function: Callable[[], Any], into: Future | None = None) -> Future:
    """In a daemon thread, since an executor's would keep the program from ending."""
    future: Future = into or Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(call,), daemon=True).start()
    return future


def outcome(future: Future, is_over: IsOver, grace: float = 0.0) -> Any:
    """The call's result, or `Stopped` if it has none `grace` seconds after the run is over."""
    while not wait([future], _TICK_SECONDS).done:
        if is_over() and not wait([future], grace).done:
            raise Stopped
    return future.result()


def pause(seconds: float, is_over: IsOver) -> None:
    end = time.monotonic() + seconds
    while not is_over():
        if (left := end - time.monotonic()) <= 0:
            return
        time.sleep(min(left, _TICK_SECONDS))
    raise Stopped


def insist(function: Callable[[], Any], seconds: float) -> bool:
    """Whether the call went through in the time. It is repeated while it fails."""
    end = time.monotonic() + seconds
    while wait([future := start(function)], max(0, end - time.monotonic())).done:
        if future.exception() is None:
            return True
        if time.monotonic() + _REPEAT_SECONDS > end:
            break
        time.sleep(_REPEAT_SECONDS)
    return False
