"""The `qiskit-ntsp` command: runs one command, and turns its errors into an exit status."""

import ctypes
import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from qiskit_ntsp._signals import raising_interrupts
from qiskit_ntsp.cli.parser import build_parser
from qiskit_ntsp.cli.terminal import complain, showing_notes

FAILED, BAD_INPUT = 1, 2
_M_MMAP_THRESHOLD = -3


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), raising_interrupts(), showing_notes():
            warnings.showwarning = _show_warning
            module = import_module(f"qiskit_ntsp.cli.{options.module}")
            status = getattr(module, options.command.replace("-", "_"))(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError, ModuleNotFoundError) as error:
        complain("error", *_causes(error))
        return BAD_INPUT
    except (RuntimeError, MemoryError) as error:
        complain("error", str(error) or "out of memory")
        return FAILED
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return FAILED
    return status


def run() -> None:
    """The program. It does not wait for a solver that is past its time and will not stop."""
    # Dask would print a traceback for a lost scheduler, of which the run warns in a line.
    logging.getLogger("distributed.client").disabled = True
    _return_freed_memory()
    status = main()
    sys.stdout.flush()
    if any(thread.name.startswith("ntsp") for thread in threading.enumerate()):
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _return_freed_memory() -> None:
    """glibc would keep each thread's freed arrays, which adds much to a large batch's peak."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**20)


def _causes(error: Exception) -> list[str]:
    if isinstance(error, OSError) and error.filename:
        return [f"{error.filename}: {error.strerror}"]
    return list(getattr(error, "errors", None) or [str(error)])


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if not isinstance(message, DeprecationWarning):  # a library's, which the user cannot act on
        complain("warning", str(message))
