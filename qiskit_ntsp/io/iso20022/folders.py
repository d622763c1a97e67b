"""Folders of messages: which files they have, and how they are replaced."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from qiskit_ntsp.io.atomic import check_writable, replacing_in_folder
from qiskit_ntsp.io.batch_tables import BATCH_TABLES
from qiskit_ntsp.io.csv_writing import ABOUT, NOTICE, check_folder, write_table
from qiskit_ntsp.io.iso20022 import layouts
from qiskit_ntsp.io.iso20022.elements import OPENING
from qiskit_ntsp.io.sheets import Columns

MESSAGES_FORMAT = "ntsp-messages"
REPLIES = layouts.ADVICE, layouts.CONFIRMATION
INPUTS = layouts.INSTRUCTION, layouts.HOLDINGS, layouts.CASH
_NUMBER = re.compile(r"\d+")

Message = tuple[str, str, str]  # its kind, what it is about, and its text


def message_files(folder: Path, *, deep: bool) -> list[Path]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if deep and not name.startswith((".", "__")))
        within = Path(parent)
        found += [
            within / name
            for name in sorted(names, key=_by_numbers)
            if name.lower().endswith((".xml", ".xml.gz")) and not name.startswith((".", "~$"))
        ]
    return found


def _by_numbers(name: str) -> str:
    """So that 10.xml comes after 9.xml."""
    return _NUMBER.sub(lambda number: number[0].zfill(20), name)


def check_message_folder(folder: Path, kinds: tuple[str, ...]) -> list[Path]:
    """The messages of an earlier write, which alone may be replaced."""
    if kinds == INPUTS or not folder.is_dir():
        check_folder(folder, BATCH_TABLES, MESSAGES_FORMAT)
    else:
        check_writable(folder / "message.xml")
    files, endings = message_files(folder, deep=False), tuple(f".{kind}.xml" for kind in kinds)
    for path in files:
        with path.open("rb") as file:
            if not path.name.endswith(endings) or file.read(len(OPENING)) != OPENING.encode():
                raise FileExistsError(
                    f"cannot write into {folder}: {path.name} is there, and is no "
                    f"{' or '.join(kinds)} that this program wrote. Name a new folder"
                )
    return files


def write_message_folder(
    messages: Iterable[Message], folder: Path, tables: Mapping[str, Columns] | None = None
) -> None:
    """With `tables` the messages are a batch, and without them replies."""
    stale = [path.name for path in check_message_folder(folder, INPUTS if tables else REPLIES)]
    stale += [f"{name}.csv" for name in BATCH_TABLES if tables and name not in tables]
    last = f"{ABOUT}.csv" if tables else None
    with replacing_in_folder(folder, last=last, meanwhile=NOTICE, removed=stale) as temporary:
        for name, columns in (tables or {}).items():
            write_table(columns, temporary / f"{name}.csv")
        for number, (kind, subject, text) in enumerate(messages, 1):
            name = re.sub(r"[^A-Za-z0-9-]", "_", subject)
            (temporary / f"{number:06d}-{name}.{kind}.xml").write_bytes(text.encode())
