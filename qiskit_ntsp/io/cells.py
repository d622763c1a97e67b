"""What kind of value each column holds, and what spreadsheets and exports do to cells."""

import re
from decimal import Decimal
from typing import Any

from qiskit_ntsp.io.sheets import Table, Unreadable
from qiskit_ntsp.io.signs import Money
from qiskit_ntsp.settlement.errors import warn
from qiskit_ntsp.settlement.statement.fields import STATEMENT_CASH, STATEMENT_NUMBERS
from qiskit_ntsp.settlement.values import shown

CASH_FIELDS = {"amount", "balance", "limit", "overdraft", "min_partial_amount"}
MONEY_FIELDS = CASH_FIELDS | {"valuation", "price"}
CASH_FIELDS |= STATEMENT_CASH
NUMBER_FIELDS = CASH_FIELDS | {
    *("quantity", "lot_size", "min_quantity", "valuation", "weight"),
    *("unit_multiple", "min_settlement", "price", "penalty_rate", "rate", "sequence"),
    *("version", "value_weight", "payoff", "upper_bound", "lots"),
    *("missing", *STATEMENT_NUMBERS),
}
FLAG_FIELDS = {"central_bank", "issuer", "on_stock", "partial"}
_CODED_FIELDS = {"currency", "priority", "status", "settlement_date"}
NULLS = {"NULL", "null", "\\N"}

SHEET_DIGITS = 15  # all that a spreadsheet keeps of a number
_EXACT = 10**SHEET_DIGITS
LONGEST_TEXT = 32_767  # that a spreadsheet's cell holds

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_SHORTENED = re.compile(r" *\d[.,]\d{4,5}E\+(?:1[1-9]|2\d) *")


class LongNumber(int):
    """A sheet's whole number with more digits than a spreadsheet keeps."""


def is_text_field(name: str) -> bool:
    return name not in NUMBER_FIELDS and name not in FLAG_FIELDS


def sign_column(field: str, *, in_header: bool = False) -> str:
    """Where a table keeps the sign of a currency that came with each figure of a field."""
    return f"sign of {field}{' in the header' * in_header}"


def as_decimal(cell: Any) -> Decimal | None:
    """`None` for what is no plain number."""
    text = str(cell).strip()
    return Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else None


def is_zero(cell: Any) -> bool:
    return not str(cell).strip("+-0. ") and as_decimal(cell) == 0


def check_length(text: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise ValueError(
            f"{shown(text)} is longer than the {LONGEST_TEXT:,} characters that a cell holds; "
            "write JSON instead"
        )
    return text


def tidy_cells(table: Table) -> None:
    """For a sheet or a data frame, where an identifier may be stored as a number."""
    for name, cells in list(table.columns.items()):
        kinds = set(map(type, cells))
        if Money in kinds:
            if name in MONEY_FIELDS:
                table.columns[sign_column(name)] = [getattr(cell, "sign", None) for cell in cells]
            cells[:] = [float(cell) if type(cell) is Money else cell for cell in cells]
            kinds.add(float)
        if is_text_field(name) and name != "settlement_date" and kinds & {float, LongNumber}:
            cells[:] = map(_as_text, cells)
        elif name in NUMBER_FIELDS and float in kinds:
            cells[:] = [
                int(c) if type(c) is float and c % 1 == 0 and abs(c) < _EXACT else c for c in cells
            ]
            if name in ("weight", "rate"):
                # These may have so many decimals that a float's noise would pass for its own.
                cells[:] = [
                    float(f"{c:.{SHEET_DIGITS}g}") if type(c) is float else c for c in cells
                ]


def _as_text(cell: Any) -> Any:
    if type(cell) not in (float, LongNumber):
        return cell
    if abs(cell) >= 10**SHEET_DIGITS:
        return Unreadable(f"the number {cell:.6g}, whose last digits may be lost")
    return str(int(cell)) if cell.is_integer() else Unreadable(f"the number {cell}")


def tidy_texts(table: Table) -> None:
    """For a CSV file, where a database writes NULL and a spreadsheet shortens long numbers."""
    for name, cells in table.columns.items():
        joined = "\n".join(filter(None, cells))
        if (not is_text_field(name) or name in _CODED_FIELDS) and any(
            null in joined for null in NULLS
        ):
            cells[:] = [None if cell and cell.strip() in NULLS else cell for cell in cells]
        if "E+" in joined:
            shortened = (row for row, cell in enumerate(cells) if _SHORTENED.fullmatch(cell or ""))
            if (row := next(shortened, None)) is not None:
                warn(
                    f"{table.place(row)}, {name}: {shown(cells[row])} is how a spreadsheet "
                    "shortens a long number, so digits may be lost"
                )
