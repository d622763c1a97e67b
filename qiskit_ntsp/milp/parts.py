"""The variables and rows of partial settlement."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.milp.program import Entries, Rows, outflows, product
from qiskit_ntsp.settlement.batch import Batch, closing_ledger, flows_of
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.eligibility import PartTerms

PART_VARIABLES = 4  # the most that a trade which can be split adds
_FINE = 1_000  # a part with more multiples than this loses little by being rounded afterwards


class Parts:
    """The columns from `first` on.

    Each of the `terms` has a `count` of multiples, and a `switch` that is on where it is split.
    Those whose cash must be `rounded` have their `cents`. Each of the `stocks`, the positions that
    might have the rest of a part, has a `closing` quantity that is at least its true one.
    """

    def __init__(self, batch: Batch, terms: PartTerms, first: int) -> None:
        self._batch, self.terms = batch, terms
        self._trades = trades = batch.transactions.take(terms.row)
        self._unit_value = trades.amount.astype(object) * terms.unit.astype(object)
        moves_cash = trades.payer != trades.payee
        self.rounded = np.flatnonzero((self._unit_value % trades.quantity != 0) & moves_cash)
        highest = batch.positions.quantity
        if len(terms):
            highest = np.maximum(0, highest + flows_of(batch).held.maximum(0).sum(axis=1))
        self._excess = highest[trades.source] - (trades.quantity - 1)
        self._gated = np.flatnonzero((self._excess > 0) | (trades.source == trades.target))
        self.stocks = np.unique(trades.source[self._gated])
        uppers = terms.most, np.ones(len(terms)), trades.amount[self.rounded], highest[self.stocks]
        self.upper = np.concatenate(uppers, dtype=np.float64)
        ends = np.cumsum([len(upper) for upper in uppers])
        self.count, self.switch, self.cents, self.closing = np.split(
            first + np.arange(ends[-1]), ends[:-1]
        )

    @property
    def has_fine(self) -> bool:
        return bool((self.terms.most > _FINE).any())

    @property
    def loose(self) -> Ints:
        """The columns that a solver may first take as continuous."""
        return np.concatenate([self.count[self.terms.most > _FINE], self.cents, self.closing])

    def objective(self, shares: Floats) -> Floats:
        """What one multiple of each part is worth."""
        return shares[self.terms.row] * self.terms.unit / self._trades.quantity

    def steps_out(self, flows: sparse.csr_array) -> Entries:
        """The parts' entries in rows of quantities, of which `flows` has the whole trades'."""
        row, at, size = outflows(flows[:, self.terms.row])
        return row, self.count[at], np.sign(size) * self.terms.unit[at]

    def cents_out(self, flows: sparse.csr_array) -> Entries:
        column = self.count.copy()
        cents = (self._unit_value // self._trades.quantity).astype(np.int64)
        column[self.rounded], cents[self.rounded] = self.cents, 1
        row, at, size = outflows(flows[:, self.terms.row])
        return row, column[at], np.sign(size) * cents[at]

    def rows(self) -> Iterator[Rows]:
        terms, row = self.terms, np.arange(len(self.terms))
        if not len(terms):
            return
        yield Rows.of("either", terms.row, 1, (row, terms.row, 1), (row, self.switch, 1))
        for kind, sign, end in (("smallest", -1, terms.least), ("largest", 1, terms.most)):
            entries = (row, self.count, sign), (row, self.switch, -sign * end)
            yield Rows.of(kind, terms.row, 0, *entries)
        yield from self._rounding_rows()
        yield from self._lack_rows()

    def _rounding_rows(self) -> Iterator[Rows]:
        """−½ < cents − amount × part / quantity ≤ ½."""
        at, row = self.rounded, np.arange(len(self.rounded))
        whole = self._trades.quantity[at]
        for kind, sign, limit in (("round_down", 1, whole), ("round_up", -1, whole - 1)):
            cents = row, self.cents, product(whole, np.array(2 * sign))
            count = row, self.count[at], product(self._unit_value[at], np.array(-2 * sign))
            yield Rows.of(kind, self.terms.row[at], limit, cents, count)

    def _lack_rows(self) -> Iterator[Rows]:
        """A part settles only if its deliverer closes with less than the rest."""
        held, trades = flows_of(self._batch).held[self.stocks], self._trades
        yield Rows.of(
            "closing",
            self.stocks,
            -self._batch.positions.quantity[self.stocks],
            outflows(-held),
            self.steps_out(-held),
            (np.arange(len(self.stocks)), self.closing, -1),
        )
        at, row = self._gated, np.arange(len(self._gated))
        excess = np.maximum(0, self._excess[at])
        yield Rows.of(
            "lack",
            self.terms.row[at],
            trades.quantity[at] - 1 + excess,
            (row, self.closing[np.searchsorted(self.stocks, trades.source[at])], 1),
            (row, self.count[at], self.terms.unit[at]),
            (row, self.switch[at], excess),
        )

    def read(self, settled: np.ndarray, values: Floats) -> Choice:
        terms = self.terms
        if not len(terms):
            return Choice.whole(settled)
        count = np.floor(values[self.count] + 1e-3).astype(np.int64).clip(terms.least, terms.most)
        steps = np.zeros(len(settled), dtype=np.int64)
        steps[terms.row] = count * terms.unit * (values[self.switch] > 0.5)
        return Choice(settled, steps)

    def write(self, choice: Choice) -> Ints:
        batch, rows = self._batch, self.terms.row
        steps = choice.parts[rows]
        cents = flows_of(batch).part_cents(rows[self.rounded], steps[self.rounded])
        closing = closing_ledger(batch, choice).held[self.stocks] if len(rows) else rows
        return np.concatenate([steps // self.terms.unit, steps > 0, cents, closing])
