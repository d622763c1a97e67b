"""Bayesian optimisation in sparse axis-aligned subspaces (Eriksson and Jankowiak), by BoTorch."""

import math
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.search.bayesian import Seen, follow_suggestions
from qiskit_ntsp.search.trial import Trial

_INITIAL_POINTS = 10
_REFIT_EVERY = 10  # points, since a fit takes as long as tens of suggestions
_NUTS = {"warmup_steps": 256, "num_samples": 128, "thinning": 16}
_RESTARTS, _RAW_SAMPLES, _MOST_STEPS = 4, 256, 50


@dataclass(frozen=True)
class SaasboSearch:
    """Log expected improvement over angles from 0 to π, under a prior that few of them matter."""

    def __post_init__(self) -> None:
        if not (find_spec("botorch") and find_spec("numpyro")):
            raise ModuleNotFoundError(
                'search="saasbo" needs BoTorch, and Python 3.11 or later: run '
                'pip install ".[saasbo]" in a clone of qiskit-ntsp'
            )

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        surrogate = _Surrogate(int(rng.integers(2**31)))
        follow_suggestions(trial, rng, surrogate.suggest, _INITIAL_POINTS)


class _Surrogate:
    """A Gaussian process on all the points, with the length scales of the last fit."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._fitted_points = 0
        self._state: dict[str, Any] = {}

    def suggest(self, seen: Seen, seed: int) -> Floats:
        import torch
        from botorch.acquisition import LogExpectedImprovement
        from botorch.optim import optimize_acqf

        with warnings.catch_warnings(), torch.random.fork_rng(devices=[]):
            warnings.simplefilter("ignore")  # a flat cost makes the Gaussian process complain
            self._fit(seen[: len(seen) - len(seen) % _REFIT_EVERY])
            model = _model(seen)
            model.load_state_dict(self._state)
            torch.manual_seed(seed)
            point, _ = optimize_acqf(
                LogExpectedImprovement(model.eval(), best_f=model.train_targets.max()),
                bounds=torch.tensor([[0.0], [1.0]]).double().repeat(1, len(seen[0][0])),
                q=1,
                num_restarts=_RESTARTS,
                raw_samples=_RAW_SAMPLES,
                options={"maxiter": _MOST_STEPS, "sample_around_best": True},
                retry_on_optimization_warning=False,
            )
        return math.pi * point[0].numpy()

    def _fit(self, seen: Seen) -> None:
        """It follows from these points alone, so a resumed run has the same fit."""
        import jax
        from botorch.fit import fit_fully_bayesian_model_nuts

        if len(seen) != self._fitted_points:
            with jax.enable_x64(True):  # the precision in which the fit is then used
                model = _model(seen)
                fit_fully_bayesian_model_nuts(model, disable_progbar=True, seed=self._seed, **_NUTS)
            jax.clear_caches()  # each fit compiles anew, and would keep what it compiled
            self._fitted_points, self._state = len(seen), model.state_dict()


def _model(seen: Seen) -> Any:
    """On the unit cube, with standardised costs, as the prior assumes."""
    import torch
    from botorch.models.fully_bayesian import SaasFullyBayesianSingleTaskGP

    points, costs = map(np.array, zip(*seen, strict=True))
    standard = (costs - costs.mean()) / (costs.std() or 1.0)
    return SaasFullyBayesianSingleTaskGP(
        torch.tensor(points / math.pi), torch.tensor(standard[:, None])
    )
