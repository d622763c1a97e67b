"""A valid settlement on which changes are tried, to see what they lack, and taken back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.batch import Batch, flows_of
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.eligibility import dependencies
from qiskit_ntsp.settlement.headroom import Headroom, Journal
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

WHOLE = -1  # a transaction's state, which is otherwise the steps that settle

# A *figure* is a row of `Flows.matrix`: a cash account, or after all of those a position.
Lacks = dict[int, int]  # the cents or the steps that each figure lacks
Mark = tuple[int, frozenset[int]]


def states_of(choice: Choice) -> Ints:
    return np.where(choice.settled, WHOLE, choice.parts)


class Trial:
    """Single numbers are read through memoryviews, which are several times faster than NumPy."""

    def __init__(self, batch: Batch, choice: Choice, pledges: Pledges) -> None:
        self.batch, self._flows = batch, flows_of(batch)
        self.accounts = len(batch.cash_accounts)
        self._states = states_of(choice)
        figures, matrix = self._flows.closing(choice), self._flows.matrix
        self.state, self._figures = self._states.data, figures.data
        self._starts, self._rows = matrix.indptr.data, matrix.indices.data
        self._sizes = matrix.data.data
        self._journal: Journal = []
        self._headroom = Headroom(batch, self._flows.ledger(figures), pledges, self._journal)
        self._short: frozenset[int] = frozenset()
        exempt = batch.cash_accounts.central_bank, batch.positions.issuer
        self._is_bound = np.concatenate(
            [~np.concatenate(exempt), np.zeros(len(figures), bool)]
        ).data
        self._links_on = defaultdict(list)
        first_ceiling = self.accounts + len(batch.positions)
        for link, position in enumerate(self._headroom.position):
            self._links_on[self.accounts + position].append(link)
            self._links_on[first_ceiling + link].append(link)
        self._parts_from: dict[int, set[int]] = defaultdict(set)
        for row in choice.split.tolist():
            self._parts_from[self.accounts + int(batch.transactions.source[row])].add(row)
        self.waits_for: dict[int, list[int]] = defaultdict(list)
        for first, second in zip(*(ends.tolist() for ends in dependencies(batch)), strict=True):
            self.waits_for[first].append(second)

    @property
    def choice(self) -> Choice:
        return Choice(self._states == WHOLE, self._states.clip(0))

    @property
    def lacks_securities(self) -> bool:
        """Whatever is pledged."""
        return max(self._short, default=-1) >= self.accounts

    def mark(self) -> Mark:
        return len(self._journal), self._short

    def undo(self, mark: Mark) -> None:
        journal, (length, self._short) = self._journal, mark
        for _ in range(len(journal) - length):
            container, key, value = journal.pop()
            container[key] = value

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        mark = self.mark()
        try:
            yield
        finally:
            self.undo(mark)

    def entries(self, row: int) -> Iterator[tuple[int, int]]:
        """What the whole transaction adds to each figure."""
        start, end = self._starts[row], self._starts[row + 1]
        return zip(self._rows[start:end], self._sizes[start:end], strict=True)

    def linked(self, row: int, most: int) -> list[int] | None:
        """It and the failed transactions that must settle with it, unless they are over `most`."""
        rows, seen = [row], {row}
        for each in rows:
            for other in self.waits_for.get(each, ()):
                if other not in seen and self.state[other] != WHOLE:
                    rows.append(other)
                    seen.add(other)
            if len(rows) > most:
                return None
        return rows

    def join(self, rows: Iterable[int]) -> list[int]:
        """Settle these, and the rest of each part that their deliveries forbid. Returns all."""
        joined = list(rows)
        for row in joined:
            self.move(row, WHOLE)
        for row in joined if self._parts_from else ():
            for part in self.forbidden_parts(row):
                self.move(part, WHOLE)
                joined.append(part)
        return joined

    def forbidden_parts(self, row: int) -> Iterator[int]:
        """Those at the transaction's positions whose deliverer now closes with the rest."""
        whole = self.batch.transactions.quantity
        for figure, _ in self.entries(row):
            for part in self._parts_from.get(figure, ()):
                if self.state[part] > 0 and self._figures[figure] >= whole[part] - self.state[part]:
                    yield part

    def move(self, row: int, state: int) -> None:
        """Give one transaction a new state, whatever its links say."""
        figures, note, headroom = self._figures, self._journal.append, self._headroom
        old, suspects, links = self.state[row], {*self._short}, list[int]()
        note((self.state, row, old))
        self.state[row] = state
        if state > 0:
            self._parts_from[self.accounts + int(self.batch.transactions.source[row])].add(row)
        is_plain = old == 0 and state == WHOLE
        for figure, size in self.entries(row) if is_plain else self.change(row, old, state):
            note((figures, figure, figures[figure]))
            figures[figure] += size
            suspects.add(figure)
            links += self._links_on.get(figure, ())
        for link in links:
            headroom.refit(link)
            suspects.add(headroom.account[link])
        accounts, balance, is_bound = self.accounts, headroom.balance, self._is_bound
        self._short = frozenset(
            [
                f
                for f in suspects
                if is_bound[f] and (balance(f) if f < accounts else figures[f]) < 0
            ]
        )

    def lacks(self, *, thorough: bool = False) -> Lacks:
        """What must be supplied for the changes to hold, once collateral has raised what it can.

        Pledges are only added to, unless it is `thorough`: then they may be arranged anew.
        """
        mark = self.mark()
        lacks = self._cover(thorough)
        self.undo(mark)
        return lacks

    def pledges(self) -> Pledges:
        """Those with which the changes hold, once their thorough lacks are supplied."""
        with self.tentatively():
            self._cover(thorough=True)
            return self._headroom.pledges

    def _cover(self, thorough: bool) -> Lacks:
        headroom, accounts, short = self._headroom, self.accounts, sorted(self._short)
        lacks = {figure: -self._figures[figure] for figure in short if figure >= accounts}
        short = short[: len(short) - len(lacks)]
        for account in short:
            headroom.draw(account)
        for account in short if thorough else ():
            if headroom.balance(account) < 0:
                headroom.rearrange(account)
        for account in short:
            for position, steps in headroom.reclaim(account):
                lacks[accounts + position] = steps
        for account in short:
            if (balance := headroom.balance(account)) < 0:
                lacks[account] = -(balance // CREDIT_PER_CENT)
        return lacks

    def change(self, row: int, old: int, new: int) -> Iterator[tuple[int, int]]:
        """What a move between two states adds to each figure."""
        (cents, steps), (new_cents, new_steps) = self._legs(row, old), self._legs(row, new)
        for figure, size in self.entries(row):
            change = new_cents - cents if figure < self.accounts else new_steps - steps
            yield figure, change if size > 0 else -change

    def _legs(self, row: int, state: int) -> tuple[int, int]:
        if state == WHOLE:
            trades = self.batch.transactions
            return int(trades.amount[row]), int(trades.quantity[row])
        if not state:
            return 0, 0
        return int(self._flows.part_cents(np.array([row]), np.array([state]))[0]), state
