"""The tuned search on a batch: from one valid outcome to the next, by chains of changes."""

import math
from collections.abc import Iterable

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.encoding.changes import Change, Encoding
from qiskit_ntsp.encoding.reading import Reading, chosen
from qiskit_ntsp.search.seats import Seats
from qiskit_ntsp.search.trial import Sample, Trial
from qiskit_ntsp.search.uniform import fair_angles

_COVERAGE = 5  # shots for each union of closures, which then misses one in 150
# An iteration's work on chains goes with its shots, so that each split of a budget takes as long.
# For each shot it grows with the square of the groups, as the number of chains does, within limits.
_WORK_PER_SQUARE = 0.015
_COUNTED_GROUPS, _COUNTED_SHOTS = (25, 230), (500, 2_000)
_FEWEST_CHOSEN = 1.5  # changes in an average shot
_LIKELIEST = 0.7
_JITTER = 1e-6
_PATIENCE = 12  # iterations without a gain, before a new start
_FRESH_STARTS = 0.5
_ELITE = 5
_GAIN = 1e-13


class NearbySearch:
    """Each iteration offers chains from the *base*, and its best new valid outcome is the next.

    That may be worse than the base, which is how the search leaves a local optimum. The shots also
    tell it how many chains can be chosen at once, and which ones the cost refuses.
    """

    def __init__(
        self, trial: Trial, encoding: Encoding, ansatz: Ansatz, rng: np.random.Generator
    ) -> None:
        self._trial, self._encoding, self._rng = trial, encoding, rng
        self._seats = Seats(ansatz, trial.num_qubits)
        self._first = (
            np.zeros(trial.cost.num_bits, np.uint8) if trial.start is None else trial.start
        )
        self._chosen = 2 * _FEWEST_CHOSEN
        groups, shots = (
            np.clip(encoding.size, *_COUNTED_GROUPS),
            np.clip(trial.shots, *_COUNTED_SHOTS),
        )
        self._work = int(_WORK_PER_SQUARE * groups**2 * shots)

    def run(self) -> None:
        self._sample_closures()
        while True:
            best, is_fresh = self._trial.leaders.best, self._rng.random() < _FRESH_STARTS
            self._climb(self._first if best is None or is_fresh else best.bits)

    def _sample_closures(self) -> None:
        """Where a few iterations can see every union of closures, each gets a fair coin."""
        trial, size = self._trial, self._encoding.size
        if size > trial.num_qubits or _COVERAGE * 2**size > trial.shots * -(-trial.iterations // 4):
            return
        qubits = np.tile(np.arange(size)[:, None], 2)
        reading = self._encoding.reading(0 * self._first, self._encoding.closures(), qubits)
        for _ in range(-(-_COVERAGE * 2**size // trial.shots)):
            angles = np.zeros(trial.num_parameters)
            angles[-trial.num_qubits :] = fair_angles(trial.num_qubits, self._rng)
            trial.sample_through(reading, angles)

    def _climb(self, base: Bytes) -> None:
        closed, record, stalled = {self._encoding.key(base)}, -math.inf, 0
        while stalled < _PATIENCE:
            sample = self._sample_round(base, closed)
            stalled += 1
            if (row := self._next_base(sample, closed)) is not None:
                base, worth = sample.bits[row].copy(), sample.scores.objective[row]
                if worth > record + _GAIN:
                    record, stalled = worth, 0
            elif sample.scores.valid.all():
                return  # nothing new is within reach

    def _sample_round(self, base: Bytes, closed: set[int]) -> Sample:
        seats, chains = self._seats.usable(), self._encoding.chains(base, self._work, self._rng)
        offered = self._shortlist((it for it in chains if it.key not in closed), len(seats))
        angles, qubits = self._seats.aim(seats[: len(offered)], self._odds(len(offered)))
        reading = self._encoding.reading(base, [change.groups for change in offered], qubits)
        # No two jobs are quite the same, or a seeded sampler would repeat itself.
        sample = self._trial.sample_through(reading, angles + _JITTER * self._rng.random())
        self._seats.learn(sample)
        self._learn(sample, closed)
        return sample

    def _shortlist(self, chains: Iterable[Change], count: int) -> list[Change]:
        """First those that gain and share no trade with a better one, since they may add up."""
        apart: list[Change] = []
        rivals: list[Change] = []
        taken: set[int] = set()
        for change in chains:
            gains = change.gain > _GAIN
            if len(apart) == count or (not gains and len(apart) + len(rivals) >= count):
                break
            if gains and taken.isdisjoint(groups := change.groups.tolist()):
                taken.update(groups)
                apart.append(change)
            else:
                rivals.append(change)
        return (apart + rivals)[:count]

    def _odds(self, count: int) -> Floats:
        # With jitter, so that a seeded sampler does not choose the same seats each time.
        odds = self._rng.uniform(0.8, 1.2, count) / np.sqrt(np.arange(1, count + 1))
        return np.minimum(self._chosen * odds / (odds.sum() or 1), _LIKELIEST)

    def _learn(self, sample: Sample, closed: set[int]) -> None:
        reading, scores = sample.setting.reading, sample.scores
        if not isinstance(reading, Reading):
            return
        counts = chosen(sample.measured, reading.qubits).sum(axis=1)
        refused = np.flatnonzero(~scores.valid & (counts == 1))[: len(reading.lengths)]
        closed.update(self._encoding.key(sample.bits[row]) for row in refused)
        elite = _ranked(sample)[:_ELITE]
        wished = counts[elite].mean() if len(elite) else 0
        self._chosen = max(_FEWEST_CHOSEN, (self._chosen + wished) / 2)

    def _next_base(self, sample: Sample, closed: set[int]) -> int | None:
        ranked = _ranked(sample)
        # Noise gives many outcomes that read as one choice.
        for row in ranked[np.diff(sample.scores.objective[ranked], prepend=np.inf) != 0]:
            if (key := self._encoding.key(sample.bits[row])) not in closed:
                closed.add(key)
                return int(row)
        return None


def _ranked(sample: Sample) -> np.ndarray:
    """The valid outcomes, the best first."""
    valid = np.flatnonzero(sample.scores.valid)
    return valid[np.argsort(-sample.scores.objective[valid], kind="stable")]
