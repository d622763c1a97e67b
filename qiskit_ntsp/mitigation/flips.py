"""Undoes independent flips under a sparsity prior, and drops the tail that gate errors leave."""

import math

import numpy as np

from qiskit_ntsp.mitigation.estimate import Estimate
from qiskit_ntsp.mitigation.flip_rates import HIGHEST_RATE
from qiskit_ntsp.mitigation.histogram import Floats, Histogram
from qiskit_ntsp.mitigation.mixture import fit_mixture

_GAP = 5.0
_MOST_CORRELATED = 0.8
_NEGLIGIBLE_SHOTS = 1e-6


def undo_flips(ranked: Histogram, rates: Floats, correlated: float = _MOST_CORRELATED) -> Estimate:
    """`correlated` is the share of all flips that errors of several bits at once may have.

    The histogram must be in descending order of counts.
    """
    rates = np.minimum(rates, HIGHEST_RATE)
    survival = ranked.survival(rates)
    fitted, rounds = ranked.probabilities, 0
    if len(fitted) > 1 and not ranked.is_scattered:
        fitted, rounds = fit_mixture(ranked, rates)
        errors_per_shot = -math.log(max(float(fitted @ survival), 1e-300))
        together = min(correlated, _MOST_CORRELATED) * errors_per_shot
        fitted = _without_tail(fitted, ranked.counts.sum(), together)
    return Estimate(fitted, float(fitted @ (1 - survival)), rounds)


def _without_tail(probabilities: Floats, shots: float, errors_per_shot: float) -> Floats:
    """Drop what lies below the last wide gap in the sorted weights, if the errors can explain it.

    An error in a gate flips several bits at once. Independent flips cannot explain that, so it
    survives the fit as a tail of small weights, far below those of a sparse state.
    """
    kept = np.where(probabilities * shots >= _NEGLIGIBLE_SHOTS, probabilities, 0)
    ranked = np.sort(probabilities)[::-1]
    # A step among weights of a few shots is chance.
    gaps = np.flatnonzero(ranked[:-1] >= _GAP * np.maximum(ranked[1:], 2 / shots))
    if len(gaps) and errors_per_shot > 0:
        needed = -math.log(ranked[: gaps[-1] + 1].sum())
        # Between explained and too heavy by half, the tail comes back by degrees.
        doubt = 2 * (min(max(needed, errors_per_shot), 1.5 * errors_per_shot) / errors_per_shot - 1)
        kept[probabilities < ranked[gaps[-1]]] *= doubt**2
    return kept / kept.sum()
