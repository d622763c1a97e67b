"""Traces shots back to the outcomes that they came from, at given flip rates.

A shot's origin is one of the observed outcomes, or a fresh draw from a background of independent
bits. Every shot is judged as if held out: by weights from which its own part was taken away. So an
outcome cannot explain itself, and the background's share, which is the weakness of the sparsity
prior, is the one that makes held-out shots most likely.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.hamming import fill_distances, popcount
from qiskit_ntsp.mitigation.histogram import Floats, Histogram, Words

_ORIGINS = 16
_MOST_ROUNDS = 60
_SETTLED = 3e-4
_DISCOUNT = 0.75
_LEAST_RATE = 1e-9


def fit_mixture(histogram: Histogram, rates: Floats) -> tuple[Floats, int]:
    """The shots that each outcome had before the flips, and the rounds used.

    The histogram must be in descending order of counts.
    """
    counts = histogram.counts
    rates = np.maximum(rates, _LEAST_RATE)
    step = -np.log(np.clip(rates.mean(), 0.005, 0.2))
    origins = _likely_origins(
        histogram.words, np.log(counts - 0.5) / step, min(_ORIGINS, len(counts))
    )
    survival = np.exp(log_product(histogram.words, np.log1p(-rates)))
    likelihood = _flip_odds(histogram.words, origins, rates / (1 - rates)) * survival[origins]
    shares = likelihood * counts[origins]
    shares /= shares.sum(axis=1, keepdims=True)
    weights = np.bincount(origins.ravel(), (shares * counts[:, None]).ravel(), len(counts))
    fresh = counts * 0.0 + 0.5
    rounds = 0
    while rounds < _MOST_ROUNDS:
        noisy, clean = _background(histogram, rates, fresh * counts)
        previous, rounds = weights, rounds + 1
        weights = _reassign(
            counts,
            origins,
            likelihood,
            weights,
            shares,
            fresh,
            noisy,
            clean / noisy * survival,
            _DISCOUNT,
        )
        if np.abs(weights - previous).sum() < _SETTLED * counts.sum():
            break
    unflipped = fresh * counts * clean / noisy
    traced = weights - unflipped * survival
    return np.maximum(traced, 0) + unflipped * (fresh @ counts) / max(
        unflipped.sum(), 1e-300
    ), rounds


def _background(histogram: Histogram, rates: Floats, shots: Floats) -> tuple[Floats, Floats]:
    """How many of `shots` independent bits would put on each outcome, with and without flips."""
    total = shots.sum() + 1e-12
    seen = (count_ones(histogram.words, shots, len(rates)) + 0.5) / (total + 1)
    ones = np.clip((seen - rates[:, 0]) / (1 - rates.sum(axis=1)), 1e-6, 1 - 1e-6)
    seen = rates[:, 0] + ones * (1 - rates.sum(axis=1))
    noisy, clean = (
        np.maximum(log_product(histogram.words, np.log(np.column_stack([1 - p, p]))), -600)
        for p in (seen, ones)
    )
    return total * np.exp(noisy), total * np.exp(clean)


@kernel
def log_product(words: Words, logs: Floats) -> Floats:
    """`Σ logs[i, x_i]` for each outcome `x`."""
    sums = np.full(words.shape[1], logs[:, 0].sum())
    for bit in range(len(logs)):
        row, shift, gain = words[bit >> 6], np.uint64(bit & 63), logs[bit, 1] - logs[bit, 0]
        for k in range(len(sums)):
            sums[k] += gain if row[k] >> shift & np.uint64(1) else 0.0
    return sums


@kernel
def count_ones(words: Words, shots: Floats, width: int) -> Floats:
    ones = np.zeros(width)
    for k in range(len(shots)):
        for bit in range(width):
            ones[bit] += shots[k] * (words[bit >> 6, k] >> np.uint64(bit & 63) & np.uint64(1))
    return ones


@kernel
def _likely_origins(words: Words, head_start: Floats, size: int) -> NDArray[np.int32]:
    """For each outcome itself, and then the others of least `distance − head_start`."""
    total = words.shape[1]
    origins = np.zeros((total, size), dtype=np.int32)
    distances = np.empty(total, dtype=np.uint32)
    costs = np.empty(size)
    for outcome in range(total):
        fill_distances(words, outcome, 0, distances)
        best = origins[outcome]
        best[0], costs[0], costs[1:] = outcome, -np.inf, np.inf
        for start in range(0, total, 128):
            block = distances[start : start + 128]
            nearest = block[0]
            for k in range(len(block)):
                nearest = min(nearest, block[k])
            if nearest - head_start[start] >= costs[-1]:
                continue
            for other in range(start, start + len(block)):
                cost, place = distances[other] - head_start[other], size - 1
                if cost >= costs[place] or other == outcome:
                    continue
                while costs[place - 1] > cost:
                    costs[place], best[place] = costs[place - 1], best[place - 1]
                    place -= 1
                costs[place], best[place] = cost, other
    return origins


@kernel
def _flip_odds(words: Words, origins: NDArray[np.int32], odds: Floats) -> Floats:
    """How much less likely than no flip at all the flips from each origin are."""
    result = np.ones(origins.shape)
    one = np.uint64(1)
    for outcome in range(len(origins)):
        for k in range(origins.shape[1]):
            for word in range(len(words)):
                source = words[word, origins[outcome, k]]
                flipped = source ^ words[word, outcome]
                while flipped:
                    rest = flipped & (flipped - one)
                    lowest, flipped = flipped ^ rest, rest
                    bit = 64 * word + popcount(lowest - one)
                    result[outcome, k] *= odds[bit, 1 if source & lowest else 0]
    return result


@kernel
def _reassign(
    counts: Floats,
    origins: NDArray[np.int32],
    likelihood: Floats,
    weights: Floats,
    shares: Floats,
    fresh: Floats,
    background: Floats,
    intact: Floats,
    discount: float,
) -> Floats:
    """One round of expectation maximisation. `shares` and `fresh` are updated in place."""
    weights = weights.copy()
    claims = np.empty(origins.shape[1])
    for outcome in range(len(counts)):
        total = background[outcome]
        for k in range(len(claims)):
            held_out = weights[origins[outcome, k]] - shares[outcome, k]
            claims[k] = max(held_out - discount, 0.0) * likelihood[outcome, k]
            total += claims[k]
        fresh[outcome] = background[outcome] / total
        claims[0] += background[outcome] * intact[outcome]
        for k in range(len(claims)):
            share = claims[k] / total
            weights[origins[outcome, k]] += counts[outcome] * (share - shares[outcome, k])
            shares[outcome, k] = share
    return weights
