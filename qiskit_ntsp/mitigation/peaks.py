"""Explains counts as a few outcomes under heavy noise.

Each shot has a noise level of its own, and its flips may run along neighbouring bits, as errors do
along a chain of gates. At the level `(α, β)` an error has the weight `α^flips · β^walls`, where a
wall parts a flipped bit from an intact one. The levels' shares are fitted with the peaks' weights.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.hamming import fill_distances
from qiskit_ntsp.mitigation.histogram import Floats, Histogram, Ints, Words

_MOST_PEAKS = 128
_ROUNDS = 20
# The highest odds of one error against none: in all, and for each error that a shot has on average.
_HIGHEST_ODDS = 0.4
_ODDS_FOR_EACH_ERROR = 0.2
# The factor on those odds for an error in over half of the bits.
_FAR = 0.25
# And for the decay of a single 1.
_DECAY = 1.25
# Standard deviations by which a peak stands above the errors of the others.
_CLEAR = 3.0


class Peaks(NamedTuple):
    """Each outcome's probability, the share of shots with no error, and the rounds used.

    `scrambled` is the share of the other shots that are next to random.
    `misfit` is the squared distance of the counts from the model, beyond their shot noise, over
    that from the bare peaks. It is near 0 where noise that treats all bits alike explains the rest.
    """

    probabilities: Floats
    intact: float
    scrambled: float
    misfit: float
    rounds: int


def find_peaks(histogram: Histogram) -> Peaks:
    """The histogram must be in descending order of counts."""
    counts = histogram.counts[:_MOST_PEAKS]
    is_high = counts >= max(_HIGHEST_ODDS * _FAR * counts[0], min(counts[0], 2))
    fit = _Fit(histogram, np.flatnonzero(is_high))
    fit.prune(_HIGHEST_ODDS)
    # The less noise there is, the lower the peaks that it cannot have made.
    odds = min(_HIGHEST_ODDS, -_ODDS_FOR_EACH_ERROR * np.log(fit.intact))
    expected, rounds = fit.expected[:_MOST_PEAKS], fit.rounds
    least = np.maximum(odds * fit.height, _CLEAR * np.sqrt(expected + 1))
    if len(missed := np.setdiff1d(np.flatnonzero(counts - expected > least), fit.peaks)):
        fit = _Fit(histogram, np.union1d(fit.peaks, missed))
        fit.prune(odds)
        rounds += fit.rounds
    # A peak that only just passed may be an error still, and gets a part of its weight.
    weights = fit.weights * np.minimum(fit.standing() / (2 * odds + 1e-12), 1) ** 2
    probabilities = np.zeros(len(histogram.counts))
    probabilities[fit.peaks] = weights / weights.sum()
    return Peaks(probabilities, fit.intact, fit.scrambled, fit.misfit(), rounds)


class _Fit:
    """Expectation maximisation of the weights of `peaks` and the shares of the noise levels."""

    def __init__(self, histogram: Histogram, peaks: Ints) -> None:
        bits, self._counts = histogram.bits, histogram.counts
        width = bits.shape[1]
        edges = Histogram(bits ^ np.hstack([bits[:, :1], bits[:, :-1]]), self._counts)
        # Errors of as many flips and walls are of one kind. The first kind is no error.
        flips = _distances(histogram.words, peaks)
        self._is_near = flips[:, peaks] <= width / 2
        ones = bits[peaks].sum(axis=1, dtype=np.int64)
        self._decays_from = (flips[:, peaks] == 1) & (ones[:, None] < ones)
        codes = flips * width + _distances(edges.words, peaks)
        occurs = np.bincount(codes.ravel()) > 0
        self._kinds = (np.cumsum(occurs, dtype=np.int32) - 1)[codes]
        self._levels = level_table(width, *np.divmod(np.flatnonzero(occurs), width))
        self._shares = np.full(len(self._levels), 1 / len(self._levels))
        self.peaks, self.weights = peaks, self._counts[peaks] / self._counts[peaks].sum()
        self.expected = np.empty(len(self._counts))
        self.rounds = 0

    @property
    def intact(self) -> float:
        return float(np.clip(self._shares @ self._levels[:, 0], 1e-300, 1))

    @property
    def scrambled(self) -> float:
        is_random = self._levels[:, 0] <= 16 * self._levels[:, 0].min()
        return min(float(self._shares @ is_random) / max(1 - self.intact, 1e-9), 1.0)

    @property
    def height(self) -> float:
        """The intact shots of the peak that a typical shot comes from."""
        return float(self.weights @ self.weights * self.intact * self._counts.sum())

    def standing(self) -> Floats:
        """Each peak's weight over that of the typical peak whose error it may be."""
        squares = self.weights**2 + 1e-300
        cubes = squares * self.weights
        near = (self._is_near @ cubes) / (self._is_near @ squares)
        # Qubits decay, so all the peaks with one more 1 feed it, as a W state's feed all zeros.
        fed = _DECAY * (self._decays_from @ self.weights)
        return self.weights / np.maximum(near, fed).clip(_FAR * cubes.sum() / squares.sum())

    def prune(self, odds: float) -> None:
        """Fit, and drop the peaks whose standing is below `odds`, until there is none."""
        while True:
            for _ in range(_ROUNDS):
                self._improve()
            kept = self.standing() >= odds
            kept[self.weights.argmax()] |= not kept.any()
            if kept.all():
                return
            self.peaks, self._kinds = self.peaks[kept], self._kinds[kept]
            self._is_near = self._is_near[kept][:, kept]
            self._decays_from = self._decays_from[kept][:, kept]
            self.weights = self.weights[kept] / self.weights[kept].sum()

    def misfit(self) -> float:
        rest = np.ones(len(self._counts), dtype=bool)
        rest[self.peaks] = False
        counts, expected = self._counts[rest], self.expected[rest]
        pairs = counts @ (counts - 1)
        return max(float(((counts - expected) ** 2 - counts).sum() / pairs), 0.0) if pairs else 1.0

    def _improve(self) -> None:
        chances = self._shares @ self._levels
        self.weights, pull = trace(self._counts, self._kinds, chances, self.weights, self.expected)
        # Given `pull`, the shares cost little, but they settle slowly.
        shots = pull * chances
        for _ in range(3):
            self._shares *= self._levels @ (shots / (self._shares @ self._levels))
            self._shares /= self._shares.sum()
        self.rounds += 1


def level_table(width: int, flips: Ints, walls: Ints) -> Floats:
    """For each noise level, the probability of one error with these flips and walls."""
    levels = [(odds, 1.0) for odds in (1e-12, *np.geomspace(0.1 / width, 1, 9))]
    # A flip of all bits stays rare, or one half of a GHZ state could pass for the other's error.
    levels += [(np.exp(-decay / width), wall) for decay in (4, 12) for wall in (0.03, 0.1, 0.3)]
    alpha, beta = np.array(levels).T
    intact, flipped, log_total = np.ones_like(alpha), alpha, np.zeros_like(alpha)
    for _ in range(width - 1):
        intact, flipped = intact + beta * flipped, alpha * (beta * intact + flipped)
        log_total, intact, flipped = log_total + np.log(intact), intact / intact, flipped / intact
    log_total += np.log(intact + flipped)
    logs = np.outer(np.log(alpha), flips) + np.outer(np.log(beta), walls) - log_total[:, None]
    return np.exp(np.maximum(logs, -500))


@kernel
def _distances(words: Words, peaks: Ints) -> NDArray[np.uint32]:
    distances = np.empty((len(peaks), words.shape[1]), dtype=np.uint32)
    for row, peak in enumerate(peaks):
        fill_distances(words, peak, 0, distances[row])
    return distances


@kernel
def trace(
    counts: Floats, kinds: NDArray[np.int32], chances: Floats, weights: Floats, expected: Floats
) -> tuple[Floats, Floats]:
    """Share the shots among the peaks. The error from peak `x` to outcome `y` is `kinds[x, y]`.

    Fills in the `expected` counts. Returns the new weights, and the share of the shots that each
    kind of error has, over its chance.
    """
    shots = counts.sum()
    expected[:] = 0.0
    for peak in range(len(weights)):
        for outcome in range(len(counts)):
            expected[outcome] += shots * weights[peak] * chances[kinds[peak, outcome]]
    ratios = counts / expected
    traced, pull = np.zeros(len(weights)), np.zeros(len(chances))
    for peak in range(len(weights)):
        for outcome in range(len(counts)):
            claim = weights[peak] * ratios[outcome]
            traced[peak] += claim * chances[kinds[peak, outcome]]
            pull[kinds[peak, outcome]] += claim
    return traced, pull
