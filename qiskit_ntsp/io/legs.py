"""A trade's type and its legs, from what its row has."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from qiskit_ntsp.io.cells import NULLS, is_zero, sign_column
from qiskit_ntsp.io.headers import IGNORE
from qiskit_ntsp.io.sheets import Table, column_option, missing_column
from qiskit_ntsp.io.signs import codes_of
from qiskit_ntsp.settlement.errors import BatchError, inform, warn
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.schema import CASH_LEG, SECURITIES_LEG
from qiskit_ntsp.settlement.tables import TRANSACTION_TYPES
from qiskit_ntsp.settlement.values import shown

_ABSENT_LEG = {"FoP": ("amount", (*CASH_LEG, "currency")), "PfoD": ("quantity", SECURITIES_LEG)}
_PLACEHOLDERS = NULLS | {"-", "–", "NA", "N/A", "n/a"}


def complete_legs(tables: Mapping[str, Table]) -> None:
    """Raises `BatchError` where a column that some trade needs is not there."""
    trades = tables["transactions"]
    if not len(trades.numbers):
        return
    if trades.is_export:
        _imply_types(trades)
    accounts = tables.get("securities_accounts")
    has_defaults = bool(accounts and "cash_account" in accounts.columns)
    _imply_accounts(trades, has_defaults)
    _clear_absent_legs(trades)
    types = set(trades.columns["type"])
    needed = [
        field
        for without, leg in (("FoP", CASH_LEG), ("PfoD", SECURITIES_LEG))
        if types & ({*TRANSACTION_TYPES} - {without})
        for field in leg
        if field not in trades.columns and not (has_defaults and field in ("payer", "payee"))
    ]
    if needed:
        parties = {"deliverer": "seller", "payee": "seller", "receiver": "buyer", "payer": "buyer"}
        both = {party for party, n in Counter(map(parties.get, needed)).items() if party and n > 1}
        names = [parties[field] if parties.get(field) in both else field for field in needed]
        raise BatchError(missing_column(trades, name) for name in dict.fromkeys(names))
    if trades.is_export and "cash_accounts" in tables:
        _split_by_currency(tables["cash_accounts"], trades)


def _is_absent(cell: Any) -> bool:
    return is_blank(cell) or (type(cell) is str and cell.strip() in _PLACEHOLDERS)


def _imply_types(trades: Table) -> None:
    stated = trades.column("type")
    if not any(map(is_blank, stated)):
        return
    # A leg in a column that is not known would vanish, and the trade settle without it.
    for leg in (("amount",), ("quantity", "security")):
        if trades.others and not trades.columns.keys() & leg:
            raise BatchError(
                f"{missing_column(trades, leg[0])}. If no trade has one, add a column type, "
                f"or set the others aside with {column_option(trades.others[0], IGNORE)}"
            )
    rows = zip(*map(trades.column, ("amount", "security", "quantity")), strict=True)
    trades.columns["type"] = types = [
        _type_of(*row) if is_blank(kind) else kind for kind, row in zip(stated, rows, strict=True)
    ]
    for row, cell in enumerate(trades.column("amount")):
        if cell in ("NA", "N/A", "n/a") and is_blank(stated[row]):
            warn(f"{trades.place(row)}, amount: {shown(cell)} is read as free of payment")
            break
    counts = Counter(kind for kind, old in zip(types, stated, strict=True) if is_blank(old))
    listed = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    inform(f"{trades.label}: by their legs, the trades are {listed}")


def _type_of(amount: Any, security: Any, quantity: Any) -> str:
    if _is_absent(amount) or is_zero(amount):
        return "FoP"
    return "PfoD" if is_zero(quantity) or (_is_absent(quantity) and _is_absent(security)) else "DvP"


def _imply_accounts(trades: Table, has_defaults: bool) -> None:
    """A party's name stands for each of its two accounts that has no column."""
    columns = trades.columns
    buyer, seller = columns.get("buyer"), columns.get("seller")
    for field, party in (("receiver", buyer), ("deliverer", seller)):
        if party and field not in columns:
            columns[field] = list(party)
    if not trades.is_export:
        return
    buyer, seller = buyer or columns.get("receiver"), seller or columns.get("deliverer")
    for field, usual, reverse in (("payer", buyer, seller), ("payee", seller, buyer)):
        if usual and field not in columns and not has_defaults:
            rows = zip(columns["type"], usual, reverse or trades.column(field), strict=True)
            columns[field] = [other if kind == "DwP" else party for kind, party, other in rows]


def _clear_absent_legs(trades: Table) -> None:
    """A dash is nothing in a leg that the type lacks, and so is a leg of size zero."""
    for kind, (size, leg) in _ABSENT_LEG.items():
        sizes = trades.column(size)
        columns = [trades.columns[field] for field in leg if field in trades.columns]
        for row in (row for row, cell in enumerate(trades.columns["type"]) if cell == kind):
            is_void = is_zero(sizes[row]) or (trades.is_export and _is_absent(sizes[row]))
            for cells in columns:
                if is_void or _is_absent(cells[row]):
                    cells[row] = None


def _split_by_currency(accounts: Table, trades: Table) -> None:
    """A participant with a balance in each of several currencies has an account for each."""
    rows = [
        (str(name).strip(), str(code).strip().upper())
        for name, code in zip(accounts.column("id"), accounts.column("currency"), strict=True)
    ]
    several = {name for name, count in Counter(name for name, _ in set(rows)).items() if count > 1}
    if not several or any(map(is_blank, accounts.column("currency"))):
        return
    owners = accounts.columns.setdefault("owner", accounts.column("owner"))
    for row, (name, code) in enumerate(rows):
        if name in several:
            accounts.columns["id"][row] = f"{name} {code}"
            owners[row] = name if is_blank(owners[row]) else owners[row]
    stated = [sign_column("amount"), sign_column("amount", in_header=True)]
    sides = trades.column("payer"), trades.column("payee")
    for row, signs in enumerate(zip(*map(trades.column, ["currency", *stated]), strict=True)):
        for cells in sides:
            if (name := str(cells[row]).strip()) in several:
                codes = [code for sign in signs if sign for code in codes_of(str(sign).strip())]
                if not codes:
                    raise BatchError(
                        f"{trades.place(row)}, currency: is missing, and {shown(name)} has cash "
                        "in several"
                    )
                cells[row] = f"{name} {codes[0]}"
