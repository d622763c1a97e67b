"""Chooses the transactions that a sub-batch may change."""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp.decomposition.network import CASH_LEG, SECURITIES_LEG, Books
from qiskit_ntsp.settlement.tables import Flags, Ints

_NEAREST = 8
_CLUSTER = 40
_CASH_DISTANCE = 2, 16  # against 1 for a shared position


def disagreements(books: Books, settled: Flags, guide: Flags, size: int) -> list[Ints]:
    """Where another good choice differs, in sets of at most `size` rows.

    Trades that share a position or a link stay together. Such a cluster can be taken from either
    choice, as far as cash allows, so the best mix is often better than both.
    """
    network = books.network
    differing = np.flatnonzero((settled != guide)[books.order])
    count, legs = len(differing), network.trades[differing]
    place = np.full(len(settled), -1)
    place[differing] = np.arange(count)
    tied = np.repeat(np.arange(2 * len(settled)) // 2, np.diff(network.tie_starts))
    own = np.arange(count)
    tails = np.concatenate([own, own, place[tied]])
    positions = legs[:, SECURITIES_LEG + 1 : SECURITIES_LEG + 3].T.ravel()
    heads = np.concatenate([np.where(positions, count + positions, -1), place[network.ties]])
    edges = (tails >= 0) & (heads >= 0)
    nodes = count + len(network.starts)
    graph = sparse.csr_matrix((edges[edges], (tails[edges], heads[edges])), shape=(nodes, nodes))
    cluster = connected_components(graph, directed=False)[1][:count]
    # The clusters that would gain most come first, and those of like worth compete for cash.
    weight = np.bincount(cluster, network.shares[differing])
    order = np.lexsort((cluster, -weight[cluster]))
    cluster, rows = cluster[order], books.order[differing[order]]
    sets, first = [], 0
    ends = np.flatnonzero(np.diff(cluster, append=-1)) + 1
    while first < count:
        fitting = ends[np.searchsorted(ends, first + size, side="right") - 1]
        last = int(fitting) if first < fitting <= first + size else first + size
        sets.append(rows[first:last])
        first = last
    return sets


def surroundings(books: Books, settled: Flags, size: int, rng: np.random.Generator) -> Ints:
    """`size` rows round a few failed transactions: those of like size on the same balances."""
    failed = np.flatnonzero(~settled)
    odds = books.network.shares[books.rank[failed]] ** rng.uniform(0.3, 1)
    seeds = rng.choice(books.rank[failed], 1 + size // _CLUSTER, p=odds / odds.sum())
    queue = [(0.0, int(seed)) for seed in np.unique(seeds)]
    chosen: dict[int, None] = {}
    is_settled, cash_distance = settled[books.order], rng.uniform(*_CASH_DISTANCE)
    while queue and len(chosen) < size:
        distance, trade = heapq.heappop(queue)
        if trade not in chosen:
            chosen[trade] = None
            for step, others in _neighbours(books, trade, cash_distance):
                steps = step * rng.uniform(0.3, 1, len(others)) * (1 + is_settled[others])
                for entry in zip((distance + steps).tolist(), others.tolist(), strict=True):
                    heapq.heappush(queue, entry)
    return books.order[list(chosen)]


def _neighbours(books: Books, trade: int, cash_distance: float) -> Iterator[tuple[float, Ints]]:
    network = books.network
    yield 0.1, network.ties[network.tie_starts[2 * trade] : network.tie_starts[2 * trade + 2]]
    for leg, step in ((SECURITIES_LEG, 1.0), (CASH_LEG, cash_distance)):
        size, *nodes = network.trades[trade, leg : leg + 3].tolist()
        for node in nodes:
            low, high = network.starts[node : node + 2].tolist()
            centre = low + int(network.sizes[low:high].searchsorted(size))
            yield step, network.touching[max(low, centre - _NEAREST) : min(high, centre + _NEAREST)]
