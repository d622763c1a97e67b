"""The tuned search: cross-entropy over the outcomes, with the qubits reassigned each time."""

import math
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp._bits import Bytes, pack
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.search.nearby import NearbySearch
from qiskit_ntsp.search.steering import Steering
from qiskit_ntsp.search.stepping import StepSearch
from qiskit_ntsp.search.trial import Sample, Trial

_ELITE = 20
# For an iteration of 2,000 shots or more. One of fewer shots says less, and counts for less.
_FULL_SHOTS = 2_000
_LEARNING_RATE = 0.8
_PATIENCE, _LEAST_STALL = 3, 0.2
_WEIGHT_UP, _WEIGHT_DOWN = 1.5, 0.65
_VALID_SHARE = 0.4  # of the elite, which keeps the search at the edge of what is valid
_PULL_TO_PEAK = 0.55
_FRESH_STARTS = 0.5
_LOW_WEIGHT = 0.1
_FORGOTTEN = 0.3, 0.7
_REFIT_SHARE, _LEAST_REFITS = 0.2, 3  # of the iterations, before a program's steps take over


@dataclass(frozen=True)
class TunedSearch:
    """Learns from every shot.

    On a batch it goes from one valid outcome to the next, and its qubits stand for chains of
    changes. With a qubit for each variable, it keeps a probability for each and refits it to the
    best outcomes. It raises the penalty while those are invalid, and starts again when they stop
    improving. On a program with linear equalities, it then goes on by steps that keep them.
    """

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        if trial.ansatz is None:
            raise ValueError("the tuned search needs a named ansatz, and not a circuit")
        if trial.encoding is not None:
            NearbySearch(trial, trial.encoding, trial.ansatz, rng).run()
        if trial.steps is None:
            _refit(trial, trial.ansatz, rng, math.inf)
            return
        if trial.num_qubits == trial.cost.num_bits:
            _refit(trial, trial.ansatz, rng, max(_LEAST_REFITS, _REFIT_SHARE * trial.iterations))
        StepSearch(trial, trial.steps, trial.ansatz, rng).run()


def _refit(trial: Trial, ansatz: Ansatz, rng: np.random.Generator, iterations: float) -> None:
    """Cross-entropy, with a qubit for each bit."""
    size = trial.cost.num_bits
    steering, belief, weight = Steering(ansatz, size), np.full(size, 0.5), 1.0
    known: set[bytes] = set()
    while trial.done < iterations:
        elite = _Elite(size, weight)
        while elite.stalled < _PATIENCE and trial.done < iterations:
            # The elite may gather round invalid outcomes, so a stall looks near the best one.
            aim = belief + _PULL_TO_PEAK * (elite.stalled > 0) * (elite.peak - belief)
            sample = trial.sample(*steering.aim(aim, rng))
            pace = math.sqrt(min(1.0, sample.counts.sum() / _FULL_SHOTS))
            steering.learn(sample)
            elite.add(sample, pace)
            belief += _LEARNING_RATE * pace**0.5 * (elite.mean() - belief)
            if elite.stalled >= 1 and elite.peak.tobytes() in known:
                break
        known.add(elite.peak.tobytes())
        # A low weight lets a start cross invalid outcomes to a ring that settles only whole.
        belief = _restart(trial, rng)
        weight = math.sqrt(elite.weight) * _LOW_WEIGHT ** rng.random()


def _restart(trial: Trial, rng: np.random.Generator) -> Floats:
    """The best outcome, with a random part of it forgotten, or all of it."""
    best = trial.leaders.ranked[0].bits
    share = 1.0 if rng.random() < _FRESH_STARTS else rng.uniform(*_FORGOTTEN)
    return np.where(rng.random(len(best)) < share, 0.5, best)


class _Elite:
    """The best distinct outcomes since the last start, under a penalty weight that adapts.

    `peak` is the best valid outcome, or before the first the least penalised.
    """

    def __init__(self, num_bits: int, weight: float) -> None:
        self.weight = weight
        self.stalled = 0.0
        self.peak: Bytes = np.zeros(num_bits, dtype=np.uint8)
        self._bits: Bytes = np.zeros((0, num_bits), dtype=np.uint8)
        self._objective: Floats = np.zeros(0)
        self._penalty: Floats = np.zeros(0)
        self._valid: Flags = np.zeros(0, dtype=bool)
        self._record = (False, -np.inf)

    def add(self, sample: Sample, pace: float) -> None:
        scores, seen = sample.scores, sample.probabilities > 0
        bits = np.vstack([self._bits, sample.bits[seen]])
        objective = np.concatenate([self._objective, scores.objective[seen]])
        penalty = np.concatenate([self._penalty, scores.penalty[seen]])
        valid = np.concatenate([self._valid, scores.valid[seen]])
        order = np.argsort(self.weight * penalty - objective, kind="stable")[: 2 * _ELITE]
        unique = {row.tobytes(): at for row, at in zip(pack(bits[order]), order, strict=True)}
        kept = np.array(list(unique.values())[:_ELITE])
        self._bits, self._objective = bits[kept], objective[kept]
        self._penalty, self._valid = penalty[kept], valid[kept]

        merit = np.where(valid, objective, -np.inf) if valid.any() else -penalty
        self.stalled += max(pace**1.5, _LEAST_STALL)
        if (record := (bool(valid.any()), merit.max())) > self._record:
            self.stalled, self._record, self.peak = 0.0, record, bits[merit.argmax()]
        factor = _WEIGHT_DOWN if self._valid.mean() > _VALID_SHARE else _WEIGHT_UP
        self.weight = min(max(self.weight * factor**pace, 1e-3), 1e3)

    def mean(self) -> Floats:
        ranks = np.log(len(self._bits) + 0.5) - np.log(np.arange(1, len(self._bits) + 1))
        return ranks @ self._bits / ranks.sum()
