"""JSON documents, plain or gzipped."""

import gzip
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.atomic import StrPath, replacing
from qiskit_ntsp.io.decoding import code_page, text_chunks, unicode_encoding
from qiskit_ntsp.io.json_limits import check_json_limits
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.settlement.limits import MAX_DIGITS
from qiskit_ntsp.settlement.values import shown

_RECORDS_AT_ONCE = 10_000


class _DuplicateKey(ValueError):
    pass


def read_json(source: Source, encoding: str | None = None) -> Any:
    """Numbers with a fraction come back as `Decimal`. A bad file raises `ValueError`."""
    encoding = unicode_encoding(source) or encoding or code_page([source])
    is_unclosed = check_json_limits(text_chunks(source, encoding))
    text = "".join(text_chunks(source, encoding))
    if not text or text.isspace():
        raise ValueError("the file is empty")
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        hint = "; the file may be cut short" * is_unclosed
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: not valid JSON ({error.msg}){hint}") from None
    except _DuplicateKey:
        raise
    except (ValueError, ArithmeticError):
        # Python's own limits on an integer's digits and on an exponent.
        raise ValueError(f"a number is past the limit of {MAX_DIGITS} digits") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        first, value = pairs[0]
        start = "..." if isinstance(value, list | dict) else shown(value)
        raise _DuplicateKey(
            f"duplicate key: {shown(key)} appears twice in the record that begins "
            f"{shown(first)}: {start}"
        )
    return record


def write_json(document: Mapping[str, Any], path: StrPath) -> None:
    """One record to a line, gzipped where the name ends in `.gz`. An iterator is a list."""
    is_packed = Path(path).suffix.lower() == ".gz"
    with (
        replacing(path) as temporary,
        temporary.open("wb") as file,
        gzip.GzipFile("", "wb", 4, file, mtime=0) if is_packed else nullcontext(file) as stream,
    ):
        for piece in _pieces(document):
            stream.write(piece.encode())


def _pieces(document: Mapping[str, Any]) -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    separator = "{"
    for key, value in document.items():
        yield f"{separator}\n {encode(key)}: "
        if isinstance(value, list | Iterator):
            lines, opening = map(encode, value), "["
            while some := ",\n  ".join(islice(lines, _RECORDS_AT_ONCE)):
                yield f"{opening}\n  {some}"
                opening = ","
            yield "[]" if opening == "[" else "\n ]"
        else:
            yield encode(value)
        separator = ","
    yield "\n}\n"
