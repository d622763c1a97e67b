"""A batch as tables: one for each list, and `about`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit_ntsp.io.cells import NULLS, NUMBER_FIELDS, tidy_cells, tidy_texts
from qiskit_ntsp.io.csv_writing import ABOUT, UNFINISHED
from qiskit_ntsp.io.numbers import make_plain
from qiskit_ntsp.io.sheets import Columns, Sheet, Table, by_name, key_of, read_about, read_table
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.building import build_tables
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.records import header_errors, stated_version
from qiskit_ntsp.settlement.schema import (
    BATCH_FORMAT,
    BATCH_VERSION,
    CASH_LEG,
    FIELDS,
    SECURITIES_LEG,
)
from qiskit_ntsp.settlement.values import shown

BATCH_TABLES = (*FIELDS, ABOUT)
REQUIRED = {
    "securities": ("id",),
    "cash_accounts": ("id", "balance"),
    "positions": ("account", "security", "quantity"),
    "credit_lines": FIELDS["credit_lines"],
    "collateral_links": ("id", "credit_line", "account", "security"),
    "transactions": ("id", "type"),
    "links": FIELDS["links"],
    "currencies": FIELDS["currencies"],
    "securities_accounts": ("id",),
}
ABOUT_FIELDS = "format", "version", "date"

_ABSENT_LEG = {"fop": CASH_LEG, "pfod": SECURITIES_LEG}
_PLACEHOLDERS = NULLS | {"-", "–", "NA", "N/A", "n/a"}
_TOTAL = re.compile(r"(grand ?|sub ?)?totals?:?|sum:?|summe:?|gesamt(summe)?:?", re.IGNORECASE)


def batch_as_tables(batch: Batch) -> dict[str, Columns]:
    columns = plain_columns(batch)
    about: Columns = {name: [value] for name, value in file_header(batch).items()}
    return {"transactions": columns.pop("transactions"), **columns, ABOUT: about}


def check_about(about: Mapping[str, Any], label: str, name: str, version: int) -> None:
    if about.get("format") == UNFINISHED:
        raise BatchError(f"{label}: the writing of these tables was cut short; write them again")
    if errors := header_errors(about, name, version):
        raise BatchError(f"{label}: {errors[0]}")


def batch_from_sheets(sheets: Iterable[Sheet], label: str, decimal: str | None) -> Batch:
    found, others = by_name(sheets, BATCH_TABLES)
    stated: Mapping[str, Any] = {}
    if about := found.pop(ABOUT, None):
        stated = read_about(about, ABOUT_FIELDS)
        check_about(stated, about.label, BATCH_FORMAT, BATCH_VERSION)
    check_found(found, others, label)
    tables: dict[str, Table] = {}
    errors: list[str] = []
    for name, sheet in found.items():
        try:
            tables[name] = read_table(sheet, FIELDS[name], REQUIRED[name])
        except BatchError as error:
            errors += error.errors
        else:
            (tidy_texts if sheet.is_csv else tidy_cells)(tables[name])
    if errors:
        raise BatchError(errors)
    trades = tables.get("transactions")
    if not (trades and trades.columns) and any(len(table.numbers) for table in tables.values()):
        # As a failed export leaves it. Settling nothing would look like a perfect night.
        if trades:
            raise BatchError(f"{trades.label}: it is empty, without even a header")
        warn(f"{label}: no table is named transactions, so there is nothing to settle")
    return batch_from_tables(tables, decimal, stated)


def check_found(found: Mapping[str, Any], others: list[str], label: str) -> None:
    # An absent list is empty, but not where the transactions may go by another name.
    if not found or (others and "transactions" not in found):
        there = f"; it has {', '.join(map(shown, [*found, *others][:20]))}" * bool(others)
        raise BatchError(f"{label}: no table is named transactions{there}")


def batch_from_tables(
    tables: Mapping[str, Table], decimal: str | None, about: Mapping[str, Any]
) -> Batch:
    for name, table in tables.items():
        if "type" in table.columns:
            _tidy_types(table)
        if name in ("securities", "cash_accounts"):
            _warn_of_total(table)
    if errors := make_plain(tables.values(), NUMBER_FIELDS, decimal):
        raise BatchError(errors)
    raw = {name: table.columns for name, table in tables.items()}
    date, version = about.get("date"), stated_version(about, BATCH_VERSION)
    return assemble(
        build_tables(raw, lambda name, row: tables[name].place(row), date=date, version=version)
    )


def _tidy_types(table: Table) -> None:
    """Read `D.v.P.` as DvP, and a dash or NULL as nothing in a leg that the type lacks."""
    types = table.columns["type"]
    keys = {cell: key_of(cell) for cell in {cell for cell in types if type(cell) is str}}
    known = {"dvp", "dwp", "fop", "pfod", "after", "before", "with"}
    if odd := {cell: key for cell, key in keys.items() if key in known and key != cell.lower()}:
        types[:] = [odd.get(cell, cell) if type(cell) is str else cell for cell in types]
    for kind, leg in _ABSENT_LEG.items():
        spelt = {kind, *(cell for cell, key in keys.items() if key == kind)}
        rows = [row for row, cell in enumerate(types) if type(cell) is str and cell in spelt]
        for cells in filter(None, map(table.columns.get, leg)):
            for row in rows:
                if type(cells[row]) is str and cells[row].strip() in _PLACEHOLDERS:
                    cells[row] = None


def _warn_of_total(table: Table) -> None:
    # In the other tables, a row of totals lacks required cells and is an error.
    ids = table.column("id")
    if len(ids) > 1 and _TOTAL.fullmatch(str(ids[-1]).strip()):
        place = table.place(len(ids) - 1)
        warn(f"{place}: {shown(ids[-1])} is read as an identifier; remove it if it is a total")
