"""A day's cash penalties under the EU's settlement discipline."""

import math
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real

import numpy as np

from qiskit_ntsp._arrays import Objects
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS, FINEST_DECIMALS

_BASIS_POINT = 10**4 * 10**FINEST_DECIMALS  # a whole, in the units of `penalty_rate`
_DAYS = 360  # in the money market's year


@dataclass
class Penalties:
    """One participant's, in cents of one currency. An `unpriced` fail lacks a rate or a price."""

    fails: int = 0
    unpriced: int = 0
    for_securities: int = 0
    for_cash: int = 0
    received: int = 0


def daily_rate(overnight_rate: float | None) -> Fraction | None:
    """Of a rate in percent a year."""
    if overnight_rate is None:
        return None
    if not isinstance(overnight_rate, Real | Decimal) or not math.isfinite(overnight_rate):
        raise ValueError(f"overnight_rate must be a number, in percent, got {overnight_rate!r}")
    return max(Fraction(0), Fraction(str(overnight_rate))) / (100 * _DAYS)


def penalties(closing: Closing, overnight_rate: float | None) -> dict[tuple[int, str], Penalties]:
    """By participant and currency. Whoever causes a fail pays whoever suffers it."""
    batch, (causes, suffers) = closing.batch, closing.blame
    cash_rate, currency = daily_rate(overnight_rate), _currencies(closing)
    found: dict[tuple[int, str], Penalties] = defaultdict(Penalties)
    for obstacle in closing.obstacles:
        if not obstacle.own:
            continue
        row, rate = obstacle.transaction, cash_rate
        if obstacle.code == "LACK":
            position = next(iter(obstacle.own)) - len(batch.cash_accounts.id)
            stated = int(batch.securities.penalty_rate[batch.positions.security[position]])
            rate = None if stated == ABSENT else Fraction(stated, _BASIS_POINT)
        payer = found[int(causes[row]), currency[row]]
        payer.fails += 1
        if rate is None or (worth := _unsettled_cents(closing, row)) is None:
            payer.unpriced += 1
            continue
        cents = (2 * worth * rate + 1) // 2
        if obstacle.code == "LACK":
            payer.for_securities += cents
        else:
            payer.for_cash += cents
        if suffers[row] != ABSENT:
            found[int(suffers[row]), currency[row]].received += cents
    return dict(found)


def _unsettled_cents(closing: Closing, row: int) -> Fraction | None:
    batch, trades = closing.batch, closing.batch.transactions
    amount, whole = int(trades.amount[row]), int(trades.quantity[row])
    if not whole:
        return Fraction(amount)
    rest = whole - int(closing.choice.parts[row])
    price = int(batch.securities.price[batch.positions.security[trades.source[row]]])
    if price == ABSENT:
        return Fraction(amount * rest, whole) if amount else None
    return Fraction(rest * price, 10 ** (batch.quantity_decimals + FINEST_DECIMALS - CASH_DECIMALS))


def _currencies(closing: Closing) -> Objects:
    """A delivery that is free of payment takes the currency in which its security is traded."""
    batch, trades = closing.batch, closing.batch.transactions
    security = np.append(batch.positions.security, ABSENT)[trades.source]
    is_paid = trades.payer != ABSENT
    traded_in = np.full(len(batch.securities) + 1, closing.currency, dtype=object)
    own = batch.cash_accounts.currency[trades.payer[is_paid]]
    traded_in[security[is_paid]] = own
    currency = traded_in[security]
    currency[is_paid] = own
    return currency
