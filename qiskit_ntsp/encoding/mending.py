"""Flips groups until no node is short: a supplier is added, or a consumer dropped."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.encoding.closures import assume
from qiskit_ntsp.encoding.network import Lists, Network
from qiskit_ntsp.encoding.walk import FIXES, FLIPS, SHORT, WORK, Walk, charge, is_priced, take_back

_WINDOW = 8  # groups weighed on each side of a missing size; those further off seldom fit
_REACH = 6  # windows, past which a size is too far off to be worth looking for
_SKIPS_PER_WORK = 32  # passing a group over takes about this much less than weighing it
_FEAR, _FEAR_SPREAD = 5.0, 1.5  # a shortage costs from about 1 to 20 times what it is worth
_MOST_UPSET = 2.0  # of the share of the group that began the chain


class Mood(NamedTuple):
    """How one chain weighs its choices. No mood suits all markets, so each chain draws its own.

    Attributes:
        fear: The weight of what stays or becomes short.
        upset: The cost of any shortage, however small. It favours sizes that fit exactly.
        whim: The weight of chance.
        greed: How much the share of an added group counts.
    """

    fear: float
    upset: float
    whim: float
    greed: float


@kernel(inner=True)
def draw_mood(share: float) -> Mood:
    return Mood(
        _FEAR * math.exp(_FEAR_SPREAD * (2 * np.random.random() - 1)),
        _MOST_UPSET * share * np.random.random(),
        np.random.random(),
        np.random.random(),
    )


@kernel(inner=True)
def first_above(touching: Lists, row: int, size: int) -> int:
    low, high = touching.starts[row], touching.starts[row + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if touching.size[middle] <= size else (low, middle)
    return low


@kernel(inner=True)
def _tightest(walk: Walk) -> int:
    """The short node with the least room for its shortage, or −1."""
    tightest, least, k = -1, math.inf, 0
    while k < walk.counts[SHORT]:
        node = walk.short[k]
        if walk.level[node] >= 0 or is_priced(walk, node):
            walk.counts[SHORT] -= 1
            walk.short[k], walk.is_listed[node] = walk.short[walk.counts[SHORT]], False
            continue
        freedom = walk.room[node] / -walk.level[node]
        if freedom < least:
            tightest, least = node, freedom
        k += 1
    return tightest


@kernel(inner=True)
def _harm(network: Network, node: int, level: int, mood: Mood) -> float:
    return 0.0 if level >= 0 else mood.fear * (mood.upset - level * network.worth[node])


@kernel(inner=True)
def _merit(network: Network, walk: Walk, group: int, mood: Mood) -> float:
    """What a flip gains, with the shortages that it mends and less those that it makes."""
    flows, ties, joins = network.flows, network.ties, not walk.settled[group]
    merit = network.shares[group] * (mood.greed if joins else -1.0)
    for k in range(flows.starts[group], flows.starts[group + 1]):
        node = flows.item[k]
        change = flows.size[k] if joins else -flows.size[k]
        if is_priced(walk, node):
            merit += charge(walk, node, change)
        elif node < network.constraints:
            after = walk.level[node] + change
            harm = _harm(network, node, walk.level[node], mood)
            merit += harm - _harm(network, node, after, mood)
    for k in range(ties.starts[2 * group + joins], ties.starts[2 * group + joins + 1]):
        if walk.settled[ties.item[k]] != joins:
            merit -= network.shares[ties.item[k]]
    return merit


@kernel(inner=True)
def best_helper(network: Network, walk: Walk, node: int, mood: Mood, window: int) -> int:
    """The free group whose flip best helps a short node, or −1.

    It weighs `window` suppliers and consumers on either side of the size that is missing.
    """
    touching, best, best_merit = network.touching, -1, -math.inf
    chance = mood.whim * _harm(network, node, walk.level[node], mood)
    for side in range(4):  # consumers, then suppliers; of each the smaller, then the larger
        row, step = 2 * node + side // 2, 2 * (side % 2) - 1
        at, weighed = first_above(touching, row, -walk.level[node]) - (step < 0), 0
        first = at
        while touching.starts[row] <= at < touching.starts[row + 1] and weighed < window:
            group = touching.item[at]
            at += step
            if not walk.fixed[group] and walk.settled[group] != (row % 2 == 1):
                weighed += 1
                merit = _merit(network, walk, group, mood) + chance * np.random.random()
                if merit > best_merit:
                    best, best_merit = group, merit
            elif best >= 0 and (at - first) * step > _REACH * window:
                break
        walk.counts[WORK] += weighed + (at - first) * step // _SKIPS_PER_WORK
    return best


@kernel(inner=True)
def flip_and_mend(
    network: Network, walk: Walk, group: int, work: int, least_gain: float, choices: Ints
) -> bool:
    """Flip a group and mend what that breaks, depth first. Whether that succeeded within `work`.

    A path is given up where the walk's gain falls below `least_gain`. `choices` is room for a row
    of three numbers at each depth. Everything that was flipped stays fixed.
    """
    most_work, mood, depth = walk.counts[WORK] + work, draw_mood(network.shares[group]), 0
    settles = not walk.settled[group]
    while True:
        holds = assume(network, walk, group, settles, most_work)
        if walk.counts[WORK] >= most_work:
            return False
        group = -1
        if holds:
            node = _tightest(walk)
            if node < 0:
                return True
            if walk.gain[0] > least_gain and depth < len(choices):
                group = best_helper(network, walk, node, mood, _WINDOW)
        if group >= 0:
            choices[depth, 0] = group
            choices[depth, 1], choices[depth, 2] = walk.counts[FIXES], walk.counts[FLIPS]
            depth, settles = depth + 1, not walk.settled[group]
        elif depth:
            depth -= 1
            take_back(network, walk, choices[depth, 1], choices[depth, 2])
            group = choices[depth, 0]
            settles = walk.settled[group]
        else:
            return False
