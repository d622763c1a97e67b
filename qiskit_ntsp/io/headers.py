"""Which field of a batch each column of a header stands for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from qiskit_ntsp.io.cells import NUMBER_FIELDS
from qiskit_ntsp.io.sheets import Row, column_option, key_of
from qiskit_ntsp.io.signs import split_header
from qiskit_ntsp.io.vocabulary import COLUMNS, READABLE, TABLES
from qiskit_ntsp.settlement.errors import BatchError, inform, warn
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.spellings import suggestion
from qiskit_ntsp.settlement.values import shown

IGNORE = "ignore"
_MOST_NAMES = 30


@cache
def _known(table: str) -> dict[str, str]:
    theirs = {key_of(n): field for field, names in COLUMNS.get(table, {}).items() for n in names}
    return theirs | {key_of(field): field for field in READABLE[table]}


class Naming:
    """The names that are known, and those that the user gives: `{"Their name": "field"}`.

    A field may name its table, as `cash.id`. Without one, it holds in each table that has it.
    """

    def __init__(self, columns: Mapping[str, str | Sequence[str]]) -> None:
        if not isinstance(columns, Mapping):
            raise TypeError('columns: expected a mapping such as {"Their name": "amount"}')
        self._given: dict[str, dict[str, list[str]]] = {table: {} for table in READABLE}
        self._unused = {_exact_key(name): str(name) for name in columns}
        for name, targets in columns.items():
            for target in [targets] if isinstance(targets, str) else targets:
                for table, field in _targets(str(name), target):
                    self._given[table].setdefault(_exact_key(name), []).append(field)

    def names(self, table: str) -> list[str]:
        """All by which the table's header can be found."""
        return [*_known(table), *self._given[table]]

    def check_all_used(self) -> None:
        if self._unused:
            raise BatchError(
                f"no table with the field that is given has a column {shown(name)}"
                for name in self._unused.values()
            )

    def places(self, table: str, place: str, header: Row) -> tuple[dict[str, int], list[str]]:
        """A `Finder`. Says how the columns are read, and raises where that is in doubt."""
        names = {at: str(cell).strip() for at, cell in enumerate(header) if not is_blank(cell)}
        given, known, unknown = defaultdict(list), defaultdict(list), []
        for at, name in names.items():
            if fields := self._given_for(table, name):
                for field in dict.fromkeys(fields):
                    given[field].append(at)
            elif meant := _field_of(table, name):
                known[meant].append(at)
            else:
                unknown.append(name)
        given.pop(IGNORE, None)
        rivals = known | given
        is_ours = not given and all(
            any(is_own(names[at], field) for at in found) for field, found in rivals.items()
        )
        places, errors = {}, []
        for field, found in rivals.items():
            own = [at for at in found if is_own(names[at], field)]
            if len(found) > 1 and not (is_ours and len(own) == 1):
                errors.append(_doubt(place, field, {at: names[at] for at in found}))
            places[field] = (own or found)[0]
            for at in found if is_ours and len(own) == 1 else ():
                if at not in own:
                    warn(f"{place}: column {shown(names[at])} is ignored, since {field} is there")
        if errors:
            raise BatchError(errors)
        if not is_ours:
            ordered = sorted(places.items(), key=lambda item: item[1])
            pairs = (f"{shown(names[at])} as {field}" for field, at in ordered)
            inform(f"{place}: reading {', '.join(pairs)}")
        _warn_of_unknown(place, unknown, [f for f in READABLE[table] if f not in places])
        return places, unknown

    def _given_for(self, table: str, name: str) -> list[str]:
        for key in (_exact_key(name), _exact_key(split_header(name)[0])):
            if key in self._given[table]:
                self._unused.pop(key, None)
                return self._given[table][key]
        return []


def is_own(name: str, field: str) -> bool:
    return key_of(field) in (key_of(name), key_of(split_header(name)[0]))


def _exact_key(name: str) -> str:
    """Tells `Amount ($)` from `Amount (€)` and from `Amount`."""
    return " ".join(str(name).replace("_", " ").casefold().split())


def _field_of(table: str, name: str) -> str | None:
    if field := _known(table).get(key_of(name)):
        return field
    field = _known(table).get(key_of(split_header(name)[0]))
    return field if field in NUMBER_FIELDS else None


def _targets(name: str, target: str) -> Iterator[tuple[str, str]]:
    scope, _, field = map(key_of, str(target).rpartition("."))
    tables = [t for t in READABLE if not scope or scope in map(key_of, [t, *TABLES.get(t, ())])]
    fields = {(t, f) for t in tables for f in (*READABLE[t], IGNORE) if key_of(f) == field}
    if field == "account" and "cash_accounts" in tables:
        fields.add(("cash_accounts", "id"))
    if not fields:
        known = dict.fromkeys(f for table in tables or READABLE for f in READABLE[table])
        hint = suggestion(field, known) or f"; expected {IGNORE} or one of {', '.join(known)}"
        raise ValueError(f"the column {shown(name)}: {shown(target)} is no field{hint}")
    return iter(fields)


def _doubt(place: str, field: str, names: Mapping[int, str]) -> str:
    first, second, *_ = names
    if len({_exact_key(name) for name in names.values()}) < len(names):
        return f"{place}: columns {first + 1} and {second + 1} are both {field}; rename one"
    return (
        f"{place}: {' and '.join(map(shown, names.values()))} could each be {field}. "
        f"Say which, as with {column_option(names[first], field)}"
    )


def _warn_of_unknown(place: str, names: list[str], missing: list[str]) -> None:
    hints = {name: suggestion(name, missing) for name in names[:_MOST_NAMES]}
    plain = [name for name in names if not hints.get(name)]
    for name, hint in hints.items():
        if hint or len(plain) == 1:
            warn(f"{place}: unknown column {shown(name)} is ignored{hint}")
    if len(plain) > 1:
        more = f" and {len(plain) - _MOST_NAMES:,} more" * (len(plain) > _MOST_NAMES)
        listed = ", ".join(map(shown, plain[:_MOST_NAMES]))
        warn(f"{place}: unknown columns {listed}{more} are ignored")
