"""Batches and settlements as pandas data frames."""

import datetime
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from qiskit_ntsp.io.batch_tables import (
    ABOUT_FIELDS,
    REQUIRED,
    batch_from_tables,
    check_about,
    check_found,
)
from qiskit_ntsp.io.cells import FLAG_FIELDS, NUMBER_FIELDS, tidy_cells
from qiskit_ntsp.io.csv_writing import ABOUT
from qiskit_ntsp.io.headers import Naming
from qiskit_ntsp.io.options import ColumnNames, checked_reading
from qiskit_ntsp.io.settlement_tables import settlement_as_tables
from qiskit_ntsp.io.sheets import Sheet, Table, by_name, checked, read_about
from qiskit_ntsp.io.vocabulary import TABLES
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.building import check_size
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.schema import BATCH_FORMAT, BATCH_VERSION, FIELDS


def to_frames(
    content: Batch | Settlement,
    /,
    *,
    batch: Batch | None = None,
    overnight_rate: float | None = None,
) -> dict[str, Any]:
    """A pandas data frame for each table of a batch or a settlement.

    Cash and fractional quantities are `Decimal`, so that nothing is rounded. With its `batch`, a
    settlement has the further tables of `write_settlement`, which takes the same options.
    """
    try:
        import pandas
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            'data frames need pandas: run pip install ".[pandas]" in a clone of qiskit-ntsp'
        ) from None

    def series(name: str, values: Sequence[Any]) -> Any:
        if name in FLAG_FIELDS:
            return pandas.Series(list(map(bool, values)), dtype=bool)
        if name not in NUMBER_FIELDS:
            return pandas.Series(values, dtype=object)
        kinds = set(map(type, values)) - {type(None)}
        if kinds == {float}:
            return pandas.Series(values, dtype=float)
        if kinds == {int}:
            return pandas.Series(values, dtype="Int64")
        return pandas.Series([None if v is None else Decimal(v) for v in values], dtype=object)

    if isinstance(content, Settlement):
        tables = settlement_as_tables(content, batch, overnight_rate)
    else:
        tables = {**plain_columns(require_batch(content))}
        if "date" in (header := file_header(content)):
            tables[ABOUT] = {name: [value] for name, value in header.items()}
    return {
        name: pandas.DataFrame({field: series(field, cells) for field, cells in columns.items()})
        for name, columns in tables.items()
    }


def from_frames(
    frames: Mapping[str, Any],
    /,
    *,
    decimal: str | None = None,
    columns: ColumnNames | None = None,
    date: datetime.date | str | None = None,
    date_order: str | None = None,
) -> Batch:
    """The batch in pandas data frames, each under its table's name. A missing value is empty.

    `frames` is such as `{"transactions": trades, "cash_accounts": accounts}`. The options are
    those of `read_batch`.

    Raises:
        BatchError: With every fault, and its row as the frame's index has it.
    """
    reading = checked_reading(columns=columns, decimal=decimal, date=date, date_order=date_order)
    if not isinstance(frames, Mapping) or not all(hasattr(f, "iloc") for f in frames.values()):
        raise TypeError("expected a mapping from the tables' names to pandas data frames")
    named = {str(name): frame for name, frame in frames.items()}
    found, others = by_name([_sheet(*item) for item in named.items()], (*FIELDS, ABOUT), TABLES)
    about = read_about(found.pop(ABOUT, None), ABOUT_FIELDS)
    check_about(about, ABOUT, BATCH_FORMAT, BATCH_VERSION)
    check_found(found, others, "the frames")
    tables = {
        name: _table(name, sheet.label, named[sheet.name], reading.naming)
        for name, sheet in found.items()
    }
    return batch_from_tables(tables, reading, about)


def _sheet(name: str, frame: Any) -> Sheet:
    return Sheet(name, name, lambda _: iter([list(frame.columns), *frame.head().to_numpy()]))


def _table(name: str, label: str, frame: Any, naming: Naming) -> Table:
    check_size(len(frame), name)
    index = frame.index
    if levels := [level for level in index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels)
    places, others = naming.places(name, label, list(frame.columns))
    columns = {field: _cells(frame.iloc[:, place]) for field, place in places.items()}
    headers = {field: str(frame.columns[place]).strip() for field, place in places.items()}
    table = checked(Table(label, columns, index, headers, others), REQUIRED[name])
    tidy_cells(table)
    return table


def _cells(series: Any) -> list[Any]:
    # Widened as it is, a 32-bit 0.1 would be 0.10000000149.
    is_narrow = str(series.dtype).lower() == "float32"
    values = map(str, series.to_numpy("float32", na_value=0)) if is_narrow else series.tolist()
    return [
        None if is_missing else float(value) if is_narrow else value
        for value, is_missing in zip(values, series.isna().tolist(), strict=True)
    ]
