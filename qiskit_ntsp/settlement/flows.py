"""What each transaction moves, and where that leaves each account."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.tables import ABSENT, Tables


@dataclass(frozen=True)
class Ledger:
    """Closing figures before any pledge."""

    cash: Ints  # of each cash account, plus its overdraft, so that below zero is short
    held: Ints  # of each position
    ceiling: Ints  # of each collateral link


class Flows:
    """What settling each transaction adds to each figure of the ledger.

    `matrix` has a column for each transaction, and rows for cash accounts, then positions, then
    collateral links. The batch's limits keep its products within 64 bits.
    """

    def __init__(self, tables: Tables, purchases: sparse.csr_array) -> None:
        self._trades = trades = tables.transactions
        accounts, positions = tables.cash_accounts, tables.positions
        self._ends = len(accounts), len(accounts) + len(positions)
        blocks = [
            _transfers(trades.amount, trades.payer, trades.payee, len(accounts)),
            _transfers(trades.quantity, trades.source, trades.target, len(positions)),
            purchases,
        ]
        self.matrix = sparse.vstack(blocks, format="csc", dtype=np.int64)
        self.opening = np.concatenate(
            [
                accounts.balance + accounts.overdraft,
                positions.quantity,
                tables.collateral_links.base_ceiling,
            ]
        )
        self.opening.setflags(write=False)

    @property
    def cash(self) -> sparse.csr_array:
        return self.matrix[: self._ends[0]].tocsr()

    @property
    def held(self) -> sparse.csr_array:
        return self.matrix[self._ends[0] : self._ends[1]].tocsr()

    def ledger(self, figures: Ints) -> Ledger:
        """A ledger whose arrays are views of `figures`."""
        return Ledger(*np.split(figures, self._ends))

    def closing(self, choice: Choice) -> Ints:
        return self.opening + self.moved(choice)

    def moved(self, choice: Choice, rows: Ints | None = None) -> Ints:
        """What a choice for all transactions, or for these `rows`, adds to each figure."""
        matrix = self.matrix if rows is None else self.matrix[:, rows]
        figures = matrix @ choice.settled.astype(np.int64)
        if len(split := choice.split):
            steps, own = choice.parts[split], matrix[:, split].tocoo()
            cents = self.part_cents(split if rows is None else rows[split], steps)
            size = np.where(own.row < self._ends[0], cents[own.col], steps[own.col])
            np.add.at(figures, own.row, np.sign(own.data) * size)
        return figures

    def part_cents(self, rows: Ints, steps: Ints) -> Ints:
        """The cash of a part of each of these transactions, rounded half up."""
        amount = self._trades.amount[rows].astype(object)
        whole = self._trades.quantity[rows].astype(object)
        return ((2 * amount * steps.astype(object) + whole) // (2 * whole)).astype(np.int64)


def _transfers(sizes: Ints, givers: Ints, takers: Ints, rows: int) -> sparse.csr_array:
    moving = np.flatnonzero((givers != ABSENT) & (givers != takers))
    values = np.concatenate([-sizes[moving], sizes[moving]])
    places = np.concatenate([givers[moving], takers[moving]]), np.tile(moving, 2)
    return sparse.csr_array((values, places), shape=(rows, len(sizes)))
