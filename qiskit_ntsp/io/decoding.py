"""Which encoding a text file is in."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from qiskit_ntsp.io.source import Source
from qiskit_ntsp.settlement.errors import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ALPHABETIC = [f"cp{number}" for number in range(1250, 1259)]
_CODE_PAGES = [*_ALPHABETIC, "cp874", "cp932", "gbk", "cp949", "cp950"]
_FOREIGN_CELL = re.compile(rb'(?<![^,;\t"\r\n])[^,;\t"\r\n\x80-\xff]*[\x80-\xff][^,;\t"\r\n]*')
# Other scripts read as cp1252 give runs of accents, or symbols in the middle of words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[¡-¦¨¯³¸¹¼-¿][A-Za-zÀ-ÿ]|[a-zÀ-ÿ][¢¥³¹¼-¿]")
_SAMPLE_CELLS = 2_000
_OPTION = "--encoding (encoding= in Python)"


def check_encoding(encoding: str | None) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: expected one such as cp1252") from None


def marked_encoding(start: bytes) -> str | None:
    """The form of Unicode that a file's first bytes show, if they do."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    return None


def unicode_encoding(source: Source) -> str | None:
    """The file's form of Unicode, or `None` where it is in a code page."""
    if marked := marked_encoding(source.start(256)):
        return marked
    try:
        for _ in codecs.iterdecode(source.chunks(), "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(sources: Sequence[Source], in_utf8: Sequence[Source] = ()) -> str:
    """The likeliest Windows code page of files that were saved together. A guess is announced.

    Names that they share with files `in_utf8` are the best evidence.
    """
    cells = list(dict.fromkeys(cell for source in sources for cell in _foreign_cells(source)))
    sample = b"\n".join(cells)
    as_utf8 = sample.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", as_utf8)) >= 2 * faults:
        return "utf-8"  # with stray bytes, whose line the reader will name
    known = {c.decode("utf-8", "replace") for source in in_utf8 for c in _foreign_cells(source)}
    encoding = max(
        [_likeliest(sample), *_CODE_PAGES],
        key=lambda page: len(known.intersection(cell.decode(page, "ignore") for cell in cells)),
    )
    texts = (cell.decode(encoding, "replace").strip() for cell in cells)
    if example := next((text for text in texts if re.search(r"[^\0-\x7f€\xa0]", text)), None):
        warn(
            f"{', '.join(str(source.path) for source in sources)}: not Unicode, so read as "
            f"{encoding}, which gives {example[:60]!r}. If that is wrong, give {_OPTION}"
        )
    return encoding


def _foreign_cells(source: Source) -> list[bytes]:
    cells: dict[bytes, None] = {}
    for chunk in source.chunks():
        if not chunk.isascii():
            cells.update(dict.fromkeys(cell[:200] for cell in _FOREIGN_CELL.findall(chunk)))
        if len(cells) >= _SAMPLE_CELLS:
            break
    # Amounts in euros say little about a code page, so names go first.
    return sorted(cells, key=lambda cell: cell.strip()[:1].isdigit())[:_SAMPLE_CELLS]


def _likeliest(sample: bytes) -> str:
    with suppress(UnicodeDecodeError):
        if not _NOT_WESTERN.search(sample.decode("cp1252")):
            return "cp1252"
    from charset_normalizer import from_bytes

    # A few names tell little, and nearly any bytes are valid in an East Asian code page.
    for match in from_bytes(sample, cp_isolation=_ALPHABETIC, preemptive_behaviour=False):
        words = re.findall(r"[^\0-@\[-`{-\x7f€\xa0]+", str(match))
        if all(map(_is_word, words)):
            return match.encoding
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False).best()
    return "cp1252" if best is None else best.encoding


def _is_word(text: str) -> bool:
    return text.isascii() or (text.isalpha() and (text.isupper() or text[1:] == text[1:].lower()))


def text_chunks(source: Source, encoding: str) -> Iterator[str]:
    """Raises `ValueError` with the line of a byte that the encoding does not have."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in source.chunks():
            yield (text := decoder.decode(chunk))
            line += text.count("\n")
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line += error.object[: error.start].count(b"\n")
        raise ValueError(
            f"line {line}: the byte 0x{error.object[error.start]:02X} is not valid in "
            f"{encoding.removesuffix('-sig')}. The file is cut short or mixes encodings: "
            f"save it as UTF-8, or give {_OPTION}"
        ) from None


@contextmanager
def open_text(source: Source, encoding: str) -> Iterator[TextIO]:
    with source.open() as file, io.TextIOWrapper(file, encoding, newline="") as text:
        yield text
