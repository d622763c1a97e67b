"""The best valid settlement so far. Every change to it is checked in exact arithmetic."""

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.batch import Batch, flows_of, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges, find_pledges
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible
from qiskit_ntsp.settlement.rules import needless_parts, valid_pledges

_LEAST_GAIN = 1e-14


class Incumbent:
    """`answer` is replaced in one step and never changed, so Ctrl-C cannot leave half of one."""

    def __init__(self, batch: Batch, shares: Floats) -> None:
        self.batch, self.shares, self.flows = batch, shares, flows_of(batch)
        self.dependencies, self._is_eligible = dependencies(batch), is_eligible(batch)
        self.answer: tuple[Choice, Pledges] = Choice.nothing(len(batch)), {}
        self.figures = self.flows.opening
        self.payoff = 0.0

    @property
    def choice(self) -> Choice:
        return self.answer[0]

    @property
    def settled(self) -> Flags:
        return self.choice.settled

    @property
    def fractions(self) -> Floats:
        return self.choice.fractions(self.batch.transactions)

    def replace(self, choice: Choice, proposed: Pledges | None = None) -> float:
        """Take a choice for all rows, if it is valid and better. Returns the gain."""
        gain = choice.worth(self.batch.transactions, self.shares) - self.payoff
        pledges = valid_pledges(self.batch, choice, proposed) if gain > _LEAST_GAIN else None
        if pledges is None:
            return 0.0
        return self._take(choice, pledges, self.flows.closing(choice), gain)

    def change(self, rows: Ints, new: Choice) -> float:
        """Take a choice for some rows, if it is valid and better with all the rest as it is now."""
        batch, old, (first, second) = self.batch, self.choice.take(rows), self.dependencies
        trades = batch.transactions.take(rows)
        gain = float(self.shares[rows] @ (new.fractions(trades) - old.fractions(trades)))
        if gain <= _LEAST_GAIN:
            return 0.0
        choice = self.choice.changed(rows, new)
        figures = self.figures + self.flows.moved(new, rows) - self.flows.moved(old, rows)
        ledger = self.flows.ledger(figures)
        if (
            ((ledger.held < 0) & ~batch.positions.issuer).any()
            or (new.fractions(trades) > self._is_eligible[rows]).any()
            or (choice.settled[first] > choice.settled[second]).any()
            or len(needless_parts(batch, choice, ledger))
        ):
            return 0.0
        pledges = self._pledges_for(figures)
        return 0.0 if pledges is None else self._take(choice, pledges, figures, gain)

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
        is_kept = ((is_short | terms.lends) & ~hit)[terms.account].tolist()
        return {link: lots for link, lots in self.answer[1].items() if is_kept[link]} | found

    def _take(self, choice: Choice, pledges: Pledges, figures: Ints, gain: float) -> float:
        self.answer, self.figures = (choice, pledges), figures
        self.payoff += gain
        return gain
