"""What a reader of bare values misses in a workbook: errors, missing results and formats."""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, TypeAlias

from qiskit_ntsp.io.sheets import Unreadable
from qiskit_ntsp.io.source import CHUNK
from qiskit_ntsp.io.workbook_cells import UNCALCULATED, as_formatted, changes_meaning

# A row and a column, from 0, and what becomes of the value there.
Marks: TypeAlias = list[tuple[int, int, Callable[[Any], Any]]]

# Spreadsheets and the common libraries begin each cell with its place, and these rely on that.
_PLACE = rb'<c r="([A-Z]+)(\d+)"'
_ERROR = re.compile(_PLACE + rb'[^>]*\st="e"[^>]*(?<!/)>\s*(?:<f[^<]*(?:</f>\s*)?)?(?:<v>([^<]*))?')
_FORMULA = _PLACE + rb'(?![^>]*\st="[^n])[^>]*>\s*<f[^<]*(?:</f>\s*)?(?:<v ?/>|<v>%s</v>)?\s*</c>'
_BEYOND_Z = re.compile(rb'<c(?! r="[A-Z]\d{1,6}")(?: r="([A-Z]{2,3})\d{1,6}"|[\s>])')
_LONG_NUMBER = re.compile(rb"<v>-?\d{16,}<")
_NONCHARACTER = b"_xFFF"  # which the calamine of Python 3.10 leaves spelt out
_ROW = re.compile(rb'<row r="(\d+)"')
_MOST_EMPTY_CELLS = 5_000_000  # calamine keeps the whole rectangle, however empty
_BUILT_IN_DOLLARS = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$0")


class Survey:
    """`is_stale` where the program that wrote the workbook left its formulas uncalculated."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        (main,) = self._related("", "officeDocument").values()
        book, parts = self._parsed(main), self._related(main, "worksheet")
        self._parts = {
            sheet.get("name"): parts[value]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for name, value in sheet.items()
            if name.endswith("}id") and value in parts
        }
        self.titles = list(self._parts)
        self.is_stale = any(e.get("fullCalcOnLoad") == "1" for e in book.iterfind("{*}calcPr"))
        self._formula = re.compile(_FORMULA % (b"0?" if self.is_stale else b""))
        self._formats = {
            b"%d" % style: partial(as_formatted, number_format=code)
            for part in self._related(main, "styles").values()
            for style, code in enumerate(self._number_formats(part))
            if changes_meaning(code)
        }
        self._formatted = re.compile(_PLACE + rb'[^>]*\ss="(%s)"' % b"|".join(self._formats))
        shared = {*self._related(main, "sharedStrings").values()} & {*archive.namelist()}
        texts = map(archive.read, shared)
        # A cell of the first style does not say so.
        self._is_unusual = b"0" in self._formats or any(_NONCHARACTER in text for text in texts)

    def marks(self, title: str) -> Marks | None:
        """`None` for a sheet that is written in an unusual way, or is mostly empty space."""
        if self._is_unusual:
            return None
        marks: Marks = []
        cells, width, height, is_whole = 0, 26, 0, False
        for text in self._whole_rows(self._parts[title]):
            beyond = set(_BEYOND_Z.findall(text))
            if b"" in beyond or _NONCHARACTER in text or _LONG_NUMBER.search(text):
                return None
            cells += text.count(b"<c ")
            width = max([width, *map(_column, beyond)])
            height = max([height, *map(int, _ROW.findall(text))])
            is_whole |= b"</sheetData>" in text or b"<sheetData/>" in text
            marks += [(int(row) - 1, _column(at), change) for at, row, change in self._found(text)]
        is_dense = width * height < 26 * cells + _MOST_EMPTY_CELLS and (height or not cells)
        return marks if is_whole and is_dense else None

    def _found(self, text: bytes) -> Iterator[tuple[bytes, bytes, Callable[[Any], Any]]]:
        if any(b's="%s"' % style in text for style in self._formats):
            for column, row, style in self._formatted.findall(text):
                yield column, row, self._formats[style]
        if b't="e"' in text:
            for column, row, error in _ERROR.findall(text):
                cause = Unreadable(f"the spreadsheet error {error.decode(errors='replace')}")
                yield column, row, partial(_instead, cause)
        if b"<f" in text:
            for column, row in self._formula.findall(text):
                yield column, row, partial(_instead, UNCALCULATED)

    def _whole_rows(self, part: str) -> Iterator[bytes]:
        rest = b""
        with self._archive.open(part) as file:
            while len(rest) < 4 * CHUNK and (chunk := file.read(CHUNK)):
                rows, end, rest = (rest + chunk).rpartition(b"</row>")
                yield rows + end
        yield rest

    def _parsed(self, part: str) -> Any:
        from lxml import etree

        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        return etree.fromstring(self._archive.read(part), parser)

    def _related(self, part: str, kind: str) -> dict[str, str]:
        folder, name = posixpath.split(part)
        return {
            link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip(
                "/"
            )
            for link in self._parsed(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def _number_formats(self, part: str) -> list[str]:
        if part not in self._archive.namelist():
            return []
        styles = self._parsed(part)
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN_DOLLARS | {code.get("numFmtId"): code.get("formatCode") for code in own}
        return [
            codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")
        ]


def _instead(value: Any, _: Any) -> Any:
    return value


@cache
def _column(letters: bytes) -> int:
    """From 0."""
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters))) - 1
