"""Which form a path names."""

import os
import re
from pathlib import Path
from typing import Literal, TypeAlias

from qiskit_ntsp._arguments import one_of
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.csv_reading import table_name
from qiskit_ntsp.io.source import Source

Form: TypeAlias = Literal["json", "workbook", "folder", "csv", "messages"]

_ZIP_MARK = b"PK\x03\x04"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"


def check_decimal(decimal: str | None) -> None:
    if decimal is not None:
        one_of("decimal", decimal, ("point", "comma"))


def form_to_read(source: Source) -> Form:
    """By the file's content where that tells, since names mislead."""
    start, suffix = source.start(64), source.path.suffix.lower()
    if not start:
        raise ValueError("the file is empty")
    if start.startswith(_OLD_OFFICE_MARK) or (suffix == ".xls" and not start.startswith(_ZIP_MARK)):
        raise ValueError(
            "an old .xls or a password-protected workbook. Open it in a spreadsheet, and save it "
            "as .xlsx without a password: File, Save As, Excel Workbook"
        )
    if suffix in (".ods", ".xlsb", ".zip", ".numbers", ".parquet"):
        raise ValueError(f"{suffix} files are not read: give .json, .xlsx or a folder of CSV files")
    if start.startswith(_ZIP_MARK):
        return "workbook"
    first = start.lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")[:1]
    if first == b"{":
        return "json"
    if suffix == ".xml" or (first == b"<" and suffix not in (".json", ".csv", ".xlsx")):
        return "messages"
    if suffix == ".xlsx":
        return "workbook"
    return "json" if table_name(source.path) is None else "csv"


def form_to_write(path: StrPath) -> Form:
    """By the name's ending. A name without one is a folder, and a pipe or a device gets JSON."""
    name = Path(path).name.lower()
    if os.fspath(path).endswith(("/", os.sep)):
        return "folder"
    if name.endswith((".json", ".json.gz")):
        return "json"
    if name.endswith(".xlsx"):
        return "workbook"
    if Path(path).is_dir():
        return "folder"
    if name.endswith(".csv"):
        return "csv"
    if is_stream(path):
        return "json"
    if ending := re.search(r"\.[a-z]+$", name):
        raise ValueError(
            f"cannot write {path}: the ending {ending[0]} names no form. "
            "Use .json, .json.gz or .xlsx, or no ending for a folder of CSV files"
        )
    return "folder"


def is_stream(path: StrPath) -> bool:
    if os.fspath(path).startswith(("/dev/stdout", "/dev/fd/")):
        return True
    return Path(path).exists() and not Path(path).is_file() and not Path(path).is_dir()
