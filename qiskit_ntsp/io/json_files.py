"""JSON documents, plain or gzipped."""

import gzip
import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.atomic import StrPath, replacing

_GZIP_MARK = b"\x1f\x8b"


def read_json(path: StrPath) -> Any:
    """Numbers with a fraction come back as `Decimal`. A bad file raises `ValueError`."""
    data = Path(path).read_bytes()
    try:
        if data.startswith(_GZIP_MARK):
            data = gzip.decompress(data)
        return json.loads(data, parse_float=Decimal, object_pairs_hook=_without_duplicates)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"the gzip data is damaged or cut short ({error})") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(
            f"the key {key!r} appears twice in the record that begins {pairs[0]!r:.80}"
        )
    return record


def write_json(document: Mapping[str, Any], path: StrPath) -> None:
    """One record to a line, gzipped where the name ends in `.gz`."""
    data = "".join(_lines(document)).encode()
    if Path(path).suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=4, mtime=0)
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def _lines(document: Mapping[str, Any]) -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    separator = "{"
    for key, value in document.items():
        yield f"{separator}\n {encode(key)}: "
        if isinstance(value, list) and value:
            yield "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        else:
            yield encode(value)
        separator = ","
    yield "\n}\n"
