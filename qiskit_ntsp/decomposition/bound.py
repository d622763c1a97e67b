"""A proven upper bound, by pricing the rows that join the securities.

With any prices of 0 or more on cash, credit limits and links, the rest falls into blocks of whole
securities, and the sum of the blocks' bounds is a bound. The first prices are the linear
relaxation's. Each round of blocks then suggests better ones.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.presolve import Model, Presolved, independent_parts, presolve
from qiskit_ntsp.decomposition.prices import PriceSearch
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.milp.formulation import formulate
from qiskit_ntsp.milp.highs import row_prices, run_highs
from qiskit_ntsp.milp.relaxation import SolverState
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

_BLOCK_VARIABLES = 150
_BLOCK_OPTIONS = {"mip_max_nodes": 300, "mip_rel_gap": 2e-5}
_SECONDS_PER_VARIABLE = 0.002
_ROUNDING = 1e-12


class Bound:
    """`value` holds at every moment. `on_guide` gets each round's choice, which may lack cash."""

    def __init__(
        self, batch: Batch, shares: Floats, clock: Clock, on_guide: Callable[[Flags], None]
    ) -> None:
        program = formulate(batch, shares)
        self._presolved: Presolved = presolve(Model.of(program))
        self._model = model = self._presolved.model
        self._transactions, self._clock, self._on_guide = len(batch), clock, on_guide
        self._kinds = program.rows.kind[self._presolved.rows]
        self._is_priced = np.isin(self._kinds, ["cash", "credit", "link"])
        inner = np.flatnonzero(~self._is_priced)
        row_part, self._part = independent_parts(model.part(inner, slice(None)))
        block = _blocks(np.bincount(self._part, minlength=row_part.max(initial=-1) + 1))
        self._row_block, self._block = np.full(len(model.limit), -1), block[self._part]
        self._row_block[inner] = block[row_part]
        count = self._block.max(initial=-1) + 1
        self._members = list(zip(_by(self._row_block, count), _by(self._block, count), strict=True))
        self.value = model.constant + float(model.objective.clip(0) @ model.upper)
        self.is_final = not count
        self._waiting: list[int] = []
        self._open = 0
        self._search: PriceSearch | None = None
        self._next: Task | None = Task(_relax, (model, clock), self._on_relaxed, local=True)

    @property
    def possible(self) -> Flags:
        """All transactions but those that presolve has failed."""
        return self._presolved.restore(self._model.upper)[: self._transactions] > 0.5

    def task(self, settled: Flags) -> Task | None:
        """The next piece of work, if any can start now. `settled` is a valid choice."""
        if self.is_final or not self._waiting:
            task, self._next = self._next, None
            return None if self.is_final else task
        number = self._waiting.pop()
        rows, columns = self._members[number]
        start = np.append(settled, False)[self._origin[columns]].astype(np.float64)
        clock = self._clock.part(2 + _SECONDS_PER_VARIABLE * len(columns))
        block = self._priced.part(rows, columns)
        return Task(solve_block, (block, start, clock), partial(self._on_block, number, start))

    def _on_relaxed(self, duals: Floats | None) -> None:
        self._duals = np.zeros(len(self._is_priced)) if duals is None else duals
        column = self._presolved.column[: self._transactions]
        self._origin = np.full(len(self._model.upper), self._transactions)
        self._origin[column[column >= 0]] = np.flatnonzero(column >= 0)
        priced = np.flatnonzero(self._is_priced)
        joining = self._model.part(priced, slice(None))
        self._search = PriceSearch(joining, self._kinds[priced] == "link", self._part)
        self._begin_round(self._duals[priced])

    def _begin_round(self, prices: Floats | None) -> None:
        if prices is None:
            self.is_final = True
            return
        model, duals = self._model, self._duals.copy()
        self._prices = duals[self._is_priced] = prices
        joint = duals * self._is_priced
        constant = model.constant + float(joint @ model.limit) + _ROUNDING
        self._priced = Model(
            model.objective - joint @ model.matrix, model.upper, model.matrix, model.limit, constant
        )
        # Until a block is solved, the relaxation's duals bound it.
        count, inner = len(self._members), ~self._is_priced & (self._row_block >= 0)
        gains = (model.objective - duals @ model.matrix).clip(0) * model.upper
        self._bounds = np.bincount(self._block, gains, count)
        self._bounds += np.bincount(self._row_block[inner], (duals * model.limit)[inner], count)[
            :count
        ]
        self._values = np.zeros(len(model.upper))
        self._waiting, self._open = list(range(count))[::-1], count
        self.value = min(self.value, constant + self._bounds.sum())

    def _on_block(self, number: int, start: Floats, result: tuple[Floats, float] | None) -> None:
        values, bound = result or (start, math.inf)
        self._values[self._members[number][1]] = values
        self._bounds[number] = min(self._bounds[number], bound)
        self.value = min(self.value, self._priced.constant + self._bounds.sum())
        self._open -= 1
        if not self._open and self._search is not None:
            self._on_guide(self._presolved.restore(self._values)[: self._transactions] > 0.5)
            arguments = self._prices, self._values, self._clock
            self._next = Task(self._search.improve, arguments, self._begin_round, local=True)


def _blocks(sizes: Ints) -> Ints:
    """A block for each part, the largest first. Small parts share one."""
    order, block = np.argsort(-sizes, kind="stable"), np.empty(len(sizes), dtype=np.int64)
    before = np.cumsum(sizes[order]) - sizes[order]
    block[order] = np.unique(before // _BLOCK_VARIABLES, return_inverse=True)[1]
    return np.where(sizes > 0, block, -1)


def _by(labels: Ints, count: int) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]


def _relax(model: Model, clock: Clock) -> Floats:
    return row_prices(model.in_floats(), clock.part(clock.remaining / 2))


def solve_block(block: Model, start: Floats, clock: Clock) -> tuple[Floats, float]:
    """The best values found, and a bound on the block's objective."""
    floats, found = block.in_floats(), [start]
    state = SolverState(lambda values: found.append(values * floats.column_scale), lambda: None)
    run_highs(floats, clock, state, start, **_BLOCK_OPTIONS)
    return np.round(found[-1]), state.bound / floats.objective_scale
