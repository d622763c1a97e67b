"""The cash that a settlement uses, beside what settling each payment alone would take."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.statement.closing import Closing


@dataclass(frozen=True)
class Liquidity:
    """In cents, over one currency's accounts other than central banks'.

    `used` adds up the net debits. `gross` adds up each account's deepest debit, were the same
    payments made one by one in the batch's order. `paid` is all that the accounts pay.
    """

    currency: str
    opening: int
    credit: int
    used: int
    gross: int
    paid: int


def liquidity(closing: Closing) -> list[Liquidity]:
    accounts, (received, paid) = closing.batch.cash_accounts, closing.payments
    figures = accounts.balance, closing.credit, (paid - received).clip(0), _deepest(closing), paid
    banks = ~accounts.central_bank
    return [
        Liquidity(code, *(sum(f[banks & (accounts.currency == code)].tolist()) for f in figures))
        for code in dict.fromkeys(accounts.currency[banks].tolist())
    ]


def _deepest(closing: Closing) -> Ints:
    trades = closing.batch.transactions
    rows = np.flatnonzero((closing.paid > 0) & (trades.payer != trades.payee))
    account = np.column_stack([trades.payer[rows], trades.payee[rows]]).ravel()
    debit = np.column_stack([closing.paid[rows], -closing.paid[rows]]).ravel()
    order = np.argsort(account, kind="stable")
    ends = np.cumsum(np.bincount(account, minlength=len(closing.batch.cash_accounts)))
    own = np.split(debit[order], ends)[:-1]
    return np.array([debits.cumsum().max(initial=0) for debits in own], dtype=np.int64)
