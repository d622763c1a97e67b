"""The inner sampler's job, with a mitigated result."""

from collections.abc import Callable
from typing import Any

from qiskit.primitives import BasePrimitiveJob, PrimitiveResult


class MitigatedJob(BasePrimitiveJob):
    """Everything but `result` is the inner job's. The first call of `result` mitigates."""

    def __init__(self, job: Any, mitigate: Callable[[PrimitiveResult], PrimitiveResult]) -> None:
        super().__init__(job.job_id())
        self.metadata = getattr(job, "metadata", {})
        self._job = job
        self._mitigate = mitigate
        self._result: PrimitiveResult | None = None

    def result(self, *arguments: Any, **options: Any) -> PrimitiveResult:
        """Wait for the inner job, which gets any argument such as a timeout."""
        if self._result is None:
            self._result = self._mitigate(self._job.result(*arguments, **options))
        return self._result

    def status(self) -> Any:
        return self._job.status()

    def done(self) -> bool:
        return self._job.done()

    def running(self) -> bool:
        return self._job.running()

    def cancelled(self) -> bool:
        return self._job.cancelled()

    def in_final_state(self) -> bool:
        return self._job.in_final_state()

    def cancel(self) -> Any:
        return self._job.cancel()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._job, name)
