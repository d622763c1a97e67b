"""Tables as an `.xlsx` workbook, in which text stays text and no number is rounded."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.atomic import replacing
from qiskit_ntsp.io.cells import (
    CASH_FIELDS,
    FLAG_FIELDS,
    LONGEST_TEXT,
    NUMBER_FIELDS,
    SHEET_DIGITS,
    check_length,
    is_text_field,
)
from qiskit_ntsp.io.csv_reading import FORMULA_START
from qiskit_ntsp.io.sheets import Columns
from qiskit_ntsp.io.workbook_reading import SHEET_ROWS

_TO_SPELL_OUT = re.compile(
    r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}[_\0-\x1f\ufffe\uffff])"
)
_LONGEST_SPELLING = 7


def check_sheet_rows(rows: int, name: str, path: Path) -> None:
    if rows >= SHEET_ROWS:
        raise ValueError(
            f"cannot write {path}: {rows:,} {name} are more than the {SHEET_ROWS - 1:,} rows "
            "that a sheet holds below its header; write CSV or JSON instead"
        )


def write_workbook(tables: Mapping[str, Columns], path: Path) -> None:
    import openpyxl

    # Everything is checked first, since openpyxl cannot abandon a sheet cleanly.
    for name, columns in tables.items():
        check_sheet_rows(max(map(len, columns.values())), name, path)
        for values in columns.values():
            for value in values:
                if type(value) is str and len(value) * _LONGEST_SPELLING > LONGEST_TEXT:
                    check_length(_spelt_out(value))
    with replacing(path) as temporary, temporary.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, columns in tables.items():
            _fill(book.create_sheet(name), columns)
        book.save(file)


def _fill(sheet: Any, columns: Columns) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, **style: Any) -> Any:
        made = WriteOnlyCell(sheet, value)
        for attribute, setting in style.items():
            setattr(made, attribute, setting)
        return made

    for index, (name, values) in enumerate(columns.items(), 1):
        column = sheet.column_dimensions[get_column_letter(index)]
        column.width = min(60, 6 + max(len(str(value)) for value in [name, *values[:1000]]))
        if is_text_field(name):
            column.number_format = "@"  # so that a 007 typed into a new row stays 007
    # A sheet that does not state its size is parsed twice by readers.
    corner = f"{get_column_letter(len(columns))}{max(map(len, columns.values())) + 1}"
    sheet.calculate_dimension = lambda: f"A1:{corner}"
    sheet.freeze_panes = "A2"
    sheet.append([cell(name, font=Font(name="Calibri", size=11, bold=True)) for name in columns])
    converted = (map(_converter(name, cell), values) for name, values in columns.items())
    for row in zip(*converted, strict=True):
        sheet.append(row)


def _converter(name: str, cell: Callable[..., Any]) -> Callable[[Any], Any]:
    def number(value: Any) -> Any:
        if value is None:
            return None
        if len(re.sub(r"\D", "", str(value)).lstrip("0")) > SHEET_DIGITS:
            return str(value)
        return cell(float(value), number_format="#,##0.00") if name in CASH_FIELDS else float(value)

    def text(value: Any) -> Any:
        if not value:
            return None
        value = _spelt_out(value)
        if FORMULA_START.match(value) or value[0] == "#":
            return cell(value, data_type="s", quotePrefix=True)
        return value

    return bool if name in FLAG_FIELDS else number if name in NUMBER_FIELDS else text


def _spelt_out(text: str) -> str:
    return _TO_SPELL_OUT.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
