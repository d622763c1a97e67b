"""The baseline that learns nothing."""

import math
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp.search.trial import Trial


@dataclass(frozen=True)
class UniformSearch:
    """Every outcome of the one-layer ansatz is equally likely."""

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        while True:
            # Any odd multiple of π/2 is a fair coin. Varied, so a seeded sampler's jobs differ.
            trial.sample(math.pi * (0.5 + rng.integers(1000, size=trial.num_parameters)))
