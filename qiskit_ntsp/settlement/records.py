"""Between a batch's tables and the records of its file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building import build_tables, check_size
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.limits import MAX_LISTED_FAULTS, MAX_TRANSACTIONS
from qiskit_ntsp.settlement.schema import BATCH_FORMAT, BATCH_VERSION, FIELDS
from qiskit_ntsp.settlement.spellings import suggestion
from qiskit_ntsp.settlement.values import shown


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


def stated_version(header: Mapping[str, Any], default: int) -> int:
    """Of a header without errors."""
    return int(float(header.get("version", default)))


def warn_of_unknown(place: str, name: Any, known: Iterable[str], kind: str = "field") -> None:
    warn(f"{place}: unknown {kind} {shown(name)} is ignored{suggestion(name, known)}")


def tables_from_document(document: Any) -> t.Tables:
    if errors := header_errors(document, BATCH_FORMAT, BATCH_VERSION):
        raise BatchError(errors)
    known = ("format", "version", "date", *FIELDS)
    if not any(name in document for name in known):
        raise BatchError(f"not a batch: it has none of the fields {', '.join(known)}")
    for name in document:
        if name not in known:
            warn_of_unknown("the batch", name, known)
    raw, numbers = {}, {}
    for name, fields in FIELDS.items():
        numbers[name], records = _numbered_records(name, document.get(name), errors)
        used = {fields[0]}.union(*records)
        if used - {*fields}:
            _warn_of_unknown_fields(name, numbers[name], records)
        raw[name] = {key: [record.get(key) for record in records] for key in fields if key in used}
    try:
        tables = build_tables(
            raw,
            lambda name, row: f"{name}[{numbers[name][row]}]",
            date=document.get("date"),
            version=stated_version(document, BATCH_VERSION),
        )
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
    return numbers, records


def _warn_of_unknown_fields(
    name: str, numbers: Sequence[int], records: Sequence[Mapping[str, Any]]
) -> None:
    seen = set(FIELDS[name])
    for row, record in zip(numbers, records, strict=True):
        if not seen.issuperset(record):
            for field in [field for field in record if field not in seen]:
                warn_of_unknown(f"{name}[{row}]", field, {*FIELDS[name]} - {*record})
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
    return file_header(tables) | lists
