"""Trades and statements as rows of a batch's tables, joined with the rows of tables beside them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit_ntsp.io.cells import NUMBER_FIELDS, as_decimal
from qiskit_ntsp.io.iso20022.instructions import DBIT, Instruction, Trade
from qiskit_ntsp.io.sheets import Table
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.tables import CASH_DECIMALS, FINEST_DECIMALS, PRIORITIES
from qiskit_ntsp.settlement.values import decimal_text, shown

LEAST_PART = {"Unit": "10000", "FaceAmt": "100000"}  # T2S's cash thresholds
KEYS = {
    "transactions": ("id",),
    "cash_accounts": ("id",),
    "positions": ("account", "security"),
    "links": ("transaction", "type", "other"),
}

Row = tuple[str, dict[str, Any]]  # its place, and its fields


def named(trades: Sequence[Trade]) -> dict[str, Trade]:
    """By the common reference if no other trade has it, else by the deliverer's own."""
    common = [deliverer.common_id or receiver.common_id for deliverer, receiver in trades]
    counts = Counter(common)
    unique = [name if name and counts[name] == 1 else None for name in common]
    counts = Counter(name or trade.deliverer.id for name, trade in zip(unique, trades, strict=True))
    found: dict[str, Trade] = {}
    for name, trade in zip(unique, trades, strict=True):
        side = trade.deliverer
        if name is None:
            owner = side.account or side.cash_account
            name = side.id if counts[side.id] == 1 else f"{side.id} ({owner})"
        found[f"{name} #{len(found) + 1}" if name in found else name] = trade
    return found


def trade_row(name: str, trade: Trade, defaults: Mapping[Any, Any], is_waiting: bool) -> Row:
    """`defaults` has the cash accounts of each securities account."""
    deliverer, receiver = trade
    fields: dict[str, Any] = {"id": name, "type": "FoP"}
    if deliverer.direction:
        is_reversed = deliverer.direction == DBIT
        payer, payee = trade if is_reversed else (receiver, deliverer)
        fields |= {
            "type": "PfoD" if not deliverer.quantity else "DwP" if is_reversed else "DvP",
            "amount": decimal_text(deliverer.amount, CASH_DECIMALS),
            "currency": deliverer.currency,
            "payer": _cash_account(payer, payee, defaults),
            "payee": _cash_account(payee, payer, defaults),
        }
    indicators = deliverer.partial, receiver.partial
    if deliverer.quantity:
        has_threshold = "PARC" in indicators and "NPAR" not in indicators and deliverer.amount
        fields |= {
            "security": deliverer.security,
            "quantity": decimal_text(deliverer.quantity, FINEST_DECIMALS),
            "deliverer": deliverer.account,
            "receiver": receiver.account,
            "min_partial_amount": LEAST_PART[deliverer.measure] if has_threshold else None,
        }
    priorities = [side.priority for side in trade if side.priority]
    return deliverer.place, fields | {
        "partial": "NPAR" not in indicators,
        "priority": max(priorities, key=PRIORITIES.index, default=None),
        "status": "held" if is_waiting or deliverer.is_held or receiver.is_held else None,
        "settlement_date": deliverer.settlement_date,
    }


def _cash_account(side: Instruction, other: Instruction, defaults: Mapping[Any, Any]) -> str:
    account = side.cash_account or defaults.get((side.account, side.currency))
    if account := account or defaults.get((side.account, None)) or other.other_cash_account:
        return account
    raise BatchError(
        f"{side}: it names no CshAcct for its {side.direction} side, and no table "
        f"securities_accounts gives {shown(side.account)} a cash_account in {side.currency}"
    )


def joined(name: str, rows: Iterable[Row], table: Table | None) -> Table:
    """A table's row adds fields to the message's row of the same key, or else is a new row."""
    places, records = [], []
    for place, fields in rows:
        places.append(place)
        records.append(fields)
    errors = []
    if table and len(table.numbers):
        known = {tuple(record[key] for key in KEYS[name]): at for at, record in enumerate(records)}
        for row, cells in enumerate(zip(*table.columns.values(), strict=True)):
            own = {
                f: cell for f, cell in zip(table.columns, cells, strict=True) if not is_blank(cell)
            }
            at = known.pop(tuple(str(own.get(key)).strip() for key in KEYS[name]), None)
            if at is None:
                places.append(table.place(row))
                records.append(own)
                continue
            errors += [
                f"{table.place(row)}, {field}: is {shown(cell)}, "
                f"but {places[at]} says {shown(said)}"
                for field, cell in own.items()
                if (said := records[at].get(field)) is not None and _differ(field, cell, said)
            ]
            records[at] = own | {f: value for f, value in records[at].items() if value is not None}
            places[at] += f" with {table.place(row)}"
    if errors:
        raise BatchError(errors)
    used = {field: None for fields in {tuple(record) for record in records} for field in fields}
    columns = {field: [record.get(field) for record in records] for field in used}
    return Table("", columns, places, table.headers if table else {})


def _differ(field: str, one: Any, other: Any) -> bool:
    if field in NUMBER_FIELDS:
        return as_decimal(one) != as_decimal(other)
    return str(one).strip().casefold() != str(other).casefold()
