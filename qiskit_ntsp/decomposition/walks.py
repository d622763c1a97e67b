"""The searches that work on the whole batch at once: annealings, chains and dives."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.decomposition.context import Context, Record
from qiskit_ntsp.decomposition.diving import Dive, Relaxed
from qiskit_ntsp.decomposition.slices import Slices, Walked
from qiskit_ntsp.decomposition.workers import Task
from qiskit_ntsp.settlement.batch import possible_parts, trade_securities
from qiskit_ntsp.settlement.choice import Choice

ANNEALING, CHAINS, DIVES = "annealing", "chains", "parts"
# Seconds for each transaction. Each annealing is longer than the last, up to where mixing two
# gains more than one twice as long.
_ANNEALINGS = 2e-5, 8e-5, 2.4e-4
_DESCENT, _SLICING, _DIVING = 1e-5, 1e-5, 8e-5
_LEAST_SECONDS = 0.05
_MOST_OF_REST = 0.6  # so that there is time to mix its answer with the incumbent
_DIVING_PART = 0.7  # of the time that is left, so that what a dive gives can be mended
_KEPT = 0.3, 1.0  # the share of the securities that a later dive holds as they are


class Walks:
    """`on_guide` gets each good choice that does not become the incumbent, or no longer is."""

    def __init__(
        self, context: Context, books: Books, on_guide: Callable[[Floats], None], record: Record
    ) -> None:
        self._incumbent, self._budget, self._rng = context.incumbent, context.budget, context.rng
        self._books, self._on_guide, self._record = books, on_guide, record
        self._size, self._trades = len(books.batch), books.batch.transactions
        self._mended = np.zeros(books.accounts, dtype=bool)
        self.annealings = self.dives = 0
        self.has_annealed = False

    @property
    def is_lengthening(self) -> bool:
        return self.annealings < len(_ANNEALINGS)

    @property
    def has_time_to_anneal(self) -> bool:
        return self._budget.remaining > 3 * _ANNEALINGS[0] * self._size

    def task(self, kind: str, relaxed: Relaxed | None) -> Task:
        books, start, on_walked = self._books, self._incumbent.choice, partial(self._take, kind)
        if kind == DIVES:
            kept = self.dives if self.dives < 2 else self._rng.uniform(*_KEPT)  # none, then all
            self.dives += 1
            arguments = books, relaxed, start, kept, *self._allowed(self._budget.remaining)
            work = 2 * _LEAST_SECONDS + _DIVING * self._size
            return Task(_dive, arguments, on_walked, work, local=True)
        seconds = _LEAST_SECONDS + _DESCENT * self._size
        if kind == ANNEALING:
            seconds = self._size * _ANNEALINGS[min(self.annealings, len(_ANNEALINGS) - 1)]
            self.annealings += 1
        seconds += _SLICING * self._size * bool(len(start.split))
        seconds = min(seconds, _MOST_OF_REST * self._budget.remaining)
        allowed = self._allowed(seconds)
        if kind == ANNEALING:
            return Task(_anneal, (books, start, self._mended, *allowed), on_walked, seconds, True)
        on_descent = partial(self._take_changes, start)
        return Task(_descend, (books, start, *allowed), on_descent, seconds, local=True)

    def _allowed(self, seconds: float) -> tuple[Allowance, np.random.Generator]:
        return self._budget.allow(seconds), self._rng.spawn(1)[0]

    def _take(self, kind: str, walked: Walked | None, spent: float) -> None:
        self.has_annealed |= kind == ANNEALING
        before, gain = self._incumbent.fractions, 0.0
        if walked is not None:
            gain = self._incumbent.replace(walked.choice)
            # Prices suit some markets and mending others, so what gains nothing gives way.
            if walked.dear is not None and not gain:
                self._mended = walked.dear
            self._on_guide(walked.guide.fractions(self._trades))
            if gain:
                self._on_guide(before)
        self._record(kind, gain, spent)

    def _take_changes(self, start: Choice, found: Choice | None, spent: float) -> None:
        gain, trades, shares = 0.0, self._trades, self._books.shares
        if found is not None:
            changed = np.flatnonzero(found.differs(start))
            gain = self._incumbent.change(changed, found.take(changed))
            if not gain and found.worth(trades, shares) > start.worth(trades, shares):
                self._on_guide(found.fractions(trades))  # the incumbent has changed meanwhile
        self._record(CHAINS, gain, spent)


def _anneal(
    books: Books, start: Choice, mended: Flags, allowance: Allowance, rng: np.random.Generator
) -> Walked:
    return Slices(books, start, rng).anneal(mended, allowance.anew())


def _descend(books: Books, start: Choice, allowance: Allowance, rng: np.random.Generator) -> Choice:
    return Slices(books, start, rng).descend(allowance.anew())


def _dive(
    books: Books,
    relaxed: Relaxed,
    start: Choice,
    kept: float,
    allowance: Allowance,
    rng: np.random.Generator,
) -> Walked:
    """In about a share `kept` of the securities, only what `start` splits or could split moves."""
    batch, dive = books.batch, Dive(books.batch, relaxed)
    if kept:
        security = trade_securities(batch)
        held = (rng.random(len(batch.securities) + 1) < kept)[security]
        splittable = possible_parts(batch).row
        held[splittable] &= start.settled[splittable] & (rng.random() < 0.5)
        dive.anchor(start, held)
    clock = allowance.clock
    found = dive.run(clock.part(_DIVING_PART * clock.remaining), rng)
    return Slices(books, found, rng).mend(allowance.part(_LEAST_SECONDS + _DESCENT * len(batch)))
