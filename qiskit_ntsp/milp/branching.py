"""Branches on the largest trades, a fraction of which can hold a whole relaxation up."""

import heapq
import math
from itertools import count

import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.linear import LinearRelaxation

_LARGE = 5  # times the average trade's worth
_DOUBT = 0.3  # how much being far from whole counts, beside being large


class Tree:
    """Always splits the leaf with the highest bound, which is the bound of the whole."""

    def __init__(self, relaxation: LinearRelaxation) -> None:
        self._relaxation, self._order = relaxation, count()
        program = relaxation.program
        is_large = (program.upper == 1) & (program.objective > _LARGE * program.objective.mean())
        self._worth = program.objective * is_large
        self._leaves: list[tuple[float, int, dict[int, int]]] = []
        self._ended = -math.inf  # the highest bound of a leaf that has no large fractional trade
        self._add(relaxation.bound, {})

    @property
    def bound(self) -> float:
        return max(self._ended, -self._leaves[0][0]) if self._leaves else self._ended

    @property
    def can_grow(self) -> bool:
        return bool(self._leaves) and -self._leaves[0][0] > self._ended

    def _add(self, bound: float, fixed: dict[int, int]) -> None:
        heapq.heappush(self._leaves, (-bound, -next(self._order), fixed))

    def grow(self, clock: Clock) -> None:
        """Solve the highest leaf, with a round of cuts. Those hold for every leaf."""
        relaxation, (before, _, fixed) = self._relaxation, heapq.heappop(self._leaves)
        relaxation.fix(fixed)
        relaxation.solve(clock)
        if not relaxation.is_infeasible and relaxation.add_cuts():
            relaxation.solve(clock)
        if relaxation.is_infeasible:
            return
        bound, worth = min(-before, relaxation.bound), self._worth * relaxation.is_fractional
        worth *= np.minimum(relaxation.values, 1 - relaxation.values).clip(0) ** _DOUBT
        worth[list(fixed)] = 0
        if not worth.any():
            self._ended = max(self._ended, bound)
            return
        for side in (0, 1):
            self._add(bound, {**fixed, int(worth.argmax()): side})
