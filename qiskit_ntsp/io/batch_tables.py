"""A batch as tables: one for each list, and `about`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from qiskit_ntsp.io.cells import NUMBER_FIELDS, tidy_cells, tidy_texts
from qiskit_ntsp.io.csv_writing import ABOUT, UNFINISHED
from qiskit_ntsp.io.currencies import check_signs, imply_currencies, take_signs
from qiskit_ntsp.io.dates import day_of, make_dates_plain
from qiskit_ntsp.io.headers import is_own
from qiskit_ntsp.io.legs import complete_legs
from qiskit_ntsp.io.numbers import make_plain
from qiskit_ntsp.io.options import Reading
from qiskit_ntsp.io.sheets import Columns, Sheet, Table, read_table
from qiskit_ntsp.io.totals import without_totals
from qiskit_ntsp.io.words import translate
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.building import build_tables
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.fields import composed
from qiskit_ntsp.settlement.records import header_errors, stated_version
from qiskit_ntsp.settlement.schema import BATCH_VERSION, FIELDS
from qiskit_ntsp.settlement.spellings import warn_of_twins
from qiskit_ntsp.settlement.tables import ABSENT, Tables
from qiskit_ntsp.settlement.values import read_text, shown

BATCH_TABLES = (*FIELDS, ABOUT)
REQUIRED = {
    "securities": ("id",),
    "cash_accounts": ("id", "balance"),
    "positions": ("account", "security", "quantity"),
    "credit_lines": FIELDS["credit_lines"],
    "collateral_links": ("id", "credit_line", "account", "security"),
    "transactions": ("id",),
    "links": FIELDS["links"],
    "currencies": FIELDS["currencies"],
    "securities_accounts": ("id",),
}
ABOUT_FIELDS = "format", "version", "date"


def batch_as_tables(batch: Batch) -> dict[str, Columns]:
    columns = plain_columns(batch)
    about: Columns = {name: [value] for name, value in file_header(batch).items()}
    return {"transactions": columns.pop("transactions"), **columns, ABOUT: about}


def check_about(about: Mapping[str, Any], label: str, name: str, version: int) -> None:
    if about.get("format") == UNFINISHED:
        raise BatchError(f"{label}: the writing of these tables was cut short; write them again")
    if errors := header_errors(about, name, version):
        raise BatchError(f"{label}: {errors[0]}")


def check_found(found: Mapping[str, Any], others: list[str], label: str) -> None:
    # An absent list is empty, but not where the transactions may go by another name.
    if not found or (others and "transactions" not in found):
        there = f"; it has {', '.join(map(shown, [*found, *others][:20]))}" * bool(others)
        raise BatchError(f"{label}: no table is named transactions{there}")


def read_tables(
    sheets: Mapping[str, Sheet], reading: Reading, required: Columns = REQUIRED
) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    errors: list[str] = []
    for name, sheet in sheets.items():
        find = partial(reading.naming.places, name)
        try:
            tables[name] = read_table(sheet, reading.naming.names(name), required[name], find)
        except BatchError as error:
            errors += error.errors
        else:
            (tidy_texts if sheet.is_csv else tidy_cells)(tables[name])
    if errors:
        raise BatchError(errors)
    return tables


def batch_from_tables(
    tables: dict[str, Table], reading: Reading, about: Mapping[str, Any]
) -> Batch:
    tidy_tables(tables, reading, is_ours="format" in about)
    if trades := tables.get("transactions"):
        complete_legs(tables)
    if "securities" not in tables or (trades and trades.is_export):
        add_named(tables, "securities", ["security"])
    return assemble(built(tables, reading, about))


def tidy_tables(tables: dict[str, Table], reading: Reading, *, is_ours: bool) -> None:
    """Leaves only records, with plain numbers and dates and the batch's own words."""
    reading.naming.check_all_used()
    for name, table in tables.items():
        own = [field in FIELDS[name] and is_own(n, field) for field, n in table.headers.items()]
        table.is_export |= not all(own) or (name == "transactions" and "type" not in table.columns)
        take_signs(table)
    errors = make_plain(tables.values(), NUMBER_FIELDS, reading.decimal)
    tables |= {name: without_totals(name, tables, is_ours=is_ours) for name in tables}
    for name, table in tables.items():
        errors += translate(name, table)
        errors += make_dates_plain(table, "settlement_date", reading.date_order)
    if errors:
        raise BatchError(errors)
    if accounts := tables.get("cash_accounts"):
        imply_currencies(accounts)
        if not is_ours:
            warn_of_twins("cash accounts", _texts(accounts.column("id")))


def add_named(tables: dict[str, Table], name: str, fields: Iterable[str]) -> None:
    """Give the table a row for each identifier that it lacks, and that these fields name."""
    table = tables.get(name) or Table(name)
    listed = _texts(table.column("id"))
    named = _texts(c for f in fields for t in tables.values() for c in t.columns.get(f, ()))
    known = set(map(composed, listed))
    added = list({composed(text): text for text in named if composed(text) not in known}.values())
    if added:
        columns = {field: cells + [None] * len(added) for field, cells in table.columns.items()}
        places = [*map(table.place, range(len(table.numbers))), *[name] * len(added)]
        tables[name] = Table(
            "", columns | {"id": table.column("id") + added}, places, table.headers
        )
        warn_of_twins(name.replace("_", " "), [*listed, *added])


def _texts(cells: Iterable[Any]) -> list[str]:
    """Each once. What is no text is left for the field's own check."""
    texts = []
    for cell in dict.fromkeys(cells):
        with suppress(ValueError):
            texts.append(read_text(cell))
    return list(filter(None, dict.fromkeys(texts)))


def built(tables: Mapping[str, Table], reading: Reading, about: Mapping[str, Any]) -> Tables:
    date = reading.date or about.get("date")
    made = build_tables(
        {name: table.columns for name, table in tables.items()},
        lambda name, row: tables[name].place(row),
        date=None if date is None else day_of(date, reading.date_order, f"{ABOUT}, date"),
        version=BATCH_VERSION if reading.date else stated_version(about, BATCH_VERSION),
    )
    check_signs(tables, made)
    if any(table.is_export for table in tables.values()):
        _warn_of_strangers(made)
    return made


def _warn_of_strangers(made: Tables) -> None:
    """As where the trades name participants, and the holdings their accounts' numbers."""
    positions, trades = made.positions, made.transactions
    ends = [rows[rows != ABSENT] for rows in (trades.source, trades.target)]
    if len(ends[0]) and positions.listed.any() and not positions.listed[np.append(*ends)].any():
        row, security = ends[0][0], made.securities.id[positions.security]
        warn(
            f"no trade names any of the holdings: the first delivers {shown(security[row])} from "
            f"{shown(positions.account[row])}, and the first holding is {shown(security[0])} at "
            f"{shown(positions.account[0])}"
        )
