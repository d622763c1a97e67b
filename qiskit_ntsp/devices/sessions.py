"""Runtime's sampler, in a session that opens with the first job and is renewed if it closes."""

import math
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from qiskit.primitives import BaseSamplerV2, SamplerPubLike
from qiskit.providers import BackendV2

from qiskit_ntsp.devices import failures
from qiskit_ntsp.devices.background import insist

_CLOSE_SECONDS = 2.0


class RuntimeSampler(BaseSamplerV2):
    """For one job at a time: a call after one that failed must be for the same job.

    `mode` is `"session"`, `"batch"` or `"job"`. `seconds_left` gives the longest that a new
    session may last.
    """

    def __init__(self, backend: BackendV2, mode: str, seconds_left: Callable[[], float]) -> None:
        self.backend = backend
        self._mode, self._seconds_left = mode, seconds_left
        self._session: Any = None
        self._is_closed = False
        self._unanswered_tag: str | None = None
        self._jobs_in_session = 0
        self._held_before = 0.0
        self._held_since: float | None = None

    @property
    def held_seconds(self) -> float:
        """How long sessions have held the device after their first job, whose wait is free."""
        since = self._held_since
        return self._held_before + (0.0 if since is None else time.monotonic() - since)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> Any:
        pubs = list(pubs)
        if (job := self._unanswered_job()) is not None:
            return job
        try:
            return self._send(pubs, shots)
        except Exception as error:
            if self._session is None or not failures.is_session_closed(error):
                raise
        warnings.warn(f"the service closed the {self._mode}, so a new one opens", stacklevel=2)
        self._held_before, self._held_since = self.held_seconds, None
        self._session, self._jobs_in_session = None, 0
        return self._send(pubs, shots)

    def close(self, *, has_stray: bool = False) -> None:
        """With `has_stray`, the session's queue is emptied as well."""
        self._is_closed = True
        if self._unanswered_tag is not None and not insist(self._cancel_unanswered, _CLOSE_SECONDS):
            has_stray = True
            warnings.warn(f"a job with the tag {self._unanswered_tag} may still run", stacklevel=2)
        session, self._session = self._session, None
        if session and not insist(session.cancel if has_stray else session.close, _CLOSE_SECONDS):
            warnings.warn(
                f"the {self._mode} {session.session_id} could not be closed: close it on IBM's "
                "platform, or it stays open until it times out",
                stacklevel=2,
            )

    def _send(self, pubs: list[SamplerPubLike], shots: int | None) -> Any:
        import qiskit_ibm_runtime as runtime

        if self._session is None and self._mode != "job":
            self._open()
        if self._is_closed:  # while the session was opening
            self.close()
            raise RuntimeError("the run has ended")
        if self._mode == "session" and self._jobs_in_session and self._held_since is None:
            self._held_since = time.monotonic()
        sampler = runtime.SamplerV2(mode=self._session or self.backend)
        tag = f"ntsp-{uuid.uuid4().hex[:16]}"
        sampler.options.environment.job_tags = [tag]
        try:
            job = sampler.run(pubs, shots=shots)
        except Exception as error:
            if not failures.may_have_arrived(error):
                raise
            self._unanswered_tag = tag
            raise ConnectionError(f"the service did not confirm the job: {error}") from error
        self._jobs_in_session += 1
        return job

    def _open(self) -> None:
        import qiskit_ibm_runtime as runtime
        from qiskit_ibm_runtime.exceptions import IBMError

        left = self._seconds_left()
        try:
            if self._mode == "batch":
                self._session = runtime.Batch(backend=self.backend)
            else:
                # A session is charged by the wall clock, so the service can hold it to the cap.
                longest = None if left == math.inf else max(1, math.ceil(left))
                self._session = runtime.Session(backend=self.backend, max_time=longest)
        except IBMError as refusal:
            # The Open plan has no sessions, which only the server can say.
            warnings.warn(
                f"no Runtime {self._mode}, so each job queues alone: {refusal}", stacklevel=2
            )
            self._mode = "job"

    def _unanswered_job(self) -> Any:
        """The job whose sending got no answer, if the service has it after all."""
        if self._unanswered_tag is None:
            return None
        try:
            found = self.backend.service.jobs(job_tags=[self._unanswered_tag])
        except Exception as error:
            raise ConnectionError(f"cannot tell whether the job arrived: {error}") from error
        self._unanswered_tag = None
        # The client itself repeats a request that gets a 5xx answer.
        for twin in found[1:]:
            with suppress(Exception):
                twin.cancel()
        self._jobs_in_session += bool(found)
        return found[0] if found else None

    def _cancel_unanswered(self) -> None:
        for job in self.backend.service.jobs(job_tags=[self._unanswered_tag], pending=True):
            job.cancel()
        self._unanswered_tag = None
