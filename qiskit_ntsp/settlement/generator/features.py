"""What a real night has beyond the paper's model, added to a generated batch."""

import datetime
from dataclasses import replace

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints, Objects
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble, flows_of
from qiskit_ntsp.settlement.tables import ABSENT

_DATE = datetime.date(2026, 3, 2).toordinal()
_SECOND_CURRENCY, _RATE = "DKK", "0.134"
_THRESHOLD = 10_000_00  # T2S's, in cents, for a part of securities that are counted in units
_PENALTY_RATES = 1_000_000, 500_000, 200_000, 100_000
_HAIRCUT = 0.875
# The odds of each feature, which are ours: no real night is public.
_PARTIAL, _HELD, _CANCELLED, _LATER, _IN_KRONER = 0.6, 0.01, 0.005, 0.01, 0.03
_OVERDRAWN, _CLIENT = 0.1, 0.2
_PRIORITIES = 0.95, 0.045, 0.005, 0.0
_SEQUENCES = 0.02, 0.05, 0.03, 0.9


def with_features(batch: Batch, rng: np.random.Generator) -> Batch:
    """The same trades, with every field of version 2 in use where the batch is large enough."""
    batch = assemble(
        batch,
        date=_DATE,
        securities=_priced(batch.securities, rng),
        transactions=_instructed(batch.transactions, rng),
        cash_accounts=_owned(batch, rng),
        credit_lines=_with_clients(batch, rng),
    )
    batch = _with_kroner(batch, (rng.random(len(batch)) < _IN_KRONER) & _is_plain(batch))
    return assemble(batch, securities_accounts=_securities_accounts(batch))


def _priced(securities: t.Securities, rng: np.random.Generator) -> t.Securities:
    lots = securities.lot_size
    return replace(
        securities,
        unit_multiple=np.where(lots > 1, lots, ABSENT),
        min_settlement=lots * rng.choice([0, 10], len(lots)),
        price=np.round(securities.valuation / _HAIRCUT, -2).astype(np.int64),
        penalty_rate=rng.choice(_PENALTY_RATES, len(lots)),
    )


def _instructed(trades: t.Transactions, rng: np.random.Generator) -> t.Transactions:
    size = len(trades)
    partial = (rng.random(size) < _PARTIAL) & (trades.source != ABSENT)
    priority = rng.choice(len(_PRIORITIES), size, p=_PRIORITIES)
    weight = np.array(t.PRIORITY_WEIGHTS)[priority]
    return replace(
        trades,
        weight=weight.astype(np.float64),
        weight_text=weight.astype(str).astype(object),
        partial=partial,
        min_partial_amount=_THRESHOLD * (partial & (trades.amount > 0)),
        priority=priority,
        status=rng.choice(3, size, p=[1 - _HELD - _CANCELLED, _HELD, _CANCELLED]),
        settlement_date=_DATE + (rng.random(size) < _LATER),
        sequence=1 + rng.choice(len(_SEQUENCES), size, p=_SEQUENCES),
    )


def _owned(batch: Batch, rng: np.random.Generator) -> t.CashAccounts:
    accounts = batch.cash_accounts
    may_overdraw = (rng.random(len(accounts)) < _OVERDRAWN) & ~accounts.central_bank
    names = [f"Bank {row}" for row in range(len(accounts))]
    owner = np.where(accounts.central_bank, "Central bank", names).astype(object)
    return replace(accounts, overdraft=accounts.balance // 10 * may_overdraw, owner=owner)


def _with_clients(batch: Batch, rng: np.random.Generator) -> t.CreditLines:
    """The bank with the most cash to spare provides some of the lines."""
    lines, accounts = batch.credit_lines, batch.cash_accounts
    spare = accounts.balance + flows_of(batch).cash.sum(axis=1)
    bank = np.where(accounts.central_bank, -np.inf, spare).argmax()
    is_client = (rng.random(len(lines)) < _CLIENT) & (lines.cash_account != bank)
    return replace(lines, provider=np.where(is_client, bank, lines.provider))


def _is_plain(batch: Batch) -> Flags:
    """Moves cash between two banks."""
    trades, is_exempt = batch.transactions, np.append(batch.cash_accounts.central_bank, True)
    return ~is_exempt[trades.payer] & ~is_exempt[trades.payee]


def _with_kroner(batch: Batch, chosen: Flags) -> Batch:
    """These trades move to second accounts of their banks, which hold what all of them need."""
    if not chosen.any():
        return batch
    trades, accounts = batch.transactions, batch.cash_accounts
    banks = np.unique([trades.payer[chosen], trades.payee[chosen]])
    payer, payee = (
        np.where(chosen, len(accounts) + np.searchsorted(banks, side), side)
        for side in (trades.payer, trades.payee)
    )
    amount = np.where(
        chosen, np.round(trades.amount / float(_RATE)).astype(np.int64), trades.amount
    )
    rows = np.append(np.arange(len(accounts)), banks)
    is_new, both = np.arange(len(rows)) >= len(accounts), accounts.take(rows)
    need: Ints = np.zeros(len(rows), dtype=np.int64)
    np.add.at(need, payer[chosen], amount[chosen])
    np.subtract.at(need, payee[chosen], amount[chosen])
    both = replace(
        both,
        id=np.where(is_new, both.id + f"-{_SECOND_CURRENCY}", both.id),
        balance=np.where(is_new, need.clip(0), both.balance),
        currency=np.where(is_new, _SECOND_CURRENCY, both.currency).astype(object),
        overdraft=both.overdraft * ~is_new,
    )
    return assemble(
        batch,
        currencies=t.Currencies(_texts([_SECOND_CURRENCY]), _texts([_RATE])),
        cash_accounts=both,
        transactions=replace(trades, amount=amount, payer=payer, payee=payee),
    )


def _securities_accounts(batch: Batch) -> t.SecuritiesAccounts:
    """Each belongs to the owner of the euro account that its trades use."""
    trades, names = batch.transactions, batch.positions.account
    in_euros = np.append(batch.cash_accounts.currency == t.EURO, False)[trades.payer]
    paid = in_euros & (trades.type == t.DVP)
    cash = dict.fromkeys(names.tolist(), ABSENT)
    for position, account in ((trades.source, trades.payee), (trades.target, trades.payer)):
        cash.update(zip(names[position[paid]].tolist(), account[paid].tolist(), strict=True))
    accounts = np.array(list(cash.values()), dtype=np.int64)
    owner = _texts([*batch.cash_accounts.owner, None])[accounts]
    return t.SecuritiesAccounts(_texts(list(cash)), owner, accounts)


def _texts(values: list) -> Objects:
    return np.array(values, dtype=object)
