"""The life of a job: it is sent once, waited for, and cancelled if the run leaves it."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from qiskit.primitives import PrimitiveResult

from qiskit_ntsp.devices import failures
from qiskit_ntsp.devices.background import IsOver, insist, outcome, pause, start
from qiskit_ntsp.devices.failures import FinalError, SamplingError
from qiskit_ntsp.simulation.finished_job import FinishedJob

_RETRY_PAUSES = (0.1, 0.5, 2.5)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0  # between attempts to reach a job
_UNREACHABLE_SECONDS = 120.0
_GRACE_SECONDS = 0.1  # for a job that is about to end when the time is up
_CANCEL_SECONDS = 3.0


class _Passing(Exception):
    """No job is live, and another may succeed. Its cause is the error."""


class Jobs:
    """Runs one job at a time. A `remote` job costs money, and its requests may hang.

    Attributes:
        sent: How many jobs were accepted.
        has_stray: Whether one may still be live, since its cancel did not get through.
    """

    def __init__(self, *, remote: bool) -> None:
        self.sent = 0
        self.has_stray = False
        self._remote = remote
        self._withdrawal: Future | None = None

    def run(self, send: Callable[[], Any], is_over: IsOver) -> PrimitiveResult:
        """The result of the job that `send` makes. Raises `Stopped` once `is_over`."""
        self.await_cancel()
        pauses = iter(_RETRY_PAUSES)
        while True:
            try:
                return self._attempt(send, is_over)
            except _Passing as failure:
                error = failure.__cause__
            if (seconds := next(pauses, None)) is None:
                tries = len(_RETRY_PAUSES) + 1
                kind = FinalError if self._remote else SamplingError
                raise kind(f"a job failed {tries} times, last with: {error}") from error
            pause(seconds, is_over)

    def await_cancel(self) -> None:
        """Wait, for a few seconds at most, until a job that was left has been cancelled."""
        if self._withdrawal is not None:
            self._withdrawal.result()

    def _attempt(self, send: Callable[[], Any], is_over: IsOver) -> PrimitiveResult:
        # Ctrl-C reaches only the main thread, so it cannot part a remote job from its handle.
        sending: Future = Future()
        try:
            try:
                if self._remote:
                    start(send, sending)
                else:
                    sending.set_result(send())
                job = outcome(sending, is_over)
            except Exception as error:
                if failures.is_bad_input(error):
                    raise
                raise _unsent(error) from error
            self.sent += 1
            return job.result() if isinstance(job, FinishedJob) else self._await(job, is_over)
        except _Passing:
            raise
        except BaseException:
            if self._remote or sending.done():
                # Not waited for here, so that the answer in hand gets back in time.
                self._withdrawal = start(lambda: self._withdraw(sending))
            raise

    def _await(self, job: Any, is_over: IsOver) -> PrimitiveResult:
        state, seconds, give_up = "", _FIRST_PAUSE, math.inf
        while True:
            try:
                return outcome(start(job.result), is_over, _GRACE_SECONDS)
            except Exception as raised:
                error = raised
            # Only an error that came after the job's end says why it ended.
            is_trouble = failures.is_connection_trouble(error)
            if state == "CANCELLED":
                raise FinalError(f"{_name(job)} was cancelled, so no other is sent") from error
            if state == "ERROR" or (state == "DONE" and not is_trouble):
                if failures.is_lasting(error, job) or (state == "DONE" and self._remote):
                    raise FinalError(f"{_name(job)} failed for good: {error}") from error
                raise _Passing from error
            state = outcome(start(lambda: _state(job)), is_over)
            if state == "LIVE":
                give_up = math.inf
            elif state in ("CANCELLED", "ERROR"):
                continue
            give_up = min(give_up, time.monotonic() + _UNREACHABLE_SECONDS)
            if time.monotonic() > give_up:
                raise FinalError(f"{_name(job)} cannot be reached: {error}") from error
            if seconds < _LONGEST_PAUSE <= 2 * seconds:
                warnings.warn(f"still trying to reach {_name(job)}: {error}", stacklevel=2)
            pause(seconds, is_over)
            seconds = min(2 * seconds, _LONGEST_PAUSE)

    def _withdraw(self, sending: Future) -> None:
        def cancel() -> None:
            if sending.exception() is None:  # which waits for a job that is still on its way
                _cancel(sending.result())

        if not insist(cancel, _CANCEL_SECONDS) and self._remote:
            self.has_stray = True
            name = _name(sending.result()) if sending.done() else "the last job"
            warnings.warn(
                f"{name} could not be cancelled, and may still run: cancel it on IBM's platform",
                stacklevel=2,
            )


def _unsent(error: Exception) -> Exception:
    if failures.is_refusal(error):
        return FinalError(f"the job was refused: {error}")
    if failures.may_have_arrived(error):
        return FinalError(f"the job may have arrived, so it is not sent again: {error}")
    return _Passing()


def _state(job: Any) -> str:
    """`DONE`, `ERROR`, `CANCELLED` or `LIVE`, or nothing where the job cannot be reached."""
    try:
        status = str(job.status()).upper()
    except (AttributeError, NotImplementedError):
        return "ERROR"
    except Exception:
        return ""
    return next((word for word in ("DONE", "ERROR", "CANCELLED") if word in status), "LIVE")


def _cancel(job: Any) -> None:
    try:
        job.cancel()
    except Exception:
        if _state(job) in ("LIVE", ""):
            raise


def _name(job: Any) -> str:
    with suppress(Exception):
        return f"job {job.job_id()}"
    return "a job"
