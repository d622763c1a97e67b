"""A file's bytes, unpacked, and within the limit on size."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from qiskit_ntsp.settlement import limits

CHUNK = 2**21
_GZIP_MARK = b"\x1f\x8b"


def check_unpacked(size: int, packed: int) -> None:
    if size > limits.MAX_BYTES:
        raise ValueError(f"its unpacked size is past the limit of {limits.MAX_BYTES / 2**30:g} GiB")
    if size > max(limits.PACKING_FREE_BYTES, limits.MAX_PACKING * packed):
        raise ValueError(
            f"its unpacked size is past the limit of {limits.MAX_PACKING} times its packed size"
        )


class Source:
    """Can be read many times over, so that limits are checked before anything is kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._piped = None if path.is_file() else _drained(path)
        self.size = path.stat().st_size if self._piped is None else len(self._piped)
        check_unpacked(self.size, self.size)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
            is_packed = file.read(2) == _GZIP_MARK
            file.seek(0)
            stream: Any = gzip.GzipFile(fileobj=file) if is_packed else file
            try:
                yield stream
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise ValueError(f"the gzip data is damaged or cut short ({error})") from None

    def start(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)

    def chunks(self) -> Iterator[bytes]:
        with self.open() as file:
            while chunk := file.read(CHUNK):
                check_unpacked(file.tell(), self.size)
                yield chunk


def _drained(path: Path) -> bytes:
    with path.open("rb") as pipe, io.BytesIO() as kept:
        while chunk := pipe.read(CHUNK):
            kept.write(chunk)
            check_unpacked(kept.tell(), kept.tell())
        return kept.getvalue()
