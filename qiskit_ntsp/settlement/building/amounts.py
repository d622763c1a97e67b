"""Cash and quantities as integers, within the limits that keep every sum in 64 bits."""

from collections.abc import Mapping

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement.fields import FieldReader
from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS, FINEST_DECIMALS, Tables
from qiskit_ntsp.settlement.values import shown

_UNIT = 10**FINEST_DECIMALS
_MAX_CENTS = limits.MAX_EUROS * 10**CASH_DECIMALS
_CASH_LIMIT = f"{limits.MAX_EUROS:,} euros"
_QUANTITY_FIELDS = {  # with the default and the sign of each
    ("securities", "lot_size"): (_UNIT, "positive"),
    ("securities", "unit_multiple"): (_UNIT, "positive"),
    ("securities", "min_settlement"): (0, "nonnegative"),
    ("positions", "quantity"): (0, "any"),
    ("collateral_links", "min_quantity"): (0, "nonnegative"),
    ("transactions", "quantity"): (0, "positive"),
}


class Quantities:
    """Each table's quantities in steps, and the `decimals` that a step stands for."""

    def __init__(self, readers: Mapping[str, FieldReader]) -> None:
        finest = {
            (name, field): readers[name].numbers(field, FINEST_DECIMALS, default=default, sign=sign)
            for (name, field), (default, sign) in _QUANTITY_FIELDS.items()
        }
        divisor = int(np.gcd.reduce(np.concatenate([*finest.values(), [_UNIT]])))
        self.decimals = next(
            d for d in range(FINEST_DECIMALS + 1) if divisor % (_UNIT // 10**d) == 0
        )
        step, limit = _UNIT // 10**self.decimals, _quantity_limit(self.decimals)
        self._steps = {
            (name, field): readers[name].within(field, numbers // step, limits.MAX_STEPS, limit)
            for (name, field), numbers in finest.items()
        }

    def __getitem__(self, table_and_field: tuple[str, str]) -> Ints:
        return self._steps[table_and_field]


def cents(reader: FieldReader, field: str, sign: str) -> Ints:
    return reader.within(
        field, reader.numbers(field, CASH_DECIMALS, sign=sign), _MAX_CENTS, _CASH_LIMIT
    )


def millionths(reader: FieldReader, field: str) -> Ints:
    """A price or a rate, or `ABSENT`."""
    numbers = reader.numbers(field, FINEST_DECIMALS, sign="nonnegative")
    most = limits.MAX_VALUATION
    return np.where(
        reader.given(field), reader.within(field, numbers, most * _UNIT, f"{most:,}"), ABSENT
    )


def _quantity_limit(decimals: int) -> str:
    return f"{limits.MAX_STEPS // 10**decimals:,} units for a batch with {decimals} decimals"


def turnover_errors(tables: Tables) -> list[str]:
    trades, positions = tables.transactions, tables.positions

    def past(most: int, sizes: Ints, *sides: Ints) -> list[int]:
        # Summed as floats, which cannot wrap round.
        totals = (np.bincount(side[side >= 0], sizes[side >= 0]) for side in sides)
        return sorted({row for total in totals for row in np.flatnonzero(total > most).tolist()})

    return [
        f"cash account {shown(tables.cash_accounts.id[row])}: "
        f"its turnover is past the limit of {_CASH_LIMIT}"
        for row in past(_MAX_CENTS, trades.amount, trades.payer, trades.payee)
    ] + [
        f"position {shown(positions.account[row])} in "
        f"{shown(tables.securities.id[positions.security[row]])}: "
        f"its turnover is past the limit of {_quantity_limit(tables.quantity_decimals)}"
        for row in past(limits.MAX_STEPS, trades.quantity, trades.source, trades.target)
    ]
