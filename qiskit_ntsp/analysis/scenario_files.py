"""Scenarios from a small file: JSON, or one table as CSV or in a workbook."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from qiskit_ntsp.analysis.scenarios import Scenario
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.cells import NULLS, tidy_cells
from qiskit_ntsp.io.csv_reading import file_sheets
from qiskit_ntsp.io.decoding import check_encoding
from qiskit_ntsp.io.forms import form_to_read
from qiskit_ntsp.io.json_files import read_json
from qiskit_ntsp.io.numbers import make_plain
from qiskit_ntsp.io.sheets import HEADER_ROWS, Sheet, Table, header_match, read_table
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.io.workbook_reading import workbook_sheets
from qiskit_ntsp.settlement.errors import BatchWarning
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.values import read_flag, read_text, shown

_COLUMNS = ("name", "without", "cash", "valuation", "partial", "account", "security", "top_up")
_FACTORS, _NUMBERS = ("cash", "valuation"), ("cash", "valuation", "top_up")
_KEYS = [field.name for field in fields(Scenario)]


def read_scenarios(
    path: StrPath, encoding: str | None = None, decimal: str | None = None
) -> dict[str, Scenario]:
    """Raises `ValueError` with the cause and the place."""
    check_encoding(encoding)
    try:
        with warnings.catch_warnings():
            # A misspelt column would leave a scenario that quietly changes nothing.
            warnings.filterwarnings(
                "error", ".*unknown column.*(did you mean|haircut)", BatchWarning
            )
            found = _read(Path(path), encoding, decimal)
        if not found:
            raise ValueError("it has no scenario")
    except (ValueError, BatchWarning) as error:
        cause = str(error).replace(" is ignored", "")
        raise ValueError(cause if str(path) in cause else f"{path}: {cause}") from None
    return found


def factor(value: Any) -> Any:
    """`80%` is 0.8. Anything else is left for `Scenario` to check."""
    match = re.fullmatch(r"\s*([0-9]+(?:[.,][0-9]+)?)\s*%\s*", str(value))
    return Decimal(match[1].replace(",", ".")) / 100 if match else value


def _read(path: Path, encoding: str | None, decimal: str | None) -> dict[str, Scenario]:
    form = form_to_read(source := Source(path))
    if form == "csv":
        return _from_table(_table(file_sheets([path], encoding)[0]), decimal)
    if form == "workbook":
        with workbook_sheets(source) as sheets:
            return _from_table(_table(max(sheets, key=_columns_named)), decimal)
    document = read_json(source, encoding)
    if not isinstance(document, Mapping):
        raise ValueError(f"expected each scenario under its name, got {shown(document)}")
    return {name.strip(): _from_record(name, record) for name, record in document.items()}


def _from_record(name: str, record: Any) -> Scenario:
    try:
        if not isinstance(record, Mapping):
            raise ValueError(f"expected an object, got {shown(record)}")
        if unknown := [key for key in record if key not in _KEYS]:
            raise ValueError(f"unknown field {shown(unknown[0])}; expected {', '.join(_KEYS)}")
        given = {key: value for key, value in record.items() if value is not None}
        given |= {key: factor(given[key]) for key in _FACTORS if key in given}
        if "partial" in given:
            given["partial"] = read_flag(given["partial"])
        if isinstance(top_ups := given.get("top_ups"), Mapping):
            given["top_ups"] = {
                (account, security): size
                for account, own in top_ups.items()
                for security, size in (own if isinstance(own, Mapping) else {None: own}).items()
            }
        return Scenario(**given)
    except ValueError as error:
        raise ValueError(f"scenario {shown(name)}: {error}") from None


def _columns_named(sheet: Sheet) -> int:
    return header_match(list(islice(sheet.rows(_COLUMNS), HEADER_ROWS)), _COLUMNS)[0]


def _table(sheet: Sheet) -> Table:
    table = read_table(sheet, _COLUMNS, ["name"])
    for name in table.columns.keys() - {"name"}:
        cells = table.columns[name]
        cells[:] = [None if type(c) is str and c.strip() in NULLS else c for c in cells]
        if name in _FACTORS:
            cells[:] = map(factor, cells)
    names = {name: cells for name, cells in table.columns.items() if name not in _NUMBERS}
    tidy_cells(Table(table.label, names))
    return table


def _from_table(table: Table, decimal: str | None) -> dict[str, Scenario]:
    """Rows of one name, in whichever case, make one scenario."""
    if errors := make_plain([table], _NUMBERS, decimal):
        raise ValueError(errors[0])
    found: dict[str, Scenario] = defaultdict(Scenario)
    spellings: dict[str, str] = {}
    for row, cells in enumerate(zip(*map(table.column, _COLUMNS), strict=True)):
        given = {key: cell for key, cell in zip(_COLUMNS, cells, strict=True) if not is_blank(cell)}
        try:
            if "name" not in given:
                raise ValueError("name: is missing")
            name = read_text(given["name"])
            name = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
            found[name] = _joined(found[name], _from_row(given))
        except ValueError as error:
            raise ValueError(f"{table.place(row)}, {error}") from None
    return dict(found)


def _from_row(given: Mapping[str, Any]) -> Scenario:
    values = {key: given[key] for key in ("without", *_FACTORS) if key in given}
    if "partial" in given:
        try:
            values["partial"] = read_flag(given["partial"])
        except ValueError as error:
            raise ValueError(f"partial: {error}") from None
    if given.keys() & {"account", "security", "top_up"}:
        if missing := [key for key in ("account", "top_up") if key not in given]:
            raise ValueError(f"{missing[0]}: is missing, and a top-up needs it")
        values["top_ups"] = {(given["account"], given.get("security")): given["top_up"]}
    return Scenario(**values)


def _joined(first: Scenario, second: Scenario) -> Scenario:
    values = {}
    for key in (*_FACTORS, "partial"):
        stated = {getattr(each, key) for each in (first, second)} - {getattr(Scenario, key)}
        if len(stated) > 1:
            raise ValueError(f"{key}: an earlier row of this scenario has another")
        if stated:
            values[key] = stated.pop()
    if twice := first.top_ups.keys() & second.top_ups.keys():
        raise ValueError(f"account: an earlier row of this scenario tops up {shown(twice.pop())}")
    top_ups = {**first.top_ups, **second.top_ups}
    return Scenario(without=(*first.without, *second.without), top_ups=top_ups, **values)
