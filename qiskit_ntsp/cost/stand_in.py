"""A quadratic stand-in for a cost and its constraints, which needs no slack bits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.cost.scores import Scores

_BREACH = 4.0  # what a middling breach costs, in the objective's spreads


@dataclass(frozen=True)
class StandIn:
    """`Σ slopes[i] dᵢ + Σ couplings[i, j] dᵢ dⱼ` over `i < j`. `dᵢ` is bit `i` less its odds."""

    slopes: Floats
    couplings: Floats


def fit_stand_in(
    score: Callable[[Bytes], Scores], odds: Floats, centres: int, rng: np.random.Generator
) -> StandIn:
    """From the cost's differences under one and two flips, round `centres` drawn by the `odds`.

    So it has the constraints' own shape: two bits are coupled where they compete for a limit, or
    where one supplies the other. It is scaled so that a bit's mean square effect is 1.
    """
    size = len(odds)
    first, second = np.triu_indices(size, 1)
    single = np.eye(size, dtype=np.uint8)
    flips = np.vstack([0 * single[:1], single, single[first] | single[second]])
    slopes, couplings = np.zeros(size), np.zeros((size, size))
    for centre in (rng.random((centres, size)) < odds).astype(np.uint8):
        merit, signs = _merit(score(centre ^ flips)), 1.0 - 2 * centre
        alone, together = np.split(merit[1:] - merit[0], [size])
        joint = np.zeros((size, size))
        joint[first, second] = together - alone[first] - alone[second]
        joint = (joint + joint.T) * np.outer(signs, signs)
        slopes += alone * signs + joint @ (odds - centre)
        couplings += joint
    doubt = odds * (1 - odds)
    effect = np.sqrt(doubt @ (slopes**2 + couplings**2 @ doubt) / (doubt.sum() or 1))
    return StandIn(slopes / (effect or 1), couplings / (effect or 1))


def _merit(scores: Scores) -> Floats:
    """The penalties only guide a search, and are too low to make a breach a loss."""
    breaches = scores.penalty[scores.penalty > 0]
    weight = _BREACH * (scores.objective.std() or 1) / np.median(breaches) if len(breaches) else 0
    return scores.objective - weight * scores.penalty
