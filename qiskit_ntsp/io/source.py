"""A file's bytes, unpacked, and within the limit on size."""

import gzip
import io
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from qiskit_ntsp.settlement import limits

CHUNK = 2**21
_SMALL = 2**16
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
        status = path.stat()
        # A pipe can be read only once, and a small file is not worth opening twice.
        is_large = stat.S_ISREG(status.st_mode) and status.st_size > _SMALL
        self._kept = None if is_large else _drained(path)
        self.size = status.st_size if self._kept is None else len(self._kept)
        self._plain = None if self._kept is None or self._kept[:2] == _GZIP_MARK else self._kept
        check_unpacked(self.size, self.size)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") if self._kept is None else io.BytesIO(self._kept) as file:
            is_packed = file.read(2) == _GZIP_MARK
            file.seek(0)
            stream: Any = gzip.GzipFile(fileobj=file) if is_packed else file
            try:
                yield stream
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise ValueError(f"the gzip data is damaged or cut short ({error})") from None

    def start(self, size: int) -> bytes:
        if self._plain is not None:
            return self._plain[:size]
        with self.open() as file:
            return file.read(size)

    def chunks(self) -> Iterator[bytes]:
        if self._plain and self.size <= CHUNK:
            yield self._plain
            return
        with self.open() as file:
            while chunk := file.read(CHUNK):
                check_unpacked(file.tell(), self.size)
                yield chunk


def _drained(path: Path) -> bytes:
    with path.open("rb", buffering=0) as pipe, io.BytesIO() as kept:
        while chunk := pipe.read(_SMALL):
            kept.write(chunk)
            check_unpacked(kept.tell(), kept.tell())
        return kept.getvalue()
