"""Rows that are no records: totals, footers and a header that is repeated."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from qiskit_ntsp.io.cells import NUMBER_FIELDS, as_decimal
from qiskit_ntsp.io.sheets import Table
from qiskit_ntsp.settlement.errors import warn
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.values import shown

_WORD = r"(grand ?|sub[ -]?)?(totals?|totale|totaal|totaux)|sum|(zwischen|gesamt)?summe|gesamt"
_TOTAL = re.compile(rf"\W*({_WORD})\W*", re.IGNORECASE)
_WITH_TOTAL = re.compile(rf"(?<!\S)\**({_WORD})[:*]*(?!\S)", re.IGNORECASE)
_PARTIES = "payer", "payee", "deliverer", "receiver", "buyer", "seller"
_KEYS = {"positions": ("account", "security"), "links": ("transaction", "other")}
# The fields of other tables that can name a row, by the table that lists it.
_NAMED_IN = {
    "cash_accounts": (*_PARTIES, "cash_account", "provider"),
    "positions": _PARTIES,
    "securities": ("security",),
}
_MOST_WARNINGS = 5


def without_totals(name: str, tables: Mapping[str, Table], *, is_ours: bool) -> Table:
    """Each row that is left out gets a warning. `is_ours` where this program wrote the tables."""
    table = tables[name]
    dropped = _incomplete(name, table) | _repeated_headers(table)
    if name in _NAMED_IN:
        dropped = _unused_totals(name, tables, is_ours) | dropped
    for row in sorted(dropped)[:_MOST_WARNINGS]:
        warn(f"{table.place(row)}: {dropped[row]}, and is left out")
    if len(dropped) > _MOST_WARNINGS:
        warn(f"{table.label}: {len(dropped) - _MOST_WARNINGS:,} more such rows are left out")
    if dropped:
        table = table.only([row not in dropped for row in range(len(table.numbers))])
    if name == "securities":
        _warn_of_last_line(table, tables)
    return table


def _filled(table: Table, row: int) -> dict[str, Any]:
    cells = ((field, table.columns[field][row]) for field in table.headers)
    return {field: cell for field, cell in cells if not is_blank(cell)}


def _blank_rows(table: Table, *fields: str) -> set[int]:
    """Where all of these are blank."""
    rows: Any = range(len(table.numbers))
    for cells in filter(None, map(table.columns.get, fields)):
        blanks = set(filter(is_blank, set(cells)))
        rows = [row for row in rows if cells[row] in blanks] if blanks else ()
    return set(rows)


def _incomplete(name: str, table: Table) -> dict[int, str]:
    """Of the rows that could be no record, those that are plainly something else."""
    needs: list[tuple[str, ...]] = [(key,) for key in _KEYS.get(name, ("id",))]
    needs += [_PARTIES] * (name == "transactions") + [("balance",)] * (name == "cash_accounts")
    there = [fields for fields in needs if table.columns.keys() & fields]
    rows = set().union(*(_blank_rows(table, *fields) for fields in there))
    last = next((row for row in reversed(range(len(table.numbers))) if row not in rows), -1)
    sums, found = _Sums(table, rows), {}
    for row in sorted(rows):
        cells = _filled(table, row)
        texts = [str(cell) for field, cell in cells.items() if field != "currency"]
        if label := next(filter(_WITH_TOTAL.search, texts), None):
            found[row] = f"{shown(label)} is taken for a row of totals"
        elif cells.keys() <= {*NUMBER_FIELDS, "currency", "id"} and sums.are_in(row):
            found[row] = "it is taken for a row of totals"
        elif (
            row > last >= 0 and len(cells) == 1 and re.search(r"\w\W* \W*\w|^\W+$", "".join(texts))
        ):
            found[row] = f"{shown(texts[0])} is taken for a footer"
    return found


class _Sums:
    """Of the columns of figures, without some rows."""

    def __init__(self, table: Table, skipped: set[int]) -> None:
        self._table = table
        self._sums = {
            field: sum(
                (as_decimal(cell) or 0 for row, cell in enumerate(cells) if row not in skipped),
                Decimal(),
            )
            for field, cells in table.columns.items()
            if skipped and field in ("amount", "quantity", "balance")
        }

    def are_in(self, row: int) -> bool:
        figures = {field: as_decimal(self._table.columns[field][row]) for field in self._sums}
        close = [abs(n - self._sums[field]) < Decimal("0.005") for field, n in figures.items() if n]
        return bool(close) and all(close)


def _repeated_headers(table: Table) -> dict[int, str]:
    if len(table.headers) < 2:
        return {}
    field, header = next(iter(table.headers.items()))
    cells = table.columns[field]
    rows = [row for row, cell in enumerate(cells) if cell == header] if header in cells else []
    return {row: "it repeats the header" for row in rows if _filled(table, row) == table.headers}


def _names_in_use(name: str, tables: Mapping[str, Table]) -> set[str]:
    columns = (table.columns.get(f, ()) for table in tables.values() for f in _NAMED_IN[name])
    return {str(cell).strip() for cells in columns for cell in set(cells)}


def _unused_totals(name: str, tables: Mapping[str, Table], is_ours: bool) -> dict[int, str]:
    """A company may be called Total, so a row that anything refers to is kept."""
    table = tables[name]
    ids = table.column("account" if name == "positions" else "id")
    labels = {cell for cell in set(ids) if type(cell) is str and _WITH_TOTAL.search(cell)}
    used = _names_in_use(name, tables) if labels else set()
    rows = {row for row, cell in enumerate(ids) if cell in labels and cell.strip() not in used}
    sums, found = _Sums(table, rows), {}
    for row in sorted(rows):
        is_bare = _TOTAL.fullmatch(ids[row])
        if all(signs := (is_bare, sums.are_in(row))) or (any(signs) and not is_ours):
            found[row] = f"{shown(ids[row])} is taken for a row of totals"
        elif row == len(ids) - 1 > 0 and (is_bare or not is_ours):
            place = table.place(row)
            warn(f"{place}: {shown(ids[row])} is read as an identifier; remove it if it is a total")
    return found


def _warn_of_last_line(securities: Table, tables: Mapping[str, Table]) -> None:
    """Any text at all is a valid row of this table."""
    row = len(securities.numbers) - 1
    if row < 1 or _filled(securities, row).keys() != {"id"}:
        return
    before, last = (str(cell).strip() for cell in securities.columns["id"][-2:])
    is_code = re.fullmatch(r"[^\s]*\d[^\s]*", last) and len(last) == len(before)
    if not is_code and last not in _names_in_use("securities", tables):
        warn(
            f"{securities.place(row)}: {shown(last)} is read as a security, which nothing names; "
            "remove it if it is a stray line"
        )
