"""Reads one table's raw columns, noting every fault with its place."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints, Objects
from qiskit_ntsp.settlement.limits import MAX_LISTED_FAULTS
from qiskit_ntsp.settlement.spellings import loosely
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import (
    read_currency,
    read_date,
    read_flag,
    read_number,
    read_text,
    shown,
)

RawTable = Mapping[str, Sequence[Any]]
Place = Callable[[str, int], str]  # a table's name and a row from 0, as the user would find them

# Values of these types are equal only where they read the same, unlike 1, 1.0 and True.
_PLAIN_TYPES = {str, int, type(None)}
_REPEAT_SAMPLE = 5_000


def composed(text: str) -> str:
    """An accent is one character on most systems, and two on macOS."""
    return unicodedata.normalize("NFC", text)


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _has_repeats(column: Sequence[Any]) -> bool:
    """Whether it pays to read each distinct value once."""
    sample = column[:_REPEAT_SAMPLE]
    return set(map(type, column)) <= _PLAIN_TYPES and len(set(sample)) < 0.8 * len(sample)


class FieldReader:
    """A value that cannot be read is noted and replaced, so that reading goes on."""

    def __init__(self, name: str, raw: RawTable, place: Place) -> None:
        self._name = name
        self._raw = raw
        self._place = place
        self._faults: list[tuple[int, str, str]] = []
        self._unlisted = 0
        self.unreadable: set[str] = set()  # the fields with a value that is none of their kind
        self._given: dict[str, Flags] = {}
        self.size = max(map(len, raw.values()), default=0)

    def note(self, rows: int | Flags, field: str, cause: str) -> None:
        found = np.flatnonzero(rows).tolist() if isinstance(rows, np.ndarray) else [rows]
        room = MAX_LISTED_FAULTS - len(self._faults)
        self._faults.extend((row, field, cause) for row in found[:room])
        self._unlisted += max(0, len(found) - room)

    def errors(self) -> list[str]:
        ids = self._column("id")
        listed = [
            f"{self._place(self._name, row)}"
            f"{'' if is_blank(ids[row]) else f' ({shown(ids[row])})'}, {field}: {cause}"
            for row, field, cause in sorted(self._faults, key=lambda fault: fault[0])
        ]
        return listed + [f"{self._name}: {self._unlisted:,} more errors"] * bool(self._unlisted)

    def _column(self, field: str) -> Sequence[Any]:
        return self._raw[field] if field in self._raw else [None] * self.size

    def has(self, field: str) -> bool:
        return field in self._raw

    def given(self, field: str) -> Flags:
        if not self.has(field):
            return np.zeros(self.size, dtype=bool)
        if field not in self._given:
            column = self._column(field)
            found: Iterable[bool]
            if set(map(type, column)) == {str}:
                found = map(bool, map(str.strip, column))
            else:
                found = [v.strip() != "" if isinstance(v, str) else v is not None for v in column]
            self._given[field] = np.fromiter(found, bool, len(column))
        return self._given[field]

    def require(self, *fields: str) -> None:
        for field in fields:
            self.note(~self.given(field), field, "is missing")

    def _read(self, field: str, read: Callable[[Any], Any], default: Any) -> list[Any]:
        if not self.has(field):
            return [default] * self.size
        column = self._column(field)
        # The quick way cannot say where a fault is; the slow way then does.
        with suppress(ValueError):
            if _has_repeats(column):
                known = {v: default if is_blank(v) else read(v) for v in set(column)}
                return list(map(known.__getitem__, column))
        values = []
        for row, value in enumerate(column):
            try:
                values.append(default if is_blank(value) else read(value))
            except ValueError as error:
                self.note(row, field, str(error))
                self.unreadable.add(field)
                values.append(default)
        return values

    def texts(self, field: str) -> Objects:
        column = self._column(field)
        if (
            set(map(type, column)) == {str}
            and (text := "".join(column)).isascii()
            and "\0" not in text
        ):
            return np.array([name.strip() or None for name in column], dtype=object)
        return np.array(self._read(field, read_text, None), dtype=object)

    def names(self, field: str, spellings: dict[str, str]) -> Objects:
        """Texts that no table declares. Two ways to store an accent are one name."""
        names = self.texts(field)
        accented = [name for name in dict.fromkeys(names.tolist()) if name and not name.isascii()]
        first = {name: spellings.setdefault(composed(name), name) for name in accented}
        return np.array([first.get(name, name) for name in names], dtype=object) if first else names

    def flags(self, field: str) -> Flags:
        return np.array(self._read(field, read_flag, False), dtype=bool)

    def dates(self, field: str) -> Ints:
        return np.array(self._read(field, read_date, ABSENT), dtype=np.int64)

    def currencies(self, field: str, default: str | None = None) -> Objects:
        return np.array(self._read(field, read_currency, default), dtype=object)

    def numbers(self, field: str, decimals: int, *, default: int = 0, sign: str = "any") -> Objects:
        """Python integers, scaled by `10 ** decimals`. `sign` is any, positive or nonnegative."""

        def read(value: Any) -> int:
            number = read_number(value, decimals)
            if sign == "positive" and number <= 0:
                raise ValueError(f"must be positive, got {shown(value)}")
            if sign == "nonnegative" and number < 0:
                raise ValueError(f"must not be negative, got {shown(value)}")
            return number

        return np.array(self._read(field, read, default), dtype=object)

    def within(self, field: str, numbers: Objects, most: int, limit: str) -> Ints:
        past = np.abs(numbers) > most
        self.unreadable.update([field] * bool(past.any()))
        self.note(past, field, f"is past the limit of {limit}")
        return np.where(past, 0, numbers).astype(np.int64)

    def choices(
        self,
        field: str,
        names: Sequence[str],
        default: int = ABSENT,
        aliases: Mapping[str, int] | None = None,
    ) -> Ints:
        codes = {name.lower(): code for code, name in enumerate(names)} | dict(aliases or {})

        def read(value: Any) -> int:
            code = codes.get(str(value).strip().lower())
            if code is None:
                raise ValueError(f"expected one of {', '.join(names)}; got {shown(value)}")
            return code

        return np.array(self._read(field, read, default), dtype=np.int64)

    def references(self, field: str, rows: Mapping[str, int], kind: str) -> Ints:
        @cache
        def accented() -> dict[str, int]:
            return {composed(name): row for name, row in rows.items() if not name.isascii()}

        @cache
        def alike() -> dict[str, str]:
            return {loosely(name): name for name in rows}

        def read(value: Any) -> int:
            row = rows.get(value) if isinstance(value, str) else None
            if row is None and (row := rows.get(text := read_text(value))) is None:
                row = accented().get(composed(text))
            if row is None:
                twin = alike().get(loosely(text))
                hint = f"; did you mean {shown(twin)}?" if twin else ""
                raise ValueError(f"unknown {kind} {shown(value)}{hint}")
            return row

        return np.array(self._read(field, read, ABSENT), dtype=np.int64)

    def unique(self, field: str, keys: Sequence[Any], cause: str) -> dict[Any, int]:
        """The first row of each key. `None` is a key that could not be read."""
        rows = dict(zip(keys, range(len(keys)), strict=True))
        if len(rows) == len(keys) and None not in rows:
            return rows
        rows = {}
        for row, key in enumerate(keys):
            if key is not None and rows.setdefault(key, row) != row:
                self.note(row, field, f"{cause}, first at {self._place(self._name, rows[key])}")
        return rows

    def identifiers(self) -> tuple[Objects, dict[str, int]]:
        self.require("id")
        ids = self.texts("id")
        return ids, self.unique("id", ids.tolist(), "duplicate identifier")
