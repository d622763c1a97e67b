"""Covers an account's shortage by failing all its trades in some securities.

Failing single payments does not help a broker that holds nothing: with each purchase goes the sale
that paid for it, and so on until it has no trade left.
"""

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.settlement.batch import trade_securities


def unwound(books: Books, settled: Flags, lacking: Ints) -> Flags:
    """The `settled` groups to fail, so that each account gains the cents that it is `lacking`."""
    touching, shares = books.network.touching, books.network.shares
    security = trade_securities(books.batch)[books.closures.members]
    # A payment without a security stands alone.
    security = np.where(security < 0, -1 - np.arange(len(security)), security)
    fails = np.zeros_like(settled)
    for account in np.flatnonzero(lacking > 0).tolist():
        first, middle, last = touching.starts[2 * account : 2 * account + 3].tolist()
        groups = touching.item[first:last]
        paid = touching.size[first:last] * np.repeat([1, -1], [middle - first, last - middle])
        groups, paid = groups[settled[groups]], paid[settled[groups]]
        book = np.unique(security[groups], return_inverse=True)[1]
        freed, worth = np.bincount(book, paid), np.bincount(book, shares[groups])
        useful = np.flatnonzero(freed > 0)
        useful = useful[np.argsort(worth[useful] / np.minimum(freed[useful], lacking[account]))]
        enough = np.searchsorted(np.cumsum(freed[useful]), lacking[account]) + 1
        fails[groups[np.isin(book, useful[:enough])]] = True
    return fails
