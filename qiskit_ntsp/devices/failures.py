"""Tells the errors that another job may get past from those that it would only pay for."""

import re
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.primitives import PrimitiveJob
from qiskit.providers import JobError

_SESSION_CLOSED, _INTERNAL_ERROR = 1217, 9999
_PASSING_HTTP_STATUSES = (408, 429)


class SamplingError(RuntimeError):
    """A job failed for good. `result` holds the best answer up to then."""

    result: Any = None


class FinalError(SamplingError):
    """A failure after which the run sends no job at all."""


def is_bad_input(error: Exception) -> bool:
    return isinstance(error, TypeError | ValueError) or _is_runtime_s(error, "IBMInputValueError")


def is_connection_trouble(error: Exception) -> bool:
    return isinstance(error, OSError) or _is_runtime_s(error, "ApiError", "IBMNotAuthorizedError")


def is_session_closed(error: Exception) -> bool:
    return _code(error) == _SESSION_CLOSED or "session is closed" in str(error)


def is_refusal(error: Exception) -> bool:
    """Whether the service has said that it will not take the job."""
    status = _client_error_status(error)
    return is_session_closed(error) or status not in (None, *_PASSING_HTTP_STATUSES)


def may_have_arrived(error: Exception) -> bool:
    """Whether the request that makes a job went out, and got no clear answer."""
    is_sent = _is_runtime_s(error, "IBMRuntimeError") and "Failed to run program" in str(error)
    return is_sent and _client_error_status(error) is None


def is_lasting(error: Exception, job: Any) -> bool:
    """Whether a job that ended in this error would end in it again."""
    if is_bad_input(error) or _is_runtime_s(error, "RuntimeJobMaxTimeoutError"):
        return True
    if (code := _code(error)) is not None:
        is_passing = re.search("internal error|try again", str(error), re.IGNORECASE)
        return code not in (_SESSION_CLOSED, _INTERNAL_ERROR) and not is_passing
    # This is how a simulator refuses a circuit.
    is_refused = isinstance(error, QiskitError) and not isinstance(error, JobError)
    return is_refused and isinstance(job, PrimitiveJob) and not is_connection_trouble(error)


def _code(error: Exception) -> int | None:
    # The client has no public field for it.
    found = re.search(r'(?:Error code:?|"code\\?":) *(\d{4})\b', str(error))
    return int(found[1]) if found else None


def _client_error_status(error: Exception) -> int | None:
    found = re.search(r"\b(4\d\d) Client Error", str(error))
    return int(found[1]) if found else None


def _is_runtime_s(error: Exception, *names: str) -> bool:
    # By name, since importing Runtime takes seconds.
    return any(
        kind.__name__ in names and kind.__module__.startswith("qiskit_ibm_runtime")
        for kind in type(error).__mro__
    )
