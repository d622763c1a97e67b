"""The sheets of an `.xlsx` workbook."""

import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any

from qiskit_ntsp.io.cells import SHEET_DIGITS, LongNumber
from qiskit_ntsp.io.sheets import Row, Sheet, Unreadable
from qiskit_ntsp.io.source import Source, check_unpacked
from qiskit_ntsp.settlement.errors import BatchError

SHEET_ROWS = 1_048_576

# How the format spells a character that XML cannot hold, and the underscore that begins one.
_SPELT_CHARACTER = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")
_UNCALCULATED = Unreadable("a formula without a result (save it in a spreadsheet)")


@contextmanager
def workbook_sheets(source: Source) -> Iterator[list[Sheet]]:
    import openpyxl

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other parts not read

        @cache
        def book(results: bool) -> Any:
            file = stack.enter_context(source.open())
            return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

        with _naming_damage(str(source.path)):
            is_stale = _survey(source)
            titles = [sheet.title for sheet in book(False).worksheets]
        labels = [f"{source.path}, sheet {title}" for title in titles]
        yield [
            Sheet(title, label, partial(_rows, book, title, label, is_stale))
            for title, label in zip(titles, labels, strict=True)
        ]


def _survey(source: Source) -> bool:
    """Checks the size. Returns whether a program left the formulas uncalculated."""
    with source.open() as file, zipfile.ZipFile(file) as archive:
        try:
            check_unpacked(sum(part.file_size for part in archive.infolist()), source.size)
        except ValueError as error:
            raise BatchError(f"{source.path}: {error}") from None
        if "xl/workbook.xml" not in archive.namelist():
            return False
        with archive.open("xl/workbook.xml") as part:
            return b'fullCalcOnLoad="1"' in part.read(2**20)


@contextmanager
def _naming_damage(label: str) -> Iterator[None]:
    try:
        yield
    except (BatchError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever zip, zlib and XML raise
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise BatchError(f"{label}: damaged, cut short or no .xlsx workbook ({cause})") from None


def _rows(
    book: Callable[[bool], Any], title: str, label: str, is_stale: bool, _: Collection[str]
) -> Iterator[Row]:
    def cells(results: bool) -> Iterator[Any]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
        return iter(sheet.rows)

    # Only the formulas tell a cell that was never calculated from an empty one.
    results = None
    with _naming_damage(label):
        for index, row in enumerate(cells(False)):
            if index >= SHEET_ROWS:
                raise BatchError(f"{label}: its rows are past the limit of {SHEET_ROWS:,}")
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
        return _UNCALCULATED
    return _value(cell)


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is str:
        if cell.data_type == "e":
            return Unreadable(f"the spreadsheet error {value}")
        if "_x" in value:
            return _SPELT_CHARACTER.sub(lambda match: chr(int(match[1], 16)), value)
    elif type(value) is int:
        if abs(value) >= 10**SHEET_DIGITS:
            return LongNumber(value)
        if cell.has_style and re.fullmatch("00+", cell.number_format):
            return f"{value:0{len(cell.number_format)}d}"  # 7 that is shown as 007
    return value
