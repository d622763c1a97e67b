"""Reads one table's raw columns, noting every fault with its place."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from qiskit_ntsp.settlement.tables import ABSENT, Flags, Ints, Objects
from qiskit_ntsp.settlement.values import read_flag, read_number, read_text, shown

FIELDS = {
    "securities": ("id", "lot_size", "valuation"),
    "cash_accounts": ("id", "balance", "central_bank"),
    "positions": ("account", "security", "quantity", "issuer"),
    "credit_lines": ("id", "cash_account", "provider", "limit"),
    "collateral_links": ("id", "credit_line", "account", "security", "min_quantity", "on_stock"),
    "transactions": (
        *("id", "type", "amount", "payer", "payee"),
        *("security", "quantity", "deliverer", "receiver", "weight"),
    ),
    "links": ("transaction", "type", "other"),
}

RawTable = Mapping[str, Sequence[Any]]
Place = Callable[[str, int], str]  # a table's name and a row from 0, as the user would find them


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


class FieldReader:
    """A value that cannot be read is noted and replaced, so that reading goes on."""

    def __init__(self, name: str, raw: RawTable, place: Place) -> None:
        self._name = name
        self._raw = raw
        self._place = place
        self._faults: list[tuple[int, str, str]] = []
        self.size = max(map(len, raw.values()), default=0)

    def note(self, rows: int | Flags, field: str, cause: str) -> None:
        found = np.flatnonzero(rows).tolist() if isinstance(rows, np.ndarray) else [rows]
        self._faults.extend((row, field, cause) for row in found)

    def errors(self) -> list[str]:
        ids = self._column("id")
        return [
            f"{self._place(self._name, row)}"
            f"{'' if is_blank(ids[row]) else f' ({shown(ids[row])})'}, {field}: {cause}"
            for row, field, cause in sorted(self._faults, key=lambda fault: fault[0])
        ]

    def _column(self, field: str) -> Sequence[Any]:
        return self._raw[field] if field in self._raw else [None] * self.size

    def given(self, field: str) -> Flags:
        return np.array([not is_blank(value) for value in self._column(field)], dtype=bool)

    def require(self, *fields: str) -> None:
        for field in fields:
            self.note(~self.given(field), field, "is missing")

    def _read(self, field: str, read: Callable[[Any], Any], default: Any) -> list[Any]:
        values = []
        for row, value in enumerate(self._column(field)):
            try:
                values.append(default if is_blank(value) else read(value))
            except ValueError as error:
                self.note(row, field, str(error))
                values.append(default)
        return values

    def texts(self, field: str) -> Objects:
        return np.array(self._read(field, read_text, None), dtype=object)

    def flags(self, field: str) -> Flags:
        return np.array(self._read(field, read_flag, False), dtype=bool)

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
        self.note(past, field, f"is past the limit of {limit}")
        return np.where(past, 0, numbers).astype(np.int64)

    def choices(self, field: str, names: Sequence[str]) -> Ints:
        codes = {name.lower(): code for code, name in enumerate(names)}

        def read(value: Any) -> int:
            code = codes.get(str(value).strip().lower())
            if code is None:
                raise ValueError(f"expected one of {', '.join(names)}; got {shown(value)}")
            return code

        return np.array(self._read(field, read, ABSENT), dtype=np.int64)

    def references(self, field: str, rows: Mapping[str, int], kind: str) -> Ints:
        def read(value: Any) -> int:
            row = rows.get(value) if isinstance(value, str) else None
            if row is None and (row := rows.get(read_text(value))) is None:
                raise ValueError(f"unknown {kind} {shown(value)}")
            return row

        return np.array(self._read(field, read, ABSENT), dtype=np.int64)

    def unique(self, field: str, keys: Sequence[Any], cause: str) -> dict[Any, int]:
        """The first row of each key. `None` is a key that could not be read."""
        rows: dict[Any, int] = {}
        for row, key in enumerate(keys):
            if key is not None and rows.setdefault(key, row) != row:
                self.note(row, field, f"{cause}, first at {self._place(self._name, rows[key])}")
        return rows

    def identifiers(self) -> tuple[Objects, dict[str, int]]:
        self.require("id")
        ids = self.texts("id")
        return ids, self.unique("id", ids.tolist(), "duplicate identifier")
