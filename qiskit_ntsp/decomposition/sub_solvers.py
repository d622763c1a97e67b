"""Improves the incumbent one neighbourhood at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.neighbourhoods import disagreements, surroundings
from qiskit_ntsp.decomposition.network import Books
from qiskit_ntsp.decomposition.sub_batch import movable, sub_batch
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

_HIGHS_SIZE, _HIGHS_MIXED_SIZE = 200, 1_000
_HIGHS_SECONDS = 2.0  # for up to a thousand transactions
HIGHS = "HiGHS"
_MOST_FAILURES = 3


@dataclass(frozen=True)
class SubSolver:
    """`solve(batch, shares, start, clock)` says which of a sub-batch's transactions settle.

    A `local` one is called in this process, for one sub-batch at a time.
    """

    name: str
    solve: Callable[[Batch, Floats, Flags, Clock], Any]
    size: int
    local: bool = True
    mixed_size: int | None = None  # where two choices differ, which is easier for its size


def _by_highs(batch: Batch, shares: Floats, start: Flags, clock: Clock) -> Flags:
    seconds = _HIGHS_SECONDS * max(1, len(batch) / 1000)
    return solve_exactly(batch, shares, clock.part(seconds), start=start).settled


def highs_solver(size: int | None) -> SubSolver:
    return SubSolver(HIGHS, _by_highs, size or _HIGHS_SIZE, False, size or _HIGHS_MIXED_SIZE)


class SubBatches:
    """`on_gain` gets what each answer gained."""

    def __init__(
        self,
        solver: SubSolver,
        incumbent: Incumbent,
        books: Books,
        on_gain: Callable[[float], None],
        rng: np.random.Generator,
    ) -> None:
        self._solver, self._incumbent, self._books = solver, incumbent, books
        self._on_gain, self._rng = on_gain, rng
        self._guides: list[Flags] = []
        self._mixes: list[Ints] = []
        self._running = self._failures = 0

    @property
    def has_mixes(self) -> bool:
        return bool(self._mixes or self._guides)

    @property
    def has_failed(self) -> bool:
        return self._failures >= _MOST_FAILURES

    def add_guide(self, guide: Flags) -> None:
        """Another good choice, to be mixed with the incumbent."""
        self._guides = [*self._guides[-1:], guide]

    def task(self, clock: Clock) -> Task | None:
        solver, incumbent = self._solver, self._incumbent
        if (solver.local and self._running) or incumbent.settled.all():
            return None
        rows = movable(incumbent, self._neighbourhood())
        if not len(rows):
            return None
        self._running += 1
        batch, start = sub_batch(incumbent, rows), incumbent.settled[rows]
        arguments = batch, incumbent.shares[rows], start, clock.part()
        return Task(solver.solve, arguments, partial(self._on_answer, rows, start), solver.local)

    def _neighbourhood(self) -> Ints:
        solver, settled = self._solver, self._incumbent.settled
        while self._guides and not self._mixes:
            size = solver.mixed_size or solver.size
            self._mixes = disagreements(self._books, settled, self._guides.pop(), size)
        if self._mixes:
            return self._mixes.pop(0)
        return surroundings(self._books, settled, solver.size, self._rng)

    def _on_answer(self, rows: Ints, start: Flags, choice: Flags | None) -> None:
        self._running -= 1
        self._failures = self._failures + 1 if choice is None else 0
        if choice is not None:
            # Only its changes, so that it does not undo what others have gained since.
            changed = choice != start
            self._on_gain(self._incumbent.change(rows[changed], choice[changed]))
