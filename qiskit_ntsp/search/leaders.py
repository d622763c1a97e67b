"""The best outcomes of a run."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.cost.scores import Scores

_KEPT = 64


@dataclass
class Leader:
    bits: Bytes
    valid: bool
    cost: float
    shots: int = 0


class Leaders:
    """`ranked` has valid outcomes first, each kind by falling cost."""

    def __init__(self) -> None:
        self.ranked: list[Leader] = []

    def add(self, bits: Bytes, scores: Scores, counts: Ints) -> None:
        known = {leader.bits.tobytes(): leader for leader in self.ranked}
        cost = scores.cost
        rows = np.lexsort((-cost, ~scores.valid))[:_KEPT]
        if len(self.ranked) == _KEPT and self.ranked[-1].valid:
            rows = rows[scores.valid[rows] & (cost[rows] >= self.ranked[-1].cost - 1e-12)]
        for row in rows.tolist():
            new = Leader(bits[row].copy(), bool(scores.valid[row]), float(cost[row]))
            known.setdefault(new.bits.tobytes(), new).shots += int(counts[row])
        self.ranked = sorted(known.values(), key=lambda it: (not it.valid, -it.cost))[:_KEPT]

    @property
    def best(self) -> Leader | None:
        """The best valid outcome."""
        return self.ranked[0] if self.ranked and self.ranked[0].valid else None
