"""Chooses the sampler, and runs one job for each iteration."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, SamplerPubLike, SamplerPubResult
from qiskit.providers import BackendV2

from qiskit_ntsp._bits import Bytes, distinct
from qiskit_ntsp.circuits.backends import is_fake_device, is_ibm_device
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler
from qiskit_ntsp.mitigation.sampler import MitigatingSampler
from qiskit_ntsp.settlement.tables import Ints
from qiskit_ntsp.simulation.sampler import DeviceModelSampler

REGISTER = "meas"
_RETRY_PAUSES = (0.1, 0.5, 2.5)

_Counted = tuple[Bytes, Ints, Ints | None]  # outcomes, raw counts, mitigated counts


class SamplingError(RuntimeError):
    """A job failed, and so did its retries. `result` holds the best answer up to then."""

    result: Any = None


@contextmanager
def sampler_for(backend: BackendV2 | None, seed: int) -> Iterator[BaseSamplerV2]:
    if backend is None or is_fake_device(backend):
        yield DeviceModelSampler(backend, seed=seed)
    elif is_ibm_device(backend):
        with _runtime_sampler(backend) as sampler:
            yield sampler
    else:
        yield BackendSamplerV2(backend=backend, options={"seed_simulator": seed % 2**31})


@contextmanager
def _runtime_sampler(backend: BackendV2) -> Iterator[BaseSamplerV2]:
    import qiskit_ibm_runtime as runtime
    from qiskit_ibm_runtime.api.exceptions import ApiError
    from qiskit_ibm_runtime.exceptions import IBMError

    try:
        session = runtime.Session(backend=backend)
    except (ApiError, IBMError) as refusal:
        # The open plan has no sessions, which only the server can say.
        warnings.warn(f"no Runtime session, so each job queues alone: {refusal}", stacklevel=2)
        session = None
    try:
        yield runtime.SamplerV2(mode=backend if session is None else session)
    finally:
        if session is not None:
            with suppress(
                ApiError, IBMError
            ):  # it times out by itself, and the result matters more
                session.close()


def is_mitigating(sampler: Any) -> bool:
    return isinstance(sampler, MitigatingSampler)


def mitigated(sampler: BaseSamplerV2, method: str, *, literal: bool) -> BaseSamplerV2:
    """The sampler with the method round it, unless it has one already."""
    if method == "none" or is_mitigating(sampler):
        return sampler
    if method == "ihammer":
        return IHammerSampler(sampler, literal=literal)
    return UnfoldingSampler(sampler)


def draw(sampler: BaseSamplerV2, pub: SamplerPubLike, shots: int) -> _Counted:
    """One job, tried again where it fails for any cause but bad input."""
    pauses = iter(_RETRY_PAUSES)
    job = None
    while True:
        is_new = job is None
        try:
            job = sampler.run([pub], shots=shots) if job is None else job
            result = job.result()[0]
        except KeyboardInterrupt:
            with suppress(Exception):
                if job is not None:
                    job.cancel()
            raise
        except Exception as error:
            if job is None and isinstance(error, TypeError | ValueError):
                raise
            if (pause := next(pauses, None)) is None:
                tries = len(_RETRY_PAUSES) + 1
                raise SamplingError(f"a job failed {tries} times, last with: {error}") from error
            # Where only the connection failed, the job that is paid for is asked once more.
            job = job if is_new and not _has_failed(job) else None
            time.sleep(pause)
        else:
            return _counted(result)


def _has_failed(job: Any) -> bool:
    try:
        return any(word in str(job.status()).upper() for word in ("ERROR", "CANCEL"))
    except AttributeError:
        return True
    except Exception:
        return False


def _counted(result: SamplerPubResult) -> _Counted:
    returned = result.data[REGISTER].array
    mitigation = result.metadata.get("mitigation")
    if not isinstance(mitigation, dict) or "raw" not in mitigation:
        return (*distinct(returned), None)
    raw = mitigation["raw"][REGISTER].array
    # Both counts are needed on one list of outcomes.
    outcomes, both = distinct(np.vstack([raw, returned]))
    counts = distinct(np.vstack([outcomes, returned]))[1] - 1
    return outcomes, both - counts, counts
