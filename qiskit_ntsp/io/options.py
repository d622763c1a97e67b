"""What the user says about files that do not say it themselves."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qiskit_ntsp._arguments import one_of
from qiskit_ntsp._choices import DATE_ORDERS
from qiskit_ntsp.io.dates import day_of
from qiskit_ntsp.io.decoding import check_encoding
from qiskit_ntsp.io.forms import check_decimal
from qiskit_ntsp.io.headers import Naming

ColumnNames: TypeAlias = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True)
class Reading:
    naming: Naming
    encoding: str | None
    decimal: str | None
    date: str | None
    date_order: str | None


def checked_reading(
    *,
    columns: ColumnNames | None,
    decimal: str | None,
    date: datetime.date | str | None,
    date_order: str | None,
    encoding: str | None = None,
) -> Reading:
    check_encoding(encoding)
    check_decimal(decimal)
    if date_order is not None:
        one_of("date_order", date_order, DATE_ORDERS)
    day = None if date is None else day_of(date, date_order, "the batch's date")
    return Reading(Naming(columns or {}), encoding, decimal, day, date_order)
