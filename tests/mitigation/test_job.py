"""What passes through a wrapper: data, metadata, status and errors."""

import threading

import numpy as np
import pytest
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
    StatevectorSampler,
)
from qiskit.providers import JobStatus

from qiskit_ntsp.mitigation import (
    IHammerSampler,
    UnfoldingSampler,
)
from tests.mitigation.devices import ansatz, ghz, noisy
from tests.samplers import Watched


class Altered(BaseSamplerV2):
    """Passes a real sampler's result through `alter`, inside the job."""

    def __init__(self, alter):
        self.alter = alter

    def run(self, pubs, *, shots=None):
        self.job = PrimitiveJob(lambda: self.alter(noisy().run(pubs, shots=shots).result()))
        self.job._submit()
        return self.job


@pytest.mark.parametrize("has_bits", [False, True])
def test_other_data_and_metadata_pass_through(wrapper, has_bits):
    signal = np.ones((20, 3), dtype=complex)

    def alter(result):
        fields = [{"iq": signal, "meas": part.data.meas if has_bits else signal} for part in result]
        parts = [SamplerPubResult(DataBin(**data), {"unit": "V"}) for data in fields]
        return PrimitiveResult(parts, {"queue": 3})

    result = wrapper(Altered(alter)).run([ghz(3)], shots=20).result()
    assert list(result[0].data) == ["iq", "meas"]
    assert result[0].data.iq is signal
    assert isinstance(result[0].data.meas, BitArray) == has_bits
    assert (result.metadata, result[0].metadata["unit"]) == ({"queue": 3}, "V")


def test_the_job_is_the_inner_one_and_run_does_not_wait(wrapper):
    release = threading.Event()
    inner = Altered(lambda result: release.wait(30) and result)
    job = wrapper(inner).run([ghz(3)])
    assert job.job_id() == inner.job.job_id()
    assert not job.done()
    assert not job.in_final_state()
    release.set()
    assert job.result() is job.result()
    assert (job.status(), job.running(), job.cancelled()) == (JobStatus.DONE, False, False)
    inner.job.cancel = lambda: "asked"
    assert job.cancel() == "asked"


def test_the_inner_error_passes_through(wrapper):
    job = wrapper(Altered(lambda result: 1 / 0)).run([ghz(3)])
    with pytest.raises(ZeroDivisionError):
        job.result()
    assert job.status() == JobStatus.ERROR


def test_bad_arguments_are_refused_before_a_job_is_sent(wrapper):
    with pytest.raises(TypeError, match="must be a BaseSamplerV2"):
        wrapper(StatevectorSampler)
    with pytest.raises(ValueError, match="error_rate"):
        IHammerSampler(noisy(), error_rate=2)
    inner = Watched()
    with pytest.raises(ValueError, match="2 pairs, and the circuit of PUB 1 has 3 clbits"):
        UnfoldingSampler(inner, flip_rates=[(0, 0)] * 2).run([ghz(2), ghz(3)])
    with pytest.raises(ValueError, match="number of parameters"):
        wrapper(inner).run([ansatz(2)])
    assert inner.calls == 0
