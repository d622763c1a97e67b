"""A batch as groups of trades that move amounts between nodes.

A *group* settles whole. A *node* is a cash account, a position or a collateral link's ceiling.
The *level* of the first two must end at 0 or more. An account's level includes the credit that it
can raise, so nothing here needs variables for pledges.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.encoding.credit import assured_limits, sure_limits
from qiskit_ntsp.settlement.batch import Batch, flows_of, pledge_terms
from qiskit_ntsp.settlement.tables import ABSENT

NEVER = -1  # the group of a trade that cannot settle
# The columns of `links`.
ACCOUNT, POSITION, CEILING, LOT_SIZE, LEAST_LOTS, MOST_LOTS = range(6)

_ENDLESS = 4 * 10**18  # above any turnover, and as far from overflow
_ROUNDING = 1e-12


class Lists(NamedTuple):
    """Row `r` is `item[starts[r] : starts[r + 1]]`, with a `size` for each."""

    starts: Ints
    item: Ints
    size: Ints


class Network(NamedTuple):
    """What never changes. Accounts come first among the nodes, and ceilings last.

    Attributes:
        flows: For each group, its nodes and the change that it makes to each.
        touching: Row `2n` has the groups that take from node `n`, and row `2n + 1` those that
            give to it, by rising size.
        ties: Row `2g` has the groups that fail with `g`, and row `2g + 1` those that it needs.
        links_at: For each node, the collateral links whose worth depends on it.
        worth: About what one unit of each node is worth, in shares.
        is_hopeful: Whether credit is overstated, so that no valid choice seems short. Otherwise
            it is understated, so that no invalid one seems covered.
    """

    shares: Floats
    flows: Lists
    touching: Lists
    ties: Lists
    opening: Ints
    worth: Floats
    constraints: int
    limit: Ints
    links: Ints
    lot_cents: Floats
    links_at: Lists
    is_hopeful: bool


def build_network(
    batch: Batch,
    shares: Floats,
    group: Ints,
    needs: tuple[Ints, Ints],
    *,
    is_hopeful: bool,
    gifts: Ints | None = None,
    near: Flags | None = None,
) -> Network:
    """`group` has each trade's. In each pair of `needs`, the first trade needs the second.

    The trades that are `gifts` give all that they can, and take nothing. `near` is for
    `assured_limits`.
    """
    flows, accounts = flows_of(batch), len(batch.cash_accounts)
    count, members = group.max(initial=NEVER) + 1, np.flatnonzero(group != NEVER)
    ones = np.ones(len(members), dtype=np.int64)
    gather = sparse.csr_array((ones, (members, group[members])), shape=(len(group), count))
    exempt = np.concatenate([batch.cash_accounts.central_bank, batch.positions.issuer])
    opening, nodes = flows.opening.copy(), len(flows.opening)
    if gifts is not None:
        opening += flows.matrix[:, gifts].maximum(0).sum(axis=1)
    limit, lender = pledge_terms(batch).limit, pledge_terms(batch).lender
    if not is_hopeful:
        limit = assured_limits(batch, near)
        np.subtract.at(opening, lender[lender != ABSENT], limit[lender != ABSENT])
    opening[: len(exempt)][exempt] = _ENDLESS
    net = (flows.matrix @ gather).tocoo()
    # Positions are sorted by security, since a chain mostly stays within one and memory is slow.
    order = np.arange(nodes)
    order[accounts : len(exempt)] = accounts + np.argsort(batch.positions.security, kind="stable")
    node_of = np.argsort(order)
    kept = (net.data != 0) & (opening[net.row] != _ENDLESS)
    node, mover, change = node_of[net.row[kept]], net.col[kept], net.data[kept]

    first, second = group[needs[0]], group[needs[1]]
    pairs = np.unique((first * count + second)[(first != second) & (first != NEVER)])
    first, second = np.divmod(pairs, max(1, count))
    sizes = abs(flows.matrix)
    links, lot_cents = _links(batch, is_hopeful)
    links[:, POSITION], rows = node_of[links[:, POSITION]], np.arange(len(links))
    return Network(
        shares=shares @ gather,
        flows=_lists(count, mover, node, change),
        touching=_by_size(_lists(2 * nodes, 2 * node + (change > 0), mover, np.abs(change))),
        ties=_lists(2 * count, np.append(2 * second, 2 * first + 1), np.append(first, second)),
        opening=opening[order],
        worth=(sizes.sign() @ shares / np.maximum(1, sizes @ np.ones(len(shares))))[order],
        constraints=len(exempt),
        limit=limit if is_hopeful else sure_limits(batch, limit),
        links=links,
        lot_cents=lot_cents,
        links_at=_lists(nodes, links[:, [POSITION, CEILING]].T.ravel(), np.tile(rows, 2)),
        is_hopeful=is_hopeful,
    )


def _links(batch: Batch, is_hopeful: bool) -> tuple[Ints, Floats]:
    terms, links, accounts = pledge_terms(batch), batch.collateral_links, len(batch.cash_accounts)
    lot_cents = terms.lot_cents * (1 + (_ROUNDING if is_hopeful else -_ROUNDING))
    most = np.minimum(terms.limit[terms.account] * (1 + _ROUNDING), _ENDLESS * terms.lot_cents)
    most = most / np.maximum(terms.lot_cents, 1e-100)
    ceiling = accounts + len(batch.positions) + np.arange(len(links))
    columns = terms.account, accounts + links.position, ceiling, terms.lot_size, terms.least_lots
    is_counted = ~batch.cash_accounts.central_bank[terms.account]
    if not is_hopeful:
        # Of several links on one position, only the one that could pledge most.
        reach = np.argsort(links.base_ceiling + terms.purchases.sum(axis=1), kind="stable")
        largest = np.full(len(batch.positions), ABSENT)
        largest[links.position[reach]] = reach
        is_counted &= ~terms.shared | (largest[links.position] == np.arange(len(links)))
    return np.column_stack([*columns, most.astype(np.int64)])[is_counted], lot_cents[is_counted]


def _lists(count: int, row: Ints, item: Ints, size: Ints | None = None) -> Lists:
    order = np.argsort(row, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(row, minlength=count))])
    sizes = np.zeros(0, dtype=np.int64) if size is None else size[order]
    return Lists(starts, item[order].astype(np.int64), sizes)


def _by_size(lists: Lists) -> Lists:
    """SciPy sorts within rows several times faster than NumPy sorts by two keys."""
    rows = sparse.csr_array(
        (lists.item, lists.size, lists.starts), (len(lists.starts) - 1, _ENDLESS)
    )
    rows.sort_indices()
    return Lists(lists.starts, rows.data, rows.indices.astype(np.int64, copy=False))
