"""The sheets of an `.xlsx` workbook.

calamine reads the values, several times faster than openpyxl, and `workbook_survey` adds what it
does not tell. A sheet that the survey cannot vouch for is read by `workbook_cells`, with openpyxl.
"""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache, partial
from typing import Any

from qiskit_ntsp.io import workbook_cells
from qiskit_ntsp.io.sheets import Row, Sheet
from qiskit_ntsp.io.source import Source, check_unpacked
from qiskit_ntsp.io.workbook_survey import Marks, Survey
from qiskit_ntsp.settlement.errors import BatchError

SHEET_ROWS = 1_048_576


@contextmanager
def workbook_sheets(source: Source) -> Iterator[list[Sheet]]:
    from python_calamine import CalamineWorkbook

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other parts not read

        @cache
        def quick_book() -> Any:
            with source.open() as file:
                return CalamineWorkbook.from_filelike(file)

        @cache
        def full_book(results: bool) -> Any:
            import openpyxl

            file = stack.enter_context(source.open())
            return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

        @lru_cache(maxsize=1)
        def loaded(title: str) -> tuple[Any, Marks] | None:
            marks = survey.marks(title)
            return None if marks is None else (quick_book().get_sheet_by_name(title), marks)

        def rows(title: str, label: str, _: Collection[str]) -> Iterator[Row]:
            with _naming_damage(label):
                if quick := loaded(title):
                    yield from _marked_rows(*quick)
                    return
                for index, row in enumerate(workbook_cells.rows(full_book, title, survey.is_stale)):
                    if index >= SHEET_ROWS:
                        raise BatchError(f"{label}: its rows are past the limit of {SHEET_ROWS:,}")
                    yield row

        with _naming_damage(str(source.path)):
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(source.open())))
            _check_size(archive, source)
            survey = Survey(archive)
        labels = {title: f"{source.path}, sheet {title}" for title in survey.titles}
        yield [Sheet(title, label, partial(rows, title, label)) for title, label in labels.items()]


def _check_size(archive: zipfile.ZipFile, source: Source) -> None:
    try:
        check_unpacked(sum(part.file_size for part in archive.infolist()), source.size)
    except ValueError as error:
        raise BatchError(f"{source.path}: {error}") from None


@contextmanager
def _naming_damage(label: str) -> Iterator[None]:
    try:
        yield
    except (BatchError, MemoryError):
        raise
    except Exception as error:  # the libraries pass on whatever zip, zlib and XML raise
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise BatchError(f"{label}: damaged, cut short or no .xlsx workbook ({cause})") from None


def _marked_rows(sheet: Any, marks: Marks) -> list[list[Any]]:
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, change in marks:
        rows += ([] for _ in range(row + 1 - len(rows)))
        cells = rows[row]
        cells += [""] * (column + 1 - len(cells))
        cells[column] = change(cells[column])
    return rows
