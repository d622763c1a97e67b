"""Between a batch's tables and the records of its file."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building import build_tables, check_size
from qiskit_ntsp.settlement.errors import BatchError, BatchWarning
from qiskit_ntsp.settlement.fields import FIELDS
from qiskit_ntsp.settlement.limits import MAX_LISTED_FAULTS, MAX_TRANSACTIONS
from qiskit_ntsp.settlement.values import decimal_text, shown

BATCH_FORMAT = "ntsp-batch"
BATCH_VERSION = 1


def header_errors(document: Any, name: str, version: int) -> list[str]:
    """Why a document is not of this format, in a version that this release reads."""
    if not isinstance(document, Mapping):
        return [f"expected an {name} object, got {shown(document)}"]
    if str(document.get("format", name)).strip() != name:
        return [f"format: expected {name!r}, got {shown(document['format'])}"]
    stated = str(document.get("version", 1)).strip().removesuffix(".0")
    if stated not in {str(known) for known in range(1, version + 1)}:
        return [
            f"version: got {shown(document['version'])}, and this release reads up to {version}. "
            "A later version needs a newer qiskit-ntsp."
        ]
    return []


def warn(message: str) -> None:
    warnings.warn(message, BatchWarning, stacklevel=3)


def warn_of_unknown(place: str, name: Any, known: Iterable[str], kind: str = "field") -> None:
    nearest = difflib.get_close_matches(str(name)[:100].lower(), list(known), n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    warn(f"{place}: unknown {kind} {shown(name)} is ignored{hint}")


def tables_from_document(document: Any) -> t.Tables:
    if errors := header_errors(document, BATCH_FORMAT, BATCH_VERSION):
        raise BatchError(errors)
    known = ("format", "version", *FIELDS)
    if not any(name in document for name in known):
        raise BatchError(f"not a batch: it has none of the fields {', '.join(known)}")
    for name in document:
        if name not in known:
            warn_of_unknown("the batch", name, known)
    raw, numbers = {}, {}
    for name, fields in FIELDS.items():
        numbers[name], records = _numbered_records(name, document.get(name), errors)
        raw[name] = {field: [record.get(field) for record in records] for field in fields}
    try:
        tables = build_tables(raw, lambda name, row: f"{name}[{numbers[name][row]}]")
    except BatchError as error:
        errors.extend(error.errors)
    if errors:
        raise BatchError(errors)
    return tables


def _numbered_records(
    name: str, given: Any, errors: list[str]
) -> tuple[Sequence[int], Sequence[Mapping[str, Any]]]:
    if given is None:
        return (), ()
    if hasattr(given, "columns"):
        errors.append(f"{name}: expected a list of records; from_frames reads data frames")
        return (), ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        errors.append(f"{name}: expected a list of records, got {shown(given)}")
        return (), ()
    records = given if isinstance(given, Sequence) else list(islice(given, MAX_TRANSACTIONS + 1))
    check_size(len(records), name)
    numbers: Sequence[int] = range(len(records))
    if set(map(type, records)) - {dict}:
        others = (row for row in numbers if not isinstance(records[row], Mapping))
        for row in islice(others, MAX_LISTED_FAULTS):
            errors.append(f"{name}[{row}]: expected a record, got {shown(records[row])}")
        numbers = [row for row in numbers if isinstance(records[row], Mapping)]
        records = [records[row] for row in numbers]
    _warn_of_unknown_fields(name, numbers, records)
    return numbers, records


def _warn_of_unknown_fields(
    name: str, numbers: Sequence[int], records: Sequence[Mapping[str, Any]]
) -> None:
    seen = set(FIELDS[name])
    for row, record in zip(numbers, records, strict=True):
        if not seen.issuperset(record):
            for field in [field for field in record if field not in seen]:
                warn_of_unknown(f"{name}[{row}]", field, FIELDS[name])
                seen.add(field)
            if len(seen) > MAX_LISTED_FAULTS:
                return


def document_from_tables(
    tables: t.Tables, collect: Callable[[Iterator[dict[str, Any]]], Any] = list
) -> dict[str, Any]:
    """With `collect=iter`, the records are made one at a time as they are written."""

    def records(columns: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
        for row in zip(*columns.values(), strict=True):
            yield {field: v for field, v in zip(columns, row, strict=True) if v is not None}

    lists = {name: collect(records(columns)) for name, columns in plain_columns(tables).items()}
    return {"format": BATCH_FORMAT, "version": BATCH_VERSION, **lists}


def plain_columns(tables: t.Tables) -> dict[str, dict[str, list[Any]]]:
    """Each field of each table as text, `True`, or a small whole number. `None` is absent."""
    decimals = tables.quantity_decimals
    securities, cash, lines = tables.securities, tables.cash_accounts, tables.credit_lines
    pledging, trades, links = tables.collateral_links, tables.transactions, tables.links
    positions = tables.positions.take(tables.positions.listed)
    position_account = tables.positions.account
    position_security = securities.id[tables.positions.security]

    def named(names: Any, rows: t.Ints) -> list[Any]:
        return list(map([*names, None].__getitem__, rows.tolist()))

    def euros(cents: t.Ints) -> list[str]:
        return [decimal_text(value, t.CASH_DECIMALS, keep=2) for value in cents.tolist()]

    def units(steps: t.Ints) -> list[Any]:
        return _each(lambda value: _compact(decimal_text(value, decimals)), steps.tolist())

    def only(values: Iterable[Any], present: t.Flags) -> list[Any]:
        return [v if keep else None for v, keep in zip(values, present.tolist(), strict=True)]

    def flags(values: t.Flags) -> list[bool | None]:
        return [value or None for value in values.tolist()]

    valuations = (decimal_text(value, t.FINEST_DECIMALS) for value in securities.valuation)
    columns = {
        "securities": (
            securities.id.tolist(),
            units(securities.lot_size),
            only(valuations, securities.valuation != t.ABSENT),
        ),
        "cash_accounts": (cash.id.tolist(), euros(cash.balance), flags(cash.central_bank)),
        "positions": (
            positions.account.tolist(),
            named(securities.id, positions.security),
            units(positions.quantity),
            flags(positions.issuer),
        ),
        "credit_lines": (
            lines.id.tolist(),
            named(cash.id, lines.cash_account),
            named(cash.id, lines.provider),
            euros(lines.limit),
        ),
        "collateral_links": (
            pledging.id.tolist(),
            named(lines.id, pledging.credit_line),
            named(position_account, pledging.position),
            named(position_security, pledging.position),
            units(pledging.min_quantity),
            flags(pledging.on_stock),
        ),
        "transactions": (
            trades.id.tolist(),
            named(t.TRANSACTION_TYPES, trades.type),
            only(euros(trades.amount), trades.payer != t.ABSENT),
            named(cash.id, trades.payer),
            named(cash.id, trades.payee),
            named(position_security, trades.source),
            only(units(trades.quantity), trades.source != t.ABSENT),
            named(position_account, trades.source),
            named(position_account, trades.target),
            _each(_compact, trades.weight_text.tolist()),
        ),
        "links": (
            named(trades.id, links.transaction),
            named(t.LINK_TYPES, links.type),
            named(trades.id, links.other),
        ),
    }
    return {name: dict(zip(FIELDS[name], columns[name], strict=True)) for name in FIELDS}


def _each(function: Callable[[Any], Any], values: list[Any]) -> list[Any]:
    return list(map({value: function(value) for value in set(values)}.__getitem__, values))


def _compact(number: str) -> int | str:
    """A whole number that no reader of floats would round stays a number."""
    return int(number) if len(number) <= 15 and "." not in number else number
