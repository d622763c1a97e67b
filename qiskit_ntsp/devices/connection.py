"""A run's access to its sampler: one session, one plan and one cap, however many jobs."""

import math
import sys
import threading
import warnings
from functools import partial

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, SamplerPubLike, SamplerPubResult
from qiskit.providers import BackendV2

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.devices.backends import is_fake_device, is_ibm_device
from qiskit_ntsp.devices.background import Stopped
from qiskit_ntsp.devices.failures import FinalError
from qiskit_ntsp.devices.jobs import Jobs
from qiskit_ntsp.devices.sessions import RuntimeSampler
from qiskit_ntsp.devices.usage import JobSize
from qiskit_ntsp.simulation.sampler import DeviceModelSampler

_LEAVING_SECONDS = 1.0  # for a thread that waits for a job to notice the end


class Connection:
    """`cap` is in seconds of device time. Another thread than the one that samples may `close`."""

    def __init__(self, backend: BackendV2 | None, size: JobSize, cap: float) -> None:
        if size.jobs_within(cap) < 1:
            raise ValueError(
                f"max_device_seconds is {cap:g}, and one job takes about {size.seconds:.2f} s"
            )
        self._backend, self._size, self._cap = backend, size, cap
        self._runtime: RuntimeSampler | None = None
        self._jobs = Jobs(remote=is_ibm_device(backend))
        self._failure: FinalError | None = None
        self._is_closed = self.is_spent = False
        self._busy = threading.Lock()

    def default_sampler(self, mode: str | None, seed: int) -> BaseSamplerV2:
        backend = self._backend
        if backend is None or is_fake_device(backend):
            return DeviceModelSampler(backend, seed=seed)
        if not is_ibm_device(backend):
            return BackendSamplerV2(backend=backend, options={"seed_simulator": seed % 2**31})
        self._runtime = RuntimeSampler(backend, mode or "session", lambda: self._seconds_left)
        return self._runtime

    def announce(self, jobs: float) -> None:
        """Print the plan for this many jobs, or as many as the cap allows."""
        if self._backend is None:
            return
        jobs = min(jobs, self._size.jobs_within(self._cap))
        plan = (
            f"jobs of {self._size.shots:,} shots until the time limit"
            if jobs == math.inf
            else self._size.plan(int(jobs))
        )
        note = " (simulated)" if is_fake_device(self._backend) else ""
        print(f"{self._backend.name}{note}: {plan}", file=sys.stderr, flush=True)

    def sample(self, sampler: BaseSamplerV2, pub: SamplerPubLike, clock: Clock) -> SamplerPubResult:
        """One job's result. Raises `Stopped` at the end of the clock or the cap."""
        with self._busy:
            if self._failure is not None:
                raise FinalError(str(self._failure)) from self._failure
            try:
                send = partial(self._send, sampler, pub, clock)
                return self._jobs.run(send, partial(self._is_over, clock))[0]
            except FinalError as failure:
                self._failure = failure
                raise

    def close(self) -> None:
        """Wait briefly for a job in flight to be cancelled, and close the session."""
        self._is_closed = True
        is_idle = False
        try:
            if self._busy.acquire(timeout=_LEAVING_SECONDS):
                self._busy.release()
                self._jobs.await_cancel()
                is_idle = True
        finally:
            if self._runtime is not None:
                self._runtime.close(has_stray=self._jobs.has_stray or not is_idle)

    @property
    def _seconds_left(self) -> float:
        sent, each = self._jobs.sent, self._size.seconds
        held = self._runtime.held_seconds if self._runtime else 0.0
        return self._cap - max(sent * each, min(sent, 1) * each + held)

    def _is_over(self, clock: Clock) -> bool:
        return self._is_closed or clock.expired

    def _send(self, sampler: BaseSamplerV2, pub: SamplerPubLike, clock: Clock) -> object:
        if self._is_over(clock):
            raise Stopped
        if self._size.jobs_within(self._seconds_left) < 1:
            self.is_spent = True
            warnings.warn(
                f"sampling ends after {self._jobs.sent:,} jobs, at the cap of {self._cap:,.0f} s "
                "of device time",
                stacklevel=2,
            )
            raise Stopped
        return sampler.run([pub], shots=self._size.shots)
