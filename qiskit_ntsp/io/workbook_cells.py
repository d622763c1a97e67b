"""A sheet's cells with their types and formats, as openpyxl gives them: slowly, from any sheet."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from qiskit_ntsp.io.cells import SHEET_DIGITS, LongNumber
from qiskit_ntsp.io.sheets import Row, Unreadable
from qiskit_ntsp.io.signs import money, sign_in_format

UNCALCULATED = Unreadable("a formula without a result (save it in a spreadsheet)")

# How the format spells a character that XML cannot hold, and the underscore that begins one.
_SPELT_CHARACTER = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")
_ZEROS = re.compile("00+")


def changes_meaning(number_format: str) -> bool:
    return bool(_ZEROS.fullmatch(number_format) or sign_in_format(number_format))


def as_formatted(value: Any, number_format: str) -> Any:
    """7 that is shown as 007 is that text, and a number that is shown in a currency is in it."""
    if type(value) not in (int, float):
        return value
    if sign := sign_in_format(number_format):
        return money(value, sign)
    is_padded = _ZEROS.fullmatch(number_format) and value == int(value)
    return f"{int(value):0{len(number_format)}d}" if is_padded else value


def rows(book: Callable[[bool], Any], title: str, is_stale: bool) -> Iterator[Row]:
    """`book` opens the workbook with its formulas' results, or with the formulas."""

    def cells(results: bool) -> Iterator[Any]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
        return iter(sheet.rows)

    # Only the formulas tell a cell that was never calculated from an empty one.
    results = None
    for index, row in enumerate(cells(False)):
        if results is None and any(cell.data_type == "f" for cell in row):
            results = islice(cells(True), index, None)
        if results is None:
            yield list(map(_value, row))
        else:
            yield [
                _result(result, is_stale) if cell.data_type == "f" else _value(cell)
                for cell, result in zip(row, next(results), strict=True)
            ]


def _result(cell: Any, is_stale: bool) -> Any:
    if cell.data_type == "n" and (cell.value is None or (is_stale and cell.value == 0)):
        return UNCALCULATED
    return _value(cell)


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is str:
        if cell.data_type == "e":
            return Unreadable(f"the spreadsheet error {value}")
        if "_x" in value:
            return _SPELT_CHARACTER.sub(lambda match: chr(int(match[1], 16)), value)
    elif type(value) is int and abs(value) >= 10**SHEET_DIGITS:
        return LongNumber(value)
    elif value is not None:
        return as_formatted(value, cell.number_format)
    return value
