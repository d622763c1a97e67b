"""Samplers that watch a real one, or inject a fault into it."""

import numpy as np
from qiskit.primitives import BaseSamplerV2

from qiskit_ntsp import DeviceModelSampler


class Watched(BaseSamplerV2):
    """Keeps each call's PUBs and result. `fault(call)` may raise before a job is sent."""

    def __init__(self, inner=None, *, fault=None):
        self.inner = inner or DeviceModelSampler(seed=1)
        self.fault = fault
        self.calls, self.pubs, self.results = 0, [], []

    def run(self, pubs, *, shots=None):
        self.calls += 1
        if self.fault:
            self.fault(self.calls)
        self.pubs.append(list(pubs))
        job = self.inner.run(self.pubs[-1], shots=shots)
        self.results.append(job.result())
        self.alter(self.results[-1])
        return job

    def alter(self, result):
        pass


class Zeros(Watched):
    def alter(self, result):
        for pub_result in result:
            pub_result.data.meas.array[:] = 0


class Flipping(Watched):
    """Flips each bit of each shot with the probability `rate`."""

    def __init__(self, rate, *, seed):
        super().__init__(DeviceModelSampler(seed=seed))
        self.rate, self.rng = rate, np.random.default_rng(seed)

    def alter(self, result):
        for bits in (pub_result.data.meas for pub_result in result):
            flips = self.rng.random((*bits.shape, bits.num_shots, bits.num_bits)) < self.rate
            bits.array[:] ^= np.packbits(flips, axis=-1, bitorder="little")[..., ::-1]


def raising(error, *calls):
    def fault(call):
        if call in calls:
            raise error

    return fault
