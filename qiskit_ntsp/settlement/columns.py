"""A batch's tables as the plain columns of its file."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.schema import BATCH_FORMAT, VERSION_1, VERSION_2
from qiskit_ntsp.settlement.values import date_text, decimal_text

Columns = dict[str, dict[str, list[Any]]]


def file_version(tables: t.Tables) -> int:
    """The earliest version that can say all of it, so that older releases read what they can."""
    has_clients = not tables.cash_accounts.central_bank[tables.credit_lines.provider].all()
    has_tables = len(tables.currencies) or len(tables.securities_accounts)
    return 2 if has_clients or has_tables or tables.date != t.ABSENT or _in_use(tables) else 1


def file_header(tables: t.Tables) -> dict[str, Any]:
    date = {} if tables.date == t.ABSENT else {"date": date_text(tables.date)}
    return {"format": BATCH_FORMAT, "version": file_version(tables), **date}


def plain_columns(tables: t.Tables) -> Columns:
    """Each field of each table as text, `True`, or a small whole number. `None` is absent.

    Of the fields and tables of version 2, only those that are in use.
    """
    columns = _version_1(tables)
    if file_version(tables) > 1:
        _add_version_2(tables, columns)
    return columns


def _in_use(tables: t.Tables) -> list[tuple[str, str]]:
    # A transaction's currency is not kept: it is that of its accounts.
    return [
        (name, field)
        for name in VERSION_1
        for field in VERSION_2.get(name, ())
        if hasattr(table := getattr(tables, name), field) and table.stated(field).any()
    ]


def _version_1(tables: t.Tables) -> Columns:
    securities, cash, lines = tables.securities, tables.cash_accounts, tables.credit_lines
    pledging, trades, links = tables.collateral_links, tables.transactions, tables.links
    positions = tables.positions.take(tables.positions.listed)
    position_account = tables.positions.account
    position_security = securities.id[tables.positions.security]
    columns = {
        "securities": (
            securities.id.tolist(),
            _units(securities.lot_size, tables),
            _only(_millionths(securities.valuation), securities.valuation != t.ABSENT),
        ),
        "cash_accounts": (cash.id.tolist(), _money(cash.balance), _flags(cash.central_bank)),
        "positions": (
            positions.account.tolist(),
            _named(securities.id, positions.security),
            _units(positions.quantity, tables),
            _flags(positions.issuer),
        ),
        "credit_lines": (
            lines.id.tolist(),
            _named(cash.id, lines.cash_account),
            _named(cash.id, lines.provider),
            _money(lines.limit),
        ),
        "collateral_links": (
            pledging.id.tolist(),
            _named(lines.id, pledging.credit_line),
            _named(position_account, pledging.position),
            _named(position_security, pledging.position),
            _units(pledging.min_quantity, tables),
            _flags(pledging.on_stock),
        ),
        "transactions": (
            trades.id.tolist(),
            _named(t.TRANSACTION_TYPES, trades.type),
            _only(_money(trades.amount), trades.payer != t.ABSENT),
            _named(cash.id, trades.payer),
            _named(cash.id, trades.payee),
            _named(position_security, trades.source),
            _only(_units(trades.quantity, tables), trades.source != t.ABSENT),
            _named(position_account, trades.source),
            _named(position_account, trades.target),
            _each(_compact, trades.weight_text.tolist()),
        ),
        "links": (
            _named(trades.id, links.transaction),
            _named(t.LINK_TYPES, links.type),
            _named(trades.id, links.other),
        ),
    }
    return {name: dict(zip(VERSION_1[name], columns[name], strict=True)) for name in VERSION_1}


def _add_version_2(tables: t.Tables, columns: Columns) -> None:
    writers: dict[str, Callable[[Any], list[Any]]] = {
        **dict.fromkeys(("unit_multiple", "min_settlement"), lambda steps: _units(steps, tables)),
        **dict.fromkeys(("price", "penalty_rate", "valuation"), _millionths),
        **dict.fromkeys(("overdraft", "min_partial_amount"), _money),
        "priority": lambda codes: _named(t.PRIORITIES, codes),
        "status": lambda codes: _named(t.STATUSES, codes),
        "settlement_date": lambda days: _each(date_text, days.clip(1).tolist()),
    }
    for name, field in _in_use(tables):
        table = getattr(tables, name)
        written = writers.get(field, np.ndarray.tolist)(getattr(table, field))
        columns[name][field] = _only(written, table.stated(field) | (field == "currency"))
    # A stated weight would override a priority that someone changes later.
    trades = tables.transactions
    usual = np.array(list(map(str, t.PRIORITY_WEIGHTS)), dtype=object)[trades.priority]
    own = columns["transactions"]
    own["weight"] = _only(own["weight"], trades.weight_text != usual)
    currencies, accounts = tables.currencies, tables.securities_accounts
    if len(currencies):
        columns["currencies"] = {"id": currencies.id.tolist(), "rate": list(currencies.rate_text)}
    if len(accounts):
        columns["securities_accounts"] = {
            "id": accounts.id.tolist(),
            "owner": accounts.owner.tolist(),
            "cash_account": _named(tables.cash_accounts.id, accounts.cash_account),
        }


def _named(names: Any, rows: Ints) -> list[Any]:
    return list(map([*names, None].__getitem__, rows.tolist()))


def _money(cents: Ints) -> list[str]:
    return [decimal_text(value, t.CASH_DECIMALS, keep=2) for value in cents.tolist()]


def _millionths(values: Ints) -> list[str]:
    return [decimal_text(value, t.FINEST_DECIMALS) for value in values.tolist()]


def _units(steps: Ints, tables: t.Tables) -> list[Any]:
    decimals = tables.quantity_decimals
    return _each(lambda value: _compact(decimal_text(value, decimals)), steps.tolist())


def _only(values: Iterable[Any], present: Flags) -> list[Any]:
    return [v if keep else None for v, keep in zip(values, present.tolist(), strict=True)]


def _flags(values: Flags) -> list[bool | None]:
    return [value or None for value in values.tolist()]


def _each(function: Callable[[Any], Any], values: list[Any]) -> list[Any]:
    return list(map({value: function(value) for value in set(values)}.__getitem__, values))


def _compact(number: str) -> int | str:
    """A whole number that no reader of floats would round stays a number."""
    return int(number) if len(number) <= 15 and "." not in number else number
