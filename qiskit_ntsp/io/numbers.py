"""Numbers as people write them in tables: `1.234,56 €`, `1,234.56`, `(12.00)`."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from qiskit_ntsp.io.sheets import Table
from qiskit_ntsp.settlement.errors import warn
from qiskit_ntsp.settlement.values import shown

_SAME_AS = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f'’"), ord(" ")),
    ord("−"): ord("-"),
}
_NEGATIVE = re.compile(r"\((.*)\)|-(.*)|(.*)-")
_READINGS = {
    name: re.compile(
        rf"\+?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+)"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_NOT_PLAIN = re.compile(r"[^\d.\n]|\.\d{3}(?!\d)", re.ASCII)
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_LONGEST = 200
_USUALLY_WHOLE = {"quantity", "lot_size", "min_quantity", "lots"}


def unambiguous(number: Any) -> Any:
    """1.234 as 1.2340, which nobody takes for a thousand and more."""
    return f"{number}0" if isinstance(number, str) and _AMBIGUOUS.fullmatch(number) else number


def readings(text: str) -> dict[str, str]:
    """The plain number that a text is, under each decimal mark that can read it."""
    if len(text) > _LONGEST:
        return {}
    text, sign = text.translate(_SAME_AS).strip(), ""
    if negative := _NEGATIVE.fullmatch(text):
        text, sign = negative[negative.lastindex or 0].strip(), "-"
    found = {}
    for name, pattern in _READINGS.items():
        if match := pattern.fullmatch(text):
            whole, fraction, exponent = match.groups("")
            digits = whole.replace(".", "").replace(",", "").replace(" ", "")
            if digits == whole or not exponent:
                found[name] = f"{sign}{digits}{'.' * bool(fraction)}{fraction}{exponent}"
    return found


def make_plain(tables: Iterable[Table], fields: Collection[str], decimal: str | None) -> list[str]:
    """Rewrite the number columns with a decimal point alone, and return what stays ambiguous.

    `1.234` is decided by `decimal`, else by the other numbers of its table, else by all others.
    A text that is no number is left for the field's own check.
    """
    numbers = [_Numbers(table, fields) for table in tables]
    everywhere = set().union(*(table.marks for table in numbers))
    return [
        error
        for table in numbers
        for error in table.rewrite({decimal} if decimal else table.marks, everywhere)
    ]


class _Numbers:
    """One table's numbers, and the decimal `marks` to which they testify."""

    def __init__(self, table: Table, fields: Collection[str]) -> None:
        self._table = table
        self._plain: dict[str, dict[str, str]] = {}
        self._doubtful: dict[str, dict[str, dict[str, str]]] = {}
        self.marks: set[str] = set()
        for name in table.columns:
            if name in fields:
                self._study(name)

    def _study(self, name: str) -> None:
        texts = [cell for cell in self._table.columns[name] if type(cell) is str]
        joined = "\n".join(texts)
        if not _NOT_PLAIN.search(joined):
            self.marks |= {"point"} if "." in joined else set()
            return
        plain, doubtful = self._plain.setdefault(name, {}), self._doubtful.setdefault(name, {})
        for text in set(texts):
            found = readings(text)
            if len(set(found.values())) > 1:
                doubtful[text] = found
            elif found:
                plain[text] = next(iter(found.values()))
                self.marks.update(found if len(found) == 1 else ())

    def rewrite(self, own_marks: set[str], all_marks: set[str]) -> list[str]:
        errors, marks = [], own_marks or all_marks
        mark = next(iter(marks)) if len(marks) == 1 else None
        for name, plain in self._plain.items():
            if doubtful := self._doubtful[name]:
                place, text = self._first(name, doubtful)
                option = "--decimal point or --decimal comma (decimal= in Python)"
                if mark is None:
                    errors.append(
                        f"{place} is ambiguous: {doubtful[text]['point']} with a decimal point, "
                        f"{doubtful[text]['comma']} with a decimal comma. Give {option}"
                    )
                elif not own_marks and name in _USUALLY_WHOLE and "." in doubtful[text][mark]:
                    warn(
                        f"{place} is read with a decimal {mark}, as in the other tables, "
                        f"and not as thousands. To be sure, give {option}"
                    )
                plain |= {text: found[mark or "point"] for text, found in doubtful.items()}
            cells = self._table.columns[name]
            cells[:] = [plain.get(cell, cell) if type(cell) is str else cell for cell in cells]
        return errors

    def _first(self, name: str, texts: Collection[str]) -> tuple[str, str]:
        cells = enumerate(self._table.columns[name])
        row, text = next((row, cell) for row, cell in cells if type(cell) is str and cell in texts)
        return f"{self._table.place(row)}, {name}: {shown(text)}", text
