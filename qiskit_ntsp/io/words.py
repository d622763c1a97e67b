"""The trade's words for a type, a status and so on, as the batch's own."""

from collections import Counter
from functools import cache

from qiskit_ntsp.io.sheets import Table, key_of
from qiskit_ntsp.io.vocabulary import WORDS
from qiskit_ntsp.settlement.errors import inform
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.tables import LINK_TYPES
from qiskit_ntsp.settlement.values import read_flag, shown

# A flag's column, the value that stops a trade, and the status that it then has.
_STOPS = ("cancelled", True, "cancelled"), ("hold", True, "held"), ("matched", False, "held")


@cache
def _meanings(field: str) -> dict[str, str]:
    pairs = ((word, ours) for ours, words in WORDS[field].items() for word in (ours, *words))
    return {key_of(word): ours for word, ours in pairs if word}


def translate(name: str, table: Table) -> list[str]:
    """Returns the faults. A word that is not known is left for the field's own check."""
    if name == "links":
        _replace(table, "type", {kind: kind for kind in LINK_TYPES})
    if name != "transactions":
        return []
    for field in WORDS:
        _replace(table, field, _meanings(field))
    errors = [error for stop in _STOPS for error in _stop(table, *stop)]
    counts = Counter(table.columns.get("status", ()))
    stopped = [f"{counts[s]:,} {s}" for s in ("held", "cancelled", "settled") if counts[s]]
    if stopped and table.is_export:
        inform(f"{table.label}: these do not settle in this batch: {', '.join(stopped)}")
    return errors


def _replace(table: Table, field: str, meanings: dict[str, str]) -> None:
    cells = table.columns.get(field, [])
    texts = (cell for cell in dict.fromkeys(cells) if type(cell) is str)
    ours = {cell: meanings[key] for cell in texts if (key := key_of(cell)) in meanings}
    if any(cell != word for cell, word in ours.items()):
        cells[:] = [ours.get(cell, cell) for cell in cells]
    if other := [f"{shown(c)} as {word}" for c, word in ours.items() if key_of(c) != key_of(word)]:
        inform(f"{table.label}, {field}: reading {', '.join(other[:20])}")


def _stop(table: Table, field: str, stopping: bool, status: str) -> list[str]:
    if field not in table.columns:
        return []
    statuses = table.columns.setdefault("status", table.column("status"))
    for row, cell in enumerate(table.columns[field]):
        try:
            stops = not is_blank(cell) and read_flag(cell) == stopping
        except ValueError as error:
            return [f"{table.place(row)}, {field}: {error}"]
        if stops and (is_blank(statuses[row]) or statuses[row] in ("pending", "held")):
            statuses[row] = status
    return []
