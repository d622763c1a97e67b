"""From raw columns, whatever file they came from, to checked tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building.amounts import Quantities, turnover_errors
from qiskit_ntsp.settlement.building.cash import Cash
from qiskit_ntsp.settlement.building.collateral import collateral_links
from qiskit_ntsp.settlement.building.holdings import Holdings
from qiskit_ntsp.settlement.building.trades import links, transactions
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.fields import FieldReader, Place, RawTable, is_blank
from qiskit_ntsp.settlement.schema import BATCH_VERSION, FIELDS, VERSION_1, VERSION_2
from qiskit_ntsp.settlement.spellings import warn_of_twins
from qiskit_ntsp.settlement.values import date_text, read_date


def build_tables(
    raw: Mapping[str, RawTable], place: Place, *, date: Any = None, version: int = BATCH_VERSION
) -> t.Tables:
    """`version` is the one that the file states. Raises one `BatchError` with all of the faults."""
    readers = {name: FieldReader(name, raw.get(name, {}), place) for name in FIELDS}
    for name, reader in readers.items():
        check_size(reader.size, name)
    if version == 1 and (_newer_fields(readers) or not is_blank(date)):
        readers, date = _without_foreign(raw, place, date)
    if version == 1 and (newer := _newer_fields(readers) + ["date"] * (not is_blank(date))):
        warn(f"the batch says version 1, but is read as version 2, for its {', '.join(newer)}")
        version = 2
    errors: list[str] = []
    tables = _built(readers, _day(date, errors), version)
    errors += [error for reader in readers.values() for error in reader.errors()]
    if errors := errors + turnover_errors(tables):
        raise BatchError(errors)
    _warn_of_dates(tables)
    _warn_of_holdings(tables)
    return tables


def check_size(rows: int, name: str = "transactions") -> None:
    if rows > limits.MAX_TRANSACTIONS:
        raise BatchError(f"{rows:,} {name} are past the limit of {limits.MAX_TRANSACTIONS:,}")


def _built(readers: Mapping[str, FieldReader], date: int, version: int) -> t.Tables:
    """Each table after those that it refers to."""
    quantities = Quantities(readers)
    cash = Cash(readers, has_client_credit=version > 1)
    holdings = Holdings(readers, quantities, cash)
    pledging = collateral_links(readers["collateral_links"], quantities, cash, holdings)
    trades, trade_rows = transactions(readers["transactions"], quantities, cash, holdings)
    return t.Tables(
        holdings.securities,
        cash.accounts,
        holdings.positions(),
        cash.lines,
        pledging,
        trades,
        links(readers["links"], trade_rows),
        quantities.decimals,
        cash.currencies,
        holdings.accounts,
        date,
    )


def _without_foreign(
    raw: Mapping[str, RawTable], place: Place, date: Any
) -> tuple[dict[str, FieldReader], Any]:
    """Version 1 allows fields of the user's own, which may have a name of version 2 by chance."""
    trial = {name: FieldReader(name, raw.get(name, {}), place) for name in FIELDS}
    _built(trial, t.ABSENT, BATCH_VERSION)
    # Their own numbers need not run the way of ISO 20022's.
    if any(str(cell).strip().isdigit() for cell in raw.get("transactions", {}).get("priority", ())):
        trial["transactions"].unreadable.add("priority")
    readers, ignored = {}, []
    for name, reader in trial.items():
        foreign = reader.unreadable.intersection(
            VERSION_2.get(name, ()) if name in VERSION_1 else ()
        )
        ignored += [f"{name}.{field}" for field in sorted(foreign)]
        kept = {field: cells for field, cells in raw.get(name, {}).items() if field not in foreign}
        readers[name] = FieldReader(name, kept, place)
    faults: list[str] = []
    _day(date, faults)
    if ignored := ignored + ["date"] * bool(faults):
        warn(
            f"the batch says version 1, so these are ignored, whose values are not those of "
            f"version 2: {', '.join(ignored)}"
        )
    return readers, None if faults else date


def _newer_fields(readers: Mapping[str, FieldReader]) -> list[str]:
    return [
        f"{name}.{field}"
        for name, fields in VERSION_2.items()
        for field in fields
        if readers[name].given(field).any()
    ]


def _day(date: Any, errors: list[str]) -> int:
    try:
        return t.ABSENT if is_blank(date) else read_date(date)
    except ValueError as error:
        errors.append(f"the batch, date: {error}")
        return t.ABSENT


def _warn_of_dates(tables: t.Tables) -> None:
    trades = tables.transactions
    days = np.unique(trades.settlement_date[trades.stated("settlement_date")])
    if tables.date == t.ABSENT and len(days) > 1:
        warn(
            f"the settlement dates run from {date_text(days[0])} to {date_text(days[-1])}, "
            "but the batch has no date, so all of them count as due"
        )


def _warn_of_holdings(tables: t.Tables) -> None:
    # Nothing declares these accounts, so a slip in a name opens a new, empty one.
    if not len(tables.securities_accounts):
        warn_of_twins("securities accounts", tables.positions.account.tolist())
    if (tables.transactions.source != t.ABSENT).any() and not tables.positions.listed.any():
        warn("the batch has deliveries but no positions, so every holding opens at zero")
