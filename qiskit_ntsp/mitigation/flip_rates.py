"""The rate at which each bit flips: checked as given, and learnt from the counts.

Rates are learnt round the *peaks*, the outcomes that outnumber all their neighbours. The shots one
bit from a peak, over the shots on it, are that bit's odds of flipping, unless the state itself
has weight there. So the figures are believed only as far as they look like noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.hamming import fill_distances
from qiskit_ntsp.mitigation.histogram import Floats, Histogram, Ints, Words

HIGHEST_RATE = 0.45
_LEAST_PEAK = 3
_MOST_PEAKS = 1000
# Without a calibration: low enough to leave a broad distribution nearly as it is.
_GUESS = (0.004, 0.008)
# Odds beyond these are taken for the state's own: of one bit, and of a third of all bits.
_HIGHEST_ODDS = 0.14
_HIGHEST_TYPICAL_ODDS = 0.06


class Learnt(NamedTuple):
    """`excess` is the share of the flips that the calibration does not account for.

    `belief`, from 0 to 1, is how far the neighbours of the peaks look like independent flips.
    """

    rates: Floats
    excess: float = 0.0
    belief: float = 0.0


class _Neighbourhoods(NamedTuple):
    """For each bit and value: shots on peaks, and shots one such flip away from them."""

    exposure: Floats
    flips: Floats
    # For each bit, with a neighbour of several peaks counted in full for each.
    apparent_odds: Floats


def as_flip_rates(flip_rates: ArrayLike) -> Floats:
    expected = "flip_rates must be one pair (p(1|0), p(0|1)) for each bit"
    try:
        rates = np.array(flip_rates, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{expected}: {error}") from error
    if rates.ndim != 2 or rates.shape[1] != 2:
        raise ValueError(f"{expected}, got the shape {rates.shape}")
    for bit in np.flatnonzero(~((rates >= 0) & (rates <= 1)).all(axis=1)):
        raise ValueError(f"flip_rates[{bit}] must be two numbers from 0 to 1, got {rates[bit]}")
    return rates


def learn_rates(histogram: Histogram, calibration: Floats | None, headroom: float) -> Learnt:
    """The calibration times one common factor, then moved toward each bit's own figure.

    The histogram must be in descending order of counts. A factor above `headroom` is ignored.
    """
    is_guess = calibration is None
    start = np.tile(_GUESS, (histogram.bits.shape[1], 1)) if calibration is None else calibration
    start = np.minimum(start, HIGHEST_RATE)
    odds = start / (1 - start)
    exposure, flips, apparent_odds = _survey(histogram, odds)
    expected = exposure * odds
    if not expected.any():
        return Learnt(start)
    # How many flips the start is worth as evidence.
    weight = 2.0 if is_guess else 10.0
    factor, error = _common_factor(flips.sum(axis=1), expected.sum(axis=1), is_guess, weight)
    if factor > headroom:
        return Learnt(start)
    plausible = max(_HIGHEST_TYPICAL_ODDS, 1.5 * _typical(expected.sum(axis=1) / exposure[0].sum()))
    belief = float(np.clip(2 - _typical(apparent_odds) / plausible, 0, 1))
    excess = 1.0 if is_guess else max(factor - 1 - error, 0.0) / factor
    # A calibration that fits most bits is trusted on the others too.
    spread = 5.0 if is_guess else 1.2 + 2 * min(excess * factor, 1)
    highest = np.maximum(_HIGHEST_ODDS * exposure, 1.5 * expected)
    is_noise = _is_within(flips, np.minimum(spread * factor * expected, highest))
    own_factor = np.where(is_noise, (flips + weight) / (factor * expected + weight), 1)
    odds = odds * (1 + belief * (factor * own_factor - 1))
    return Learnt(odds / (1 + odds), belief * excess, belief)


def _typical(odds: Floats) -> float:
    return float(np.quantile(odds, 2 / 3))


def _is_within(flips: Floats, limit: Floats) -> np.ndarray:
    return flips <= limit + 2 * np.sqrt(limit) + 1


def _common_factor(
    flips: Floats, expected: Floats, is_guess: bool, weight: float
) -> tuple[float, float]:
    """Seen over expected flips, without the bits that stand out, and its standard error."""
    flips, expected = flips[expected > 0], expected[expected > 0]
    factor = np.median((flips + 0.5) / (expected + 0.5))
    for _ in range(3):
        kept = _is_within(flips, (4 if is_guess else 2) * factor * expected)
        factor = (flips[kept].sum() + weight) / (expected[kept].sum() + weight)
    return float(factor), float(factor / np.sqrt(flips[kept].sum() + weight))


def _survey(histogram: Histogram, odds: Floats) -> _Neighbourhoods:
    bits, counts = histogram.bits, histogram.counts
    candidates = min(_MOST_PEAKS, int(np.count_nonzero(counts >= _LEAST_PEAK)))
    centre, neighbour = _adjacent(histogram.words, candidates).T
    is_peak = np.ones(candidates, dtype=bool)
    is_peak[centre[neighbour < centre]] = False
    centre, neighbour = centre[is_peak[centre]], neighbour[is_peak[centre]]
    # One shot of each peak is what got it chosen.
    shots = (counts[:candidates] - 1) * is_peak
    ones = shots @ bits[:candidates]
    bit = (bits[centre] ^ bits[neighbour]).argmax(axis=1)
    cell = 2 * bit + bits[centre, bit]
    claims = counts[centre] * (odds.ravel()[cell] + 1e-12)
    shares = claims / np.bincount(neighbour, claims)[neighbour]
    return _Neighbourhoods(
        np.column_stack([shots.sum() - ones, ones]),
        np.bincount(cell, shares * counts[neighbour], odds.size).reshape(-1, 2).astype(float),
        np.bincount(bit, counts[neighbour], len(odds)) / max(shots.sum(), 1),
    )


@kernel
def _adjacent(words: Words, leading: int) -> Ints:
    """The pairs at distance 1 whose first outcome is among the leading ones."""
    distances = np.empty(words.shape[1], dtype=np.uint32)
    pairs = []
    for centre in range(leading):
        fill_distances(words, centre, 0, distances)
        for other in np.flatnonzero(distances == 1):
            pairs.extend([centre, other])
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)
