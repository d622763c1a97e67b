"""Why each failed transaction cannot join a settlement."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, flows_of, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import (
    Pledges,
    credit_raised,
    find_pledges,
    quantity_pledged,
)
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible, is_open
from qiskit_ntsp.settlement.rules import credit_text, ineligibility_text, shortage_text
from qiskit_ntsp.settlement.tables import ABSENT, HELD
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

FAILURE_CODES = {
    "LACK": "lack of securities",
    "MONY": "lack of cash or credit",
    "LINK": "a linked transaction fails",
    "OPEN": "left out by the solver",
    "PREA": "on hold",
    "FUTU": "not yet due",
}


@dataclass(frozen=True, slots=True)
class Failure:
    """A transaction that does not settle, with what stops it from joining the settlement.

    `code` is the first that applies of `PREA` (on hold), `FUTU` (not yet due), `LACK` (securities),
    `MONY` (cash or credit), `LINK` (a linked transaction fails) and `OPEN` (nothing stops it).
    Of a transaction that settles in part, it is the rest that fails.
    """

    transaction: str
    code: str
    reason: str


@dataclass(frozen=True, slots=True)
class Obstacle:
    """A failure in the batch's rows.

    `row` is the position (`LACK`), the cash account (`MONY`) or the linked transaction (`LINK`).
    `shortage` is in steps or in cents, and for cash it is counted before any credit.
    """

    transaction: int
    code: str
    row: int = ABSENT
    shortage: int = 0


def obstacles(batch: Batch, choice: Choice, pledges: Pledges) -> list[Obstacle]:
    """One for each failed transaction of a valid settlement."""
    trial, eligible = _Trial(batch, choice, pledges), is_eligible(batch)
    status = batch.transactions.status
    return [
        trial.add(row)
        if eligible[row]
        else Obstacle(row, "PREA" if status[row] == HELD else "FUTU")
        for row in np.flatnonzero(~choice.settled & is_open(batch)).tolist()
    ]


def explain(batch: Batch, obstacle: Obstacle) -> Failure:
    row = obstacle.row
    if obstacle.code == "LACK":
        reason = shortage_text(batch, row, obstacle.shortage)
    elif obstacle.code == "MONY":
        money = credit_text(batch, row, obstacle.shortage * CREDIT_PER_CENT)
        reason = f"{batch.cash_accounts.id[row]} lacks {money}"
        if row in pledge_terms(batch).links_of:
            reason += ", which its credit line cannot raise"
    elif obstacle.code == "LINK":
        reason = f"linked to {batch.transactions.id[row]}, which fails"
    elif obstacle.code != "OPEN":
        reason = ineligibility_text(batch, obstacle.transaction)
    else:
        reason = "nothing stops it: the solver left it out"
    return Failure(batch.transactions.id[obstacle.transaction], obstacle.code, reason)


class _Trial:
    """Adds one transaction at a time to a settlement, and takes it out again."""

    def __init__(self, batch: Batch, choice: Choice, pledges: Pledges) -> None:
        self._batch, self._parts = batch, choice.parts
        self._terms = terms = pledge_terms(batch)
        self._flows = flows_of(batch)
        self._figures = self._flows.closing(choice)
        self._ledger = self._flows.ledger(self._figures)
        self._pledged = quantity_pledged(batch, pledges)
        self._pledger = {int(batch.collateral_links.position[k]): terms.account[k] for k in pledges}
        self._members: dict[int, list[int]] = {}
        self._lent = np.zeros(len(terms.lender), dtype=object)
        for account, raised in credit_raised(batch, pledges).items():
            if terms.lender[account] != ABSENT:
                self._lent[terms.lender[account]] += raised
        for account in sorted({*terms.links_of, *np.flatnonzero(terms.lends).tolist()}):
            self._members.setdefault(terms.group[account], []).append(account)
        self._links_of = {account: np.array(links) for account, links in terms.links_of.items()}
        first, second = dependencies(batch)
        blocked = ~choice.settled[second]
        self._waits_for = dict(zip(first[blocked].tolist(), second[blocked].tolist(), strict=True))

    def add(self, transaction: int) -> Obstacle:
        if steps := int(self._parts[transaction]):
            trades = self._batch.transactions
            source = int(trades.source[transaction])
            free = int(self._ledger.held[source]) - self._pledged.get(source, 0)
            return Obstacle(
                transaction, "LACK", source, trades.quantity[transaction] - steps - free
            )
        matrix = self._flows.matrix
        entries = slice(matrix.indptr[transaction], matrix.indptr[transaction + 1])
        self._figures[matrix.indices[entries]] += matrix.data[entries]
        shortage = self._shortage(transaction)
        self._figures[matrix.indices[entries]] -= matrix.data[entries]
        if shortage:
            return Obstacle(transaction, *shortage)
        if transaction in self._waits_for:
            return Obstacle(transaction, "LINK", self._waits_for[transaction])
        return Obstacle(transaction, "OPEN")

    def _shortage(self, transaction: int) -> tuple[str, int, int] | None:
        batch, ledger = self._batch, self._ledger
        source = int(batch.transactions.source[transaction])
        payer = int(batch.transactions.payer[transaction])
        if source != ABSENT and not batch.positions.issuer[source]:
            held = int(ledger.held[source])
            if held < 0:
                return "LACK", source, -held
            pledged = self._pledged.get(source, 0)
            if held < pledged and not self._can_be_covered(self._pledger[source]):
                return "LACK", source, pledged - held
        if payer == ABSENT or batch.cash_accounts.central_bank[payer]:
            return None
        lacking = -(-self._lent[payer] // CREDIT_PER_CENT) - int(ledger.cash[payer])
        if lacking > 0 and not self._can_be_covered(payer):
            return "MONY", payer, lacking
        return None

    def _is_short(self, account: int) -> bool:
        is_exempt = self._batch.cash_accounts.central_bank[account]
        return bool(self._ledger.cash[account] < 0 and not is_exempt)

    def _can_be_covered(self, account: int) -> bool:
        """Whether the account and those that share its collateral can all pledge enough."""
        if self._is_short(account) and (
            account not in self._links_of or self._is_clearly_too_short(account)
        ):
            return False
        short = filter(self._is_short, self._members[self._terms.group[account]])
        return find_pledges(self._batch, self._ledger, short) is not None

    def _is_clearly_too_short(self, account: int) -> bool:
        # Spares most failures of a large batch the search in Python integers.
        batch, ledger, terms = self._batch, self._ledger, self._terms
        need, links = -ledger.cash[account], self._links_of[account]
        if need > terms.limit[account]:
            return True
        position, steps = batch.collateral_links.position[links], ledger.ceiling[links]
        steps = np.where(
            batch.positions.issuer[position], steps, np.minimum(steps, ledger.held[position])
        )
        lots = steps // terms.lot_size[links]
        worth = (lots * (lots >= terms.least_lots[links])) @ terms.lot_cents[links]
        return bool(need > worth * (1 + 1e-9))
