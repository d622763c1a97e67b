"""The analyst's figures as tables, for files, data frames and the report alike.

Cash and quantities are exact decimal text. With `most`, a table has only its weightiest rows.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.payoff import account_rates
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.statement.liquidity import liquidity
from qiskit_ntsp.settlement.statement.penalties import penalties
from qiskit_ntsp.settlement.statement.prices import step_prices
from qiskit_ntsp.settlement.tables import CASH_DECIMALS
from qiskit_ntsp.settlement.values import decimal_text

Table = dict[str, list[Any]]

STATEMENT_TABLES = (
    *("efficiency", "participants", "liquidity", "penalties"),
    *("closing_balances", "closing_positions"),
)


def statement_tables(
    closing: Closing, overnight_rate: float | None, most: int | None = None
) -> dict[str, Table]:
    tables = (
        _efficiency(closing),
        _participants(closing, most),
        _liquidity(closing),
        _penalties(closing, overnight_rate),
        _balances(closing, most),
        _positions(closing, most),
    )
    return dict(zip(STATEMENT_TABLES, tables, strict=True))


def _cash(cents: Iterable[Any]) -> list[str]:
    return [decimal_text(round(each), CASH_DECIMALS, keep=CASH_DECIMALS) for each in cents]


def _shares(parts: Floats, wholes: Floats) -> list[float | None]:
    pairs = zip(parts.tolist(), wholes.tolist(), strict=True)
    return [part / whole if whole else None for part, whole in pairs]


def _measures(closing: Closing) -> list[Floats | Flags]:
    eligible = closing.eligible
    return [eligible, closing.choice.settled, closing.value * eligible, closing.settled_value]


def _efficiencies(closing: Closing, totals: list[Floats]) -> Table:
    number, settled, value, settled_value = totals
    return {
        "eligible_count": number.astype(int).tolist(),
        "settled_count": settled.astype(int).tolist(),
        "by_number": _shares(settled, number),
        "currency": [closing.currency or None] * len(number),
        "eligible_value": _cash(value.tolist()),
        "settled_value": _cash(settled_value.tolist()),
        "by_value": _shares(settled_value, value),
    }


def _efficiency(closing: Closing) -> Table:
    return _efficiencies(closing, [np.array([math.fsum(each)]) for each in _measures(closing)])


def _participants(closing: Closing, most: int | None) -> Table:
    who, every = closing.participants, np.ones(len(closing.batch))
    totals = [who.involved(measure) for measure in _measures(closing)]
    caused, suffered = (
        (who.total(side, every), who.total(side, closing.failed_value)) for side in closing.blame
    )
    order = np.lexsort((-totals[2], -caused[0] - suffered[0], -caused[1] - suffered[1]))
    rows = order[(totals[0] + caused[0])[order] > 0][:most]
    return {
        "participant": who.names[rows].tolist(),
        **_efficiencies(closing, [total[rows] for total in totals]),
        "fails_caused": caused[0][rows].astype(int).tolist(),
        "value_caused": _cash(caused[1][rows].tolist()),
        "fails_suffered": suffered[0][rows].astype(int).tolist(),
        "value_suffered": _cash(suffered[1][rows].tolist()),
    }


def _liquidity(closing: Closing) -> Table:
    found = liquidity(closing)
    return {
        "currency": [each.currency for each in found],
        "opening_balance": _cash(each.opening for each in found),
        "credit_raised": _cash(each.credit for each in found),
        "liquidity_used": _cash(each.used for each in found),
        "gross_need": _cash(each.gross for each in found),
        "cash_paid": _cash(each.paid for each in found),
    }


def _penalties(closing: Closing, overnight_rate: float | None) -> Table:
    found = sorted(
        penalties(closing, overnight_rate).items(),
        key=lambda item: (-item[1].for_securities - item[1].for_cash, -item[1].fails),
    )
    return {
        "participant": [closing.participants.names[who] for (who, _), _ in found],
        "currency": [currency or None for (_, currency), _ in found],
        "fails_caused": [each.fails for _, each in found],
        "fails_unpriced": [each.unpriced for _, each in found],
        "pays_for_securities": _cash(each.for_securities for _, each in found),
        "pays_for_cash": _cash(each.for_cash for _, each in found),
        "is_paid": _cash(each.received for _, each in found),
    }


def _busiest(turnover: Floats, is_shown: Flags, most: int | None) -> Ints:
    rows = np.flatnonzero(is_shown)
    return rows if most is None else rows[np.argsort(-turnover[rows], kind="stable")[:most]]


def _balances(closing: Closing, most: int | None) -> Table:
    accounts, who = closing.batch.cash_accounts, closing.participants
    received, paid = closing.payments
    turnover = (received + paid) * account_rates(closing.batch)
    rows = _busiest(turnover, np.ones(len(accounts), dtype=bool), most)
    figures = {
        "opening_balance": accounts.balance,
        "cash_received": received,
        "cash_paid": paid,
        "credit_raised": closing.credit,
        "credit_lent": closing.lent,
        "closing_balance": closing.balance,
    }
    return {
        "account": accounts.id[rows].tolist(),
        "participant": who.names[who.of_account[rows]].tolist(),
        "currency": accounts.currency[rows].tolist(),
        **{name: _cash(cents[rows].tolist()) for name, cents in figures.items()},
    }


def _positions(closing: Closing, most: int | None) -> Table:
    batch, positions, who = closing.batch, closing.batch.positions, closing.participants
    received, delivered = closing.deliveries
    turnover = (received + delivered) * step_prices(batch)[positions.security]
    rows = _busiest(turnover, positions.listed | (received + delivered > 0), most)
    figures = {
        "opening_quantity": positions.quantity,
        "quantity_received": received,
        "quantity_delivered": delivered,
        "quantity_pledged": closing.pledged,
        "closing_quantity": closing.ledger.held - closing.pledged,
    }

    def units(steps: list[int]) -> list[Any]:
        decimals = batch.quantity_decimals
        return [decimal_text(each, decimals) for each in steps] if decimals else steps

    return {
        "account": positions.account[rows].tolist(),
        "participant": who.names[who.of_position[rows]].tolist(),
        "security": batch.securities.id[positions.security[rows]].tolist(),
        **{name: units(steps[rows].tolist()) for name, steps in figures.items()},
    }
