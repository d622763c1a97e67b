"""Where a choice of transactions leaves each account, and what that choice is worth."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qiskit_ntsp._arguments import share
from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.tables import ABSENT, AFTER, BEFORE, Flags, Floats, Ints

DEFAULT_VALUE_WEIGHT = 0.5


@dataclass(frozen=True)
class Ledger:
    """Closing figures before any pledge."""

    cash: Ints  # of each cash account
    held: Ints  # of each position
    ceiling: Ints  # of each collateral link


class Flows:
    """What settling each transaction adds to each figure of the ledger.

    `matrix` has a column for each transaction, and rows for cash accounts, then positions, then
    collateral links. The batch's limits keep its products within 64 bits.
    """

    def __init__(self, batch: Batch) -> None:
        trades = batch.transactions
        self.cash = _transfers(trades.amount, trades.payer, trades.payee, len(batch.cash_accounts))
        self.held = _transfers(trades.quantity, trades.source, trades.target, len(batch.positions))
        parts = [self.cash, self.held, pledge_terms(batch).purchases]
        self.matrix = sparse.vstack(parts, format="csc", dtype=np.int64)
        self.opening = np.concatenate(
            [
                batch.cash_accounts.balance,
                batch.positions.quantity,
                batch.collateral_links.base_ceiling,
            ]
        )

    def ledger(self, figures: Ints) -> Ledger:
        """A ledger whose arrays are views of `figures`."""
        accounts, positions = self.cash.shape[0], self.held.shape[0]
        return Ledger(*np.split(figures, [accounts, accounts + positions]))

    def closing(self, settled: Flags) -> Ints:
        return self.opening + self.matrix @ settled.astype(np.int64)


def _transfers(sizes: Ints, givers: Ints, takers: Ints, rows: int) -> sparse.csr_array:
    moving = np.flatnonzero((givers != ABSENT) & (givers != takers))
    values = np.concatenate([-sizes[moving], sizes[moving]])
    places = np.concatenate([givers[moving], takers[moving]]), np.tile(moving, 2)
    return sparse.csr_array((values, places), shape=(rows, len(sizes)))


def closing_ledger(batch: Batch, settled: Flags) -> Ledger:
    flows = Flows(batch)
    return flows.ledger(flows.closing(settled))


def dependencies(batch: Batch) -> tuple[Ints, Ints]:
    """All links as pairs in which the first transaction settles only if the second does."""
    links = batch.links
    forward, backward = links.type != BEFORE, links.type != AFTER
    first = np.concatenate([links.transaction[forward], links.other[backward]])
    second = np.concatenate([links.other[forward], links.transaction[backward]])
    return first[first != second], second[first != second]


def payoff_shares(batch: Batch, value_weight: float) -> Floats:
    """What each transaction adds to the payoff (Eq. 1)."""
    value_weight = share("value_weight", value_weight)
    weight = batch.transactions.weight
    value = weight * batch.transactions.amount
    by_volume = weight / math.fsum(weight)
    if not value.any():
        return by_volume
    return value_weight * value / math.fsum(value) + (1 - value_weight) * by_volume


def payoff(batch: Batch, settled: Flags, value_weight: float) -> float:
    return settled_share(payoff_shares(batch, value_weight), settled)


def settled_share(shares: Floats, settled: Flags) -> float:
    return 1.0 if settled.all() else min(1.0, math.fsum(shares[settled]))
