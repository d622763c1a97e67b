"""What a choice of transactions is worth."""

import math

import numpy as np

from qiskit_ntsp._arguments import share
from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.tables import EURO, Tables

DEFAULT_VALUE_WEIGHT = 0.5


def account_rates(tables: Tables) -> Floats:
    """What one of each cash account's currency counts for, where amounts are added up."""
    rates = dict(zip(tables.currencies.id, map(float, tables.currencies.rate_text), strict=True))
    return np.array([rates.get(code, 1.0) for code in tables.cash_accounts.currency.tolist()])


def common_currency(tables: Tables) -> str:
    """The currency of a sum of `common_cents`, or an empty text where none has the rate 1."""
    codes = tables.cash_accounts.currency
    rates = dict(zip(tables.currencies.id, map(float, tables.currencies.rate_text), strict=True))
    return next((code for code in (*codes, *rates, EURO) if rates.get(code, 1) == 1), "")


def common_cents(tables: Tables) -> Floats:
    """Each transaction's amount times its currency's rate."""
    trades = tables.transactions
    return trades.amount * np.append(account_rates(tables), 0)[trades.payer]


def payoff_shares(tables: Tables, value_weight: float) -> Floats:
    """What each transaction adds to the payoff (Eq. 1): nothing, if it is not eligible."""
    value_weight = share("value_weight", value_weight)
    weight = tables.transactions.weight * is_eligible(tables)
    value = weight * common_cents(tables)
    by_volume = weight / (math.fsum(weight) or 1)
    if not value.any():
        return by_volume
    return value_weight * value / math.fsum(value) + (1 - value_weight) * by_volume


def payoff(tables: Tables, choice: Choice, value_weight: float) -> float:
    if choice.settled[is_eligible(tables)].all():
        return 1.0
    shares = payoff_shares(tables, value_weight) * choice.fractions(tables.transactions)
    return min(1.0, math.fsum(shares))
