"""What a settlement leaves undone, and why: the figures behind the report."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from qiskit_ntsp.report.text import grouped
from qiskit_ntsp.settlement.batch import Batch, closing_ledger, require_batch
from qiskit_ntsp.settlement.checking import in_rows, verify
from qiskit_ntsp.settlement.collateral import credit_raised, quantity_pledged
from qiskit_ntsp.settlement.failures import FAILURE_CODES, Obstacle, obstacles
from qiskit_ntsp.settlement.result import Settlement, require_settlement
from qiskit_ntsp.settlement.tables import CASH_DECIMALS
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT
from qiskit_ntsp.settlement.values import decimal_text


@dataclass(frozen=True)
class Reason:
    code: str
    count: int
    value: int  # in cents, as is every value here


@dataclass(frozen=True)
class Shortage:
    """What an account or a security blocks. The two shortfalls are in cents or in steps.

    `nearest` is what the least short of the blocked transactions lacks, and `whole` what they
    lack together. A cash account covers part of either with the `credit` that it has raised.
    """

    account: str
    security: str
    count: int
    value: int
    nearest: int
    whole: int
    credit: int = 0


@dataclass(frozen=True)
class LineUse:
    line: str
    account: str
    pledges: int
    credit: int  # exact, so in finer units than cents; and so is the limit
    limit: int


class Night:
    """A batch and a valid settlement of it. Each list has the weightiest first."""

    def __init__(self, batch: Batch, settlement: Settlement) -> None:
        if broken := verify(require_batch(batch), require_settlement(settlement)):
            raise ValueError(f"the settlement is not valid for this batch: {broken[0]}")
        self.batch, self.settlement = batch, settlement
        self._choice, self._pledges = in_rows(batch, settlement)
        self.settled = self._choice.settled
        self._ledger = closing_ledger(batch, self._choice)
        self.amounts: list[int] = batch.transactions.amount.tolist()
        self.value = sum(self.amounts)
        self.settled_value = sum(batch.transactions.amount[self.settled].tolist())

    def units(self, steps: int) -> str:
        return grouped(decimal_text(steps, self.batch.quantity_decimals))

    @cached_property
    def failures(self) -> list[Obstacle]:
        found = obstacles(self.batch, self._choice, self._pledges)
        return sorted(found, key=lambda obstacle: -self.amounts[obstacle.transaction])

    @cached_property
    def reasons(self) -> list[Reason]:
        values: dict[str, list[int]] = {code: [] for code in FAILURE_CODES}
        for obstacle in self.failures:
            values[obstacle.code].append(self.amounts[obstacle.transaction])
        return [Reason(code, len(each), sum(each)) for code, each in values.items()]

    @cached_property
    def cash_shortages(self) -> list[Shortage]:
        """Counted before any credit, as a failure's reason is."""
        shortages, credit = [], credit_raised(self.batch, self._pledges)
        for account, blocked in self._blocked("MONY").items():
            value = sum(self.amounts[obstacle.transaction] for obstacle in blocked)
            nearest = min(obstacle.shortage for obstacle in blocked)
            whole = value - int(self._ledger.cash[account])
            name, raised = self.batch.cash_accounts.id[account], credit.get(account, 0)
            shortages.append(Shortage(name, "", len(blocked), value, nearest, whole, raised))
        return _weightiest_first(shortages)

    @cached_property
    def position_shortages(self) -> list[Shortage]:
        """What is pledged counts as gone."""
        batch, shortages = self.batch, []
        pledged = quantity_pledged(batch, self._pledges)
        for position, blocked in self._blocked("LACK").items():
            rows = [obstacle.transaction for obstacle in blocked]
            quantities = batch.transactions.quantity[rows].tolist()
            free = int(self._ledger.held[position]) - pledged.get(position, 0)
            shortages.append(
                Shortage(
                    batch.positions.account[position],
                    batch.securities.id[batch.positions.security[position]],
                    len(rows),
                    sum(self.amounts[row] for row in rows),
                    min(obstacle.shortage for obstacle in blocked),
                    sum(quantities) - free,
                )
            )
        return _weightiest_first(shortages)

    @cached_property
    def security_shortages(self) -> list[Shortage]:
        positions = defaultdict(list)
        for shortage in self.position_shortages:
            positions[shortage.security].append(shortage)
        return _weightiest_first(
            [
                Shortage(
                    "",
                    security,
                    sum(part.count for part in parts),
                    sum(part.value for part in parts),
                    min(part.nearest for part in parts),
                    sum(part.whole for part in parts),
                )
                for security, parts in positions.items()
            ]
        )

    @cached_property
    def lines(self) -> list[LineUse]:
        batch, lines = self.batch, self.batch.credit_lines
        credit, pledges = credit_raised(batch, self._pledges), [0] * len(lines)
        for link in self._pledges:
            pledges[batch.collateral_links.credit_line[link]] += 1
        uses = [
            LineUse(
                lines.id[row],
                batch.cash_accounts.id[account],
                pledges[row],
                credit.get(account, 0),
                int(lines.limit[row]) * CREDIT_PER_CENT,
            )
            for row, account in enumerate(lines.cash_account.tolist())
        ]
        return sorted(uses, key=lambda use: (-use.credit / max(1, use.limit), -use.limit))

    def _blocked(self, code: str) -> dict[int, list[Obstacle]]:
        blocked = defaultdict(list)
        for obstacle in self.failures:
            if obstacle.code == code:
                blocked[obstacle.row].append(obstacle)
        return blocked


def euros(cents: int) -> str:
    return grouped(decimal_text(cents, CASH_DECIMALS, keep=CASH_DECIMALS))


def _weightiest_first(shortages: list[Shortage]) -> list[Shortage]:
    return sorted(shortages, key=lambda shortage: (-shortage.value, -shortage.count))
