"""Bayesian unfolding under a sparsity prior."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qiskit_ntsp.mitigation.flip_rates import as_flip_rates, learn_rates
from qiskit_ntsp.mitigation.histogram import (
    TOO_SCATTERED,
    Floats,
    Histogram,
    MitigationWarning,
    distribution,
    read_counts,
)
from qiskit_ntsp.mitigation.mixture import fit_mixture

_HIGHEST_RATE = 0.45
_GAP = 5.0
_MOST_CORRELATED = 0.8
_NEGLIGIBLE_SHOTS = 1e-6


@dataclass(frozen=True)
class Noise:
    """What is known of the noise before the counts are seen. The defaults suit readout figures.

    Args:
        rates: `(p(1|0), p(0|1))` for each bit.
        headroom: The factor by which the learnt rates may exceed these.
        may_fall: Whether they may end below these.
        correlated: Errors of several bits at once, as a share of all flips, where the rates fit.
    """

    rates: Floats | None
    headroom: float = 3.5
    may_fall: bool = True
    correlated: float = 0.35


def unfold(counts: Mapping[str, int], flip_rates: ArrayLike | None = None) -> dict[str, float]:
    """The distribution before its bits were flipped, by Bayesian unfolding.

    Flip rates are learnt from the counts, and each shot is shared among the observed outcomes
    that it may have come from. A sparsity prior removes outcomes that the others explain. Its
    strength follows from the counts, so that a broad distribution stays broad.

    Args:
        counts: Bitstring → number of shots.
        flip_rates: Where to start: `flip_rates[i]` is `(p(1|0), p(0|1))` of bit `i`, and bit 0 is
            the rightmost character. A rate of 0 stays 0.

    Returns:
        Bitstring → probability, over some of the observed outcomes.

    Warns:
        MitigationWarning: Over 95 % of the shots are distinct. The raw distribution is returned.
    """
    keys, histogram = read_counts(counts, whole=True)
    width = histogram.bits.shape[1]
    rates = None if flip_rates is None else as_flip_rates(flip_rates)
    if rates is not None and len(rates) != width:
        raise ValueError(f"flip_rates has {len(rates)} pairs, and the outcomes have {width} bits")
    if histogram.is_scattered:
        warnings.warn(TOO_SCATTERED, MitigationWarning, stacklevel=2)
    return distribution(keys, unfold_histogram(histogram, Noise(rates))[0])


def unfold_histogram(histogram: Histogram, noise: Noise) -> tuple[Floats, float, int]:
    """The probabilities, the share of shots with a flip, and the rounds used."""
    order = np.argsort(-histogram.counts, kind="stable")
    ranked = Histogram(histogram.bits[order], histogram.counts[order])
    start = None if noise.rates is None else np.minimum(noise.rates, _HIGHEST_RATE)
    rates, excess = learn_rates(ranked, start, math.inf if start is None else noise.headroom)
    rates = np.clip(rates, 0 if noise.may_fall else start, _HIGHEST_RATE)
    survival = ranked.survival(rates)
    fitted, rounds = ranked.probabilities, 0
    if rates.any() and len(order) > 1 and not ranked.is_scattered:
        fitted, rounds = fit_mixture(ranked, rates)
        correlated = min(noise.correlated + 5 * excess, _MOST_CORRELATED)
        errors_per_shot = -math.log(max(float(fitted @ survival), 1e-300))
        fitted = _without_tail(fitted, ranked.counts.sum(), correlated * errors_per_shot)
    probabilities = np.empty_like(fitted)
    probabilities[order] = fitted
    return probabilities, float(fitted @ (1 - survival)), rounds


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
