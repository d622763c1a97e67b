"""Names that differ, and that a person would take for one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from qiskit_ntsp.settlement.errors import warn_of_some
from qiskit_ntsp.settlement.values import shown

_UNSEEN = re.compile("[ \t\xad\u200b-\u200f\u2060\ufeff]")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0+)?")
_LIKELY = 0.8  # about one slip in a word of five letters
_MOST_WARNINGS = 10


def loosely(name: str) -> str:
    """Without case, spaces, and the zeros that a spreadsheet takes from a number or adds to it."""
    text = _UNSEEN.sub("", unicodedata.normalize("NFKC", name).casefold())
    number = _WHOLE_NUMBER.fullmatch(text) if len(text) < 100 else None
    return number[1] if number else text


def warn_of_twins(kind: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    twins = [
        f"the {kind} {shown(other)} and {shown(name)} are read as two; "
        "if they are one, spell it in one way"
        for name in dict.fromkeys(names)
        if (other := first.setdefault(loosely(name), name)) != name
    ]
    warn_of_some(twins, _MOST_WARNINGS, f"{kind} seem to be spelt in two ways")


def suggestion(name: Any, known: Iterable[str]) -> str:
    """The end of a message about an unknown name, where it looks like a slip for a known one."""
    text = re.sub(r"[\W_]+", "_", str(name)[:100].lower()).strip("_")
    alike = [other for other in known if other[0] == text[:1]]
    # Two letters that changed places are too much of a short name for the ratio to find it.
    shuffled = [other for other in alike if sorted(other) == sorted(text)]
    nearest = shuffled or difflib.get_close_matches(text, alike, n=1, cutoff=_LIKELY)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
