"""Why each failed transaction cannot join a settlement, and what would let it."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.eligibility import is_blocked, is_eligible, is_open
from qiskit_ntsp.settlement.rules import ineligibility_text, shortage_text
from qiskit_ntsp.settlement.tables import ABSENT, HELD
from qiskit_ntsp.settlement.trial import WHOLE, Lacks, Trial
from qiskit_ntsp.settlement.values import decimal_text, money, money_text

FAILURE_CODES = {
    "LACK": "lack of securities",
    "MONY": "lack of cash or credit",
    "LINK": "a linked transaction fails",
    "OPEN": "left out by the solver",
    "PREA": "on hold",
    "FUTU": "not yet due",
}
# Each member of a group lists what the whole group lacks, so the list grows with its square.
MOST_LINKED = 100


@dataclass(frozen=True, slots=True)
class Shortfall:
    """What is `missing` on an `account`: units of a `security`, or cash where that is `None`."""

    account: str
    security: str | None
    missing: Decimal


@dataclass(frozen=True, slots=True)
class Failure:
    """A transaction that does not settle, with what stops it from joining the settlement.

    `code` is the first that applies of `PREA` (on hold), `FUTU` (not yet due), `LACK` (securities),
    `MONY` (cash or credit), `LINK` (a linked transaction fails) and `OPEN` (nothing stops it).
    Of a transaction that settles in part, it is the rest that fails.

    With its `shortfalls` supplied, it settles beside the others, together with the failed
    transactions that it is linked to. There are none where no supply would do that, or where it
    waits for 100 transactions or more. They are `None` where a file that was read did not say.
    """

    transaction: str
    code: str
    reason: str
    shortfalls: tuple[Shortfall, ...] | None = None


class Obstacle(NamedTuple):
    """A failure in the batch's rows.

    `own` is what the transaction lacks whatever its links, securities first. `needs` is what it
    lacks together with all that it `waits_for`, or `None` where that has no answer.
    """

    transaction: int
    code: str
    own: Lacks
    needs: Lacks | None = None
    waits_for: int = ABSENT


def obstacles(batch: Batch, choice: Choice, pledges: Pledges) -> list[Obstacle]:
    """One for each failed transaction of a valid settlement."""
    failed = np.flatnonzero(~choice.settled & is_open(batch)).tolist()
    if not failed:
        return []
    trial, status = Trial(batch, choice, pledges), batch.transactions.status
    eligible, blocked = is_eligible(batch).data, is_blocked(batch).data
    known: dict[frozenset[int], Lacks] = {}  # the members of a basket all need the same

    def obstacle(row: int) -> Obstacle:
        if not eligible[row]:
            return Obstacle(row, "PREA" if status[row] == HELD else "FUTU", {})
        own = _lacks_of(trial, [row])
        code = "LACK" if own and max(own) >= trial.accounts else "MONY" if own else None
        others = [other for other in trial.waits_for.get(row, ()) if trial.state[other] != WHOLE]
        if not others:
            return Obstacle(row, code or "OPEN", own, own)
        needs = None
        if not blocked[row] and (rows := trial.linked(row, MOST_LINKED)):
            if (group := frozenset(rows)) not in known:
                known[group] = _lacks_of(trial, rows)
            needs = known[group]
        return Obstacle(row, code or "LINK", own, needs, max(others, key=blocked.__getitem__))

    return list(map(obstacle, failed))


def _lacks_of(trial: Trial, rows: list[int]) -> Lacks:
    mark = trial.mark()
    trial.join(rows)
    lacks = trial.lacks(thorough=True)
    trial.undo(mark)
    return lacks


def explain(batch: Batch, obstacle: Obstacle) -> Failure:
    causes = [lack_text(batch, *lack) for lack in obstacle.own.items()]
    if obstacle.waits_for != ABSENT:
        causes.append(f"linked to {batch.transactions.id[obstacle.waits_for]}, which fails")
    if obstacle.code == "OPEN":
        causes = ["nothing stops it: the solver left it out"]
    reason = "; ".join(causes) or ineligibility_text(batch, obstacle.transaction)
    shortfalls = tuple(shortfall_of(batch, *lack) for lack in (obstacle.needs or {}).items())
    return Failure(batch.transactions.id[obstacle.transaction], obstacle.code, reason, shortfalls)


def shortfall_of(batch: Batch, figure: int, size: int) -> Shortfall:
    if (position := figure - len(batch.cash_accounts.id)) < 0:
        return Shortfall(batch.cash_accounts.id[figure], None, money(size))
    security = batch.securities.id[batch.positions.security[position]]
    decimals = batch.quantity_decimals
    missing = Decimal(decimal_text(size, decimals) if decimals else size)
    return Shortfall(batch.positions.account[position], security, missing)


def lack_text(batch: Batch, figure: int, size: int) -> str:
    accounts = batch.cash_accounts
    if figure >= len(accounts.id):
        return shortage_text(batch, figure - len(accounts.id), size)
    text = f"{accounts.id[figure]} lacks {money_text(size, accounts.currency[figure])}"
    return f"{text} beyond its credit" if figure in pledge_terms(batch).links_of else text
