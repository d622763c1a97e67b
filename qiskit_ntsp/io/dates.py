"""Dates as people spell them: `02.03.2026`, `3/2/26`, `2 March 2026`, `20260302`."""

import datetime
import re
import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

from qiskit_ntsp._choices import DATE_ORDERS
from qiskit_ntsp.io.sheets import Table
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.values import shown

_TIME = re.compile(r"(?:t|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4})?")
_ZONE = re.compile(r"(?:(?<=\d)z|[+-]\d\d:\d\d|(?<=:\d\d) ?[+-]\d{4})$")
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "年", "月", "日"}
_LANGUAGES = "en", "de", "fr", "it", "es", "nl", "pt", "da"
_SHEET_EPOCH = datetime.date(1899, 12, 30)
_SHEET_DAYS = range(36_526, 73_051)  # this century, as a spreadsheet counts days
_YEARS = range(1970, 2200)


def day_of(cell: Any, order: str | None, place: str) -> str:
    """A date that stands alone, as `2026-03-02`."""
    found = _readings(cell)
    if not found:
        raise BatchError(f"{place}: expected a date such as 2026-03-02, got {shown(cell)}")
    if (day := _decided(found, {order} if order else set(DATE_ORDERS))) is None:
        raise BatchError(_doubt(place, cell, found))
    return day


def make_dates_plain(table: Table, field: str, order: str | None) -> list[str]:
    """Rewrite a column as `2026-03-02`, and return what stays ambiguous.

    `02/03/2026` is decided by `order`, else by the rest of the column. What is no date is left
    for the field's own check.
    """
    cells = table.columns.get(field, [])
    found = {cell: days for cell in set(cells) if (days := _readings(cell))}
    orders = {order} if order else set(DATE_ORDERS).intersection(*found.values())
    plain = {cell: _decided(days, orders) for cell, days in found.items()}
    if None in plain.values():
        row = next(row for row, cell in enumerate(cells) if plain.get(cell, "") is None)
        return [_doubt(f"{table.place(row)}, {field}", cells[row], found[cells[row]])]
    cells[:] = [plain.get(cell, cell) for cell in cells]
    return []


def _decided(days: dict[str, str], orders: set[str]) -> str | None:
    # Where the column contradicts itself, a date that has only one reading keeps it.
    left = {days[order] for order in orders & days.keys()} if orders else {*days.values()}
    return left.pop() if len(left) == 1 else None


def _doubt(place: str, cell: Any, days: dict[str, str]) -> str:
    ways = " or ".join(f"{day} ({order})" for order, day in days.items())
    if len({*days.values()}) == 1:
        return f"{place}: {shown(cell)} can only be {ways}, against the date order that is given"
    return (
        f"{place}: {shown(cell)} is ambiguous: {ways}. "
        "Give the order with --date-order (date_order= in Python)"
    )


def _readings(cell: Any) -> dict[str, str]:
    """The day under each order that can read it. A date that is certain has all orders."""
    if isinstance(cell, datetime.date):
        return _certain(datetime.date.fromordinal(cell.toordinal()))
    text = unicodedata.normalize("NFKC", str(cell)[:100]).casefold().strip()
    if serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        days = int(serial[1])
        return _certain(_SHEET_EPOCH + datetime.timedelta(days)) if days in _SHEET_DAYS else {}
    text = _TIME.sub("", _ZONE.sub("", text)).strip()
    if re.fullmatch(r"\d{8}(\.0)?", text):
        year_first = _in_orders([text[:4], text[4:6], text[6:8]], "ymd")
        year_last = _in_orders([text[:2], text[2:4], text[4:8]], "dmy", "mdy")
        return _certain(year_first["ymd"]) if year_first else year_last
    parts = [part for part in re.findall(r"[0-9]+|[^\W\d_]+", text) if part not in _FILLERS]
    if len(parts) == 4 and parts[0].isalpha():  # the day of the week
        del parts[0]
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdigit():
        found = _in_orders(parts, "ymd")
    elif parts[0].isalpha() or parts[1].isalpha():
        found = _in_orders(parts, "mdy" if parts[0].isalpha() else "dmy")
    else:
        return _in_orders(parts, *(DATE_ORDERS if _may_begin_with_year(text) else ("dmy", "mdy")))
    return _certain(*found.values()) if found else {}


def _may_begin_with_year(text: str) -> bool:
    """`26-03-02` may. With dots or slashes a short year stands last, unless it is long past."""
    return "-" in text or bool(re.search(r"\D(0\d|1[0-4])$", text))


def _certain(day: datetime.date | str) -> dict[str, str]:
    return dict.fromkeys(DATE_ORDERS, str(day))


def _in_orders(parts: list[str], *orders: str) -> dict[str, str]:
    found = {}
    for order in orders:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError, KeyError, OverflowError):
            number = int(month) if month.isdigit() else _months()[month]
            date = datetime.date(int(year) + 2000 * (len(year) == 2), number, int(day))
            if date.year in _YEARS or (len(year) == 4 and order == "ymd" and date.year > 9000):
                found[order] = str(date)
    return found


@cache
def _months() -> dict[str, int]:
    from babel.dates import get_month_names

    names = {
        name.casefold().rstrip("."): number
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, locale=language).items()  # type: ignore[arg-type]
    }
    return names | {"mrz": 3, "mär": 3}
