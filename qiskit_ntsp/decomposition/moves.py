"""The compiled steps of the local search. A move is a chain of changes, kept or taken back."""

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.encoding.chains import add_followers
from qiskit_ntsp.encoding.mending import Mood, best_helper, flip_and_mend
from qiskit_ntsp.encoding.network import Network
from qiskit_ntsp.encoding.walk import (
    FIXES,
    FLIPS,
    SHORT,
    Walk,
    direct_gain,
    fix,
    is_priced,
    release,
    take_back,
)

_DIP = 3.0  # how many times its first flip's stake a move may lose on the way; few come back
_FOLLOWERS_PER_FLIP = 4  # tries: more moves gain more than longer ones
_REPAIR_WINDOW = 100  # wide, since a repair cannot take a flip back
_REPAIR_MOOD = 1.0, 0.0, 0.05, 1.0  # nearly greedy: fail what loses least


@kernel
def make_moves(
    network: Network,
    walk: Walk,
    firsts: Ints,
    allowed: Ints,
    least_gains: Floats,
    may_drop: bool,
    choices: Ints,
    seed: int,
) -> None:
    """Try a move from each of `firsts`, within the work allowed. Keep it if it gains enough."""
    np.random.seed(seed)  # numba's own generator, one for each thread
    for k in range(len(firsts)):
        walk.gain[0] = 0
        floor = least_gains[k] - _DIP * direct_gain(network, walk, firsts[k])[1]
        holds = flip_and_mend(network, walk, firsts[k], allowed[k], floor, choices)
        if holds:
            add_followers(network, walk, _FOLLOWERS_PER_FLIP, may_drop, choices)
        if holds and walk.gain[0] >= least_gains[k]:
            release(network, walk, 0)
            walk.counts[FLIPS] = 0
        else:
            take_back(network, walk, 0, 0)


@kernel
def repair(network: Network, walk: Walk, seed: int) -> None:
    """Fail groups until no tie is broken and only priced accounts are short. It cannot fail."""
    np.random.seed(seed)
    ties, mood, done = network.ties, Mood(*_REPAIR_MOOD), 0
    for group in range(len(walk.settled)):
        if not walk.settled[group]:
            fix(network, walk, group, False)
    while done < walk.counts[FIXES] or walk.counts[SHORT]:
        if done < walk.counts[FIXES]:
            group = walk.fixes[done]
            done += 1
            for k in range(ties.starts[2 * group], ties.starts[2 * group + 1]):
                fix(network, walk, ties.item[k], False)
            continue
        node, group = walk.short[walk.counts[SHORT] - 1], -1
        if walk.level[node] < 0 and not is_priced(walk, node):
            group = best_helper(network, walk, node, mood, _REPAIR_WINDOW)
        if group >= 0:
            fix(network, walk, group, False)
        else:
            walk.counts[SHORT] -= 1
            walk.is_listed[node] = False
    release(network, walk, 0)
    walk.counts[FLIPS] = 0
