"""From rows of cells, as a CSV file or a sheet has them, to named columns."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, compress, islice, zip_longest
from typing import Any, TypeAlias

from qiskit_ntsp.io.signs import split_header
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.limits import MAX_LISTED_FAULTS
from qiskit_ntsp.settlement.records import warn_of_unknown
from qiskit_ntsp.settlement.values import shown

Row: TypeAlias = Sequence[Any]
Columns: TypeAlias = Mapping[str, Sequence[Any]]
# From a header's place and its cells to each field's column, and the names that are not known.
Finder: TypeAlias = Callable[[str, Row], tuple[dict[str, int], list[str]]]

HEADER_ROWS = 100  # the header is among a table's first rows
_ROWS_AT_ONCE = 500
_VARIED = ("id", "amount")
_NUMERIC = re.compile(r"[-+(]?[\d\s.,'€)]+")
_IN_EUROS = re.compile(r"[\s_(\[]+(in[\s_])?eur(os?)?[)\]]?$")


@dataclass(frozen=True)
class Sheet:
    """`rows` takes the fields that the header may have. `label` is the sheet in a message."""

    name: str
    label: str
    rows: Callable[[Collection[str]], Iterator[Row]]
    is_csv: bool = False


@dataclass
class Table:
    """`numbers` has each row's number in its file or, without a `label`, its whole place.

    `headers` has each field's name in the file, `others` the names that are not known, and
    `titles` the lines above them. An export is a table that is not laid out as the batch's own.
    """

    label: str
    columns: dict[str, list[Any]] = field(default_factory=dict)
    numbers: Sequence[Any] = ()
    headers: dict[str, str] = field(default_factory=dict)
    others: Sequence[str] = ()
    titles: Sequence[str] = ()
    is_export: bool = False

    def place(self, row: int) -> str:
        return f"{self.label}, row {self.numbers[row]}" if self.label else self.numbers[row]

    def column(self, name: str) -> list[Any]:
        return self.columns.get(name) or [None] * len(self.numbers)

    def only(self, keep: Sequence[bool]) -> "Table":
        columns = {name: list(compress(cells, keep)) for name, cells in self.columns.items()}
        return replace(self, columns=columns, numbers=list(compress(self.numbers, keep)))


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value that can be trusted. Every field refuses it, with its cause."""

    cause: str

    def __repr__(self) -> str:
        return self.cause


def key_of(name: Any) -> str:
    """The same for `Cash Accounts`, `cash_accounts` and `CASH-ACCOUNTS`."""
    return _key_of_text(str(name)[:200])


@lru_cache(maxsize=10_000)
def _key_of_text(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    return re.sub(r"[\W_]+", "", _IN_EUROS.sub("", text))


def header_match(rows: Sequence[Row], fields: Collection[str]) -> tuple[int, int]:
    """How many fields the likeliest header names, and which of the rows it is."""
    keys = set(map(key_of, fields))
    best, start = (0, False), 0
    for index, row in enumerate(rows):
        texts = [cell for cell in row if cell and isinstance(cell, str)]
        named = keys.intersection(map(key_of, texts))
        if named:
            rest = (text for text in texts if key_of(text) not in keys)
            named |= keys.intersection(key_of(split_header(text)[0]) for text in rest)
        # A title of one cell may happen to be a column's name.
        if named and (score := (len(named), len(texts) > 1)) > best:
            best, start = score, index
        if len(named) == len(keys):
            break
    return best[0], start


def is_empty(row: Row) -> bool:
    return all(map(is_blank, row))


def is_blank_sheet(sheet: Sheet) -> bool:
    return all(map(is_empty, islice(sheet.rows(()), HEADER_ROWS)))


def by_name(
    sheets: Iterable[Sheet], names: Collection[str], aliases: Columns | None = None
) -> tuple[dict[str, Sheet], list[str]]:
    """The sheet of each name, and the names of the others that are not empty.

    A table is known by its `aliases` too, where no sheet has its own name.
    """
    sheets = list(sheets)
    known, there = {key_of(name): name for name in names}, {key_of(s.name) for s in sheets}
    for own, theirs in (aliases or {}).items():
        known |= {key_of(alias): own for alias in theirs if key_of(own) not in there}
    found: dict[str, Sheet] = {}
    others = []
    for sheet in sheets:
        if (name := known.get(key_of(sheet.name))) is None:
            if sheet.is_csv or not is_blank_sheet(sheet):
                warn_of_unknown(sheet.label, sheet.name, names, "table")
                others.append(sheet.name)
        elif found.setdefault(name, sheet) is not sheet:
            raise BatchError(f"{sheet.label}: a second {name} table, beside {found[name].label}")
    return found, others


def read_table(
    sheet: Sheet, fields: Collection[str], required: Collection[str], find: Finder | None = None
) -> Table:
    """The known columns below the header, without empty rows. Raises `BatchError`.

    With `find`, which gives each field's column, `fields` are all the names that it knows.
    """
    rows = sheet.rows(fields)
    top = list(islice(rows, HEADER_ROWS))
    count, start = header_match(top, fields)
    if not count:
        if all(map(is_empty, chain(top, rows))):
            return Table(sheet.label)
        raise BatchError(
            f"{sheet.label}: no header in its first {HEADER_ROWS} rows; "
            f"expected a row that names the columns {', '.join(required if find else fields)}"
            + f". Name columns of your own with {column_option()}"
            * bool(find)
        )
    header, place = top[start], f"{sheet.label}, row {start + 1}"
    places, others = find(place, header) if find else (column_places(place, header, fields), [])
    table = _gather(sheet, chain(top[start + 1 :], rows), start + 2, header, places)
    table.headers = {name: str(header[at]).strip() for name, at in places.items()}
    table.others = others
    table.titles = [" ".join(str(cell) for cell in row if cell).strip() for row in top[:start]]
    table = checked(table, required)
    for number, row in enumerate(top[:start], 1):
        filled = {n: row[at] for n, at in places.items() if at < len(row) and not is_blank(row[at])}
        is_full = len(filled) >= max(2, len(places) / 2) and filled.keys() >= {*required}
        if is_full and _is_like_data(filled, table):
            warn(f"{sheet.label}, row {number}: it is above the header, and is ignored")
    return table


def _is_like_data(cells: Mapping[str, Any], table: Table) -> bool:
    """Whether it has numbers where the first row has, as a row that was sorted out of place."""
    first = {name: column[0] for name, column in table.columns.items() if column}
    numeric = [name for name in cells if _NUMERIC.fullmatch(str(first.get(name)))]
    return all(_NUMERIC.fullmatch(str(cells[name])) for name in numeric)


def column_places(place: str, header: Row, fields: Collection[str]) -> dict[str, int]:
    known = {key_of(name): name for name in fields}
    places: dict[str, int] = {}
    for index, cell in enumerate(header):
        if is_blank(cell):
            continue
        if (name := known.get(key_of(cell))) is None:
            warn_of_unknown(place, cell, fields, "column")
        elif places.setdefault(name, index) != index:
            raise BatchError(f"{place}: columns {places[name] + 1} and {index + 1} are both {name}")
    return places


def checked(table: Table, required: Collection[str]) -> Table:
    """The table without its empty rows, unless it has rows and lacks a required column."""
    columns = list(table.columns.values())
    empty: Collection[int] = range(len(table.numbers))
    for cells in columns:
        empty = [row for row in empty if is_blank(cells[row])]
    if columns and empty:
        dropped = set(empty)
        table = table.only([row not in dropped for row in range(len(table.numbers))])
    if len(table.numbers) and (missing := [name for name in required if name not in table.columns]):
        raise BatchError(missing_column(table, name) for name in missing)
    return table


def column_option(name: str = "Their name", field: str = "field") -> str:
    return f'--column "{name}={field}" (columns= in Python)'


def missing_column(table: Table, name: str) -> str:
    others = " or ".join(map(shown, table.others[:20]))
    hint = f"; if it is {others}, say so with {column_option(field=name)}" * bool(others)
    return f"{table.label}: the column {name} is missing{hint}"


def _gather(
    sheet: Sheet, rows: Iterator[Row], first: int, header: Row, places: Mapping[str, int]
) -> Table:
    columns: dict[str, list[Any]] = {name: [] for name in places}
    # One string for each name that repeats: less memory, and every later pass stays in the cache.
    pools: dict[str, dict[Any, Any]] = {name: {} for name in places if name not in _VARIED}
    number, nameless, errors = first, set(), []
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        across = list(zip_longest(*some))
        for name, index in places.items():
            cells = across[index] if index < len(across) else (None,) * len(some)
            is_pooled = name in pools and (sheet.is_csv or set(map(type, cells)) == {str})
            columns[name] += map(pools[name].setdefault, cells, cells) if is_pooled else cells
        for index, cells in enumerate(across):
            if (index < len(header) and not is_blank(header[index])) or index in nameless:
                continue
            filled = [(n, cell) for n, cell in enumerate(cells, number) if not is_blank(cell)]
            if sheet.is_csv and index >= len(header):
                # The row has slipped, so its other cells may be in the wrong columns too.
                errors += [
                    f"{sheet.label}, row {n}: {shown(cell)} is beyond the header's {len(header)} "
                    "columns; a value with the separator in it needs quotes"
                    for n, cell in filled
                ]
            elif filled:
                nameless.add(index)
                place = f"{sheet.label}, row {filled[0][0]}"
                warn(f"{place}: column {index + 1} has no name, and is ignored")
        number += len(some)
        if len(errors) >= MAX_LISTED_FAULTS:
            break
    if errors:
        raise BatchError(errors)
    return Table(sheet.label, columns, range(first, number))


def read_about(sheet: Sheet | None, fields: Collection[str]) -> dict[str, Any]:
    """The values of a one-row table, whose names may also run down a column."""
    if sheet is None:
        return {}
    rows = [row for row in islice(sheet.rows(fields), HEADER_ROWS) if not is_empty(row)]
    turned = list(zip_longest(*rows))
    across, down = header_match(rows[:-1], fields), header_match(turned[:-1], fields)
    lines, (count, start) = (rows, across) if across[0] >= down[0] else (turned, down)
    known = {key_of(name): name for name in fields}
    pairs = zip(lines[start], lines[start + 1], strict=False) if count else ()
    return {known[key_of(n)]: v for n, v in pairs if key_of(n) in known and not is_blank(v)}
