"""What a settlement leaves undone, and why: the figures behind the report's charts."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

from qiskit_ntsp.report.text import currency_name
from qiskit_ntsp.settlement.failures import FAILURE_CODES, shortfall_of
from qiskit_ntsp.settlement.statement.closing import Closing


@dataclass(frozen=True)
class Reason:
    code: str
    count: int
    value: int  # in common cents, as is every value here


@dataclass(frozen=True)
class Shortage:
    """The failed transactions that lack something on one account. `security` is empty for cash."""

    account: str
    security: str
    count: int
    value: int


@dataclass(frozen=True)
class LineUse:
    line: str
    account: str
    currency: str
    pledges: int
    credit: int  # in cents of that currency, and so is the limit
    limit: int


class Night(Closing):
    """Each list has the weightiest first."""

    @property
    def unit(self) -> str:
        return currency_name(self.currency)

    @cached_property
    def reasons(self) -> list[Reason]:
        """The codes of ineligible transactions only where they occur."""
        rows: dict[str, list[int]] = {code: [] for code in FAILURE_CODES}
        for obstacle in self.obstacles:
            rows[obstacle.code].append(obstacle.transaction)
        return [
            Reason(code, len(own), self._failed(own))
            for code, own in rows.items()
            if own or code not in ("PREA", "FUTU")
        ]

    @cached_property
    def shortages(self) -> list[Shortage]:
        """A transaction that lacks two things counts under both."""
        rows, found = defaultdict(list), []
        for obstacle in self.obstacles:
            for figure in obstacle.own:
                rows[figure].append(obstacle.transaction)
        for figure, own in rows.items():
            place = shortfall_of(self.batch, figure, 0)
            found.append(Shortage(place.account, place.security or "", len(own), self._failed(own)))
        return sorted(found, key=lambda shortage: (-shortage.value, -shortage.count))

    @cached_property
    def lines(self) -> list[LineUse]:
        lines, accounts = self.batch.credit_lines, self.batch.cash_accounts
        pledges = Counter(self.batch.collateral_links.credit_line[list(self.pledges)].tolist())
        uses = [
            LineUse(
                lines.id[row],
                accounts.id[account],
                accounts.currency[account],
                pledges[row],
                int(self.credit[account]),
                int(lines.limit[row]),
            )
            for row, account in enumerate(lines.cash_account.tolist())
        ]
        return sorted(uses, key=lambda use: (-use.credit / max(1, use.limit), -use.limit))

    def _failed(self, rows: list[int]) -> int:
        return round(math.fsum(self.failed_value[rows]))
