"""What trades force on one another.

Suppose that one settles, and propagate the constraints' bounds. Those that must then settle are
its *closure*, and a contradiction means that it never can. No valid settlement is lost.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.encoding.network import NEVER, Network, build_network
from qiskit_ntsp.encoding.walk import FIXES, WORK, Walk, fix, start_walk, take_back
from qiskit_ntsp.settlement.batch import Batch, trade_securities
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible

_MOST_ROUNDS = 8
_WORTHWHILE = 0.002  # the share of the groups that a round must remove for there to be another
_PROBE_STEPS = 200  # for each group, so that the work grows no faster than the batch
_NEEDS_PER_GROUP = 8


@dataclass(frozen=True)
class Closures:
    """Trades with the same closure form a `group`. One that cannot settle has `NEVER`.

    In each pair of `needs`, the first trade settles only if the second does.
    """

    group: Ints
    needs: tuple[Ints, Ints]

    @property
    def count(self) -> int:
        return int(self.group.max(initial=NEVER)) + 1

    @property
    def members(self) -> Ints:
        """One trade of each group."""
        member = np.zeros(self.count + 1, dtype=np.int64)
        member[self.group] = np.arange(len(self.group))
        return member[:-1]

    def trades(self, groups: Flags) -> Flags:
        return np.append(groups, False)[self.group]

    def groups(self, trades: Flags) -> Flags:
        """The groups of which any trade is chosen."""
        return np.bincount(self.group[trades] + 1, minlength=self.count + 1)[1:] > 0


def find_closures(batch: Batch, shares: Floats, splittable: Ints | None = None) -> Closures:
    """Merged trades net their flows, which may force more, so this goes on until nothing is new.

    Trades settle whole, but for the `splittable`: each is a group that forces nothing.
    """
    links, left_out = dependencies(batch), ~is_eligible(batch)
    closures = Closures(np.arange(len(batch)), links)
    if splittable is not None:
        left_out[splittable] = True
    if left_out.any():
        closures = _merged(closures.group, np.append(left_out, True), links)
    for _ in range(_MOST_ROUNDS):
        network = build_network(
            batch, shares, closures.group, closures.needs, is_hopeful=True, gifts=splittable
        )
        count = closures.count
        never = np.zeros(count, dtype=bool)
        pairs = np.empty((_NEEDS_PER_GROUP * count, 2), np.int64)
        found = _probe(network, start_walk(network, never.copy()), never, pairs)
        implied = closures.members[pairs[:found]].T
        needs = np.append(links[0], implied[0]), np.append(links[1], implied[1])
        closures = _merged(closures.group, np.append(never, True), needs)
        if closures.count >= (1 - _WORTHWHILE) * count:
            break
    if splittable is not None:
        closures.group[splittable] = closures.count + np.arange(len(splittable))
    return _by_security(batch, closures)


def _by_security(batch: Batch, closures: Closures) -> Closures:
    """Groups that share a position then lie close in memory."""
    security = trade_securities(batch)
    order = np.argsort(security[closures.members], kind="stable")
    return Closures(np.append(np.argsort(order), NEVER)[closures.group], closures.needs)


def _merged(group: Ints, never: Flags, needs: tuple[Ints, Ints]) -> Closures:
    """Groups that need each other become one, and what needs an impossible one is impossible."""
    is_possible = ~never[group]
    while (blocked := is_possible[needs[0]] & ~is_possible[needs[1]]).any():
        never[group[needs[0][blocked]]] = True
        is_possible = ~never[group]
    first, second = (end[is_possible[needs[0]]] for end in needs)
    edges = np.ones(len(first)), (group[first], group[second])
    graph = sparse.csr_matrix(edges, (len(never),) * 2)
    _, label = connected_components(graph, connection="strong")
    merged = np.full(len(group), NEVER)
    merged[is_possible] = np.unique(label[group[is_possible]], return_inverse=True)[1]
    return Closures(merged, (first, second))


@kernel(inner=True)
def assume(network: Network, walk: Walk, group: int, settles: bool, most_work: int) -> bool:
    """Fix a group and all that this forces. False on a contradiction.

    It stops early, and is true, once the walk's work reaches `most_work`.
    """
    flows, ties, touching = network.flows, network.ties, network.touching
    done = walk.counts[FIXES]
    if not fix(network, walk, group, settles):
        return False
    while done < walk.counts[FIXES] and walk.counts[WORK] < most_work:
        group = walk.fixes[done]
        settles = walk.settled[group]
        done += 1
        for k in range(ties.starts[2 * group + settles], ties.starts[2 * group + settles + 1]):
            if not fix(network, walk, ties.item[k], settles):
                return False
        for k in range(flows.starts[group], flows.starts[group + 1]):
            node = flows.item[k]
            if node >= network.constraints or (flows.size[k] > 0) == settles:
                continue
            if walk.room[node] < 0:
                return False
            # Whatever is larger than the room must give, or must not take.
            for row in (2 * node + 1, 2 * node):
                at = touching.starts[row + 1] - 1
                while at >= touching.starts[row] and touching.size[at] > walk.room[node]:
                    if not walk.fixed[touching.item[at]]:
                        fix(network, walk, touching.item[at], row % 2 == 1)
                    at -= 1
    return True


@kernel
def _probe(network: Network, walk: Walk, never: Flags, pairs: Ints) -> int:
    """Mark the groups that cannot settle, and list what the others need. Returns how many pairs."""
    found, is_changing = 0, True
    while is_changing:
        found, is_changing = 0, False
        for group in range(len(never)):
            if walk.fixed[group]:
                continue
            before = walk.counts[FIXES]
            is_possible = assume(network, walk, group, True, walk.counts[WORK] + _PROBE_STEPS)
            most = found + _NEEDS_PER_GROUP
            for k in range(before + 1, walk.counts[FIXES]):
                if is_possible and walk.settled[walk.fixes[k]] and found < most:
                    pairs[found, 0], pairs[found, 1] = group, walk.fixes[k]
                    found += 1
            take_back(network, walk, before, 0)
            if not is_possible:
                fix(network, walk, group, False)
                never[group] = is_changing = True
    return found
