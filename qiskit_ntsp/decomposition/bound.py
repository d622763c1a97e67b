"""A proven upper bound, in rounds.

The linear relaxation, with the links that closures imply, is cut again and again. Each solution
puts a price on cash and on every other row. Now and then those prices split the batch into blocks
of whole securities, which HiGHS bounds more tightly. Last, it branches on the largest trades.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.decomposition.blocks import Block, solve_block, split
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance, Budget
from qiskit_ntsp.decomposition.diving import Relaxed
from qiskit_ntsp.decomposition.presolve import Model, presolve
from qiskit_ntsp.decomposition.tightening import with_implied_links
from qiskit_ntsp.decomposition.workers import LONGEST_REMOTE_TASK, Task
from qiskit_ntsp.milp.branching import Tree
from qiskit_ntsp.milp.formulation import formulate, row_securities
from qiskit_ntsp.milp.linear import LinearRelaxation
from qiskit_ntsp.settlement.batch import possible_parts

_STALL_ROUNDS, _STALL = 3, 2e-5  # cutting ends when so many rounds gain no more than this together
_ENOUGH_ROUNDS = 10  # of cuts, after which branching gains more
_ROUNDS_PER_GUIDE = 3  # one round's solution is too like the last to give a new mix
_CUTTING_PART = 0.1  # of the budget, before the first blocks. It doubles before each further round.
_BLOCK_SECONDS, _SECONDS_PER_VARIABLE = 0.5, 0.001
_WORK_PER_VARIABLE = 2e-5, 3e-4  # of a round of cuts, and of a block
_LARGEST_CUT = 400_000  # transactions. Beyond, cuts take too long, and half as much memory again.
_SMALL_PART = 0.05
_ROUNDING = 1e-12


class Bound:
    """`value` holds at every moment. `on_guide` gets each round's fractions, which may lack cash.

    `margins` are the trades' reduced costs, and `relaxed` is the program, once there are any.
    """

    def __init__(self, books: Books, budget: Budget, on_guide: Callable[[Floats], None]) -> None:
        self._books, self._budget, self._on_guide = books, budget, on_guide
        self.value = float(books.network.shares.sum())
        self.margins: Floats | None = None
        self.relaxed: Relaxed | None = None
        self.is_final = False
        self.spent, self._has_parts = 0.0, len(possible_parts(books.batch)) > 0
        self._relaxation: LinearRelaxation | None = None
        self._tree: Tree | None = None
        self._rounds: list[float] = []
        self._cutting_left = self._cutting = _CUTTING_PART * budget.total
        self._waiting: list[Block] = []
        self._open = 0

    @property
    def _has_stalled(self) -> bool:
        rounds = self._rounds
        if len(self._books.batch) > _LARGEST_CUT:
            return True
        return len(rounds) > _STALL_ROUNDS and rounds[-1 - _STALL_ROUNDS] - rounds[-1] < _STALL

    def task(self) -> Task | None:
        """The next piece of work, if any can start now."""
        if self._waiting:
            return self._block_task(self._waiting.pop())
        if self._open or self.is_final:
            return None
        self._open, work = 1, _WORK_PER_VARIABLE[0] * len(self._books.batch) + 0.01
        if self._tree is not None:
            arguments = self._tree, self._budget.allow(self._budget.remaining)
            return Task(_grow, arguments, self._on_grown, 2 * work, local=True)
        if self._rounds and (self._has_stalled or self._cutting_left <= 0):
            return Task(self._split, (), self._on_split, work, local=True)
        allowance = self._budget.allow(max(self._cutting, self._budget.remaining / 3))
        return Task(self._cut, (allowance,), self._on_cut, work, local=True)

    def _relax(self) -> LinearRelaxation:
        batch = self._books.batch
        program = formulate(batch, self._books.shares, in_fractions=True)
        program = with_implied_links(program, self._books.closures)
        self._pledging = program.pledging
        self._presolved = presolve(Model.of(program))
        self._security = row_securities(batch, program.rows)[self._presolved.rows]
        return LinearRelaxation(self._presolved.model.in_floats())

    def _cut(self, allowance: Allowance) -> LinearRelaxation:
        relaxation = self._relaxation or self._relax()
        if self._relaxation is None or relaxation.add_cuts():
            relaxation.solve(allowance.clock)
        if len(self._books.batch) > _LARGEST_CUT:
            relaxation.close()
        return relaxation

    def _on_cut(self, relaxation: LinearRelaxation | None, spent: float) -> None:
        self._open, self._relaxation, self.is_final = 0, relaxation, relaxation is None
        self.spent, self._cutting_left = self.spent + spent, self._cutting_left - spent
        if relaxation is not None:
            self._scale = relaxation.program.objective_scale
            self._rounds.append(self._payoff(relaxation.bound))
            self.value = min(self.value, self._rounds[-1])
            if self._has_parts:
                self.relaxed = Relaxed(relaxation.program, self._presolved, self._pledging)
            # What presolve has fixed is beyond doubt.
            column, offset = self._presolved.column, self._presolved.offset
            margins = np.append(relaxation.reduced_costs / self._scale, 0)[column]
            self.margins = np.where(column < 0, 2 * offset - 1, margins)[: len(self._books.batch)]
            if len(self._rounds) % _ROUNDS_PER_GUIDE == 1:
                self._on_guide(self._fractions(relaxation.values))

    def _fractions(self, values: Floats) -> Floats:
        return self._presolved.restore(values)[: len(self._books.batch)]

    def _split(self) -> list[Block]:
        if (relaxation := self._relaxation) is None:
            return []
        self._values = relaxation.values.copy()
        return list(split(relaxation, self._security[relaxation.source], self._least_parts()))

    def _least_parts(self) -> Floats:
        """For each variable. One too small to matter would only make its block slower."""
        batch, least = self._books.batch, np.zeros(len(self._presolved.model.upper) + 1)
        terms = possible_parts(batch)
        fraction = terms.least * terms.unit / batch.transactions.quantity[terms.row]
        least[self._presolved.column[terms.row]] = fraction * (fraction > _SMALL_PART)
        return least[:-1]

    def _on_split(self, blocks: list[Block] | None, spent: float) -> None:
        self._waiting, self._priced = (blocks or [])[::-1], self._rounds[-1]
        self._open = len(self._waiting) + 1
        self._on_block(None, None, spent)

    def _block_task(self, block: Block) -> Task:
        size = len(block.columns)
        seconds = min(_BLOCK_SECONDS + _SECONDS_PER_VARIABLE * size, LONGEST_REMOTE_TASK)
        arguments = block.program, self._budget.allow(seconds)
        return Task(
            solve_block, arguments, partial(self._on_block, block), _WORK_PER_VARIABLE[1] * size
        )

    def _on_block(
        self, block: Block | None, result: tuple[Floats | None, float] | None, spent: float
    ) -> None:
        self.spent += spent
        if block is not None and result is not None and result[0] is not None:
            self._values[block.columns] = result[0]
            self._priced -= max(0.0, block.linear_bound - result[1]) / self._scale
            self.value = min(self.value, self._priced)
        self._open -= 1
        if not self._open:
            guide = self._fractions(self._values)
            self._on_guide(guide if self._has_parts else guide.round())
            self._cutting_left = self._cutting = 2 * self._cutting
            if self._has_stalled or len(self._rounds) >= _ENOUGH_ROUNDS:
                self._begin_branching()

    def _begin_branching(self) -> None:
        relaxation, self._relaxation = self._relaxation, None
        if relaxation and relaxation.is_fractional.any() and len(self._books.batch) <= _LARGEST_CUT:
            self._tree = Tree(relaxation)
        self.is_final = self._tree is None

    def _on_grown(self, tree: Tree | None, spent: float) -> None:
        self._open, self.spent = 0, self.spent + spent
        if tree is not None:
            self.value = min(self.value, self._payoff(tree.bound))
        if tree is None or not tree.can_grow:
            self._tree, self.is_final = None, True  # which frees the relaxation

    def _payoff(self, objective: float) -> float:
        return self._presolved.model.constant + objective / self._scale + _ROUNDING


def _grow(tree: Tree, allowance: Allowance) -> Tree:
    tree.grow(allowance.clock)
    return tree
