"""Which transactions may settle tonight, with which others, and in what parts."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.tables import ABSENT, Tables


def is_eligible(tables: Tables) -> Flags:
    """Pending, and due by the batch's date."""
    trades = tables.transactions
    is_due = (trades.settlement_date <= tables.date) | (tables.date == ABSENT)
    return (trades.status == t.PENDING) & is_due


def is_open(tables: Tables) -> Flags:
    """Neither cancelled nor settled earlier, so a settlement accounts for it."""
    return tables.transactions.status <= t.HELD


def live_links(tables: Tables) -> t.Links:
    """Those that name no transaction of an earlier run."""
    links, status = tables.links, tables.transactions.status
    return links.take((status[links.transaction] != t.SETTLED) & (status[links.other] != t.SETTLED))


def dependencies(tables: Tables) -> tuple[Ints, Ints]:
    """All links as pairs in which the first transaction settles only if the second does."""
    links = live_links(tables)
    forward, backward = links.type != t.BEFORE, links.type != t.AFTER
    first = np.concatenate([links.transaction[forward], links.other[backward]])
    second = np.concatenate([links.other[forward], links.transaction[backward]])
    return first[first != second], second[first != second]


def is_blocked(tables: Tables) -> Flags:
    """Not eligible, or linked to one that is not."""
    blocked, (first, second) = ~is_eligible(tables), dependencies(tables)
    while (follows := blocked[second] & ~blocked[first]).any():
        blocked[first[follows]] = True
    return blocked


@dataclass(frozen=True, eq=False)
class PartTerms(t.Table):
    """The transactions that may be split, each into `least` to `most` times its `unit` of steps."""

    row: Ints
    unit: Ints
    least: Ints
    most: Ints


def find_part_terms(tables: Tables) -> PartTerms:
    trades, securities, links = tables.transactions, tables.securities, live_links(tables)
    may_split = trades.partial & (trades.source != ABSENT) & is_eligible(tables)
    may_split[links.transaction] = may_split[links.other] = False
    row = np.flatnonzero(may_split)
    row = row[~tables.positions.issuer[trades.source[row]]]
    security, whole = tables.positions.security[trades.source[row]], trades.quantity[row]
    multiple = securities.unit_multiple[security]
    unit = np.where(multiple == ABSENT, 10**tables.quantity_decimals, multiple)
    # A part's cash is rounded half up, so it reaches the threshold from half a cent below it.
    amount = trades.amount[row].astype(object)
    reach = (2 * trades.min_partial_amount[row].astype(object) - 1) * whole.astype(object)
    by_cash = np.where(amount > 0, -(-reach // np.maximum(1, 2 * amount)), 0)
    steps = np.maximum(by_cash.clip(1, whole).astype(np.int64), securities.min_settlement[security])
    terms = PartTerms(row, unit, -(-steps // unit), (whole - 1) // unit)
    return terms.take(terms.least <= terms.most)
