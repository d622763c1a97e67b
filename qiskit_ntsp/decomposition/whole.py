"""HiGHS on the whole model, beside the search. Each gets the other's better answers."""

import math
from collections.abc import Callable

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance, Budget
from qiskit_ntsp.decomposition.context import Context
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.milp.exact import ExactAnswer, Rival, solve_exactly
from qiskit_ntsp.settlement.choice import Choice

_WITHIN_REACH = 60_000  # transactions; beyond, it takes much memory and minutes for its first bound
_PART_OF_WORK = 0.4
_PATIENCE, _WIDE_GAP = 0.2, 0.006  # of the time limit, and of the bound
_ROOT_WORK = 1e-3  # for each transaction, which no limit on nodes can shorten


def is_within_reach(size: int, budget: Budget) -> bool:
    return size <= _WITHIN_REACH and (budget.work is None or budget.work >= _ROOT_WORK * size)


class Whole:
    """`on_answer` gets each of HiGHS's better answers, in the thread that calls `exchange`."""

    def __init__(
        self, context: Context, books: Books, on_answer: Callable[[ExactAnswer], None]
    ) -> None:
        self._incumbent, self._budget = context.incumbent, context.budget
        self._books, self._on_answer = books, on_answer
        self._is_repeatable = context.budget.work is not None
        self._clock, self._last_use = Clock(), 0.0
        self._rival = Rival()
        self._seen: ExactAnswer | None = None
        self.has_started = self.has_ended = False

    @property
    def bound(self) -> float:
        return math.inf if self._seen is None else self._seen.upper_bound

    def task(self) -> Task:
        budget, self.has_started = self._budget, True
        work = _PART_OF_WORK * budget.remaining
        allowance = budget.allow(work if self._is_repeatable else math.inf)
        self._clock, self._last_use = allowance.clock, budget.spent
        return Task(
            self._solve, (self._incumbent.choice, allowance), self._on_end, work, local=True
        )

    def _solve(self, start: Choice, allowance: Allowance) -> ExactAnswer:
        batch, shares = self._books.batch, self._books.shares
        # The plain program, since HiGHS bounds it faster than one with the implied links.
        options = allowance.highs_options
        return solve_exactly(batch, shares, allowance.clock, None, start, self._rival, **options)

    def give_way(self, bound: float) -> None:
        """Leave the core to the searches, where HiGHS adds neither to the answer nor to `bound`.

        Its own searches start from the relaxation, so they are worth waiting for only where that
        is close to the answer.
        """
        if not self._is_exchanging:
            return
        budget = self._budget
        if self.bound < bound:
            self._last_use = budget.spent
        has_stalled = budget.spent - self._last_use > _PATIENCE * budget.total
        if has_stalled and self._incumbent.payoff < (1 - _WIDE_GAP) * bound:
            self._clock.limit = self._clock.elapsed

    @property
    def _is_exchanging(self) -> bool:
        """Not under a budget of work, since when an answer comes depends on the machine."""
        return self.has_started and not (self.has_ended or self._is_repeatable)

    def exchange(self) -> None:
        if self._is_exchanging:
            self._take(self._rival.latest)
            self._rival.offer = self._incumbent.answer

    def _on_end(self, answer: ExactAnswer | None, spent: float) -> None:
        self.has_ended = True
        self._take(answer)

    def _take(self, answer: ExactAnswer | None) -> None:
        if answer is not None:
            if self._seen is None or answer.choice is not self._seen.choice:
                before = self._incumbent.payoff
                self._on_answer(answer)
                if self._incumbent.payoff > before:
                    self._last_use = self._budget.spent
            self._seen = answer
