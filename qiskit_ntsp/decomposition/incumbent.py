"""The best valid settlement so far. Every change to it is checked in exact arithmetic."""

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.collateral import Pledges, find_pledges
from qiskit_ntsp.settlement.ledger import Flows, dependencies
from qiskit_ntsp.settlement.rules import valid_pledges
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

_LEAST_GAIN = 1e-14


class Incumbent:
    """`answer` is replaced in one step and never changed, so Ctrl-C cannot leave half of one."""

    def __init__(self, batch: Batch, shares: Floats) -> None:
        self.batch, self.shares, self.flows = batch, shares, Flows(batch)
        self.dependencies = dependencies(batch)
        self.answer: tuple[Flags, Pledges] = np.zeros(len(batch), dtype=bool), {}
        self.figures = self.flows.opening
        self.payoff = 0.0

    @property
    def settled(self) -> Flags:
        return self.answer[0]

    def replace(self, settled: Flags, proposed: Pledges | None = None) -> float:
        """Take a whole choice if it is valid and better. Returns the gain."""
        gain = float(self.shares[settled].sum()) - self.payoff
        pledges = valid_pledges(self.batch, settled, proposed) if gain > _LEAST_GAIN else None
        if pledges is None:
            return 0.0
        return self._take(settled, pledges, self.flows.closing(settled), gain)

    def change(self, rows: Ints, choice: Flags) -> float:
        """Take a choice for some rows, if it is valid and better with all the rest as it is now."""
        flipped = rows[self.settled[rows] != choice]
        signs = np.where(self.settled[flipped], -1, 1)
        gain = float(self.shares[flipped] @ signs)
        if gain <= _LEAST_GAIN:
            return 0.0
        settled, (first, second) = self.settled.copy(), self.dependencies
        settled[flipped] = signs > 0
        figures = self.figures + self.flows.matrix[:, flipped] @ signs
        is_short = (self.flows.ledger(figures).held < 0) & ~self.batch.positions.issuer
        if is_short.any() or (settled[first] > settled[second]).any():
            return 0.0
        pledges = self._pledges_for(figures)
        return 0.0 if pledges is None else self._take(settled, pledges, figures, gain)

    def _pledges_for(self, figures: Ints) -> Pledges | None:
        """Found anew only for the groups of accounts whose cash or collateral has fallen."""
        batch, terms = self.batch, pledge_terms(self.batch)
        ledger, rise = self.flows.ledger(figures), self.flows.ledger(figures - self.figures)
        has_less = (rise.ceiling < 0) | (rise.held[batch.collateral_links.position] < 0)
        fallen = np.concatenate([np.flatnonzero(rise.cash < 0), terms.account[has_less]])
        hit = np.isin(terms.group, terms.group[fallen])
        is_short = (ledger.cash < 0) & ~batch.cash_accounts.central_bank
        found = find_pledges(batch, ledger, np.flatnonzero(hit & is_short).tolist())
        if found is None:
            return None
        is_kept = (is_short & ~hit)[terms.account].tolist()
        return {link: lots for link, lots in self.answer[1].items() if is_kept[link]} | found

    def _take(self, settled: Flags, pledges: Pledges, figures: Ints, gain: float) -> float:
        self.answer, self.figures = (settled, pledges), figures
        self.payoff += gain
        return gain
