"""Any `qiskit_algorithms` optimizer as a search."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from qiskit_ntsp._arguments import positive_share
from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.search.trial import Trial


@dataclass(frozen=True)
class OptimizerSearch:
    """Runs an optimizer from a random point, until it stops or the budget is spent.

    Each evaluation is one iteration.

    Args:
        optimizer: An optimizer of `qiskit_algorithms`, such as `SPSA()` or `COBYLA()`.
        cvar: The share of best shots whose mean cost is maximised. 1 is the plain mean.
    """

    optimizer: Any
    _: KW_ONLY
    cvar: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.optimizer, type) or not hasattr(self.optimizer, "minimize"):
            raise TypeError(f"expected an optimizer such as SPSA(), got {self.optimizer!r}")
        positive_share("cvar", self.cvar)

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        size = trial.num_parameters

        def loss(points: Floats) -> float | Floats:
            # An optimizer may group its evaluations, or step to NaN on a flat cost.
            rows = np.nan_to_num(np.reshape(points, (-1, size)), nan=0, posinf=0, neginf=0)
            values = [-trial.sample_point(point).cvar(self.cvar) for point in rows]
            return values[0] if len(values) == 1 else np.array(values)

        # Near π/2, since the Gaussian mapping is flat elsewhere.
        start = np.clip(rng.normal(math.pi / 2, min(trial.sigma or 1, 1), size), 0, math.pi)
        ignores_bounds = getattr(self.optimizer, "is_bounds_ignored", False)
        bounds = None if ignores_bounds else [(0.0, math.pi)] * size
        optimizer = copy.copy(self.optimizer)
        if hasattr(optimizer, "_max_processes"):
            # P_BFGS would fork, and each process would spend the whole budget. It has no setter.
            optimizer._max_processes = 0
        with _seeded(int(rng.integers(2**32))), np.errstate(divide="ignore", invalid="ignore"):
            optimizer.minimize(loss, start, bounds=bounds)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Those optimizers draw from one global generator, which is handed back as it was."""
    from qiskit_algorithms.utils import algorithm_globals

    before = dict(vars(algorithm_globals))
    algorithm_globals.random_seed = seed
    try:
        yield
    finally:
        vars(algorithm_globals).update(before)
