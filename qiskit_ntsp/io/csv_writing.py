"""CSV files and folders of them, with text that a spreadsheet will not run."""

import csv
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.atomic import check_writable, replacing, replacing_in_folder
from qiskit_ntsp.io.cells import FLAG_FIELDS, LONGEST_TEXT, NUMBER_FIELDS, check_length
from qiskit_ntsp.io.csv_reading import FORMULA_START, file_sheets, table_files
from qiskit_ntsp.io.numbers import unambiguous
from qiskit_ntsp.io.sheets import Columns, read_about

ABOUT = "about"
UNFINISHED = "unfinished"
# Were the machine to stop among the renames, the folder would say so and not be read.
NOTICE = f"format,version\n{UNFINISHED},1\n"


def write_csv(columns: Columns, path: Path) -> None:
    with replacing(path) as temporary:
        write_table(columns, temporary)


def write_folder(tables: Mapping[str, Columns], folder: Path, names: Collection[str]) -> None:
    """`names` are all the tables of the format. One that an earlier write left is removed."""
    check_folder(folder, names, tables[ABOUT]["format"][0])
    stale = [f"{name}.csv" for name in names if name not in tables]
    with replacing_in_folder(
        folder, last=f"{ABOUT}.csv", meanwhile=NOTICE, removed=stale
    ) as temporary:
        for name, columns in tables.items():
            write_table(columns, temporary / f"{name}.csv")


def check_folder(folder: Path, names: Collection[str], format_name: str) -> None:
    """Only tables that an earlier write of the same format left may be replaced."""
    if not folder.is_dir():
        if folder.exists():
            raise NotADirectoryError(f"cannot write the folder {folder}: it is a file")
        check_writable(folder)
        return
    about = folder / f"{ABOUT}.csv"
    check_writable(about)
    stated = read_about(file_sheets([about], "cp1252")[0], ["format"]) if about.is_file() else {}
    is_ours = str(stated.get("format")).strip() in (format_name, UNFINISHED)
    replaced = {f"{name}.csv" for name in names if is_ours}
    for path in table_files(folder, names):
        if not (path.name in replaced and path.is_file()):
            raise FileExistsError(
                f"cannot write into {folder}: {path.name} is there, and is not from an earlier "
                f"{format_name} that this program wrote. Name a new folder"
            )


def write_table(columns: Columns, path: Path) -> None:
    cells = [_cells(name, values) for name, values in columns.items()]
    is_ascii = all(c.isascii() for values in cells for c in values if type(c) is str)
    # Without the mark, Excel takes UTF-8 for the machine's code page.
    with path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*cells, strict=True))


def _cells(name: str, values: Sequence[Any]) -> list[Any]:
    if name in FLAG_FIELDS:
        return ["true" if value else "false" for value in values]
    if name in NUMBER_FIELDS:
        return list(map(unambiguous, values))
    is_formula = FORMULA_START.match
    return [
        f"'{check_length(v)}" if type(v) is str and (is_formula(v) or len(v) > LONGEST_TEXT) else v
        for v in values
    ]
