"""The hybrid solver: searches, the bound and HiGHS share the workers and one incumbent."""

import math
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.decomposition.annealing import adapt, construct
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.bound import Bound
from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.checkpoint import Checkpoint
from qiskit_ntsp.decomposition.context import Context
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.searches import Searches
from qiskit_ntsp.decomposition.sub_solvers import HIGHS, SubSolver
from qiskit_ntsp.decomposition.whole import Whole, is_within_reach
from qiskit_ntsp.decomposition.workers import Task, Workers
from qiskit_ntsp.milp.exact import ExactAnswer
from qiskit_ntsp.milp.parts import PART_VARIABLES
from qiskit_ntsp.settlement.batch import Batch, possible_parts
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.generator import generate_batch
from qiskit_ntsp.settlement.rules import valid_pledges

# The most that the bound may have spent, as a part of what the run has: beside HiGHS, and alone.
_BOUND_BESIDE, _BOUND_ALONE = 0.5, 1.0
_PROVEN, _TOLERANCE = 1e-10, 1e-7
_TICK_SECONDS = 0.1
_GRACE_SECONDS = 0.3
_MOST_ROWS = 200


def default_time_limit(size: int) -> float:
    """A second for each thousand transactions, from 10 seconds up to T2S's 45 minutes."""
    return min(max(10.0, size / 1_000), 45 * 60.0)


@cache
def load_kernels() -> None:
    """So that compiling, which a new installation does once, takes no time from a search."""
    batch = generate_batch(40, seed=0)
    books = Books(batch, np.full(len(batch), 0.025))
    construct(books, np.ones(len(batch), dtype=bool), Clock(), np.random.default_rng(0))
    bound = Bound(books, Budget(Clock()), lambda guide: None)
    for _ in range(2):
        if task := bound.task():
            task.on_done(task.function(*task.arguments), 0)


class Hybrid:
    def __init__(
        self,
        batch: Batch,
        shares: Floats,
        budget: Budget,
        rng: np.random.Generator,
        solver: SubSolver,
        local_search: bool,
    ) -> None:
        self._budget, self._rng, self._solver = budget, rng, solver
        self._local_search = local_search
        self._books = books = Books(batch, shares)
        self.incumbent = Incumbent(batch, shares)
        self._tally: dict[str, dict[str, Any]] = {}
        self._history: list[dict[str, float]] = []
        splittable = possible_parts(batch).row
        with_parts = Books(batch, shares, with_parts=True) if len(splittable) else books
        context = Context(self.incumbent, budget, rng)
        self._searches = Searches(context, with_parts, books, solver, local_search, self._count)
        self._resolving = self._searches.resolving
        self._bound = Bound(with_parts, budget, self._on_guide)
        self._whole = Whole(context, books, self._on_whole)
        self._may_solve_whole = (
            local_search
            and not solver.local
            and is_within_reach(len(batch) + PART_VARIABLES * len(splittable), budget)
        )
        self._checkpoint: Checkpoint | None = None
        self._saved_bound = 1.0

    @property
    def upper_bound(self) -> float:
        return self._lowest(self._bound.value, self._saved_bound, self._whole.bound)

    @property
    def _checked_bound(self) -> float:
        """HiGHS's proof counts only once it has been tried again."""
        whole = self._whole.bound if self._whole.has_ended else math.inf
        return self._lowest(self._bound.value, self._saved_bound, whole)

    def _lowest(self, *bounds: float) -> float:
        """One that a valid answer refutes is an error, and no bound."""
        payoff = self.incumbent.payoff
        return max(payoff, min((each for each in bounds if each > payoff - _TOLERANCE), default=1))

    @property
    def has_failed(self) -> bool:
        """Whether a user's solver keeps raising errors."""
        return self._resolving.has_failed

    def end_sub_batches(self) -> None:
        self._resolving.has_solver = False

    def details(self) -> dict[str, Any]:
        step = -(-len(self._history) // _MOST_ROWS)
        return {"sub_batches": self._tally, "progress": self._history[::-step][::-1]}

    def start_from(self, choice: Choice, pledges: Pledges) -> None:
        """An earlier answer, or what still fits of it."""
        if valid_pledges(self._books.batch, choice, pledges) is None:
            settled = choice.settled
            kept = adapt(self._books, settled, self._rng)
            warnings.warn(
                f"the start is not valid for this batch: {(settled & kept).sum():,} of its "
                f"{settled.sum():,} transactions are kept",
                stacklevel=4,
            )
            choice, pledges = Choice.whole(kept), {}
        self._count("start", self.incumbent.replace(choice, pledges))

    def keep_in(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        if checkpoint.saved is not None:
            choice, pledges, bound = checkpoint.saved
            self._count("checkpoint", self.incumbent.replace(choice, pledges))
            self._saved_bound = bound

    def run(self, workers: Workers, progress: ProgressCallback | None) -> None:
        clock = self._budget.clock
        with clock.interruptible():
            everything = np.ones(len(self._books.batch), dtype=bool)
            built = construct(
                self._books, everything, clock, self._rng, greedy=not self._local_search
            )
            self._count("construction", self.incumbent.replace(Choice.whole(built)))
            self._search(workers, progress)
        clock.limit = clock.elapsed  # which stops every task
        if not (self._budget.work and self._is_proven):  # else chance would decide what is in time
            with suppress(KeyboardInterrupt):
                workers.finish(_GRACE_SECONDS + len(self._books.batch) * 3e-6)
                self._whole.exchange()
        self._note(None, at_once=True)

    @property
    def _is_proven(self) -> bool:
        return self._checked_bound - self.incumbent.payoff <= _PROVEN

    def _search(self, workers: Workers, progress: ProgressCallback | None) -> None:
        budget, has_news = self._budget, True
        self._note(progress)
        while not (self._is_proven or budget.clock.expired or self.has_failed):
            while has_news and workers.has_room and budget.remaining and (task := self._task()):
                budget.charge(task.work)
                workers.submit(task)
            if workers.is_idle and budget.work is not None:
                return
            has_ended = workers.collect(min(_TICK_SECONDS, budget.clock.remaining))
            has_news = has_ended or budget.work is None
            self._whole.exchange()
            self._whole.give_way(self._bound.value)
            self._note(progress)

    def _task(self) -> Task | None:
        whole, bound, searches = self._whole, self._bound, self._searches
        if self._may_solve_whole and searches.has_annealed and not whole.has_started:
            return whole.task()
        part = _BOUND_BESIDE if whole.has_started and not whole.has_ended else _BOUND_ALONE
        # A user's solver that works alone must not wait for the bound.
        is_alone = self._solver.local and not self._local_search
        is_due = bound.spent <= part * self._budget.spent and not is_alone
        for _ in range(3):  # a neighbourhood may turn out empty
            if task := (bound.task() if is_due else None) or searches.task(bound) or bound.task():
                return task
        return None

    def _on_guide(self, guide: Floats) -> None:
        if not self._solver.local:
            self._resolving.add_guide(guide)

    def _on_whole(self, answer: ExactAnswer) -> None:
        before = self.incumbent.fractions
        gain = self.incumbent.replace(answer.choice, answer.pledges)
        self._count(HIGHS, gain)
        if gain:
            self._resolving.add_guide(before)

    def _count(self, name: str, gain: float) -> None:
        tally = self._tally.setdefault(name, {"calls": 0, "improvements": 0, "gain": 0.0})
        tally["calls"] += 1
        tally["improvements"] += gain > 0
        tally["gain"] += gain

    def _note(self, progress: ProgressCallback | None, *, at_once: bool = False) -> None:
        """Record, save and report the state."""
        payoff, bound = self.incumbent.payoff, self.upper_bound
        row = {"payoff": payoff, "upper_bound": bound}
        if not self._history or not row.items() <= self._history[-1].items():
            self._history.append({"seconds": round(self._budget.clock.elapsed, 3), **row})
        if self._checkpoint is not None:
            self._checkpoint.save(self.incumbent, self._checked_bound, at_once=at_once)
        if progress:
            progress(Progress(self._budget.done, payoff, bound))
