"""Ctrl-C and SIGTERM, which is what a batch scheduler sends, end a run in the same way."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULT_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


@contextmanager
def raising_interrupts(on_signal: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Either signal raises `KeyboardInterrupt`. A handler of the user's own is left alone."""

    def interrupt(*_: Any) -> None:
        on_signal()
        raise KeyboardInterrupt

    taken = {}
    if threading.current_thread() is threading.main_thread():
        for number, default in _DEFAULT_HANDLERS.items():
            handler = signal.getsignal(number)
            if handler is default or getattr(handler, "__module__", None) == __name__:
                taken[number] = signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, previous in taken.items():
            signal.signal(number, previous)
