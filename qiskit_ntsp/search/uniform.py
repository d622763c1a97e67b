"""The baseline that learns nothing."""

import math
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.search.trial import Trial


@dataclass(frozen=True)
class UniformSearch:
    """Every outcome of the one-layer ansatz is equally likely."""

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        while True:
            trial.sample(fair_angles(trial.num_parameters, rng))


def fair_angles(count: int, rng: np.random.Generator) -> Floats:
    """Any odd multiple of π/2 is a fair coin. They vary, so that a seeded sampler's jobs do."""
    return math.pi * (0.5 + rng.integers(1000, size=count))
