"""Reads and writes batches and settlements, in the form that the path names."""

import datetime
import gc
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path

from qiskit_ntsp.io.atomic import StrPath, check_writable
from qiskit_ntsp.io.batch_reading import TABLE_NAMES, batch_at
from qiskit_ntsp.io.batch_tables import BATCH_TABLES, batch_as_tables
from qiskit_ntsp.io.csv_reading import file_sheets, folder_sheets, table_files
from qiskit_ntsp.io.csv_writing import check_folder, write_csv, write_folder
from qiskit_ntsp.io.decoding import check_encoding
from qiskit_ntsp.io.forms import Form, check_decimal, form_to_read, form_to_write
from qiskit_ntsp.io.json_files import read_json, write_json
from qiskit_ntsp.io.kinds import check_replaceable
from qiskit_ntsp.io.options import ColumnNames, checked_reading
from qiskit_ntsp.io.settlement_tables import (
    SETTLEMENT_TABLES,
    settlement_as_one_table,
    settlement_as_tables,
    settlement_from_one_sheet,
    settlement_from_sheets,
    within_a_workbook,
)
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.io.workbook_reading import workbook_sheets
from qiskit_ntsp.io.workbook_writing import check_sheet_rows, write_workbook
from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.records import document_from_tables
from qiskit_ntsp.settlement.result import SETTLEMENT_FORMAT, Settlement, require_settlement
from qiskit_ntsp.settlement.schema import BATCH_FORMAT

_ONE_CSV = "a batch has several tables, so as CSV it is a folder with a file for each"


def read_batch(
    path: StrPath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    cash: StrPath | None = None,
    positions: StrPath | None = None,
    columns: ColumnNames | None = None,
    date: datetime.date | str | None = None,
    date_order: str | None = None,
) -> Batch:
    """The batch in a JSON file, a workbook, a folder of CSV files or of messages, or an export.

    How columns of other names were read is logged to `qiskit_ntsp.reading`, at the level `INFO`.

    Args:
        path: The file or the folder. With `cash` or `positions`, it may be a list of trades.
        encoding: The code page of text that is not Unicode, such as `"cp1250"`. Without it, the
            code page is guessed, with a warning.
        decimal: `"point"` or `"comma"`, for a table's number such as `1.234` that nothing else
            in the batch decides.
        cash: A CSV file or a workbook with the cash accounts' balances.
        positions: A CSV file or a workbook with the holdings.
        columns: The field, or the fields, of each column whose name is not known or leaves a doubt,
            as `{"Their name": "amount"}`. The field `"ignore"` sets a column aside.
        date: The batch's date. A trade with a later settlement date is not yet due.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, for a date such as `02/03/2026` that its column
            does not decide.

    Raises:
        BatchError: With every fault of the batch and its place.
        OSError: Where the file cannot be opened.
    """
    reading = checked_reading(
        encoding=encoding, decimal=decimal, columns=columns, date=date, date_order=date_order
    )
    given = {"cash_accounts": cash, "positions": positions}
    lists = {name: Path(file) for name, file in given.items() if file is not None}
    try:
        with _without_collection():
            return batch_at(Path(path), lists, reading)
    except ValueError as error:
        raise BatchError(_placed(error, Path(path), lists.values())) from None


def example_batch() -> Batch:
    """A synthetic batch of 40 transactions that ships with the package."""
    with resources.as_file(resources.files("qiskit_ntsp") / "examples" / "batch.json") as path:
        return read_batch(path)


def write_batch(batch: Batch, path: StrPath) -> None:
    """Write a batch, whole or not at all.

    A path that ends in `.json`, `.json.gz` or `.xlsx` is such a file. One without an ending is a
    folder of CSV files.
    """
    form = check_batch_path(path, len(require_batch(batch)))
    if form == "json":
        write_json(document_from_tables(batch, iter), path)
    elif form == "folder":
        write_folder(batch_as_tables(batch), Path(path), BATCH_TABLES)
    else:
        write_workbook(batch_as_tables(batch), Path(path))


def read_settlement(
    path: StrPath, *, encoding: str | None = None, decimal: str | None = None
) -> Settlement:
    """The settlement in any form that `write_settlement` writes. A bad one raises `ValueError`.

    The options are those of `read_batch`.
    """
    check_encoding(encoding)
    check_decimal(decimal)
    path = Path(path)
    try:
        with _without_collection():
            return _read_settlement(path, encoding, decimal)
    except ValueError as error:
        raise ValueError("; ".join(_placed(error, path))) from None


def _read_settlement(path: Path, encoding: str | None, decimal: str | None) -> Settlement:
    if path.is_dir():
        sheets = folder_sheets(path, SETTLEMENT_TABLES, encoding)
        return settlement_from_sheets(sheets, str(path), decimal)
    form = form_to_read(source := Source(path))
    if form == "csv":
        (sheet,) = file_sheets([path], encoding, len(SETTLEMENT_TABLES) * limits.MAX_TRANSACTIONS)
        return settlement_from_one_sheet(sheet, decimal)
    if form == "workbook":
        with workbook_sheets(source) as sheets:
            return settlement_from_sheets(sheets, str(path), decimal)
    return Settlement.from_dict(read_json(source, encoding))


def write_settlement(
    settlement: Settlement,
    path: StrPath,
    *,
    batch: Batch | None = None,
    overnight_rate: float | None = None,
) -> None:
    """Write a settlement, whole or not at all, in a form of `write_batch` or as one `.csv` file.

    With its `batch`, a folder or a workbook also gets the closing figures, efficiency,
    participants, liquidity and penalties. `overnight_rate`, in percent a year, prices the
    penalties for a lack of cash.
    """
    require_settlement(settlement)
    form = check_settlement_path(path)
    if form == "json":
        write_json(settlement.to_dict(), path)
    elif form == "csv":
        write_csv(settlement_as_one_table(settlement), Path(path))
    elif form == "folder":
        tables = settlement_as_tables(settlement, batch, overnight_rate)
        write_folder(tables, Path(path), SETTLEMENT_TABLES)
    else:
        tables = settlement_as_tables(settlement, batch, overnight_rate)
        write_workbook(within_a_workbook(tables), Path(path))


def batch_files(path: StrPath) -> list[Path]:
    """The resolved path, and then the tables' files where it is a folder."""
    inside = table_files(Path(path), TABLE_NAMES) if Path(path).is_dir() else []
    return [each.resolve() for each in (Path(path), *inside)]


def check_batch_path(path: StrPath, transactions: int = 0) -> Form:
    """The form to write. Fails now, and not after a long run, where it cannot be written."""
    if form_to_write(path) == "csv":
        raise ValueError(f"cannot write {path}: {_ONE_CSV}. Give a name without .csv")
    return _check_path(path, BATCH_TABLES, BATCH_FORMAT, transactions)


def check_settlement_path(path: StrPath, transactions: int = 0) -> Form:
    return _check_path(path, SETTLEMENT_TABLES, SETTLEMENT_FORMAT, transactions)


def _check_path(path: StrPath, names: tuple[str, ...], format_name: str, rows: int) -> Form:
    form = form_to_write(path)
    if form == "folder":
        check_folder(Path(path), names, format_name)
    else:
        check_writable(path)
        check_replaceable(path, format_name)
    if form == "workbook":
        check_sheet_rows(rows, "transactions", Path(path))
    return form


def _placed(error: ValueError, path: Path, others: Iterable[Path] = ()) -> list[str]:
    faults = error.errors if isinstance(error, BatchError) else [str(error)]
    placed = tuple(f"{file}{mark}" for file in (path, *others) for mark in (":", ", ", os.sep))
    return [fault if fault.startswith(placed) else f"{path}: {fault}" for fault in faults]


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector would walk the millions of cells read so far, again and again, for nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
