"""A file of JSON lines that only grows: a versioned header, then one record for each result."""

import base64
import json
import os
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qiskit_ntsp.io.atomic import StrPath, check_writable, replacing
from qiskit_ntsp.settlement.records import header_errors

_T = TypeVar("_T")


class Journal:
    """Opens the file, or starts it with `header`. A file of another kind is refused, untouched.

    `newest` is the latest version that can be read, if that is not the header's.
    """

    def __init__(
        self, path: StrPath, kind: str, header: Mapping[str, Any], newest: int = 0
    ) -> None:
        self.path = Path(path)
        check_writable(path)
        if not self.path.exists() or not self.path.stat().st_size:
            with replacing(path) as temporary:
                temporary.write_bytes(_line(header))
        self.header = read_header(path)
        if "format" not in self.header:
            raise ValueError(f"{path} is not {kind}: its first line names no format")
        if errors := header_errors(self.header, header["format"], newest or header["version"]):
            raise ValueError(f"{path} is not {kind} that can be resumed: {errors[0]}")

    def records(self, decode: Callable[[Any], _T]) -> list[_T]:
        """Each record, decoded. A last line that a killed run left unfinished is cut off."""
        first, *lines = self.path.read_bytes().splitlines(keepends=True)
        records = []
        for number, line in enumerate(lines, start=2):
            try:
                if line.strip():
                    records.append(decode(json.loads(line)))
            except (ValueError, KeyError, TypeError, RecursionError):
                if line.endswith((b"\n", b"\r")):
                    raise ValueError(f"{self.path}, line {number}: it is damaged") from None
                os.truncate(self.path, self.path.stat().st_size - len(line))
                return records
        if not [first, *lines][-1].endswith(b"\n"):
            self._write(b"\n")
        return records

    def append(self, record: Mapping[str, Any]) -> None:
        self._write(_line(record))

    def _write(self, data: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def read_header(path: StrPath) -> dict[str, Any]:
    """Empty where the file is missing, or does not begin with one."""
    if not Path(path).is_file():
        return {}
    with Path(path).open("rb") as file:
        try:
            header = json.loads(file.readline(1_000_000))
        except (ValueError, RecursionError):
            return {}
    return header if isinstance(header, dict) else {}


def squeezed(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes())).decode()


def unsqueezed(text: str, kind: str) -> np.ndarray:
    try:
        return np.frombuffer(zlib.decompress(base64.b64decode(text)), kind).copy()
    except zlib.error:
        raise ValueError from None


def _line(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"
