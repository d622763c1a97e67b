"""The paper's search."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arguments import one_of, positive_share, whole_number
from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.search.trial import Trial

Seen = list[tuple[Floats, float]]  # each point so far, with its cost


def follow_suggestions(
    trial: Trial,
    rng: np.random.Generator,
    suggest: Callable[[Seen, int], Floats],
    initial_points: int,
    cvar: float = 1.0,
) -> None:
    """Sample random points from 0 to π, and then those that `suggest(seen, seed)` gives."""
    seen: Seen = []
    while True:
        # Each suggestion has its own seed, so a resumed run need not make the earlier ones.
        point, seed = rng.uniform(0, math.pi, trial.num_parameters), int(rng.integers(2**32))
        if len(seen) >= initial_points and not trial.is_replaying:
            point = suggest(seen, seed)
        sample = trial.sample_point(point)
        recorded = sample.setting.point
        seen.append((point if recorded is None else recorded, sample.cvar(cvar)))


@dataclass(frozen=True, kw_only=True)
class BayesianSearch:
    """`bayesian-optimization` over angles from 0 to π.

    Args:
        acquisition: `"ucb"` (upper confidence bound) or `"ei"` (expected improvement).
        kappa: How much `"ucb"` explores.
        xi: How much `"ei"` explores.
        initial_points: Random points before the first fit. They count as iterations.
        cvar: The share of best shots whose mean cost is maximised. 1 is the plain mean.
    """

    acquisition: str = "ucb"
    kappa: float = 2.576
    xi: float = 0.75
    initial_points: int = 5
    cvar: float = 1.0

    def __post_init__(self) -> None:
        one_of("acquisition", self.acquisition, ("ucb", "ei"))
        whole_number("initial_points", self.initial_points)
        positive_share("cvar", self.cvar)
        if not (self.kappa >= 0 and self.xi >= 0):
            raise ValueError(f"kappa and xi must be 0 or more, got {self.kappa} and {self.xi}")

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        follow_suggestions(trial, rng, self._suggest, self.initial_points, self.cvar)

    def _suggest(self, seen: Seen, seed: int) -> Floats:
        from bayes_opt import BayesianOptimization, acquisition

        names = [f"{index:06}" for index in range(len(seen[0][0]))]
        optimizer = BayesianOptimization(
            None,
            dict.fromkeys(names, (0.0, math.pi)),
            acquisition.UpperConfidenceBound(kappa=self.kappa)
            if self.acquisition == "ucb"
            else acquisition.ExpectedImprovement(xi=self.xi),
            random_state=seed,
            verbose=0,
        )
        # The library refuses a repeated point, or prints about it, so repeats are averaged.
        values: dict[tuple[float, ...], list[float]] = {}
        for point, value in seen:
            values.setdefault(tuple(point), []).append(value)
        for angles, repeats in values.items():
            optimizer.register(dict(zip(names, angles, strict=True)), float(np.mean(repeats)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a flat cost makes the Gaussian process complain
            suggestion = optimizer.suggest()
        return np.array([suggestion[name] for name in names], dtype=np.float64)
