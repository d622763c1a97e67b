"""The searches that solve a neighbourhood anew, as a sub-batch."""

import math
from functools import partial

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.decomposition import neighbourhoods
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.context import Context, Record
from qiskit_ntsp.decomposition.sub_batch import movable, sub_batch
from qiskit_ntsp.decomposition.sub_solvers import SubSolver
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.milp.parts import PART_VARIABLES
from qiskit_ntsp.settlement.batch import possible_parts
from qiskit_ntsp.settlement.choice import Choice

NEIGHBOURHOODS = MIXES, _NEAR, _SECURITIES, _MARGINAL = (
    "mixes",
    "surroundings",
    "securities",
    "margins",
)
_SECONDS = 1.0  # that HiGHS has for one. It finds its gains early, and then only proves them.
_START_WORK, _WORK_PER_VARIABLE = 0.02, 1e-3
_RESIZING = 1.2
_MOST_GUIDES = 3  # older ones are too far behind the incumbent
_MOST_FAILURES = 3


class Resolving:
    def __init__(self, context: Context, books: Books, solver: SubSolver, record: Record) -> None:
        self._incumbent, self._budget, self._rng = context.incumbent, context.budget, context.rng
        self._books, self._solver, self._record = books, solver, record
        self._guides: list[Floats] = []
        self._mixes: list[Ints] = []
        self._sizes = dict.fromkeys(NEIGHBOURHOODS, float(solver.size))
        self._failures, self.has_solver = 0, True

    @property
    def has_failed(self) -> bool:
        """Whether a user's solver keeps raising errors."""
        return self._solver.local and self._failures >= _MOST_FAILURES

    def add_guide(self, guide: Floats) -> None:
        """How much of each trade another good choice settles, to be mixed with the incumbent."""
        self._guides = [*self._guides, guide][-_MOST_GUIDES:]

    def open_kinds(self, *, has_margins: bool) -> list[str]:
        kinds = [MIXES] * bool(self._mixes or self._guides) + [_NEAR]
        if not self._solver.local:
            kinds += [_SECURITIES] + [_MARGINAL] * has_margins
        return kinds * self.has_solver

    def task(self, kind: str, margins: Floats | None) -> Task | None:
        solver, incumbent = self._solver, self._incumbent
        rows = movable(incumbent, self._neighbourhood(kind, margins))
        if not len(rows):
            return None
        batch, start = sub_batch(incumbent, rows), incumbent.choice.take(rows)
        arguments = batch, incumbent.shares[rows], start
        on_done = partial(self._on_answer, kind, rows, start)
        if solver.local:
            clock = self._budget.allow(math.inf).clock
            return Task(solver.solve, (*arguments, clock), on_done, work=1.0, local=True)
        variables = len(rows) + PART_VARIABLES * len(possible_parts(batch))
        work = _START_WORK + _WORK_PER_VARIABLE * variables
        allowance = self._budget.allow(_SECONDS if self._budget.work is None else work)
        return Task(solver.solve, (*arguments, allowance), on_done, work)

    def _neighbourhood(self, kind: str, margins: Floats | None) -> Ints:
        books, incumbent, settled = self._books, self._incumbent, self._incumbent.settled
        while kind == MIXES and self._guides and not self._mixes:
            ends = incumbent.fractions, self._guides.pop()
            self._mixes = neighbourhoods.disagreements(books, *ends, self._widest)
        if kind == MIXES and self._mixes:
            return self._mixes.pop(0)
        size = math.ceil(self._sizes[kind])
        if kind == _SECURITIES:
            return neighbourhoods.whole_securities(books, settled, size, self._rng)
        if kind == _MARGINAL and margins is not None:
            return neighbourhoods.marginal(books, settled, margins, size, self._rng)
        return neighbourhoods.surroundings(books, settled, size, self._rng)

    @property
    def _widest(self) -> int:
        return self._solver.mixed_size or self._solver.size

    def _on_answer(
        self, kind: str, rows: Ints, start: Choice, choice: Choice | None, spent: float
    ) -> None:
        self._failures, gain = self._failures + 1 if choice is None else 0, 0.0
        if choice is not None:
            # Only its changes, so that it does not undo what others have gained since.
            changed = np.flatnonzero(choice.differs(start))
            gain = self._incumbent.change(rows[changed], choice.take(changed))
        if not self._solver.local and self._budget.work is None:
            # A neighbourhood that HiGHS finishes at once is too small to hold a gain.
            size = self._sizes[kind] * (_RESIZING if spent < _SECONDS / 3 else 1 / _RESIZING)
            self._sizes[kind] = min(max(size, self._solver.size / 2), self._widest)
        self._record(kind, gain, spent)
