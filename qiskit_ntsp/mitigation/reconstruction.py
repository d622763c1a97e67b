"""Hamming reconstruction: HAMMER (Tannu et al., ASPLOS 2022) and its iterated form."""

from collections.abc import Mapping

import numpy as np

from qiskit_ntsp._arguments import share
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.estimate import moved
from qiskit_ntsp.mitigation.hamming import fill_distances
from qiskit_ntsp.mitigation.histogram import Floats, Histogram, Words, distribution, read_counts

MOST_PASSES = 20
_SHARE_TO_MOVE = 0.9
_LEAST_PROGRESS = 1e-6
# Outcomes that tie by symmetry must not be parted by the order of a sum.
_BELOW = 1 - 1e-12


def hammer(counts: Mapping[str, float]) -> dict[str, float]:
    """One pass of HAMMER.

    With probabilities `p`, `n` bits, and only Hamming distances `d < n/2`:

        CHS[d]   = Σ p(y) over ordered pairs (x, y) at distance d
        score(x) = p(x) + Σ p(y) / CHS[d(x, y)] over y with p(y) < p(x)
        p'(x)    ∝ p(x) · score(x)

    Args:
        counts: Bitstring → count or probability.

    Returns:
        Bitstring → probability.
    """
    keys, histogram = read_counts(counts)
    return distribution(keys, _Passes(histogram).after(histogram.probabilities))


def ihammer(
    counts: Mapping[str, float], error_rate: float, *, literal: bool = False
) -> dict[str, float]:
    """Passes of HAMMER, until they have moved a probability of `0.9 · error_rate`.

    An outcome keeps at least `1 − error_rate` of its own shots, so its true probability is at most
    `p(x) / (1 − error_rate)`. Each outcome stops growing there, which prevents overshooting.
    The passes also end when one moves nothing, and after 20.

    Args:
        counts: Bitstring → count or probability.
        error_rate: The share of shots with an error in any bit. At 0 nothing is changed.
        literal: The rule of Martini et al., arXiv:2501.08794: whole passes with no ceiling. The
            last one can leave the result worse than the raw counts.

    Returns:
        Bitstring → probability.
    """
    error_rate = share("error_rate", error_rate)
    keys, histogram = read_counts(counts)
    return distribution(keys, iterate(histogram, error_rate, literal=literal)[0])


def iterate(histogram: Histogram, error_rate: float, *, literal: bool) -> tuple[Floats, int]:
    """The probabilities after iHAMMER, and the number of passes."""
    raw = current = histogram.probabilities
    if error_rate == 0 or np.ptp(raw) == 0:
        return raw, 0
    passes, used = _Passes(histogram), 0
    while used < MOST_PASSES:
        previous, current, used = current, passes.after(current), used + 1
        if not literal and error_rate < 1:
            current = _under_ceiling(current, raw / (1 - error_rate))
        is_enough = moved(raw, current) >= _SHARE_TO_MOVE * error_rate
        if is_enough or moved(previous, current) < _LEAST_PROGRESS * error_rate:
            break
    return current, used


def _under_ceiling(weights: Floats, ceiling: Floats) -> Floats:
    """`min(scale · weights, ceiling)`, with the scale at which that sums to 1."""
    fullness = np.maximum(weights, 1e-200) / ceiling
    order = np.argsort(-fullness)
    full = np.cumsum(ceiling[order]) - ceiling[order]
    rest = np.cumsum((fullness * ceiling)[order][::-1])[::-1]
    # Holding any leading few at their ceiling gives a lower bound, and the right few reach it.
    capped = np.minimum(((1 - full) / rest).max() * fullness, 1) * ceiling
    return capped / capped.sum()


class _Passes:
    """Passes over one set of outcomes.

    Most outcomes of a wide circuit tie at the lowest probability, and stay tied. Their part of
    CHS follows from one count of all pairs, so a pass only visits the outcomes above them.
    """

    def __init__(self, histogram: Histogram) -> None:
        self._words = histogram.words
        self._width = histogram.bits.shape[1]
        self._pairs = _count_pairs(self._words, self._width)

    def after(self, probabilities: Floats) -> Floats:
        order = np.argsort(-probabilities, kind="stable")
        ranked, words = probabilities[order], np.ascontiguousarray(self._words[:, order])
        excess = ranked[ranked > ranked[-1]] - ranked[-1]
        strength = ranked[-1] * self._pairs + _weigh_pairs(words, excess, self._width)
        counted = (2 * np.arange(self._width + 1) < self._width) & (strength > 1e-300)
        weights = np.divide(1, strength, out=np.zeros_like(strength), where=counted)
        first_weaker = np.searchsorted(-ranked, -ranked * _BELOW, side="right")
        result = np.empty_like(ranked)
        result[order] = ranked * (ranked + _support(words, ranked, first_weaker, weights))
        return result / result.sum()


@kernel
def _count_pairs(words: Words, width: int) -> Floats:
    """The number of ordered pairs of different outcomes at each distance."""
    size = words.shape[1]
    distances = np.empty(size, dtype=np.uint32)
    # Four tallies, since the same distance often comes twice running and would stall a single one.
    tallies = np.zeros((4, width + 1), dtype=np.int64)
    for origin in range(1, size):
        fill_distances(words, origin, 0, distances[:origin])
        for other in range(origin):
            tallies[other & 3, distances[other]] += 1
    return 2.0 * tallies.sum(axis=0)


@kernel
def _weigh_pairs(words: Words, weights: Floats, width: int) -> Floats:
    """For each distance, the sum of `weights[y]` over pairs whose `y` is among the leading ones."""
    distances = np.empty(words.shape[1], dtype=np.uint32)
    sums = np.zeros(width + 1)
    for origin in range(len(weights)):
        fill_distances(words, origin, 0, distances)
        tallies = np.zeros((4, width + 1), dtype=np.int64)
        for other in range(len(distances)):
            tallies[other & 3, distances[other]] += 1
        sums += weights[origin] * tallies.sum(axis=0)
    return sums


@kernel
def _support(words: Words, ranked: Floats, first_weaker: np.ndarray, weights: Floats) -> Floats:
    """What the less probable outcomes add to each outcome's score."""
    distances = np.empty(len(ranked), dtype=np.uint32)
    support = np.zeros(len(ranked))
    for origin in range(len(ranked)):
        weaker, total = ranked[first_weaker[origin] :], 0.0
        fill_distances(words, origin, first_weaker[origin], distances[: len(weaker)])
        for k in range(len(weaker)):
            total += weaker[k] * weights[distances[k]]
        support[origin] = total
    return support
