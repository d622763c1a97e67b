"""Chains of changes that lead from one valid choice to another.

A chain flips one group, mends what that breaks, and then settles what has come within reach. So it
may be a path from a holder to a buyer, a ring, or a swap.
"""

import math

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.encoding.mending import first_above, flip_and_mend
from qiskit_ntsp.encoding.network import Network
from qiskit_ntsp.encoding.walk import FLIPS, WORK, Walk, direct_gain, is_priced, release, take_back

SPARE_FLIPS = 2_000  # in a walk's log, since followers may flip a group again
DEEPEST = 400  # choices in one mending; the limit on work ends nearly all far sooner
_MENDING_WORK = 600  # and as much again for each average share of the group that begins a chain
_FOLLOWER_WORK = 150  # little, since most followers fit at once or not at all
_FOLLOWERS_PER_FLIP, _MOST_FOLLOWERS = 10, 150  # tries, each of a group drawn by chance
_FOLLOWER_DIP = 2.0  # how many times its own share a follower may lose on the way
_LEANING = 0.4  # below 1, a follower is more often one of the largest that fit
_LEAST_GAIN = 1e-15  # less is rounding


@kernel(inner=True)
def _follower(network: Network, walk: Walk, may_drop: bool) -> int:
    """A group that one of the chain's flips may have made possible, or −1."""
    flows, touching, ties = network.flows, network.touching, network.ties
    group = walk.flips[int(np.random.random() * walk.counts[FLIPS])]
    settles = walk.settled[group]
    nodes = flows.starts[group + 1] - flows.starts[group]
    waiting = (ties.starts[2 * group + 1] - ties.starts[2 * group]) * settles
    pick = int(np.random.random() * (nodes + waiting))
    if pick >= nodes:
        return ties.item[ties.starts[2 * group] + pick - nodes] if waiting else -1
    node = flows.item[flows.starts[group] + pick]
    if (flows.size[flows.starts[group] + pick] > 0) != settles:
        return group  # one that was dropped may fit again
    if is_priced(walk, node):
        return -1
    # A taker from the node that has risen: most often a large one, and sometimes one too large.
    # Where cash has a price, it may also pay to do without a giver.
    drops = may_drop and node < network.constraints and np.random.random() < 0.5
    row = 2 * node + (drops or node >= network.constraints)
    low = touching.starts[row]
    high = min(
        touching.starts[row + 1], first_above(touching, row, walk.level[node]) + 2 * (not drops)
    )
    if high == low:
        return -1
    at = low + int(np.random.random() ** _LEANING * (high - low))
    while at > low and (walk.settled[touching.item[at]] != drops or walk.fixed[touching.item[at]]):
        at -= 1
    return touching.item[at] if walk.settled[touching.item[at]] == drops else -1


@kernel(inner=True)
def add_followers(
    network: Network, walk: Walk, per_flip: int, may_drop: bool, choices: Ints
) -> None:
    """Each is kept if it gains. It may undo any of the chain's flips but the first."""
    release(network, walk, 1)
    for tried in range(_MOST_FOLLOWERS):
        flips, before = walk.counts[FLIPS], walk.gain[0]
        if tried >= per_flip * flips or flips > SPARE_FLIPS:
            return
        group = _follower(network, walk, may_drop)
        if group < 0 or walk.fixed[group]:
            continue
        worth, stake = direct_gain(network, walk, group)
        if worth <= 0:
            continue
        least_gain = before - _FOLLOWER_DIP * stake
        holds = flip_and_mend(network, walk, group, _FOLLOWER_WORK, least_gain, choices)
        if holds and walk.gain[0] > before + _LEAST_GAIN:
            release(network, walk, 1)
        else:
            take_back(network, walk, 1, flips)


def draw_chains(
    network: Network, walk: Walk, firsts: Ints, work: int, seed: int
) -> tuple[Ints, Ints, Floats]:
    """A chain from each of `firsts`, until the work is spent. The walk ends where it began.

    Returns the chains' lengths, all their groups in turn, and their gains.
    """
    weights = network.shares[firsts] / max(network.shares.mean(), _LEAST_GAIN)
    allowed = (_MENDING_WORK * (1 + weights * ~walk.settled[firsts])).astype(np.int64)
    lengths, gains = np.zeros(len(firsts), dtype=np.int64), np.zeros(len(firsts))
    groups = np.empty(work + len(walk.settled), dtype=np.int64)  # each flip is work
    choices, is_odd = np.empty((DEEPEST, 3), dtype=np.int64), np.zeros_like(walk.settled)
    _draw(network, walk, firsts, allowed, work, seed, choices, is_odd, lengths, groups, gains)
    return lengths[lengths > 0], groups[: lengths.sum()], gains[lengths > 0]


@kernel
def _draw(
    network: Network,
    walk: Walk,
    firsts: Ints,
    allowed: Ints,
    work: int,
    seed: int,
    choices: Ints,
    is_odd: Flags,
    lengths: Ints,
    groups: Ints,
    gains: Floats,
) -> None:
    np.random.seed(seed)  # numba's own generator, one for each thread
    written, most_work = 0, walk.counts[WORK] + work
    for chain in range(len(firsts)):
        if walk.counts[WORK] >= most_work:
            return
        walk.gain[0] = 0
        if flip_and_mend(network, walk, firsts[chain], allowed[chain], -math.inf, choices):
            add_followers(network, walk, _FOLLOWERS_PER_FLIP, False, choices)
            gains[chain] = walk.gain[0]
            for k in range(walk.counts[FLIPS]):
                is_odd[walk.flips[k]] = not is_odd[walk.flips[k]]
            for k in range(walk.counts[FLIPS]):
                if is_odd[walk.flips[k]]:
                    groups[written], is_odd[walk.flips[k]] = walk.flips[k], False
                    lengths[chain] += 1
                    written += 1
        take_back(network, walk, 0, 0)
