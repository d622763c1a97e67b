"""From the paths that a user names to a batch: which file holds which table."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.batch_tables import (
    ABOUT_FIELDS,
    BATCH_TABLES,
    batch_from_tables,
    check_about,
    check_found,
    read_tables,
)
from qiskit_ntsp.io.csv_reading import file_sheets, folder_sheets, table_files, table_name
from qiskit_ntsp.io.csv_writing import ABOUT
from qiskit_ntsp.io.forms import form_to_read
from qiskit_ntsp.io.iso20022.folders import MESSAGES_FORMAT, message_files
from qiskit_ntsp.io.iso20022.reading import Messages, batch_from_messages, read_messages
from qiskit_ntsp.io.json_files import read_json
from qiskit_ntsp.io.options import Reading
from qiskit_ntsp.io.sheets import (
    HEADER_ROWS,
    Sheet,
    by_name,
    header_match,
    is_blank_sheet,
    key_of,
    read_about,
)
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.io.vocabulary import TABLES
from qiskit_ntsp.io.workbook_reading import workbook_sheets
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.schema import BATCH_FORMAT, BATCH_VERSION
from qiskit_ntsp.settlement.values import shown

TABLE_NAMES = {key_of(name): own for own in BATCH_TABLES for name in (own, *TABLES.get(own, ()))}
_LISTS = "--cash and --positions (cash= and positions= in Python)"


def batch_at(path: Path, lists: Mapping[str, Path], reading: Reading) -> Batch:
    """`lists` has the files of tables that are given apart, by the table's name."""
    with ExitStack() as stack:
        messages, singles = Messages(), dict(lists)
        sheets: list[Sheet] = []
        if path.is_dir():
            sheets = folder_sheets(path, _names_in(path), reading.encoding)
            messages = read_messages(_messages_in(path), reading.encoding)
        elif (form := form_to_read(source := Source(path))) == "messages":
            messages = read_messages([source], reading.encoding)
            if not messages:
                raise BatchError(f"{path}: it has no sese.023, semt.002 or camt.053 message")
        elif form == "workbook":
            sheets = stack.enter_context(workbook_sheets(source))
            if lists:
                trades = _sheet_of("transactions", sheets, reading)
                sheets = [replace(s, name="transactions") if s is trades else s for s in sheets]
        elif form == "json":
            return _json_batch(source, lists, reading)
        elif lists:
            singles["transactions"] = path
        else:
            raise BatchError(
                f"{path}: one table is no batch. Give the balances and holdings with {_LISTS}, "
                "or name the folder of all the tables"
            )
        # A list that is given apart may also lie in the folder.
        apart = {file.resolve() for file in lists.values()}
        sheets = [s for s in sheets if not (s.is_csv and Path(s.label).resolve() in apart)]
        sheets += _single_sheets(singles, reading, stack)
        return _from_sheets(sheets, messages, str(path), reading)


def _names_in(folder: Path) -> list[str]:
    """A file of another name is not opened where its table is there under its own."""
    own = {key_of(table_name(file)) for file in table_files(folder, BATCH_TABLES)}
    return [name for name, table in TABLE_NAMES.items() if name in own or key_of(table) not in own]


def _messages_in(folder: Path) -> list[Path]:
    files = message_files(folder, deep=True)
    # Beside a table of trades and no message, a folder within is likelier a copy than a part.
    if (
        files
        and files[0].parent != folder
        and table_files(folder, ["transactions", *TABLES["transactions"]])
    ):
        return []
    return files


def _json_batch(source: Source, lists: Mapping[str, Path], reading: Reading) -> Batch:
    document = read_json(source, reading.encoding)
    if lists:
        raise ValueError(f"a JSON file is a whole batch; {_LISTS} go with a table of trades")
    reading.naming.check_all_used()
    if reading.date and isinstance(document, dict):
        check_about(document, str(source.path), BATCH_FORMAT, BATCH_VERSION)
        document |= {"date": reading.date, "version": BATCH_VERSION}
    return Batch.from_dict(document)


def _single_sheets(paths: Mapping[str, Path], reading: Reading, stack: ExitStack) -> list[Sheet]:
    sheets, texts = [], {}
    for name, path in paths.items():
        try:
            form = "folder" if path.is_dir() else form_to_read(source := Source(path))
            if form == "workbook":
                book = stack.enter_context(workbook_sheets(source))
                sheets.append(replace(own := _sheet_of(name, book, reading), name=name))
                for other in book:
                    is_unknown = other is not own and key_of(other.name) not in TABLE_NAMES
                    if is_unknown and not is_blank_sheet(other):
                        warn(f"{other.label}: it is not the table {name}, and is ignored")
            elif form == "csv" or (form == "json" and ".json" not in path.suffixes):
                texts[name] = source
            else:
                raise ValueError(f"expected a CSV file or a workbook with the table {name}")
        except BatchError:
            raise
        except ValueError as error:
            raise BatchError(f"{path}: {error}") from None
    # Together, since files that were saved together tell each other's code page.
    opened = file_sheets(list(texts.values()), reading.encoding)
    return sheets + [replace(sheet, name=name) for name, sheet in zip(texts, opened, strict=True)]


def _sheet_of(name: str, book: list[Sheet], reading: Reading) -> Sheet:
    """By its name, or else as the only one that has content, or such a table's header."""
    found = [sheet for sheet in book if TABLE_NAMES.get(key_of(sheet.name)) == name]
    found = found or [sheet for sheet in book if not is_blank_sheet(sheet)] or book[:1]
    if len(found) > 1:
        names = reading.naming.names(name)
        tops = [
            (s, list(islice(s.rows(names), HEADER_ROWS)))
            for s in found
            if TABLE_NAMES.get(key_of(s.name), name) == name
        ]
        found = [sheet for sheet, top in tops if header_match(top, names)[0] > 1] or found
    if len(found) != 1:
        titles = ", ".join(shown(sheet.name) for sheet in found)
        raise ValueError(f"of its sheets {titles}, name one {name}, or keep only that one")
    return found[0]


def _from_sheets(sheets: list[Sheet], messages: Messages, label: str, reading: Reading) -> Batch:
    found, others = by_name(sheets, BATCH_TABLES, TABLES)
    stated: Mapping[str, Any] = {}
    if about := found.pop(ABOUT, None):
        stated = read_about(about, ABOUT_FIELDS)
        is_messages = str(stated.get("format")).strip() == MESSAGES_FORMAT
        check_about(
            stated, about.label, MESSAGES_FORMAT if is_messages else BATCH_FORMAT, BATCH_VERSION
        )
    if messages:
        return batch_from_messages(messages, found, reading, stated)
    if not found and len(others) == 1 and not Path(label).is_dir():
        raise BatchError(
            f"{label}: no table is named transactions. If the sheet {shown(others[0])} has the "
            f"trades, give the balances and holdings with {_LISTS}"
        )
    check_found(found, others, label)
    tables = read_tables(found, reading)
    trades = tables.get("transactions")
    if not (trades and trades.columns) and any(len(table.numbers) for table in tables.values()):
        # As a failed export leaves it. Settling nothing would look like a perfect night.
        if trades:
            raise BatchError(f"{trades.label}: it is empty, without even a header")
        warn(f"{label}: no table is named transactions, so there is nothing to settle")
    amounts = trades.column("amount") if trades and "cash_accounts" not in tables else ()
    if any(re.search("[1-9]", str(cell)) for cell in amounts):
        raise BatchError(
            f"{label}: the trades move cash, but there is no table cash_accounts; "
            "give the balances with --cash (cash= in Python)"
        )
    return batch_from_tables(tables, reading, stated)
