"""The compiled local search.

A move flips one trade, mends each position that this leaves short by flipping others, and then
settles what has come to fit. Cash is not mended but charged for, at a price that falls to nothing
as an account's level rises above 0, and grows as it sinks below.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.decomposition.network import (
    ACCOUNT,
    CASH_LEG,
    CEILING,
    IS_LINKED,
    LEAST_LOTS,
    LEVEL,
    LIMIT,
    LINK,
    LOT_CENTS,
    LOT_SIZE,
    MOST_CENTS,
    RAISES_CEILING,
    SECURITIES_LEG,
    WORTH,
    Network,
)
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

PRICE, STIFFNESS = range(2)
_WINDOW = 24


class State(NamedTuple):
    """`locked` trades are not flipped. `tariff` has each account's `PRICE` and `STIFFNESS`."""

    settled: Flags
    locked: Flags
    nodes: Ints
    tariff: Floats


@kernel(inner=True)
def _charge(tariff: Floats, account: int, level: float, change: float) -> float:
    """What an account's change of level adds to the objective."""
    price, stiffness = tariff[account, PRICE], tariff[account, STIFFNESS]
    before = max(0.0, price - stiffness * level)
    after = max(0.0, price - stiffness * (level + change))
    return (before - after) * (before + after) / (2 * stiffness)


@kernel(inner=True)
def _pay(nodes: Ints, tariff: Floats, account: int, change: int) -> float:
    nodes[account, LEVEL] += change
    return _charge(tariff, account, nodes[account, LEVEL] - change, change)


@kernel(inner=True)
def _revalue(links: Floats, nodes: Ints, tariff: Floats, position: int) -> float:
    """Bring the credit that a position can raise up to date."""
    link = nodes[position, LINK]
    if link < 0:
        return 0.0
    lots = min(nodes[position, LEVEL], nodes[position, CEILING]) // int(links[link, LOT_SIZE])
    cents, least, most = links[link, LOT_CENTS], links[link, LEAST_LOTS], links[link, MOST_CENTS]
    worth = (
        int(min(most, lots * cents * (1 - 1e-12))) if lots >= least and least * cents <= most else 0
    )
    account = int(links[link, ACCOUNT])
    before = min(nodes[account, WORTH], nodes[account, LIMIT])
    nodes[account, WORTH] += worth - nodes[position, WORTH]
    nodes[position, WORTH] = worth
    return _pay(nodes, tariff, account, min(nodes[account, WORTH], nodes[account, LIMIT]) - before)


@kernel(inner=True)
def _flip(network: Network, state: State, t: int) -> float:
    """Flip a trade, and return what that gains."""
    trades, nodes, tariff = network.trades, state.nodes, state.tariff
    sign = -1 if state.settled[t] else 1
    state.settled[t] = sign > 0
    source, target = trades[t, SECURITIES_LEG + 1], trades[t, SECURITIES_LEG + 2]
    nodes[source, LEVEL] -= sign * trades[t, SECURITIES_LEG]
    nodes[target, LEVEL] += sign * trades[t, SECURITIES_LEG]
    nodes[target, CEILING] += sign * trades[t, RAISES_CEILING]
    return (
        sign * network.shares[t]
        + _pay(nodes, tariff, trades[t, CASH_LEG + 1], -sign * trades[t, CASH_LEG])
        + _pay(nodes, tariff, trades[t, CASH_LEG + 2], sign * trades[t, CASH_LEG])
        + _revalue(network.links, nodes, tariff, source)
        + _revalue(network.links, nodes, tariff, target)
    )


@kernel(inner=True)
def _direct_gain(network: Network, state: State, t: int) -> float:
    """What `_flip` would gain, leaving credit aside."""
    sign = -1 if state.settled[t] else 1
    amount = sign * network.trades[t, CASH_LEG]
    payer, payee = network.trades[t, CASH_LEG + 1], network.trades[t, CASH_LEG + 2]
    return (
        sign * network.shares[t]
        + _charge(state.tariff, payer, state.nodes[payer, LEVEL], -amount)
        + _charge(state.tariff, payee, state.nodes[payee, LEVEL], amount)
    )


@kernel(inner=True)
def _tied_loss(network: Network, state: State, t: int) -> float:
    """The shares of the trades that would have to flip with `t`."""
    loss = 0.0
    if network.trades[t, IS_LINKED]:
        row = 2 * t + (not state.settled[t])
        for k in range(network.tie_starts[row], network.tie_starts[row + 1]):
            if state.settled[network.ties[k]] == state.settled[t]:
                loss += network.shares[network.ties[k]]
    return loss


@kernel(inner=True)
def _place(network: Network, node: int, size: int) -> int:
    """Where a node's trades begin to be larger than `size`."""
    low, high = network.starts[node], network.starts[node + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if network.sizes[middle] <= size else (low, middle)
    return low


@kernel(inner=True)
def _best_mend(network: Network, state: State, node: int, fear: float, window: int) -> int:
    """The trade whose flip best helps a short node, or −1. `fear` weighs what stays short."""
    trades, nodes = network.trades, state.nodes
    leg = CASH_LEG if node < len(state.tariff) else SECURITIES_LEG
    short = -nodes[node, LEVEL]
    centre = _place(network, node, short)
    best, best_score = -1, -math.inf
    for k in range(
        max(network.starts[node], centre - window), min(network.starts[node + 1], centre + window)
    ):
        t = network.touching[k]
        settled = state.settled[t]
        if (trades[t, leg + 1] == node) != settled or state.locked[t]:
            continue
        size, share = network.sizes[k], network.shares[t]
        left = max(0, short - size) / size
        passed = max(0, size - max(0, nodes[trades[t, leg + 1 + settled], LEVEL])) / size
        harm = math.sqrt(left) + left + math.sqrt(passed)
        if leg == CASH_LEG and trades[t, SECURITIES_LEG]:
            held = max(0, nodes[trades[t, SECURITIES_LEG + 1 + settled], LEVEL])
            harm += 2.0 * (held < trades[t, SECURITIES_LEG])
        score = _direct_gain(network, state, t) - _tied_loss(network, state, t)
        score -= share * (fear * harm + (not settled) * (passed > 0) + np.random.random() * 0.3)
        if score > best_score:
            best, best_score = t, score
    return best


@kernel(inner=True)
def _best_refill(network: Network, state: State, position: int) -> int:
    """The failed delivery that gains most among those that a position can afford, or −1."""
    end = _place(network, position, state.nodes[position, LEVEL])
    best, best_gain = -1, 0.0
    for k in range(max(network.starts[position], end - 2 * _WINDOW), end):
        t = network.touching[k]
        if state.settled[t] or state.locked[t] or network.trades[t, SECURITIES_LEG + 1] != position:
            continue
        gain = _direct_gain(network, state, t)
        if gain > best_gain and not _tied_loss(network, state, t):
            best, best_gain = t, gain
    return best


@kernel(inner=True)
def _next_mend(network: Network, state: State, t: int, fear: float) -> int:
    """What must flip since `t` has. `t` itself where nothing must, and −1 where nothing can."""
    if network.trades[t, IS_LINKED]:
        row = 2 * t + state.settled[t]
        for k in range(network.tie_starts[row], network.tie_starts[row + 1]):
            if state.settled[network.ties[k]] != state.settled[t]:
                return -1 if state.locked[network.ties[k]] else network.ties[k]
    position = network.trades[t, SECURITIES_LEG + 2 - state.settled[t]]
    if state.nodes[position, LEVEL] >= 0:
        return t
    return _best_mend(network, state, position, fear, _WINDOW)


@kernel(inner=True)
def _move(network: Network, state: State, trail: Ints, t: int, least_gain: float) -> float:
    """Make a move from `t`, and take it back unless it gains enough."""
    length, mended, refilled, gain = 0, 0, 0, 0.0
    fear, scale = 0.2 + 1.5 * np.random.random(), network.shares[t]
    while t >= 0 and length < len(trail):
        gain += _flip(network, state, t)
        trail[length], state.locked[t] = t, True
        length += 1
        while mended < length:
            t = _next_mend(network, state, trail[mended], fear)
            if t != trail[mended]:
                break
            mended += 1
        if mended == length:
            t = -1
            while refilled < length and t < 0:
                last = trail[refilled]
                t = _best_refill(
                    network, state, network.trades[last, SECURITIES_LEG + 1 + state.settled[last]]
                )
                refilled += t < 0
        if gain < least_gain - 3 * scale:
            break
    is_kept = mended == length and gain >= least_gain
    for k in range(length):
        state.locked[trail[k]] = False
        if not is_kept:
            _flip(network, state, trail[k])
    return gain if is_kept else 0.0


@kernel
def make_moves(
    network: Network, state: State, starts: Ints, heat: Floats, trail: Ints, seed: int
) -> float:
    """Try a move from each of `starts`. A move may lose about its `heat`. Returns the gain."""
    np.random.seed(seed)  # numba's own generator, one for each thread
    gain = 0.0
    for k in range(len(starts)):
        if not state.locked[starts[k]]:
            gain += _move(
                network, state, trail, starts[k], heat[k] * math.log(1 - np.random.random())
            )
    return gain


@kernel
def repair(network: Network, state: State, first_node: int, seed: int) -> None:
    """Count the credit, and then fail trades until no link is broken and no node is short."""
    np.random.seed(seed)
    nodes, settled = state.nodes, state.settled
    for node in range(len(state.tariff), len(nodes)):
        _revalue(network.links, nodes, state.tariff, node)
    state.locked[:] = ~settled
    changed = True
    while changed:
        changed = False
        for t in range(len(settled)):
            if settled[t] and network.trades[t, IS_LINKED]:
                for k in range(network.tie_starts[2 * t + 1], network.tie_starts[2 * t + 2]):
                    if settled[t] and not settled[network.ties[k]]:
                        _flip(network, state, t)
                        state.locked[t] = changed = True
        for node in range(len(nodes) - 1, first_node - 1, -1):
            while nodes[node, LEVEL] < 0:
                t = _best_mend(network, state, node, 1.0, len(settled))
                _flip(network, state, t)
                state.locked[t] = changed = True
    state.locked[:] = False
