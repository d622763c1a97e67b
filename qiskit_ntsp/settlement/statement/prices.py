"""What securities are worth, where a quantity has to be compared with cash."""

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.settlement.payoff import common_cents
from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS, FINEST_DECIMALS, Tables


def step_prices(tables: Tables) -> Floats:
    """A step of each security in common cents, or 0 where the batch gives no hint.

    That is its `price`, else the mean price of its trades, else its `valuation`. A stated figure
    is taken to be in the currency of the security's trades.
    """
    trades, securities = tables.transactions, tables.securities
    paid = np.flatnonzero((trades.source != ABSENT) & (trades.amount > 0))
    security = tables.positions.security[trades.source[paid]]
    common, own, steps = (
        np.bincount(security, column[paid], len(securities))
        for column in (common_cents(tables), trades.amount, trades.quantity)
    )
    is_traded = steps > 0
    rate = np.where(is_traded, common / np.maximum(1, own), 1)
    scale = 10.0 ** (CASH_DECIMALS - FINEST_DECIMALS - tables.quantity_decimals)
    unstated = np.where(
        is_traded, common / np.maximum(1, steps), securities.valuation.clip(0) * scale
    )
    return np.where(securities.price == ABSENT, unstated, securities.price * scale * rate)
