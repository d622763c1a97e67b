"""A choice of groups that changes step by step, and can take its steps back.

A group may be *fixed* as it is. A node's `room` is the highest level that it can still reach by
flipping groups that are not fixed, so a room below 0 is a contradiction.

An account with a `stiffness` is *priced*: it may run short, and a change of its level counts in the
gain. Its price is `price` at a level of 0. It changes by the stiffness for each cent, falling to
nothing above and rising to `top_price` below.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.encoding.network import (
    ACCOUNT,
    CEILING,
    LEAST_LOTS,
    LOT_SIZE,
    MOST_LOTS,
    POSITION,
    Network,
)

# The entries of `counts`: how many of `flips`, `fixes` and `short` are in use, and the work done.
FLIPS, FIXES, SHORT, WORK = range(4)


class Walk(NamedTuple):
    """`flips` and `fixes` are logs of groups. `short` has each short node, and perhaps others."""

    settled: Flags
    fixed: Flags
    level: Ints
    room: Ints
    link_cents: Ints
    account_cents: Ints
    flips: Ints
    fixes: Ints
    short: Ints
    is_listed: Flags
    counts: Ints
    gain: Floats
    price: Floats
    top_price: Floats
    stiffness: Floats


def start_walk(network: Network, settled: Flags, most_flips: int = 0) -> Walk:
    """At `settled`, with nothing fixed."""
    groups, nodes = len(network.shares), len(network.opening)
    walk = Walk(
        settled=np.zeros(groups, dtype=bool),
        fixed=np.zeros(groups, dtype=bool),
        level=network.opening.copy(),
        room=network.opening.copy(),
        link_cents=np.zeros(len(network.links), dtype=np.int64),
        account_cents=np.zeros(len(network.limit), dtype=np.int64),
        flips=np.zeros(groups + most_flips, dtype=np.int64),
        fixes=np.zeros(groups, dtype=np.int64),
        short=np.zeros(nodes, dtype=np.int64),
        is_listed=np.zeros(nodes, dtype=bool),
        counts=np.zeros(4, dtype=np.int64),
        gain=np.zeros(1),
        price=np.zeros(len(network.limit)),
        top_price=np.zeros(len(network.limit)),
        stiffness=np.zeros(len(network.limit)),
    )
    _open(network, walk, settled, np.zeros(len(network.limit), dtype=np.int64))
    return walk


def trust_credit(walk: Walk) -> None:
    """For a valid start that uses more credit than is sure: it must not come to use still more."""
    lacking = np.minimum(walk.level[: len(walk.price)], 0)
    walk.level[: len(lacking)] -= lacking
    walk.room[: len(lacking)] -= lacking


@kernel
def _open(network: Network, walk: Walk, settled: Flags, credit: Ints) -> None:
    flows = network.flows
    for k in range(len(flows.item)):
        walk.room[flows.item[k]] += max(0, flows.size[k])
    for link in range(len(network.links)):
        account = network.links[link, ACCOUNT]
        most = credit[account] + _link_cents(network, walk.room, link)
        credit[account] = min(most, network.limit[account])
        _revalue(network, walk, link)
    for account in range(len(credit)):
        walk.room[account] += credit[account]
    for group in range(len(settled)):
        if settled[group]:
            _toggle(network, walk, group)
    for node in range(network.constraints):
        _note(network, walk, node)
    walk.gain[0] = 0


@kernel(inner=True)
def _note(network: Network, walk: Walk, node: int) -> None:
    if walk.level[node] < 0 and node < network.constraints and not walk.is_listed[node]:
        walk.short[walk.counts[SHORT]], walk.is_listed[node] = node, True
        walk.counts[SHORT] += 1


@kernel(inner=True)
def is_priced(walk: Walk, node: int) -> bool:
    return node < len(walk.price) and walk.stiffness[node] > 0


@kernel(inner=True)
def charge(walk: Walk, account: int, change: int) -> float:
    """What a change of a priced account's level adds to the gain."""
    stiffness = walk.stiffness[account]
    price = walk.price[account] - stiffness * walk.level[account]
    top = walk.top_price[account]
    return (_area(price, top) - _area(price - stiffness * change, top)) / stiffness


@kernel(inner=True)
def _area(price: float, top: float) -> float:
    """The integral of the price, as it is held between 0 and `top`."""
    held = min(max(price, 0.0), top)
    return held * (price - held / 2)


@kernel(inner=True)
def direct_gain(network: Network, walk: Walk, group: int) -> tuple[float, float]:
    """What a flip alone would gain, credit aside, and the sum of its gains and losses."""
    flows, sign = network.flows, -1 if walk.settled[group] else 1
    gain, stake = sign * network.shares[group], network.shares[group]
    for k in range(flows.starts[group], flows.starts[group + 1]):
        if is_priced(walk, flows.item[k]):
            charged = charge(walk, flows.item[k], sign * flows.size[k])
            gain, stake = gain + charged, stake + abs(charged)
    return gain, stake


@kernel(inner=True)
def _raise(network: Network, walk: Walk, node: int, change: int) -> None:
    if is_priced(walk, node):
        walk.gain[0] += charge(walk, node, change)
        walk.level[node] += change
    else:
        walk.level[node] += change
        _note(network, walk, node)


@kernel(inner=True)
def _link_cents(network: Network, level: Ints, link: int) -> int:
    links = network.links
    steps = min(level[links[link, POSITION]], level[links[link, CEILING]])
    lots = min(steps // links[link, LOT_SIZE], links[link, MOST_LOTS])
    if lots < links[link, LEAST_LOTS]:
        return 0
    cents = lots * network.lot_cents[link]
    return math.ceil(cents) if network.is_hopeful else int(cents)


@kernel(inner=True)
def _revalue(network: Network, walk: Walk, link: int) -> None:
    account, cents = network.links[link, ACCOUNT], _link_cents(network, walk.level, link)
    before = min(walk.account_cents[account], network.limit[account])
    walk.account_cents[account] += cents - walk.link_cents[link]
    walk.link_cents[link] = cents
    _raise(
        network, walk, account, min(walk.account_cents[account], network.limit[account]) - before
    )


@kernel(inner=True)
def _toggle(network: Network, walk: Walk, group: int) -> None:
    flows, links_at = network.flows, network.links_at
    sign = -1 if walk.settled[group] else 1
    walk.settled[group] = sign > 0
    walk.gain[0] += sign * network.shares[group]
    for k in range(flows.starts[group], flows.starts[group + 1]):
        node = flows.item[k]
        _raise(network, walk, node, sign * flows.size[k])
        for at in range(links_at.starts[node], links_at.starts[node + 1]):
            _revalue(network, walk, links_at.item[at])


@kernel(inner=True)
def _narrow(network: Network, walk: Walk, group: int, sign: int) -> None:
    """Take from each node's room (or give back) what the group, as it is, does not offer."""
    flows, direction = network.flows, 1 if walk.settled[group] else -1
    for k in range(flows.starts[group], flows.starts[group + 1]):
        walk.room[flows.item[k]] += sign * min(0, direction * flows.size[k])


@kernel(inner=True)
def fix(network: Network, walk: Walk, group: int, settles: bool) -> bool:
    """Fix a group, flipping it if need be. False where it is fixed the other way."""
    if walk.fixed[group]:
        return walk.settled[group] == settles
    if walk.settled[group] != settles:
        _toggle(network, walk, group)
        walk.flips[walk.counts[FLIPS]] = group
        walk.counts[FLIPS] += 1
    walk.fixes[walk.counts[FIXES]], walk.fixed[group] = group, True
    walk.counts[FIXES] += 1
    walk.counts[WORK] += 1
    _narrow(network, walk, group, 1)
    return True


@kernel(inner=True)
def release(network: Network, walk: Walk, fixes: int) -> None:
    """Free all but the first `fixes` groups."""
    while walk.counts[FIXES] > fixes:
        walk.counts[FIXES] -= 1
        group = walk.fixes[walk.counts[FIXES]]
        walk.fixed[group] = False
        _narrow(network, walk, group, -1)


@kernel(inner=True)
def take_back(network: Network, walk: Walk, fixes: int, flips: int) -> None:
    """Go back to when the logs were this long."""
    release(network, walk, fixes)
    while walk.counts[FLIPS] > flips:
        walk.counts[FLIPS] -= 1
        _toggle(network, walk, walk.flips[walk.counts[FLIPS]])
