"""A batch as the local search sees it: trades that move amounts between nodes.

A node is a position or a cash account, and its *level* must end at 0 or more. An account's level
includes the credit that it can surely raise, so the search needs no variables for pledges.
"""

from typing import Any, NamedTuple

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.ledger import Flows, dependencies
from qiskit_ntsp.settlement.tables import ABSENT, DVP, Flags, Floats, Ints

# The columns of `trades`. A leg is a size, the node that gives, and the node that takes.
SECURITIES_LEG, CASH_LEG, RAISES_CEILING, IS_LINKED = 0, 3, 6, 7
# Those of `nodes`. The last three are for a position that can be pledged.
LEVEL, LINK, CEILING, WORTH = range(4)
# For an account, the same columns hold what bounds its credit.
LIMIT = 2
# Those of `links`.
ACCOUNT, LOT_SIZE, LEAST_LOTS, LOT_CENTS, MOST_CENTS = range(5)

_ENDLESS = 4 * 10**18  # above any turnover, and as far from overflow


class Network(NamedTuple):
    """What never changes. Accounts come first among the nodes, and node 0 stands for no leg.

    `touching` has each node's trades by rising size, with their `sizes`. Row `2t` of `ties` has
    the trades that fail with `t`, and row `2t + 1` those that must settle with it.
    """

    trades: Ints
    shares: Floats
    links: Floats
    starts: Ints
    touching: Ints
    sizes: Ints
    tie_starts: Ints
    ties: Ints


class Books:
    """Builds the network, and the `nodes` of any choice of trades.

    Trades and positions are sorted by security, since a move stays within one and memory is slow.
    The network's trade `t` is the batch's `order[t]`.
    """

    def __init__(self, batch: Batch, shares: Floats) -> None:
        self.batch, self.flows = batch, Flows(batch)
        self.accounts = 1 + len(batch.cash_accounts)
        terms, trades = pledge_terms(batch), batch.transactions
        self._positions = np.argsort(batch.positions.security, kind="stable")
        position_node = np.append(self.accounts + np.argsort(self._positions), 0)
        account_node = np.append(np.arange(1, self.accounts), 0)
        self.order = np.argsort(position_node[trades.source], kind="stable")
        self.rank = np.argsort(self.order)

        # Of several links on one position, only the one that could pledge most is counted.
        reach = np.argsort(batch.collateral_links.base_ceiling + terms.purchases.sum(axis=1))
        self._link_at = np.full(len(batch.positions) + 1, ABSENT)
        self._link_at[batch.collateral_links.position[reach]] = reach
        owner = np.append(terms.account, ABSENT)[self._link_at[trades.target]]
        first, second = dependencies(batch)
        columns = [
            *_leg(trades.quantity, position_node[trades.source], position_node[trades.target]),
            *_leg(trades.amount, account_node[trades.payer], account_node[trades.payee]),
            trades.quantity * ((trades.type == DVP) & (owner == trades.payer)),
            np.bincount(np.concatenate([first, second]), minlength=len(batch)) > 0,
        ]
        table = np.column_stack(columns)[self.order]
        limit = terms.limit[terms.account]
        links = terms.account + 1, terms.lot_size, terms.least_lots, terms.lot_cents, limit
        first, second = self.rank[first], self.rank[second]
        tied, ties = np.concatenate([2 * second, 2 * first + 1]), np.concatenate([first, second])
        self.network = Network(
            table,
            shares[self.order],
            np.column_stack(links),
            *_incidence(table, self.accounts + len(batch.positions)),
            _starts(tied, 2 * len(batch)),
            ties[np.argsort(tied, kind="stable")],
        )

    def nodes(self, settled: Flags) -> Ints:
        """For a choice in the batch's order. Credit is left out: `repair` counts it."""
        batch, positions = self.batch, self._positions
        ledger = self.flows.ledger(self.flows.closing(settled))
        exempt: list[Any] = [
            [True],
            batch.cash_accounts.central_bank,
            batch.positions.issuer[positions],
        ]
        levels = np.concatenate([[0], ledger.cash, ledger.held[positions]])
        nodes = np.zeros((len(levels), 4), dtype=np.int64)
        nodes[:, LEVEL] = np.where(np.concatenate(exempt), _ENDLESS, levels)
        nodes[:, LINK] = np.concatenate([np.full(self.accounts, ABSENT), self._link_at[positions]])
        nodes[:, CEILING] = np.append(ledger.ceiling, 0)[nodes[:, LINK]]
        nodes[1 : self.accounts, LIMIT] = sure_limits(batch)
        return nodes


def sure_limits(batch: Batch) -> Ints:
    """The cents that each account can raise for certain, if its collateral is worth as much."""
    terms = pledge_terms(batch)
    # Taking links in turn overshoots the need by less than one smallest pledge.
    smallest, coarsest = terms.least_lots * terms.lot_cents, np.zeros(len(terms.limit))
    np.maximum.at(coarsest, terms.account, smallest * (smallest <= terms.limit[terms.account]))
    return np.maximum(0, terms.limit * (1 - 1e-12) - coarsest).astype(np.int64)


def _leg(size: Ints, giver: Ints, taker: Ints) -> tuple[Ints, Ints, Ints]:
    return size * (giver != taker), giver, taker


def _starts(rows: Ints, count: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=count))])


def _incidence(trades: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    sizes = trades[:, [SECURITIES_LEG, SECURITIES_LEG, CASH_LEG, CASH_LEG]].ravel()
    nodes = trades[:, [SECURITIES_LEG + 1, SECURITIES_LEG + 2, CASH_LEG + 1, CASH_LEG + 2]].ravel()
    ends = np.flatnonzero(sizes)
    ends = ends[np.lexsort((sizes[ends], nodes[ends]))]
    return _starts(nodes[ends], count), ends // 4, sizes[ends]
