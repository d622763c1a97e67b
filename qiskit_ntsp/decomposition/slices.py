"""Lets the local search, which knows only whole trades, work on a choice that has parts.

Each such trade is cut in two: the part, and the rest, which settles only after the part.
"""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.decomposition.annealing import adapt, anneal, descend
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import assemble, closing_ledger, flows_of, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.rules import needless_parts, valid_pledges

_MOST_TRIES, _KEPT = 3, 0.9
_GENTLE_ROUNDS = 3  # of barring parts, with a search for what makes up for them


@dataclass(frozen=True)
class Walked:
    """A valid choice, one to mix it with, and the accounts of `Annealed.dear`."""

    choice: Choice
    guide: Choice
    dear: Flags | None = None


class Slices:
    """The batch of the `whole` books, cut at the parts of `start`. The rests come last."""

    def __init__(self, whole: Books, start: Choice, rng: np.random.Generator) -> None:
        self._batch, self._rng, self._rows = whole.batch, rng, start.split
        self._steps = start.parts[self._rows]
        self._start = np.append(start.settled, np.zeros(len(self._rows), dtype=bool))
        self._start[self._rows] = True
        is_plain = not len(self._rows) and not pledge_terms(self._batch).lends.any()
        self._books = whole if is_plain else self._cut(whole)

    def anneal(self, mended: Flags, allowance: Allowance) -> Walked:
        found = anneal(self._books, self._start, mended, allowance, self._rng)
        return Walked(self._valid(found.settled), self._choice(found.guide), found.dear)

    def descend(self, allowance: Allowance) -> Choice:
        """From a valid start."""
        return self._valid(descend(self._books, self._start, allowance, self._rng))

    def mend(self, allowance: Allowance) -> Walked:
        """From a start that nearly holds. Barring parts can cost more than a descent gains."""
        is_valid = valid_pledges(self._batch, self._choice(self._start)) is not None
        adapted = self._start if is_valid else self._adapted(self._start, None)
        descended = descend(self._books, adapted, allowance, self._rng)
        shares = self._books.shares
        best = max(map(self._without_needless, (adapted, descended)), key=shares.__matmul__)
        return Walked(self._choice(best), self._choice(self._start))

    def _cut(self, whole: Books) -> Books:
        batch, rows, size = self._batch, self._rows, len(self._batch)
        trades = batch.transactions.take(np.append(np.arange(size), rows))
        amount, quantity = trades.amount.copy(), trades.quantity.copy()
        shares = np.append(whole.shares, whole.shares[rows])
        for column, part in (
            (shares, shares[rows] * self._steps / quantity[rows]),
            (amount, flows_of(batch).part_cents(rows, self._steps)),
            (quantity, self._steps),
        ):
            column[rows] = part
            column[size:] -= part
        links = t.Links(
            np.append(batch.links.transaction, size + np.arange(len(rows))),
            np.append(batch.links.type, np.full(len(rows), t.AFTER)),
            np.append(batch.links.other, rows),
        )
        trades = replace(trades, amount=amount, quantity=quantity)
        return Books(assemble(batch, transactions=trades, links=links), shares, near=self._start)

    def _choice(self, settled: Flags) -> Choice:
        size, rows = len(self._batch), self._rows
        if not len(rows):
            return Choice.whole(settled)
        whole, parts = settled[:size].copy(), np.zeros(size, dtype=np.int64)
        whole[rows] = settled[size:]
        parts[rows] = self._steps * (settled[rows] & ~settled[size:])
        return Choice(whole, parts)

    def _valid(self, settled: Flags) -> Choice:
        return self._choice(self._without_needless(settled))

    def _needless(self, settled: Flags) -> Ints:
        choice = self._choice(settled)
        return needless_parts(self._batch, choice, closing_ledger(self._batch, choice))

    def _without_needless(self, settled: Flags) -> Flags:
        """A part whose deliverer has the rest is barred, which may make others needless."""
        barred, rounds = np.zeros(len(settled), dtype=bool), 0
        while len(self._rows) and len(rows := self._needless(settled)):
            barred[rows] = barred[len(self._batch) + np.searchsorted(self._rows, rows)] = True
            rounds += 1
            if rounds <= _GENTLE_ROUNDS:
                settled = self._adapted(settled, barred)
            else:
                settled = adapt(self._books, settled, self._rng, barred, lands=False)
        return settled

    def _adapted(self, wished: Flags, barred: Flags | None) -> Flags:
        """Where an account holds nothing, an unlucky try fails nearly everything."""
        shares, tries = self._books.shares, []
        enough = _KEPT * (shares @ (wished if barred is None else wished & ~barred))
        for _ in range(_MOST_TRIES):
            tries.append(adapt(self._books, wished, self._rng, barred))
            if shares @ tries[-1] >= enough:
                break
        return max(tries, key=shares.__matmul__)
