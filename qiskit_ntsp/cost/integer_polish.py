"""Local search over a program's integer values, in steps that keep its equalities.

Flipping bits cannot move two wide integers by the same amount.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import comb

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.cost.lattice import Lattice, Vector
from qiskit_ntsp.cost.program_cost import ProgramCost
from qiskit_ntsp.cost.written_rows import WrittenRow

_MOST_VARIABLES = 32  # the widest ones move
_EDGE_WORK = 100_000  # an edge through k variables takes about k³
_MOST_EDGES, _MOST_SUMS, _MOST_STEPS = 600, 20_000, 300
_VALUES_AT_ONCE = 2_000_000

_Standing = tuple[float, bool, float, float]


def polish_integers(
    cost: ProgramCost, starts: Sequence[Bytes], clock: Clock, rng: np.random.Generator
) -> Iterator[Bytes]:
    """Yield each valid outcome on the way up from each start. A binary program gets none."""
    encoding = cost.encoding
    if clock.expired or not (encoding.upper - encoding.lower > 1).any():
        return
    moves = _Moves(cost, rng)
    for bits in starts:
        point = moves.on_equalities(encoding.decode(bits[None])[:, 0])
        standing, _ = moves.best(point, np.zeros((1, len(moves.movers))))
        for _ in range(_MOST_STEPS):
            if standing[:2] == (0, True):
                yield encoding.encode(point)
            for steps in moves.steps():
                better, neighbour = moves.best(point, steps)
                if better > standing and not clock.expired:
                    break
            else:
                break
            standing, point = better, neighbour


class _Moves:
    """A step is a row with a change for each of `movers`."""

    def __init__(self, cost: ProgramCost, rng: np.random.Generator) -> None:
        self._cost = cost
        spans = cost.encoding.upper - cost.encoding.lower
        self.movers = np.argsort(-spans, kind="stable")[: min(_MOST_VARIABLES, (spans > 0).sum())]
        self._spans = spans[self.movers]
        self._equalities: list[WrittenRow] = []
        limits: list[WrittenRow] = []
        for row, is_equality in zip(cost.written, cost.is_equality, strict=True):
            if row and max(row.columns, default=0) < len(spans) and any(self._on_movers(row)):
                (self._equalities if is_equality else limits).append(row)
        kept = [self._on_movers(row) for row in self._equalities]
        self._lattice = Lattice(kept, len(self.movers))
        basis = self._within_spans(self._lattice.basis)
        edges = self._within_spans(list(self._edges(kept, [*map(self._on_movers, limits)], rng)))
        self._directions = np.unique(np.vstack([basis, edges, -basis, -edges]), axis=0)
        self._sums = _small_sums(basis, rng)

    def on_equalities(self, point: Floats) -> Floats:
        """A near point that meets the linear equalities, perhaps outside the bounds."""
        lacking = [
            -row.constant
            - sum(a * int(point[at]) for a, at in zip(row.coefficients, row.columns, strict=True))
            for row in self._equalities
        ]
        step = self._lattice.step_to(lacking)
        if step is not None and max(map(abs, step)) < 2**53:
            point[self.movers] += step
        return point

    def steps(self) -> Iterator[Floats]:
        """Along each direction by every power of two, and only when those are spent, short sums."""
        lengths = 2.0 ** np.arange(int(self._spans.max()).bit_length())
        steps = (lengths[:, None, None] * self._directions).reshape(-1, len(self.movers))
        yield steps[(np.abs(steps) <= self._spans).all(axis=1)]
        yield self._sums

    def best(self, point: Floats, steps: Floats) -> tuple[_Standing, Floats]:
        """Nearest to the bounds, then valid, then the least penalty, then the highest objective."""
        lower, upper = (
            it[self.movers] for it in (self._cost.encoding.lower, self._cost.encoding.upper)
        )
        moved = point[self.movers] + steps
        outside = np.maximum(0, np.maximum(lower - moved, moved - upper)).sum(axis=1)
        least = outside.min(initial=np.inf)
        moved, best = moved[outside == least], ((-np.inf, False, 0.0, 0.0), point)
        at_once = max(1, _VALUES_AT_ONCE // self._cost.numbers_per_point)
        for first in range(0, len(moved), at_once):
            part = moved[first : first + at_once]
            values = np.repeat(point[:, None], len(part), axis=1)
            values[self.movers] = part.T
            scores = self._cost.score_values(values)
            at = np.lexsort((scores.objective, -scores.penalty, scores.valid))[-1]
            standing = (-least, bool(scores.valid[at]), -scores.penalty[at], scores.objective[at])
            best = max(best, (standing, values[:, at].copy()), key=lambda it: it[0])
        return best

    def _edges(
        self, kept: list[Vector], limits: list[Vector], rng: np.random.Generator
    ) -> Iterator[Vector]:
        """Directions that move the fewest variables, and keep the equalities and some limits."""
        size, rank, work = len(self.movers), len(self.movers) - len(self._lattice.basis), 0
        for held in range(min(len(limits), size - rank - 1) + 1):
            width = rank + held + 1
            count = min(_MOST_EDGES, (_EDGE_WORK - work) // (width**2 * (len(kept) + held + 1)))
            if comb(size, width) * comb(len(limits), held) <= count:
                choices = list(
                    product(
                        combinations(range(size), width), combinations(range(len(limits)), held)
                    )
                )
            else:
                choices = [
                    (
                        tuple(rng.permutation(size)[:width]),
                        tuple(rng.permutation(len(limits))[:held]),
                    )
                    for _ in range(count)
                ]
            work += len(choices) * width**2 * (len(kept) + held + 1)
            for columns, tight in choices:
                rows = [[row[at] for at in columns] for row in kept + [limits[k] for k in tight]]
                for vector in Lattice(rows, width).basis:
                    change = dict(zip(columns, vector, strict=True))
                    yield [change.get(at, 0) for at in range(size)]

    def _on_movers(self, row: WrittenRow) -> Vector:
        coefficients = dict(zip(row.columns, row.coefficients, strict=True))
        return [coefficients.get(at, 0) for at in self.movers.tolist()]

    def _within_spans(self, vectors: list[Vector]) -> Floats:
        spans = self._spans.tolist()
        fitting = [it for it in vectors if all(map(lambda a, span: abs(a) <= span, it, spans))]
        return np.array(fitting, dtype=np.float64).reshape(-1, len(spans))


def _small_sums(basis: Floats, rng: np.random.Generator) -> Floats:
    """The best whole point is near the best corner, but on none of its edges."""
    count = len(basis)
    if not count:
        return basis
    if reach := int((_MOST_SUMS ** (1 / count) - 1) / 2):
        return (np.indices([2 * reach + 1] * count).reshape(count, -1).T - reach) @ basis
    return (
        rng.choice([-1, 0, 1], (_MOST_SUMS, count), p=[2 / count, 1 - 4 / count, 2 / count]) @ basis
    )
