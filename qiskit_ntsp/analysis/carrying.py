"""The batch that a settlement leaves for the next run."""

from dataclasses import replace

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble, closing_ledger, flows_of
from qiskit_ntsp.settlement.checking import require_valid
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges, credit_raised, quantity_pledged
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT


def carry_forward(batch: Batch, settlement: Settlement) -> Batch:
    """The next batch: accounts open as they closed, and what failed is still pending.

    Credit is received and paid, rounded down to the cent, and comes off its line's limit. Pledged
    securities are gone. Settled transactions get that status, and one that settled in part keeps
    its identifier, with the quantity and cash that are left.

    Raises:
        ValueError: Where the settlement is not valid for the batch.
    """
    choice, pledges = require_valid(batch, settlement)
    ledger, lines, links = closing_ledger(batch, choice), batch.credit_lines, batch.collateral_links
    credit = _credit_of_lines(batch, pledges)
    balance = ledger.cash - batch.cash_accounts.overdraft
    np.add.at(balance, lines.cash_account, credit)
    np.subtract.at(balance, lines.provider, credit)
    held, pledged = ledger.held.copy(), quantity_pledged(batch, pledges)
    held[list(pledged)] -= np.array(list(pledged.values()), dtype=np.int64)
    listed = batch.positions.listed | (held != 0)
    return assemble(
        batch,
        cash_accounts=replace(batch.cash_accounts, balance=balance),
        positions=replace(batch.positions, quantity=held, listed=listed),
        credit_lines=replace(lines, limit=lines.limit - credit),
        collateral_links=replace(links, base_ceiling=held[links.position] * links.on_stock),
        transactions=_what_is_left(batch, choice),
    )


def _credit_of_lines(batch: Batch, pledges: Pledges) -> Ints:
    raised, accounts = credit_raised(batch, pledges), batch.credit_lines.cash_account.tolist()
    return np.array([raised.get(a, 0) // CREDIT_PER_CENT for a in accounts], dtype=np.int64)


def _what_is_left(batch: Batch, choice: Choice) -> t.Transactions:
    trades, split = batch.transactions, choice.split
    amount = trades.amount.copy()
    amount[split] -= flows_of(batch).part_cents(split, choice.parts[split])
    # Rounding can leave a rest with nothing to pay.
    is_free = amount == 0
    return replace(
        trades,
        type=np.where(is_free, t.FOP, trades.type),
        amount=amount,
        payer=np.where(is_free, t.ABSENT, trades.payer),
        payee=np.where(is_free, t.ABSENT, trades.payee),
        quantity=trades.quantity - choice.parts,
        min_partial_amount=np.where(amount < trades.amount, ~is_free, 1)
        * trades.min_partial_amount,
        status=np.where(choice.settled, t.SETTLED, trades.status),
    )
