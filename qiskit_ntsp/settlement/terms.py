"""What each collateral link may pledge, and for how much."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS, DVP, FINEST_DECIMALS, Tables

# Credit is held in Python integers, since 64 bits are too few at twelve decimals.
CREDIT_DECIMALS = 2 * FINEST_DECIMALS
CREDIT_PER_CENT = 10 ** (CREDIT_DECIMALS - CASH_DECIMALS)


class PledgeTerms:
    """Columns derived once from a batch.

    For each collateral link: its cash `account`, its `lot_size` in steps, the `least_lots` of a
    pledge, the credit that a lot raises (`lot_credit`, and `lot_cents` as a float), and whether
    it is `shared`, drawing on the same stock as another link. `purchases[link, transaction]` is
    the quantity by which a transaction raises the link's ceiling.

    For each cash account: its credit `limit` in cents, its `links_of`, the commercial bank that
    is the `lender` of its credit (or `ABSENT`), whether it `lends` itself, and its `group`.
    Accounts of different groups never compete for collateral or for a lender's cash.
    """

    def __init__(self, tables: Tables) -> None:
        links, lines = tables.collateral_links, tables.credit_lines
        security = tables.positions.security[links.position]
        self.account = lines.cash_account[links.credit_line]
        self.lot_size = tables.securities.lot_size[security]
        self.least_lots = np.maximum(1, -(-links.min_quantity // self.lot_size))
        valuation = np.where(
            links.valuation == ABSENT, tables.securities.valuation[security], links.valuation
        )
        self.lot_credit = (
            self.lot_size.astype(object)
            * valuation.astype(object)
            * 10 ** (FINEST_DECIMALS - tables.quantity_decimals)
        )
        self.lot_cents = (self.lot_credit / CREDIT_PER_CENT).astype(np.float64)
        self.shared = (np.bincount(links.position)[links.position] > 1) & (
            ~tables.positions.issuer[links.position]
        )
        self.purchases = self._purchases(tables)

        self.limit = np.zeros(len(tables.cash_accounts), dtype=np.int64)
        self.limit[lines.cash_account] = lines.limit
        self.lender = np.full(len(self.limit), ABSENT)
        is_exempt = tables.cash_accounts.central_bank
        clients = lines.take(~is_exempt[lines.provider])
        self.lender[clients.cash_account] = clients.provider
        self.lends = np.isin(np.arange(len(self.limit)), clients.provider)
        self.group = self._groups(tables)
        self.links_of: dict[int, list[int]] = {}
        # Uncontested stock goes first, and coarse lots before the fine ones that can fill a gap.
        for link in np.lexsort((-self.least_lots * self.lot_cents, self.shared)).tolist():
            self.links_of.setdefault(int(self.account[link]), []).append(link)

    def _purchases(self, tables: Tables) -> sparse.csr_array:
        trades, position = tables.transactions, tables.collateral_links.position
        links_at = defaultdict(list)
        for link, key in enumerate(zip(self.account.tolist(), position.tolist(), strict=True)):
            links_at[key].append(link)
        bought = np.flatnonzero((trades.type == DVP) & np.isin(trades.target, position))
        keys = zip(trades.payer[bought].tolist(), trades.target[bought].tolist(), strict=True)
        pairs = [
            (link, trade)
            for trade, key in zip(bought.tolist(), keys, strict=True)
            for link in links_at.get(key, ())
        ]
        rows, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        shape = (len(position), len(trades))
        return sparse.csr_array((trades.quantity[columns], (rows, columns)), shape=shape)

    def _groups(self, tables: Tables) -> np.ndarray:
        accounts = len(tables.cash_accounts)
        nodes = accounts + len(tables.positions)
        clients = np.flatnonzero(self.lender != ABSENT)
        stocks = accounts + tables.collateral_links.position[self.shared]
        ends = (
            np.append(self.account[self.shared], clients),
            np.append(stocks, self.lender[clients]),
        )
        graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(nodes, nodes))
        return connected_components(graph, directed=False)[1][:accounts]
