"""The compiled penalty of a batch's outcomes.

Cash and securities are summed in integers. Credit is summed in floats, and a case that rounding
or a tight limit could turn either way is left `UNDECIDED` for the exact search.
"""

from typing import NamedTuple

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.cost.activation import activate

VALID, UNDECIDED, INVALID = range(3)
_MARGIN = 1e-9


class FlowArrays(NamedTuple):
    """`Flows.matrix` by column, with an activation for each account, position and the links."""

    starts: Ints
    figure: Ints
    change: Ints
    opening: Ints
    exempt: Flags
    activations: Floats
    first: Ints
    second: Ints


class PledgeArrays(NamedTuple):
    """Collateral links, sorted by cash account. `held` and `ceiling` index the figures.

    A `shared` link competes with others, for stock or for a lender's cash.
    """

    starts: Ints
    limit: Ints
    held: Ints
    ceiling: Ints
    lot_size: Ints
    least_lots: Ints
    lot_cents: Floats
    shared: Flags


@kernel
def _shortfall(
    figures: Ints, exempt: Flags, links: PledgeArrays, account: int
) -> tuple[float, int]:
    """What the most credit leaves uncovered, and whether valid pledges exist."""
    need, limit = -figures[account], links.limit[account]
    worth, coarsest, shared = 0.0, 0.0, False
    for link in range(links.starts[account], links.starts[account + 1]):
        steps = figures[links.ceiling[link]]
        if not exempt[links.held[link]]:
            steps = min(steps, figures[links.held[link]])
        lots, smallest = steps // links.lot_size[link], links.least_lots[link]
        if lots >= smallest and smallest * links.lot_cents[link] <= limit * (1 + _MARGIN):
            worth += lots * links.lot_cents[link]
            coarsest = max(coarsest, smallest * links.lot_cents[link])
            shared |= links.shared[link]
    if need > limit or need > worth * (1 + _MARGIN):
        return max(1.0, need - min(worth, limit)), INVALID
    # Taking links in turn overshoots the need by less than one smallest pledge.
    fits = need + coarsest < limit * (1 - _MARGIN)
    return 0.0, VALID if fits and not shared and need < worth * (1 - _MARGIN) else UNDECIDED


@kernel
def _greedy_shortfall(figures: Ints, pledged: Ints, links: PledgeArrays, account: int) -> float:
    """Algorithm 1 of the paper. Pledges that it keeps are added to `pledged`."""
    need, limit = -figures[account], links.limit[account]
    if need > limit:
        return need
    for keep in (False, True):
        credit = 0.0
        for link in range(links.starts[account], links.starts[account + 1]):
            if links.lot_cents[link] > 0:
                room = (limit - credit) / links.lot_cents[link] + _MARGIN
                lots = int(min(room, figures[links.ceiling[link]] // links.lot_size[link]))
                if lots >= links.least_lots[link]:
                    credit += lots * links.lot_cents[link]
                    pledged[links.held[link]] += keep * lots * links.lot_size[link]
        if credit < need * (1 - 1e-15):
            return need
    return 0.0


@kernel
def penalise(
    bits: Bytes,
    flows: FlowArrays,
    links: PledgeArrays,
    greedy: bool,
    penalty: Floats,
    status: Ints,
) -> None:
    """Fill in each outcome's `penalty` and `status`."""
    accounts, constraints = len(links.limit), len(flows.exempt)
    figures, pledged = flows.opening.copy(), np.zeros(constraints, dtype=np.int64)
    previous = np.zeros(bits.shape[1], dtype=np.int64)
    link_penalty = activate(1.0, flows.activations, constraints)
    for outcome in range(len(bits)):
        # Outcomes in turn differ in few bits, so only the difference is applied.
        for transaction in range(bits.shape[1]):
            sign = bits[outcome, transaction] - previous[transaction]
            if sign:
                previous[transaction] += sign
                for entry in range(flows.starts[transaction], flows.starts[transaction + 1]):
                    figures[flows.figure[entry]] += sign * flows.change[entry]
        total, verdict = 0.0, VALID
        for row in range(constraints):
            excess = float(pledged[row] - figures[row])
            pledged[row] = 0
            if excess <= 0 or flows.exempt[row]:
                continue
            if row < accounts:
                excess, found = _shortfall(figures, flows.exempt, links, row)
                verdict = max(verdict, found)
                if greedy:
                    excess = _greedy_shortfall(figures, pledged, links, row)
            if excess > 0:
                total += activate(excess, flows.activations, row)
                verdict = INVALID
        for pair in range(len(flows.first)):
            if previous[flows.first[pair]] > previous[flows.second[pair]]:
                total += link_penalty
                verdict = INVALID
        penalty[outcome], status[outcome] = total, verdict
