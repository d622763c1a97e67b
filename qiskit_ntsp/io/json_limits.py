"""Measures JSON text a piece at a time, to refuse it before it is parsed."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp.settlement import limits

_NO_PUNCTUATION = bytes(set(range(256)) - set(b'"[]{},'))
_STEP = np.zeros(256, dtype=np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_LIST_DEPTH = 2  # inside one of the document's lists


def check_json_limits(chunks: Iterable[str]) -> bool:
    """Raises `ValueError` past a limit. Returns whether a bracket is left open."""
    depth = entries = records = values = 0
    for marks in _punctuation(chunks):
        steps, commas = _STEP[marks], marks == ord(",")
        depths = depth + np.cumsum(steps, dtype=np.int32)
        if depths.max() > limits.MAX_NESTING:
            raise ValueError(f"the JSON is nested past the limit of {limits.MAX_NESTING} levels")
        counted = entries + np.cumsum(commas & (depths == _LIST_DEPTH), dtype=np.int32)
        lengths = np.diff(counted[depths < _LIST_DEPTH], prepend=0, append=counted[-1])
        if lengths.max() >= limits.MAX_TRANSACTIONS:
            raise ValueError(
                f"a list is past the limit of {limits.MAX_TRANSACTIONS:,} transactions "
                "or other records"
            )
        depth, entries = int(depths[-1]), int(lengths[-1])
        records += int(np.count_nonzero(steps > 0))
        values += int(np.count_nonzero(commas))
        if records > limits.MAX_JSON_RECORDS or values > limits.MAX_JSON_VALUES:
            raise ValueError(
                f"the JSON is past the limit of {limits.MAX_JSON_RECORDS:,} records "
                f"or {limits.MAX_JSON_VALUES:,} values"
            )
    return depth > 0


def _punctuation(chunks: Iterable[str]) -> Iterator[NDArray[np.uint8]]:
    """The brackets and commas that stand outside strings."""
    escape, in_string = b"", False
    for chunk in chunks:
        data, escape = escape + chunk.encode("ascii", "replace"), b""
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
            escape = b"\\" * data.endswith(b"\\")
        marks = np.frombuffer(data.translate(None, _NO_PUNCTUATION), dtype=np.uint8)
        if len(marks):
            quotes = marks == ord('"')
            inside = np.logical_xor.accumulate(quotes) ^ in_string
            in_string = bool(inside[-1])
            if len(marks := marks[~(inside | quotes)]):
                yield marks
