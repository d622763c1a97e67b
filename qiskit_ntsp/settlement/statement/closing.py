"""A batch with a valid settlement of it, and where that leaves each account."""

from functools import cached_property

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.batch import Batch, closing_ledger, flows_of, require_batch
from qiskit_ntsp.settlement.checking import require_valid
from qiskit_ntsp.settlement.collateral import credit_raised, quantity_pledged
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.failures import Obstacle, obstacles
from qiskit_ntsp.settlement.payoff import account_rates, common_cents, common_currency
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.statement.participants import Participants
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT


class Closing:
    """A *value* is in cents of the common `currency`. Other cash is in its account's own.

    Raises:
        ValueError: Where the settlement is not valid for the batch.
    """

    def __init__(self, batch: Batch, settlement: Settlement) -> None:
        self.batch, self.settlement = require_batch(batch), settlement
        self.choice, self.pledges = require_valid(batch, settlement)
        self.ledger = closing_ledger(batch, self.choice)
        self.currency = common_currency(batch)
        self.eligible: Flags = is_eligible(batch)
        self.value: Floats = common_cents(batch)
        trades, split = batch.transactions, self.choice.split
        self.paid: Ints = trades.amount * self.choice.settled
        self.paid[split] = flows_of(batch).part_cents(split, self.choice.parts[split])
        self.settled_value: Floats = self.paid * np.append(account_rates(batch), 0)[trades.payer]
        self.failed_value: Floats = self.value - self.settled_value

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """The largest first."""
        found, value = obstacles(self.batch, self.choice, self.pledges), self.failed_value.data
        return sorted(found, key=lambda obstacle: -value[obstacle.transaction])

    @cached_property
    def participants(self) -> Participants:
        return Participants(self.batch)

    @cached_property
    def blame(self) -> tuple[Ints, Ints]:
        """For each transaction, the participant who causes its fail and the one who suffers it.

        The cause is whoever lacks the securities, or else the cash. Other fails have none.
        """
        who, accounts = self.participants, len(self.batch.cash_accounts)
        causes, suffers = np.full((2, len(self.batch)), ABSENT)
        blamed = [(each.transaction, next(iter(each.own))) for each in self.obstacles if each.own]
        rows, figures = np.array(blamed, dtype=np.int64).reshape(-1, 2).T
        causes[rows] = np.append(who.of_account, who.of_position)[figures]
        suffers[rows] = np.where(figures < accounts, who.payee[rows], who.receiver[rows])
        return causes, suffers

    @cached_property
    def credit(self) -> Ints:
        """What each cash account has raised, rounded down to the cent."""
        credit = np.zeros(len(self.batch.cash_accounts), dtype=np.int64)
        for account, raised in credit_raised(self.batch, self.pledges).items():
            credit[account] = raised // CREDIT_PER_CENT
        return credit

    @cached_property
    def lent(self) -> Ints:
        lines = self.batch.credit_lines
        return sums(lines.provider, self.credit[lines.cash_account], len(self.credit))

    @cached_property
    def payments(self) -> tuple[Ints, Ints]:
        """What each cash account has received, and what it has paid."""
        trades, size = self.batch.transactions, len(self.batch.cash_accounts)
        return sums(trades.payee, self.paid, size), sums(trades.payer, self.paid, size)

    @cached_property
    def balance(self) -> Ints:
        return self.ledger.cash - self.batch.cash_accounts.overdraft + self.credit - self.lent

    @cached_property
    def deliveries(self) -> tuple[Ints, Ints]:
        """What each position has received, and what it has delivered."""
        trades, size = self.batch.transactions, len(self.batch.positions)
        steps = trades.quantity * self.choice.settled + self.choice.parts
        return sums(trades.target, steps, size), sums(trades.source, steps, size)

    @cached_property
    def pledged(self) -> Ints:
        pledged = np.zeros(len(self.batch.positions), dtype=np.int64)
        for position, steps in quantity_pledged(self.batch, self.pledges).items():
            pledged[position] = steps
        return pledged


def sums(rows: Ints, sizes: Ints, count: int) -> Ints:
    """Exact, which `bincount` is not."""
    totals = np.zeros(count + 1, dtype=np.int64)
    np.add.at(totals, rows, sizes)  # `ABSENT` is the last
    return totals[:count]
