"""A settlement as several tables, or as one whose `record` column tells them apart."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit_ntsp.io.batch_tables import check_about
from qiskit_ntsp.io.cells import tidy_cells
from qiskit_ntsp.io.csv_writing import ABOUT
from qiskit_ntsp.io.numbers import make_plain, unambiguous
from qiskit_ntsp.io.sheets import Columns, Sheet, Table, by_name, key_of, read_about, read_table
from qiskit_ntsp.io.workbook_reading import SHEET_ROWS
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.result import SETTLEMENT_FORMAT, SETTLEMENT_VERSION, Settlement
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.statement.tables import STATEMENT_TABLES, statement_tables
from qiskit_ntsp.settlement.tables import FINEST_DECIMALS
from qiskit_ntsp.settlement.values import decimal_text, read_number, read_text, shown

_ABOUT_FIELDS = ("format", "version", "solver", "value_weight", "payoff", "upper_bound")
# Each table's columns, and what they are called in the single table.
_LAYOUT = {
    "settled": {"transaction": "id"},
    "partial": {"transaction": "id", "quantity": "value"},
    "failed": {"transaction": "id", "code": "code", "reason": "reason"},
    "pledges": {"collateral_link": "id", "lots": "value"},
    "details": {"name": "id", "json": "value"},
}
_SINGLE_FIELDS = ("record", "id", "code", "reason", "value")
_RECORDS = (ABOUT, *_LAYOUT)
_SHORTFALLS, _SHORTFALL_FIELDS = "shortfalls", ("transaction", "account", "security", "missing")
SETTLEMENT_TABLES = (*_RECORDS, _SHORTFALLS, *STATEMENT_TABLES)


def settlement_as_tables(
    settlement: Settlement, batch: Batch | None = None, overnight_rate: float | None = None
) -> dict[str, Columns]:
    """With its batch, also the tables that follow from the two, and that no reader needs."""
    if batch is None and overnight_rate is not None:
        raise ValueError("the overnight_rate is for the penalties, which need the batch too")
    document = settlement.to_dict()
    tables = _tables(settlement, document)
    rows = [
        {"transaction": failure["transaction"], **shortfall}
        for failure in document["failed"]
        for shortfall in failure.get("shortfalls", ())
    ]
    if all(failure.shortfalls is not None for failure in settlement.failed):
        tables[_SHORTFALLS] = {field: [row[field] for row in rows] for field in _SHORTFALL_FIELDS}
    if batch is not None:
        tables |= statement_tables(Closing(batch, settlement), overnight_rate)
    return tables


def within_a_workbook(tables: Mapping[str, Columns]) -> dict[str, Columns]:
    """A long run's answer must not be lost to a table that can be made again from it."""
    kept = dict(tables)
    for name in kept.keys() - _RECORDS:
        if max(map(len, kept[name].values())) >= SHEET_ROWS:
            warnings.warn(f"{name} is too long for a sheet, and is left out", stacklevel=3)
            del kept[name]
    return kept


def _tables(settlement: Settlement, document: Mapping[str, Any]) -> dict[str, Columns]:
    encode = json.JSONEncoder(allow_nan=False).encode
    details = []
    for name, value in settlement.details.items():
        # A list goes on in further rows, since a cell is too small for a long history.
        parts = [[], *value] if isinstance(value, list) else [value]
        details += [(name, encode(part)) for part in parts]
    rows: dict[str, list[Any]] = {
        "settled": [(name,) for name in settlement.settled],
        "failed": [(item.transaction, item.code, item.reason) for item in settlement.failed],
        "pledges": list(settlement.pledged_lots.items()),
        "details": details,
    }
    if "partial" in document:
        rows["partial"] = list(document["partial"].items())
    tables: dict[str, Columns] = {ABOUT: {name: [document[name]] for name in _ABOUT_FIELDS}}
    for name, fields in _LAYOUT.items():
        if name in rows:
            tables[name] = {key: [row[at] for row in rows[name]] for at, key in enumerate(fields)}
    return tables


def settlement_as_one_table(settlement: Settlement) -> Columns:
    tables = _tables(settlement, document := settlement.to_dict())
    about = {"id": _ABOUT_FIELDS, "value": [values[0] for values in tables[ABOUT].values()]}
    parts: dict[str, Columns] = {ABOUT: about}
    for name, fields in _LAYOUT.items():
        if name in tables:
            parts[name] = {single: tables[name][field] for field, single in fields.items()}
    if "partial" in parts:
        quantities = list(map(unambiguous, parts["partial"]["value"]))
        parts["partial"] = {**parts["partial"], "value": quantities}
    # In a cell that version 1 leaves empty, since its readers refuse a new kind of record.
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lacks = [encode(f["shortfalls"]) if "shortfalls" in f else None for f in document["failed"]]
    parts["failed"] = {**parts["failed"], "value": lacks}
    columns: dict[str, list[Any]] = {field: [] for field in _SINGLE_FIELDS}
    for name, part in parts.items():
        for field, cells in columns.items():
            cells += part.get(field) or [name if field == "record" else None] * len(part["id"])
    return columns


def settlement_from_sheets(sheets: Iterable[Sheet], label: str, decimal: str | None) -> Settlement:
    found, _ = by_name(sheets, SETTLEMENT_TABLES)
    about = read_about(found.pop(ABOUT, None), _ABOUT_FIELDS)
    check_about(about, label, SETTLEMENT_FORMAT, SETTLEMENT_VERSION)
    if "settled" not in found:
        raise ValueError("no table is named settled")
    tables = {name: Table(label) for name in _LAYOUT}
    layout = {**_LAYOUT, _SHORTFALLS: _SHORTFALL_FIELDS}
    for name in found.keys() & layout.keys():
        required = [field for field in layout[name] if field not in ("code", "reason", "security")]
        tables[name] = read_table(found[name], layout[name], required)
        tidy_cells(tables[name])
    known = _shortfalls(tables[_SHORTFALLS], decimal) if _SHORTFALLS in found else None
    names = _read(tables["failed"], "transaction")
    lacks = [None if known is None else known.get(name, []) for name in names]
    return _settlement(about, tables, lacks, decimal)


def _shortfalls(table: Table, decimal: str | None) -> dict[str, list[dict[str, Any]]]:
    if errors := make_plain([table], ["missing"], decimal):
        raise ValueError(errors[0])
    found = defaultdict(list)
    for name, account, security, missing in zip(
        _read(table, "transaction"),
        _read(table, "account"),
        [None if is_blank(cell) else cell for cell in table.column("security")],
        _read(table, "missing", _quantity),
        strict=True,
    ):
        found[name].append({"account": account, "security": security, "missing": missing})
    return found


def settlement_from_one_sheet(sheet: Sheet, decimal: str | None) -> Settlement:
    whole = read_table(sheet, _SINGLE_FIELDS, ("record", "id", "value"))
    keys = {cell: key_of(cell) for cell in set(whole.column("record"))}
    records = [keys[cell] for cell in whole.column("record")]
    parts = {name: whole.only([record == name for record in records]) for name in _RECORDS}
    pairs = zip(parts[ABOUT].column("id"), parts[ABOUT].column("value"), strict=True)
    known = {key_of(name): name for name in _ABOUT_FIELDS}
    about = {known[key_of(n)]: v for n, v in pairs if key_of(n) in known and not is_blank(v)}
    check_about(about, sheet.label, SETTLEMENT_FORMAT, SETTLEMENT_VERSION)
    for row, record in enumerate(records):
        if record not in parts:
            raise ValueError(
                f"{whole.place(row)}, record: expected one of {', '.join(parts)}; "
                f"got {shown(whole.column('record')[row])}"
            )
    lacks = [None if is_blank(c) else _json_value(c) for c in parts["failed"].column("value")]
    for name, fields in _LAYOUT.items():
        parts[name].columns = {field: parts[name].column(at) for field, at in fields.items()}
    return _settlement(about, parts, lacks, decimal)


def _settlement(
    about: Mapping[str, Any], tables: Mapping[str, Table], lacks: list[Any], decimal: str | None
) -> Settlement:
    if errors := make_plain([tables["pledges"], tables["partial"]], ["lots", "quantity"], decimal):
        raise ValueError(errors[0])
    failed = tables["failed"]
    names = _read(failed, "transaction")
    causes = [[str(cell or "") for cell in failed.column(field)] for field in ("code", "reason")]
    # None of these figures reaches a thousand, so a comma can only be the decimal mark.
    figures = {n: v.replace(",", ".") for n, v in about.items() if n != "solver" and type(v) is str}
    document = {
        **_details(tables["details"]),
        **about,
        **figures,
        "settled": _read(tables["settled"], "transaction"),
        "partial": _by_name(tables["partial"], "transaction", "quantity", _quantity),
        "pledged_lots": _by_name(tables["pledges"], "collateral_link", "lots", _whole_number),
        "failed": [
            {"transaction": name, "code": code.upper(), "reason": reason, "shortfalls": lack}
            for name, code, reason, lack in zip(names, *causes, lacks, strict=True)
        ],
    }
    return Settlement.from_dict(document)


def _by_name(table: Table, key: str, field: str, read: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for row, (name, value) in enumerate(
        zip(_read(table, key), _read(table, field, read), strict=True)
    ):
        if name in found:
            raise ValueError(f"{table.place(row)}: {shown(name)} is listed twice")
        found[name] = value
    return found


def _details(table: Table) -> dict[str, Any]:
    details: dict[str, Any] = {}
    values = _read(table, "json", _json_value)
    for row, name in enumerate(_read(table, "name")):
        if name not in details:
            details[name] = values[row]
        elif isinstance(details[name], list):
            details[name].append(values[row])
        else:
            raise ValueError(f"{table.place(row)}: {shown(name)} is listed twice")
    return details


def _read(table: Table, field: str, read: Any = read_text) -> list[Any]:
    values = []
    for row, cell in enumerate(table.column(field)):
        try:
            if is_blank(cell):
                raise ValueError("is missing")
            values.append(read(cell))
        except ValueError as error:
            raise ValueError(f"{table.place(row)}, {field}: {error}") from None
    return values


def _whole_number(cell: Any) -> int:
    return read_number(cell, 0)


def _quantity(cell: Any) -> str:
    return decimal_text(read_number(cell, FINEST_DECIMALS), FINEST_DECIMALS)


def _json_value(cell: Any) -> Any:
    text = str(cell).strip()
    # A spreadsheet saves true as TRUE, and may save 0.5 as 0,5.
    for spelling in (text, text.lower(), text.replace(",", ".")):
        try:
            return json.loads(spelling)
        except (ValueError, RecursionError):
            continue
    return text  # no rule depends on a detail, so one that is no longer JSON is kept as text
