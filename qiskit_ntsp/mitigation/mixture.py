"""Traces shots back to the outcomes that they came from, at given flip rates.

A shot's origin is an observed outcome, or else a fresh draw from a background of independent
bits. Every shot is judged as if held out: by weights from which its own part was taken away, so
an outcome cannot explain itself. The background's share is fitted to those held-out shots. It
falls to nothing for a sparse state, and takes over for a broad one.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.histogram import Floats, Histogram
from qiskit_ntsp.mitigation.origins import flip_odds, likely_origins

_ORIGINS = 16
_MOST_ROUNDS = 50
# The fit ends when a round moves this share of the shot noise.
_SETTLED = 2e-3
_LEAST_RATE = 1e-9
# The sparsity prior, in shots taken from every weight, and the bit values that it calls rare.
_DISCOUNT = 0.6
_MOST_EXTRA_DISCOUNT = 1.5
_RARE = 0.02
_TOLERATED_MOVES = 1.05


def fit_mixture(histogram: Histogram, rates: Floats) -> tuple[Floats, int]:
    """The probability of each outcome before the flips, and the rounds used.

    The histogram must be in descending order of counts.
    """
    counts, rates = histogram.counts, np.maximum(rates, _LEAST_RATE)
    cost_of_a_flip = -np.log(np.clip(rates.mean(), 0.005, 0.2))
    head_start = np.log(counts - 0.5) / cost_of_a_flip
    origins = likely_origins(histogram.words, head_start, min(_ORIGINS, len(counts)))
    survival = histogram.survival(rates)
    likelihood = flip_odds(histogram.words, origins, rates / (1 - rates)) * survival[origins]
    shares = _first_shares(histogram, rates, origins, likelihood)
    weights = np.zeros(len(counts))
    np.add.at(weights, origins.ravel(), (shares * counts[:, None]).ravel())
    fresh = np.full(len(counts), 0.5)
    rounds, change = 0, np.inf
    while rounds < _MOST_ROUNDS and change > _SETTLED * np.sqrt(counts.sum() * len(counts)):
        background, unflipped = _background(histogram, rates, fresh * counts)
        previous, discounts = weights.copy(), _discounts(histogram, weights)
        intact = unflipped * survival
        reassign(counts, origins, likelihood, discounts, background, intact, weights, shares, fresh)
        rounds, change = rounds + 1, np.abs(weights - previous).sum()
    # Fresh shots that flipped have no known origin, so those that did not stand in for them.
    drawn = fresh * counts * unflipped
    traced = np.maximum(weights - drawn * survival, 0)
    result = traced + drawn * (fresh @ counts) / max(drawn.sum(), 1e-300)
    result /= result.sum()
    # A broad state's rare outcomes pass for errors. No more shots may move than the rates allow.
    raw = histogram.probabilities
    moved, allowed = 1 - shares[:, 0] @ raw, _TOLERATED_MOVES * (1 - result @ survival)
    if moved > allowed:
        result = raw + (result - raw) * allowed / moved
    return result, rounds


def _first_shares(
    histogram: Histogram, rates: Floats, origins: NDArray[np.int32], likelihood: Floats
) -> Floats:
    """Among outcomes seen once, the one with the more usual bits starts ahead."""
    usual = _background(histogram, rates, histogram.counts)[0][origins]
    shares = likelihood * (histogram.counts[origins] - 1 + usual / usual.max(axis=1, keepdims=True))
    shares[:, 0] += 1e-300
    return shares / shares.sum(axis=1, keepdims=True)


def _discounts(histogram: Histogram, weights: Floats) -> Floats:
    """An outcome needs more shots where it has bit values that the other origins lack."""
    ones = histogram.marginals(weights)
    rarity = -np.log(np.minimum(np.column_stack([1 - ones, ones]) / _RARE, 1))
    return _DISCOUNT + np.minimum(histogram.sum_over_bits(rarity) / 2, _MOST_EXTRA_DISCOUNT)


def _background(histogram: Histogram, rates: Floats, shots: Floats) -> tuple[Floats, Floats]:
    """Independent bits fitted to `shots`: each outcome's count, and its ratio before the flips."""
    contrast = np.maximum(1 - rates.sum(axis=1), 1e-3)
    before = np.clip((histogram.marginals(shots) - rates[:, 0]) / contrast, 1e-6, 1 - 1e-6)
    after = before * (1 - rates[:, 1]) + (1 - before) * rates[:, 0]
    log_before, log_after = (
        histogram.sum_over_bits(np.log(np.column_stack([1 - ones, ones])))
        for ones in (before, after)
    )
    background = (shots.sum() + 1e-12) * np.exp(np.maximum(log_after, -600))
    return background, np.exp(np.clip(log_before - log_after, -300, 300))


@kernel
def reassign(
    counts: Floats,
    origins: NDArray[np.int32],
    likelihood: Floats,
    discounts: Floats,
    background: Floats,
    intact: Floats,
    weights: Floats,
    shares: Floats,
    fresh: Floats,
) -> None:
    """One round of expectation maximisation, outcome by outcome, on the last three arrays.

    `shares[y, k]` is the part of the shots of `y` that its origin `k` holds, and `weights` is the
    sum for each origin. `fresh[y]` is the background's part, of which `intact[y]` has no flip and
    so counts for `y` itself.
    """
    claims = np.empty(origins.shape[1])
    for outcome in range(len(counts)):
        total = background[outcome]
        for k, origin in enumerate(origins[outcome]):
            held_out = weights[origin] - shares[outcome, k]
            claims[k] = max(held_out - discounts[origin], 0.0) * likelihood[outcome, k]
            total += claims[k]
        fresh[outcome] = background[outcome] / total
        claims[0] += background[outcome] * intact[outcome]
        for k, origin in enumerate(origins[outcome]):
            share = claims[k] / total
            weights[origin] += counts[outcome] * (share - shares[outcome, k])
            shares[outcome, k] = share
