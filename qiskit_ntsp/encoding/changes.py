"""The sets of trades that a batch offers to qubits: closures, and chains of changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.encoding.chains import SPARE_FLIPS, draw_chains
from qiskit_ntsp.encoding.closures import find_closures
from qiskit_ntsp.encoding.network import Network, build_network
from qiskit_ntsp.encoding.reading import Reading
from qiskit_ntsp.encoding.walk import start_walk, trust_credit
from qiskit_ntsp.settlement.batch import Batch

_SETTLED_ODDS = 0.4  # that a chain begins by dropping a group, against adding one of its share
_STARTS_PER_GROUP = 4  # more would only find the same chains again
_LEAST_WORK_OF_A_CHAIN = 100


@dataclass(frozen=True)
class Change:
    """Groups to flip, what that gains, and the `key` of the choice that it leads to."""

    groups: Ints
    gain: float
    key: int


class Encoding:
    """`size` is the number of groups: of distinct closures, without those that cannot settle."""

    def __init__(self, batch: Batch, shares: Floats) -> None:
        self._closures = closures = find_closures(batch, shares)
        self.size = closures.count
        # Chains that count on all the credit there may be leave the last word to the cost.
        self._networks = [
            build_network(batch, shares, closures.group, closures.needs, is_hopeful=is_hopeful)
            for is_hopeful in ((True, False) if len(batch.collateral_links) else (True,))
        ]
        order = np.argsort(closures.group, kind="stable")
        starts = np.searchsorted(closures.group[order], np.arange(self.size + 1))
        self._members = np.split(order, starts)[1:-1]
        self._keys = np.random.default_rng(0).integers(2**63, size=self.size)
        if self.size:
            # A new installation compiles the kernels now, and not on a search's time.
            self._draw(self._networks[0], np.zeros(self.size, bool), 0, np.random.default_rng(0))

    def key(self, settled: Bytes) -> int:
        """A number that tells one choice of trades from others."""
        return int(np.bitwise_xor.reduce(self._keys[self._closures.groups(settled > 0)]))

    def closures(self) -> list[Ints]:
        """Each group with all that it needs. For a small batch."""
        first, second = (self._closures.group[end] for end in self._closures.needs)
        needs = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(self.size,) * 2)
        return [np.flatnonzero(np.isfinite(row)) for row in shortest_path(needs, unweighted=True)]

    def chains(self, base: Bytes, work: int, rng: np.random.Generator) -> Iterator[Change]:
        """Distinct chains from `base`, by falling gain. `work` counts flips that are weighed."""
        settled, share = self._closures.groups(base > 0), work // len(self._networks)
        drawn = [self._draw(network, settled, share, rng) for network in self._networks]
        lengths, groups, gains = map(np.concatenate, zip(*drawn, strict=True))
        if len(lengths):
            starts = np.cumsum(lengths) - lengths
            keys = np.bitwise_xor.reduceat(self._keys[groups], starts) ^ self.key(base)
            distinct = np.unique(keys, return_index=True)[1]
            for at in distinct[np.argsort(-gains[distinct], kind="stable")].tolist():
                yield Change(
                    groups[starts[at] : starts[at] + lengths[at]], gains[at], int(keys[at])
                )

    def _draw(
        self, network: Network, settled: Flags, work: int, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats]:
        walk = start_walk(network, settled, SPARE_FLIPS)
        if not network.is_hopeful:
            trust_credit(walk)
        odds = np.cumsum(np.sqrt(network.shares + 1e-18) * np.where(settled, _SETTLED_ODDS, 1))
        count = min(_STARTS_PER_GROUP * self.size, 1 + work // _LEAST_WORK_OF_A_CHAIN)
        firsts = np.searchsorted(odds, rng.random(count) * odds[-1])
        return draw_chains(network, walk, firsts, work, int(rng.integers(2**32)))

    def trades(self, groups: Ints) -> Ints:
        return np.concatenate([self._members[group] for group in groups.tolist()])

    def reading(self, base: Bytes, sets: Sequence[Ints], qubits: Ints) -> Reading:
        """With a row of `qubits` for each set of groups."""
        parts = [self.trades(groups) for groups in sets]
        lengths = np.array([len(part) for part in parts], dtype=np.int64)
        return Reading(base, lengths, np.concatenate([lengths[:0], *parts]), qubits)
