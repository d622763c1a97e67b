"""The ways of improving the incumbent, and which of them gets the next worker."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.decomposition import neighbourhoods
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.diving import Relaxed
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.portfolio import Portfolio
from qiskit_ntsp.decomposition.slices import Walked
from qiskit_ntsp.decomposition.sub_batch import movable, sub_batch
from qiskit_ntsp.decomposition.sub_solvers import SubSolver
from qiskit_ntsp.decomposition.walks import annealed, descended, dived
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.milp.parts import PART_VARIABLES
from qiskit_ntsp.settlement.batch import possible_parts
from qiskit_ntsp.settlement.choice import Choice

ANNEALING, CHAINS, DIVES = "annealing", "chains", "parts"
_MIX, _NEAR, _SECURITIES, _MARGINAL = "mixes", "surroundings", "securities", "margins"
_SUB_BATCHES = _NEAR, _SECURITIES, _MARGINAL
# Seconds for each transaction. Each annealing is longer than the last, up to where mixing two
# gains more than one twice as long.
_ANNEALINGS = 2e-5, 8e-5, 2.4e-4
_RESIZING = 1.2
_MOST_OF_REST = 0.6
_DESCENT, _SLICING, _DIVE_WORK = 1e-5, 1e-5, 8e-5  # seconds for each transaction
_KEPT = 0.3, 1.0  # the share of the securities that a later dive holds as they are
_EARLY, _ALONE = 0.6, 0.7  # shares of the run
_LONGEST_ALONE = 1_800.0
_SUB_BATCH_SECONDS = 1.0
_SUB_BATCH_WORK = 1e-3  # for each transaction
_MOST_FAILURES = 3


class Searches:
    """`on_gain` gets the name of the solver of each answer, and what that gained.

    The `books` allow for parts, and the `whole` ones do not.
    Without `local_search` there are only sub-batches.
    """

    def __init__(
        self,
        books: Books,
        whole: Books,
        incumbent: Incumbent,
        budget: Budget,
        solver: SubSolver,
        local_search: bool,
        on_gain: Callable[[str, float], None],
        rng: np.random.Generator,
    ) -> None:
        self._books, self._incumbent, self._budget = books, incumbent, budget
        self._whole = whole
        self._solver, self._local_search = solver, local_search
        self._on_gain, self._rng = on_gain, rng
        self._portfolio = Portfolio()
        self._running: Counter[str] = Counter()
        self._guides: list[Floats] = []
        self._mixes: list[Ints] = []
        self._annealings = self._dives = self._failures = 0
        self._mended = np.zeros(books.accounts, dtype=bool)
        self._sizes = dict.fromkeys((_MIX, *_SUB_BATCHES), float(solver.size))
        self.has_annealed, self.has_sub_solver = not local_search, True

    @property
    def has_failed(self) -> bool:
        """Whether a user's solver keeps raising errors."""
        return self._solver.local and self._failures >= _MOST_FAILURES

    def add_guide(self, guide: Floats) -> None:
        """How much of each trade another good choice settles, to be mixed with the incumbent."""
        self._guides = [*self._guides[-2:], guide]

    def task(self, margins: Floats | None, relaxed: Relaxed | None) -> Task | None:
        kinds = self._open_kinds(margins is not None) + [DIVES] * self._may_dive(relaxed)
        if not kinds:
            return None
        # Mixes gain most. The first annealings and dives decide the largest trades.
        urgent = [DIVES] * (self._dives < 2) + [_MIX] * (self._dives == 0)
        urgent += [ANNEALING] * (self._annealings < (1 if self._dives else len(_ANNEALINGS)))
        kind = next((kind for kind in urgent if kind in kinds), "") or self._portfolio.choose(kinds)
        if kind == DIVES:
            task: Task | None = self._dive(relaxed)
        else:
            is_walk = kind in (ANNEALING, CHAINS)
            task = self._walk(kind) if is_walk else self._sub_batch(kind, margins)
        self._running[kind] += task is not None
        if task is None:
            self._portfolio.record(kind, 0, 0.01)
        return task

    @property
    def _awaits_dives(self) -> bool:
        is_early = self._budget.spent < min(_EARLY * self._budget.total, _LONGEST_ALONE)
        has_parts = self._books is not self._whole
        return has_parts and self._local_search and self._dives < 2 and is_early

    def _may_dive(self, relaxed: Relaxed | None) -> bool:
        """A user's solver that works alone gets most of the run first. It settles no parts."""
        is_late = self._budget.spent > min(_ALONE * self._budget.total, _LONGEST_ALONE)
        is_due = self._local_search or (self._solver.local and is_late)
        return relaxed is not None and is_due and not self._running[DIVES]

    def _open_kinds(self, has_margins: bool) -> list[str]:
        kinds = []
        if self._local_search:
            has_time = self._budget.remaining > 3 * _ANNEALINGS[0] * len(self._books.batch)
            kinds += [ANNEALING] * (has_time or not self.has_annealed)
            kinds += [CHAINS] * self.has_annealed
            kinds = [kind for kind in kinds if not self._running[kind]]
        is_busy = any(self._running[kind] for kind in (_MIX, *_SUB_BATCHES))
        # Until the first dives, they would settle parts a few at a time.
        if self._awaits_dives or not self.has_sub_solver or (self._solver.local and is_busy):
            return kinds
        kinds += [_MIX] * bool(self._mixes or self._guides) + [_NEAR]
        if not self._solver.local:
            kinds += [_SECURITIES] + [_MARGINAL] * has_margins
        return kinds

    def _walk(self, kind: str) -> Task:
        size, start = len(self._books.batch), self._incumbent.choice
        seconds = 0.05 + _DESCENT * size
        if kind == ANNEALING:
            seconds = size * _ANNEALINGS[min(self._annealings, len(_ANNEALINGS) - 1)]
            self._annealings += 1
        slicing = _SLICING * size * bool(len(start.split))
        seconds = min(seconds + slicing, _MOST_OF_REST * self._budget.remaining)
        allowed = self._budget.allow(seconds), self._rng.spawn(1)[0]
        if kind == ANNEALING:
            arguments = self._whole, start, self._mended, *allowed
            return Task(annealed, arguments, partial(self._on_walked, kind), seconds, local=True)
        on_done = partial(self._on_descent, start)
        return Task(descended, (self._whole, start, *allowed), on_done, seconds, local=True)

    def _dive(self, relaxed: Relaxed | None) -> Task:
        """The first is free, and the second only adds to the incumbent."""
        kept = self._dives if self._dives < 2 else self._rng.uniform(*_KEPT)
        self._dives += 1
        allowed = self._budget.allow(self._budget.remaining), self._rng.spawn(1)[0]
        arguments = self._whole, relaxed, self._incumbent.choice, kept, *allowed
        work = 0.1 + _DIVE_WORK * len(self._books.batch)
        return Task(dived, arguments, partial(self._on_walked, DIVES), work, local=True)

    def _on_walked(self, kind: str, walked: Walked | None, spent: float) -> None:
        self.has_annealed |= kind == ANNEALING
        before, gain, trades = self._incumbent.fractions, 0.0, self._books.batch.transactions
        if walked is not None:
            gain = self._incumbent.replace(walked.choice)
            self._mended = self._mended if walked.mended is None else walked.mended
            if self._local_search:
                self.add_guide(walked.guide.fractions(trades))
                if gain:
                    self.add_guide(before)
        self._record(kind, kind, gain, spent)

    def _on_descent(self, start: Choice, found: Choice | None, spent: float) -> None:
        gain, trades, shares = 0.0, self._books.batch.transactions, self._books.shares
        if found is not None:
            changed = np.flatnonzero(found.differs(start))
            gain = self._incumbent.change(changed, found.take(changed))
            if not gain and found.worth(trades, shares) > start.worth(trades, shares):
                self.add_guide(found.fractions(trades))  # the incumbent has changed meanwhile
        self._record(CHAINS, CHAINS, gain, spent)

    def _sub_batch(self, kind: str, margins: Floats | None) -> Task | None:
        solver, incumbent = self._solver, self._incumbent
        rows = movable(incumbent, self._neighbourhood(kind, margins))
        if not len(rows):
            return None
        batch, start = sub_batch(incumbent, rows), incumbent.choice.take(rows)
        size = len(rows) + PART_VARIABLES * len(possible_parts(batch))
        work = 1.0 if solver.local else 0.02 + _SUB_BATCH_WORK * size
        seconds = _SUB_BATCH_SECONDS if self._budget.work is None else work
        allowance = self._budget.allow(math.inf if solver.local else seconds)
        limit = allowance.clock if solver.local else allowance
        on_done = partial(self._on_answer, kind, rows, start)
        return Task(
            solver.solve, (batch, incumbent.shares[rows], start, limit), on_done, work, solver.local
        )

    def _neighbourhood(self, kind: str, margins: Floats | None) -> Ints:
        books, solver, settled = self._books, self._solver, self._incumbent.settled
        wide = solver.mixed_size or solver.size
        while kind == _MIX and self._guides and not self._mixes:
            self._mixes = neighbourhoods.disagreements(
                books, self._incumbent.fractions, self._guides.pop(), wide
            )
        if kind == _MIX and self._mixes:
            return self._mixes.pop(0)
        size = math.ceil(self._sizes[kind])
        if kind == _SECURITIES:
            return neighbourhoods.whole_securities(books, settled, size, self._rng)
        if kind == _MARGINAL and margins is not None:
            return neighbourhoods.marginal(books, settled, margins, size, self._rng)
        return neighbourhoods.surroundings(books, settled, size, self._rng)

    def _resize(self, kind: str, spent: float) -> None:
        """A neighbourhood that HiGHS finishes at once is too small to hold a gain."""
        if self._budget.work is None:
            factor = _RESIZING if spent < _SUB_BATCH_SECONDS / 3 else 1 / _RESIZING
            widest = self._solver.mixed_size or self._solver.size
            self._sizes[kind] = min(max(self._sizes[kind] * factor, self._solver.size / 2), widest)

    def _on_answer(
        self, kind: str, rows: Ints, start: Choice, choice: Choice | None, spent: float
    ) -> None:
        self._failures, gain = self._failures + 1 if choice is None else 0, 0.0
        if choice is not None:
            # Only its changes, so that it does not undo what others have gained since.
            changed = np.flatnonzero(choice.differs(start))
            gain = self._incumbent.change(rows[changed], choice.take(changed))
        if not self._solver.local:
            self._resize(kind, spent)
        self._record(kind, self._solver.name, gain, spent)

    def _record(self, kind: str, solver: str, gain: float, spent: float) -> None:
        self._running[kind] -= 1
        self._portfolio.record(kind, gain, spent)
        self._on_gain(solver, gain)
