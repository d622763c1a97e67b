"""Chooses the transactions that a sub-batch may change. It takes groups whole where they fit."""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.encoding.network import NEVER, Lists
from qiskit_ntsp.settlement.batch import trade_securities

_SAME = 1e-4  # of a transaction
_NEAREST = 4
_CLUSTER = 40
_TIE_DISTANCE, _CASH_DISTANCE = 0.1, (2, 16)  # against 1 for a shared position
_INDIFFERENCE = 0.02  # a regret, as a part of the share, that counts as none


def disagreements(books: Books, fractions: Floats, guide: Floats, size: int) -> list[Ints]:
    """Where another good choice differs, in sets of at most `size` rows.

    Trades that share a position or a tie stay together. Such a cluster can be taken from either
    choice, as far as cash allows, so the best mix is often better than both.
    """
    network, group = books.network, books.closures.group
    rows = np.flatnonzero((np.abs(fractions - guide) > _SAME) & (group != NEVER))
    differing, place = np.unique(group[rows], return_inverse=True)
    positions = _matrix(network.flows, len(network.opening))[differing][:, books.accounts :]
    ties = _matrix(network.ties, len(network.shares))[2 * differing][:, differing]
    count = len(differing) + positions.shape[1]
    graph = sparse.hstack([ties, positions], format="csr")
    graph.resize((count, count))
    cluster = connected_components(graph, directed=False)[1][place]
    # The clusters that would gain most come first, and those of like worth compete for cash.
    weight = np.bincount(cluster, books.shares[rows])
    order = np.lexsort((place, cluster, -weight[cluster]))
    cluster, rows = cluster[order], rows[order]
    sets, first = [], 0
    ends = np.flatnonzero(np.diff(cluster, append=-1)) + 1
    while first < len(rows):
        fitting = ends[np.searchsorted(ends, first + size, side="right") - 1]
        last = int(fitting) if first < fitting <= first + size else first + size
        sets.append(rows[first:last])
        first = last
    return sets


def _matrix(lists: Lists, columns: int) -> sparse.csr_matrix:
    entries = np.ones(len(lists.item), dtype=bool), lists.item, lists.starts
    return sparse.csr_matrix(entries, shape=(len(lists.starts) - 1, columns))


def surroundings(books: Books, settled: Flags, size: int, rng: np.random.Generator) -> Ints:
    """`size` rows round a few failed transactions: those of like size on the same balances."""
    is_settled = books.closures.groups(settled)
    queue = [(0.0, group) for group in _failed(books, is_settled, 1 + size // _CLUSTER, rng)]
    chosen: dict[int, None] = {}
    cash_distance = rng.uniform(*_CASH_DISTANCE)
    while queue and len(chosen) < size:
        distance, group = heapq.heappop(queue)
        if group not in chosen:
            chosen[group] = None
            near = list(_neighbours(books, group, cash_distance))
            others = np.concatenate([groups for _, groups in near])
            steps = np.repeat([step for step, _ in near], [len(groups) for _, groups in near])
            steps = steps * rng.uniform(0.3, 1, len(others)) * (1 + is_settled[others])
            for entry in zip((distance + steps).tolist(), others.tolist(), strict=True):
                heapq.heappush(queue, entry)
    return _rows(books, np.array(list(chosen), dtype=np.int64), size)


def _failed(books: Books, is_settled: Flags, count: int, rng: np.random.Generator) -> list[int]:
    """Some failed groups, large ones more often."""
    failed = np.flatnonzero(~is_settled)
    odds = (books.network.shares[failed] + 1e-18) ** rng.uniform(0.3, 1)
    return np.unique(rng.choice(failed, count, p=odds / odds.sum())).tolist() if len(failed) else []


def _neighbours(books: Books, group: int, cash_distance: float) -> Iterator[tuple[float, Ints]]:
    flows, touching, ties = books.network.flows, books.network.touching, books.network.ties
    yield _TIE_DISTANCE, ties.item[ties.starts[2 * group] : ties.starts[2 * group + 2]]
    own = slice(flows.starts[group], flows.starts[group + 1])
    for node, size in zip(flows.item[own].tolist(), flows.size[own].tolist(), strict=True):
        for row in (2 * node, 2 * node + 1):
            low, high = touching.starts[row : row + 2].tolist()
            centre = low + int(touching.size[low:high].searchsorted(abs(size)))
            near = touching.item[max(low, centre - _NEAREST) : min(high, centre + _NEAREST)]
            yield cash_distance if node < books.accounts else 1.0, near


def whole_securities(books: Books, settled: Flags, size: int, rng: np.random.Generator) -> Ints:
    """The trades of a few securities in which some fail. Of a busy one, those of like size."""
    batch, members = books.batch, books.closures.members
    security = trade_securities(batch)[members]
    shares, groups = np.log(books.network.shares + 1e-18), [members[:0]]
    for failed in rng.permutation(
        _failed(books, books.closures.groups(settled), 1 + size // 20, rng)
    ):
        own = np.flatnonzero(security == security[failed])
        groups.append(own[np.argsort(np.abs(shares[own] - shares[failed]), kind="stable")])
        security[own] = -2 - own  # so that none is taken twice
        if sum(map(len, groups)) >= size:
            break
    return _rows(books, np.concatenate(groups), size)


def marginal(
    books: Books, settled: Flags, margins: Floats, size: int, rng: np.random.Generator
) -> Ints:
    """The trades whose flip the relaxation would mind least. `margins` are its reduced costs."""
    members, shares = books.closures.members, books.network.shares + 1e-18
    regret = np.where(settled[members], margins[members], -margins[members]).clip(0) / shares
    key = (
        (regret + _INDIFFERENCE) * rng.lognormal(0, 1, len(shares)) / shares ** rng.uniform(0, 0.7)
    )
    nearest = np.argpartition(key, size)[:size] if size < len(key) else np.arange(len(key))
    return _rows(books, nearest[np.argsort(key[nearest], kind="stable")], size)


def _rows(books: Books, groups: Ints, size: int) -> Ints:
    """The first `size` trades of these groups."""
    rank = np.full(len(books.network.shares) + 1, -1)
    rank[groups[::-1]] = np.arange(len(groups))[::-1]
    rank = rank[books.closures.group]
    rows = np.flatnonzero(rank >= 0)
    return rows[np.argsort(rank[rows], kind="stable")[:size]]
