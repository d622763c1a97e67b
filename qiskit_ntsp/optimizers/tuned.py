"""The tuned search: cross-entropy over the outcomes, with the qubits reassigned each time."""

import json
import os
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._bits import Bytes, pack
from qiskit_ntsp.optimizers.steering import Steering
from qiskit_ntsp.optimizers.trial import Sample, Trial
from qiskit_ntsp.settlement.tables import Flags, Floats

K = dict(
    elite=20,
    rate=0.7,
    up=1.5,
    down=0.8,
    patience=4,
    keep=0.5,
    target=0.3,
    memory=1,
    start=1.0,
    fresh=0.3,
    lo=0.3,
    hi=0.7,
    tabu=0,
    carry=1,
)
K.update(json.loads(os.environ.get("K", "{}")))


@dataclass(frozen=True)
class TunedSearch:
    """Learns from every shot.

    It keeps a probability for each variable and refits it to the best outcomes. It raises the
    penalty while those are invalid, and starts again when they stop improving.
    """

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        if trial.ansatz is None:
            raise ValueError("the tuned search needs the entangled or the product ansatz")
        steering = Steering(trial.ansatz, trial.cost.num_bits)
        belief = np.full(trial.cost.num_bits, 0.5)
        weight = K["start"]
        ends: set[bytes] = set()
        while True:
            elite = _Elite(trial.cost.num_bits, weight)
            while elite.stalled < K["patience"] and not (K["tabu"] and elite.best in ends):
                sample = trial.sample(*steering.aim(belief, rng))
                steering.learn(sample)
                elite.add(sample)
                belief += K["rate"] * (elite.mean() - belief)
            ends.add(elite.best)
            weight = elite.weight * K["carry"]
            belief = _restart(trial, rng)


def _restart(trial: Trial, rng: np.random.Generator) -> Floats:
    """The best outcome, with a random part of it forgotten."""
    best = trial.leaders.ranked[0].bits
    if rng.random() < K["fresh"]:
        return np.full(len(best), 0.5)
    forgotten = rng.random(len(best)) < rng.uniform(K["lo"], K["hi"])
    return np.where(forgotten, 0.5, best)


class _Elite:
    """The best distinct outcomes since the last start, under a penalty weight that adapts."""

    def __init__(self, num_bits: int, weight: float) -> None:
        self.weight = weight
        self.stalled = 0
        self.best = None
        self._bits: Bytes = np.zeros((0, num_bits), dtype=np.uint8)
        self._objective: Floats = np.zeros(0)
        self._penalty: Floats = np.zeros(0)
        self._valid: Flags = np.zeros(0, dtype=bool)
        self._record = (False, -np.inf)

    def add(self, sample: Sample) -> None:
        scores, seen = sample.scores, sample.probabilities > 0
        bits = np.vstack([self._bits, sample.bits[seen]])
        objective = np.concatenate([self._objective, scores.objective[seen]])
        penalty = np.concatenate([self._penalty, scores.penalty[seen]])
        valid = np.concatenate([self._valid, scores.valid[seen]])
        order = np.argsort(self.weight * penalty - objective, kind="stable")[: 2 * K["elite"]]
        first = {row.tobytes(): at for row, at in zip(pack(bits[order]), order, strict=True)}
        kept = np.array(list(first.values())[: K["elite"]])
        self._bits, self._objective = bits[kept], objective[kept]
        self._penalty, self._valid = penalty[kept], valid[kept]
        record = (True, objective[valid].max()) if valid.any() else (False, -penalty.min())
        self.stalled = 0 if record > self._record else self.stalled + 1
        if not self.stalled:
            self.best = bits[np.argmax(np.where(valid, objective, -1e9 - penalty))].tobytes()
        self._record = max(record, self._record)
        self.weight *= K["down"] if self._valid.mean() > K["target"] else K["up"]
        self.weight = float(np.clip(self.weight, 1e-3, 1e3))

    def mean(self) -> Floats:
        ranks = np.log(len(self._bits) + 0.5) - np.log(np.arange(1, len(self._bits) + 1))
        return ranks @ self._bits / ranks.sum()
