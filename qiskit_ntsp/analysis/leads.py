"""From a failed transaction to the one top-up behind it, and on to all that this releases."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp.settlement.batch import flows_of
from qiskit_ntsp.settlement.eligibility import is_blocked
from qiskit_ntsp.settlement.payoff import account_rates
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.statement.prices import step_prices
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.trial import WHOLE, Lacks, Trial

_LONGEST_CHAIN = 5_000
_PATIENCE = 4  # steps that neither carry a chain on nor lower what is lacking
_NEAREST = 3  # inflows tried on each side of the size that is lacking
_RECENT = 8  # figures that a chain has raised, and that its next step may draw on
_MOST_WAITING = 12  # transactions tried on each figure that rises
_UNPRICED_CENTS = 100  # for a unit of a security whose worth the batch does not tell


@dataclass(frozen=True)
class Lead:
    """With `size` more on `figure`, the `rows` settle. `cost` and `value` are in common cents."""

    figure: int
    size: int
    rows: tuple[int, ...]
    cost: float
    value: float

    @property
    def merit(self) -> tuple[float, float]:
        return self.value / self.cost, len(self.rows) / self.cost


class _Inflows:
    """The failed transactions that would raise one figure, by size and by what they draw on."""

    def __init__(self, trial: Trial, sizes_and_rows: list[tuple[int, int]]) -> None:
        self.all = sorted(sizes_and_rows)
        self.drawing_on = defaultdict(list)
        for entry in self.all:
            for figure, size in trial.entries(entry[1]):
                if size < 0:
                    self.drawing_on[figure].append(entry)


class Leads:
    """`work` counts the transactions tried, so that a budget of it is repeatable."""

    def __init__(self, closing: Closing) -> None:
        batch, self.work = closing.batch, 0
        self.trial = Trial(batch, closing.choice, closing.pledges)
        self._untouched = Trial(batch, closing.choice, closing.pledges)
        prices = step_prices(batch)
        prices[prices <= 0] = _UNPRICED_CENTS / 10**batch.quantity_decimals
        position_prices = prices[batch.positions.security]
        self._price = np.append(account_rates(batch), position_prices).data
        self._value = closing.failed_value.data
        trades, blocked = batch.transactions, is_blocked(batch)
        market = trades.quantity * np.append(position_prices, 0)[trades.source]
        self._size = np.where(trades.payer == ABSENT, market, closing.failed_value).data
        # One that needs nothing is the solver's oversight, and no top-up's merit.
        self.needs = {
            each.transaction: each.own if each.needs is None else each.needs
            for each in closing.obstacles
            if each.needs != {} and not blocked[each.transaction]
        }
        self._waiting, self._linked_to = defaultdict(list), defaultdict(list)
        for row, needs in self.needs.items():
            for other in self.trial.waits_for.get(row, ()):
                self._linked_to[other].append(row)
            for figure, size in needs.items():
                self._waiting[figure].append((size, row))
        self._failed = np.flatnonzero(~closing.choice.settled & ~blocked)
        self._matrix = flows_of(batch).matrix[:, self._failed].tocsr()
        self._inflows: dict[int, _Inflows] = {}

    def promise(self, row: int) -> float:
        """Its merit, were its cheapest lack the only one that no other failure can mend."""
        costs = [size * self._price[figure] for figure, size in self.needs[row].items()]
        return self._size[row] / min(costs) if costs else 0.0

    def trace(self, row: int) -> Lead | None:
        """The best top-up on the way back through the failures that would have supplied it."""
        best = None
        with self.trial.tentatively():
            rows: list[int] = []
            for lacks in self._mending(row, rows, _PATIENCE):
                if not lacks:
                    return None
                if len(lacks) == 1 and (best is None or self._merit(lacks, rows) > best.merit):
                    best = self._lead(lacks, rows)
        return best

    def extend(self, lead: Lead, until: int) -> Lead:
        """With the failures that wait for what the lead's transactions bring."""
        trial, rows = self.trial, list(lead.rows)
        tried: set[tuple[int, int]] = set()
        lacks, merit = {lead.figure: lead.size}, lead.merit
        with trial.tentatively():
            trial.join(rows)
            queue = deque(rows)
            while queue and self.work < until:
                for row in self._waiting_for(queue.popleft(), tried):
                    mark, before = trial.mark(), len(rows)
                    for now in self._mending(row, rows, 1, spared=lead.figure):
                        is_better = now.keys() == lacks.keys() and self._merit(now, rows) >= merit
                        if is_better and not self._settles_anyway(rows[before:]):
                            lacks, merit = now, self._merit(now, rows)
                            queue += rows[before:]
                            break
                    else:
                        trial.undo(mark)
                        del rows[before:]
        return self._lead(lacks, rows)

    def _settles_anyway(self, rows: list[int]) -> bool:
        trial = self._untouched
        self.work += len(rows)
        with trial.tentatively():
            trial.join(rows)
            others = (other for row in rows for other in trial.waits_for.get(row, ()))
            return all(trial.state[other] == WHOLE for other in others) and not trial.lacks()

    def _cost(self, lacks: Lacks) -> float:
        return sum([size * self._price[figure] for figure, size in lacks.items()])

    def _merit(self, lacks: Lacks, rows: list[int]) -> tuple[float, float]:
        self.work += len(rows) // 100
        cost = self._cost(lacks)
        return sum(map(self._value.__getitem__, rows)) / cost, len(rows) / cost

    def _lead(self, lacks: Lacks, rows: list[int]) -> Lead:
        ((figure, size),) = lacks.items()
        value = sum(map(self._value.__getitem__, rows))
        return Lead(figure, size, tuple(rows), self._cost(lacks), value)

    def _join(self, row: int) -> list[int]:
        rows = self.trial.linked(row, _LONGEST_CHAIN)
        self.work += len(rows) if rows else _LONGEST_CHAIN
        return self.trial.join(rows or ())

    def _mending(
        self, row: int, rows: list[int], patience: int, spared: int = ABSENT
    ) -> Iterator[Lacks]:
        """Add it to `rows`, then one failure at a time that brings what is lacking."""
        trial, least, left = self.trial, np.inf, patience
        raised: deque[int] = deque(maxlen=_RECENT)
        for _ in range(_LONGEST_CHAIN):
            if not (joined := self._join(row)):
                return
            rows += joined
            carries_on = any(size < 0 and f in raised for f, size in trial.entries(row))
            raised += [f for each in joined for f, size in trial.entries(each) if size > 0]
            yield (lacks := trial.lacks())
            cost = self._cost(lacks)
            # A chain may be long, but only while it passes its lack on and does not swell it.
            is_chain = (carries_on or len(lacks) <= 2) and cost < 2 * least
            left = patience if cost < least / 2 else left - (not is_chain)
            least = min(least, cost)
            if left < 0 or (row := self._best_inflow(lacks, raised, spared)) == ABSENT:
                return

    def _best_inflow(self, lacks: Lacks, raised: deque[int], spared: int) -> int:
        trial, has_root = self.trial, spared != ABSENT
        for figure in sorted(lacks.keys() - {spared}, key=lambda f: -lacks[f] * self._price[f]):
            costs = {}
            for row in self._candidates(figure, lacks[figure], raised):
                mark = trial.mark()
                if self._join(row):
                    costs[row] = self._cost(trial.lacks())
                trial.undo(mark)
            if costs:
                return min(costs, key=costs.__getitem__)
            if has_root:  # a second lack that only a top-up could mend
                break
            has_root = True
        return ABSENT

    def _candidates(self, figure: int, lack: int, raised: deque[int]) -> set[int]:
        if (inflows := self._inflows.get(figure)) is None:
            matrix = self._matrix
            own = slice(matrix.indptr[figure], matrix.indptr[figure + 1])
            rows = self._failed[matrix.indices[own]].tolist()
            entries = zip(matrix.data[own].tolist(), rows, strict=True)
            inflows = _Inflows(self.trial, [entry for entry in entries if entry[0] > 0])
            self._inflows[figure] = inflows
        found = set()
        for some in (inflows.all, *filter(None, map(inflows.drawing_on.get, set(raised)))):
            at = bisect_left(some, (lack, 0))
            found |= {row for _, row in some[max(0, at - _NEAREST) : at + _NEAREST]}
        return {row for row in found if self.trial.state[row] != WHOLE}

    def _waiting_for(self, row: int, tried: set[tuple[int, int]]) -> Iterator[int]:
        """Largest first, as the obstacles are. Each is tried once for each figure."""
        state = self.trial.state
        for figure, rise in self.trial.entries(row):
            waiting, left = self._waiting.get(figure, ()) if rise > 0 else (), _MOST_WAITING
            self.work += len(waiting) // 200
            for lack, other in waiting:
                may_fit = lack <= rise or len(waiting) <= _MOST_WAITING
                if may_fit and left and state[other] != WHOLE and (figure, other) not in tried:
                    left -= 1
                    yield other
                    if lack <= rise:
                        tried.add((figure, other))
        for other in self._linked_to.get(row, ()):
            if state[other] != WHOLE:
                yield other
