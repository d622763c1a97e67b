"""CSV files, whatever their encoding and separator."""

import csv
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.decoding import code_page, open_text, text_chunks, unicode_encoding
from qiskit_ntsp.io.sheets import HEADER_ROWS, Row, Sheet, header_match, is_empty, key_of
from qiskit_ntsp.io.source import CHUNK, Source
from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement.errors import BatchError, warn

CSV_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz")
FORMULA_START = re.compile(r"'*[=+\-@＝＋－＠]")

_SEPARATORS = ",;\t|"
_ANY_ESCAPE = re.compile("'[=+\\-@＝＋－＠]|=\"")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')


def table_name(path: Path) -> str | None:
    """A CSV file's name without its ending. `None` for other files, hidden ones and locks."""
    if not path.name.startswith((".", "~$")):
        for suffix in CSV_SUFFIXES:
            if path.name.lower().endswith(suffix):
                return path.name[: -len(suffix)]
    return None


def table_files(folder: Path, names: Collection[str]) -> list[Path]:
    keys = set(map(key_of, names))
    return sorted(path for path in _not_messages(folder) if key_of(table_name(path) or "") in keys)


def _not_messages(folder: Path) -> list[Path]:
    """A folder may have a great many of those."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries]
    return [folder / name for name in names if not name.lower().endswith((".xml", ".xml.gz"))]


def folder_sheets(folder: Path, names: Collection[str], encoding: str | None) -> list[Sheet]:
    """A sheet for each CSV file. Only those with one of the `names` are opened."""
    files, others = table_files(folder, names), []
    keys = set(map(key_of, names))
    for path in sorted({*_not_messages(folder)} - {*files}):
        if (name := table_name(path)) and path.suffix.lower() != ".txt":
            others.append(Sheet(name, str(path), lambda _: iter(()), is_csv=True))
        elif path.suffix and path.stem[0].isalpha() and key_of(path.stem) in keys:
            warn(f"{path}: it is no CSV file, and is ignored")
    return file_sheets(files, encoding) + others


def file_sheets(
    files: Sequence[Path | Source], encoding: str | None, most_rows: int | None = None
) -> list[Sheet]:
    found = []
    for file in files:
        try:
            source = Source(file) if isinstance(file, Path) else file
            found.append((source, unicode_encoding(source)))
        except ValueError as error:
            raise BatchError(f"{getattr(file, 'path', file)}: {error}") from None
    if encoding is None and (legacy := [source for source, known in found if not known]):
        in_utf8 = [source for source, known in found if known in ("utf-8", "utf-8-sig")]
        encoding = code_page(legacy, in_utf8)
    opened = [_CsvFile(source, known or str(encoding), most_rows) for source, known in found]
    return [Sheet(table_name(f.path) or "", str(f.path), f.rows, is_csv=True) for f in opened]


def unescaped(cell: str) -> str:
    text = cell.strip()
    if text.startswith("'") and FORMULA_START.match(text):
        return text[1:]
    quoted = _QUOTED_FORMULA.fullmatch(text)
    return quoted[1] if quoted else cell


class _CsvFile:
    def __init__(self, source: Source, encoding: str, most_rows: int | None) -> None:
        self.path = source.path
        self._most_rows = most_rows or limits.MAX_TRANSACTIONS
        self._open = partial(open_text, source, encoding)
        self._lines, self._has_escapes, self._last = 0, False, ""
        try:
            for chunk in text_chunks(source, encoding):
                self._survey(chunk)
            self._lines += self._last[-1:] not in "\r\n"
        except ValueError as error:
            raise BatchError(f"{self.path}: {error}") from None

    def _survey(self, chunk: str) -> None:
        ends = chunk.count("\n") or chunk.count("\r")
        if "\0" in chunk:
            line = self._lines + chunk.count("\n", 0, chunk.index("\0")) + 1
            raise ValueError(f"line {line}: a NUL character; the file is damaged, or is no text")
        if not ends and len(chunk) >= CHUNK // 4:
            raise ValueError(f"line {self._lines + 1}: its length is past the limit")
        self._lines += ends
        self._check_rows(self._lines - HEADER_ROWS)
        if "=" in chunk or "'" in chunk or "'" in self._last or "=" in self._last:
            self._has_escapes |= bool(_ANY_ESCAPE.search(self._last + chunk))
        self._last = chunk[-1:] or self._last

    def _check_rows(self, rows: int) -> None:
        if rows > self._most_rows:
            raise ValueError(f"its rows are past the limit of {self._most_rows:,}")

    def rows(self, fields: Collection[str]) -> Iterator[Row]:
        with self._open() as text:
            top = list(islice(text, HEADER_ROWS))
        if not any(line.strip() for line in top) and self._lines < HEADER_ROWS:
            warn(f"{self.path}: the file is empty")
        separator, header = _layout(top, fields)
        try:
            self._check_rows(self._lines - header - 1)
            rows = self._parsed(separator)
            if self._last not in "\r\n":
                rows = _unless_cut_short(rows, header)
            yield from ([*map(unescaped, row)] for row in rows) if self._has_escapes else rows
        except ValueError as error:
            raise BatchError(f"{self.path}: {error}") from None

    def _parsed(self, separator: str) -> Iterator[Row]:
        dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
        done = 0
        with self._open() as text, suppress(csv.Error):
            for row in csv.reader(text, strict=True, **dialect):
                yield row
                done += 1
            return
        # Padding after a closing quote is harmless, but a stray quote would swallow rows.
        with self._open() as text:
            reader = csv.reader(_ending_in_newline(text), **dialect)
            try:
                for row in islice(reader, done, None):
                    if any("\n" in cell or "\r" in cell for cell in row):
                        raise csv.Error("a quote is not closed; the file may be cut short")
                    yield row
                    done += 1
            except csv.Error as error:
                raise ValueError(f"row {done + 1}: {error}") from None


def _ending_in_newline(lines: Iterator[str]) -> Iterator[str]:
    return (line if line.endswith(("\n", "\r")) else f"{line}\n" for line in lines)


def _layout(top: list[str], fields: Collection[str]) -> tuple[str, int]:
    """The separator under which a row names the most fields, and that row."""
    best = 0, _SEPARATORS[0], 0
    for separator in _SEPARATORS:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(csv.reader(top, delimiter=separator, skipinitialspace=True))
        count, header = header_match(rows, fields)
        # Unsplit, `id;` also reads as `id`, so the separator that splits the header wins a tie.
        score = 2 * count + (len(rows[header]) > 1) if count else 0
        best = (score, separator, header) if score > best[0] else best
    return best[1:]


def _unless_cut_short(rows: Iterator[Row], header: int) -> Iterator[Row]:
    """For a file without a last line end: its last row must not be the only short one."""
    width = number = 0
    short: list[int] = []
    for number, row in enumerate(rows, 1):
        if number == header + 1:
            width = len(row)
        elif len(row) < width and len(short) < 2 and not is_empty(row):
            short.append(number)
        yield row
    if short == [number]:
        raise ValueError(
            f"row {number}: the file is cut short, since it ends before the header's {width} "
            "columns do. If the row is whole, end it with a line break"
        )
