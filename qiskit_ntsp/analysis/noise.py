"""Takes back the changes to a settlement that a scenario did not cause."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.batch import Batch, flows_of, part_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible
from qiskit_ntsp.settlement.rules import valid_pledges
from qiskit_ntsp.settlement.trial import WHOLE, Trial, states_of

TIE = 1e-12


@dataclass(frozen=True)
class Answer:
    """A valid settlement in rows."""

    batch: Batch
    choice: Choice
    pledges: Pledges
    is_optimal: bool = False


def without_noise(base: Answer, found: Answer, shares: Floats) -> Answer:
    """`found`, with the base's choice wherever that is valid and a change is not the scenario's.

    Changes that meet on an account or a link form a group. A group goes back where it gains
    nothing, or where the base's search overlooked it: the base batch allows it too.
    """
    for through_cash in (True, False):
        groups = _groups(base, found, through_cash)
        gains = _gains(base, found, shares)
        gaining = [rows for rows in groups if gains[rows].sum() > TIE and not base.is_optimal]
        _, anyway = _fitted(base, gaining, found.choice)
        found, _ = _fitted(found, anyway, base.choice)
        losing = [rows for rows in groups if gains[rows].sum() <= TIE]
        found, _ = _fitted(found, sorted(losing, key=lambda rows: gains[rows].sum()), base.choice)
    return found


def without_gains(base: Answer, found: Answer, shares: Floats) -> Answer:
    """With only those gains that something else depends on."""
    gains, groups = _gains(base, found, shares), _groups(base, found, through_cash=False)
    return _fitted(found, [rows for rows in groups if gains[rows].sum() > TIE], base.choice)[0]


def _gains(base: Answer, found: Answer, shares: Floats) -> Floats:
    trades = found.batch.transactions
    return shares * (found.choice.fractions(trades) - base.choice.fractions(trades))


def _groups(base: Answer, found: Answer, through_cash: bool) -> list[Ints]:
    batch, differs = found.batch, base.choice.differs(found.choice)
    rows = np.flatnonzero(differs)
    flows, (first, second) = flows_of(batch), dependencies(batch)
    figures = (flows.matrix if through_cash else flows.held)[:, rows]
    both = differs[first] & differs[second]
    ends = np.searchsorted(rows, first[both]), np.searchsorted(rows, second[both])
    links = sparse.coo_array((np.ones(both.sum()), ends), shape=(len(rows), len(rows)))
    nothing = sparse.coo_array((figures.shape[0],) * 2)
    graph = sparse.block_array([[links, None], [figures != 0, nothing]])
    labels = connected_components(graph, directed=False)[1][: len(rows)]
    order = np.argsort(labels, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(rows) else []


def _fitted(answer: Answer, groups: list[Ints], wanted: Choice) -> tuple[Answer, list[Ints]]:
    """With as many of the groups as fit changed to what is `wanted`, and which these are."""
    batch = answer.batch
    is_allowed = _allowed(batch, wanted)
    if not (groups := [rows for rows in groups if is_allowed[rows].all()]):
        return answer, []
    fitting = _Fitting(answer, groups, wanted)
    fitting.together()
    fitting.one_by_one()
    choice = fitting.trial.choice
    if (pledges := valid_pledges(batch, choice, fitting.trial.pledges())) is None:
        return answer, []
    return Answer(batch, choice, pledges), [groups[group] for group in sorted(fitting.taken)]


def _allowed(batch: Batch, wanted: Choice) -> Flags:
    may_split = np.zeros(len(batch), dtype=bool)
    may_split[part_terms(batch).row] = True
    return np.where(wanted.parts > 0, may_split, is_eligible(batch) | ~wanted.settled)


class _Fitting:
    def __init__(self, answer: Answer, groups: list[Ints], wanted: Choice) -> None:
        self.trial = Trial(answer.batch, answer.choice, answer.pledges)
        self.taken: set[int] = set()
        self._groups = [rows.tolist() for rows in groups]
        self._old, self._new = states_of(answer.choice).data, states_of(wanted).data
        self._needed_by = defaultdict(list)
        for row, others in self.trial.waits_for.items():
            for other in others:
                self._needed_by[other].append(row)

    def together(self) -> None:
        """All at once, since cash may go round a ring, and then without those that do not fit."""
        trial, mark = self.trial, self.trial.mark()
        drawing = defaultdict(list)
        for group in range(len(self._groups)):
            before = trial.mark()
            if not self._take(group):
                trial.undo(before)
                continue
            self.taken.add(group)
            for figure, size in self._net(group).items():
                if size < 0:
                    drawing[figure].append((-size, group))
        while lacks := trial.lacks():
            count = len(self.taken)
            for figure, lack in lacks.items():
                if some := [entry for entry in drawing[figure] if entry[1] in self.taken]:
                    self._give_back(some, lack)
            if len(self.taken) == count:
                trial.undo(mark)
                self.taken.clear()

    def _give_back(self, sizes_and_groups: list[tuple[int, int]], lack: int) -> None:
        """The smallest that is enough, after as many of the largest as it takes."""
        ranked = sorted(sizes_and_groups)
        while ranked and lack > 0:
            is_enough = ranked[-1][0] >= lack
            size, group = next(e for e in ranked if e[0] >= lack) if is_enough else ranked.pop()
            lack -= size
            self.taken.remove(group)
            for row in self._groups[group]:
                self.trial.move(row, self._old[row])

    def one_by_one(self) -> None:
        for group in sorted({*range(len(self._groups))} - self.taken):
            mark = self.trial.mark()
            if self._take(group) and not self.trial.lacks():
                self.taken.add(group)
            else:
                self.trial.undo(mark)

    def _take(self, group: int) -> bool:
        """Whether it keeps the rules that no other group can help with."""
        trial, rows, state = self.trial, self._groups[group], self.trial.state
        for row in rows:
            trial.move(row, self._new[row])
        for row in rows:
            if state[row] == WHOLE:
                is_unlinked = any(state[other] != WHOLE for other in trial.waits_for.get(row, ()))
            else:
                is_unlinked = any(state[other] == WHOLE for other in self._needed_by.get(row, ()))
            if is_unlinked or list(trial.forbidden_parts(row)):
                return False
        return not trial.lacks_securities

    def _net(self, group: int) -> dict[int, int]:
        net: dict[int, int] = defaultdict(int)
        for row in self._groups[group]:
            for figure, size in self.trial.change(row, self._old[row], self._new[row]):
                net[figure] += size
        return net
