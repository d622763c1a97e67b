"""The messages in an XML file, one at a time. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import chain
from typing import Any

from qiskit_ntsp.io.decoding import check_encoding, marked_encoding, text_chunks, unicode_encoding
from qiskit_ntsp.io.iso20022.layouts import MESSAGES, STREAMED, Node, Record
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.settlement import limits

_DECLARATION = re.compile(r"<\?xml\s[^>]*>")
_DECLARED = re.compile(rb"\s*<\?xml\s[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_PIECE = 2**16
# A root of our own lets a file have several, and leaves no place where an entity can be declared.
_OPENING, _CLOSING = b"<file><opening/>", b"</file>"
_WATCHED = ["opening", *(f"{{*}}{name}" for name in ("Document", *MESSAGES, *STREAMED))]
_NO_NEWS = {"Document", *MESSAGES}
_NESTING = {"SplmtryData", "Xtnsn", *MESSAGES}


def new_parser() -> Any:
    """It serves one file after another, until one of them fails."""
    from lxml import etree

    return etree.XMLPullParser(
        tag=_WATCHED,
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )


def messages_in(
    source: Source, encoding: str | None, parser: Any
) -> Iterator[tuple[str, int, Record]]:
    """Each message's kind, line and content. One that is not read has its root's name as its kind.

    Raises `ValueError` with the line and the cause.
    """
    from lxml import etree

    parser.feed(_OPENING)
    root = next(parser.read_events())[1].getparent()
    early: dict[Any, Record] = {}
    waiting, opened, piece = 0, 0, b""
    try:
        for piece in _pieces(source, _encoding(source, encoding)):
            parser.feed(piece)
            if b"&" in piece and (faults := parser.feed_error_log.filter_from_fatals()):
                # An unknown entity, for which lxml raises nothing.
                raise ValueError(
                    f"line {faults[0].line}: not valid XML ({faults[0].message[:200]})"
                )
            opened += piece.count(b"<") - piece.count(b"</")
            if opened > limits.MAX_XML_DEPTH and _too_deep()(root):
                raise _depth_error()
            if (waiting := waiting + len(piece)) > limits.MAX_MESSAGE_BYTES:
                raise ValueError(
                    f"a message is past the limit of {limits.MAX_MESSAGE_BYTES // 2**20} MiB"
                )
            for _, element in parser.read_events():
                if _is_nested(element):
                    continue
                waiting = 0
                if message := _taken(element, early):
                    yield message
        is_empty = len(root) == 1
    except etree.XMLSyntaxError as error:
        raise _syntax_error(error, piece) from None
    try:
        parser.feed(_CLOSING)
        parser.close()
    except etree.XMLSyntaxError as error:
        raise ValueError(f"line {error.lineno}: the XML is cut short or damaged") from None
    if is_empty:
        raise ValueError("it is empty, or no XML")


def _encoding(source: Source, given: str | None) -> str:
    start = source.start(256)
    if marked := marked_encoding(start):
        return marked
    if given and not unicode_encoding(source):
        return given
    declared = _DECLARED.match(start)
    # An editor that saves as UTF-8 leaves the declaration as it was.
    if not declared or declared[1].lower().startswith(b"utf") or unicode_encoding(source):
        return "utf-8"
    check_encoding(declared[1].decode())
    return declared[1].decode()


def _pieces(source: Source, encoding: str) -> Iterator[bytes]:
    """As UTF-8, without the declarations: files that were joined have one for each."""
    rest = ""
    for chunk in chain(text_chunks(source, encoding), [None]):
        text = rest + (chunk or "")
        cut = len(text) if chunk is None else max(text.rfind(">") + 1, len(text) - 1_000)
        text, rest = text[:cut], text[cut:]
        if text:
            data = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).encode()
            for start in range(0, len(data), _PIECE):
                yield data[start : start + _PIECE]


@cache
def _too_deep() -> Any:
    from lxml import etree

    return etree.XPath(f"boolean({'/'.join('*' * (limits.MAX_XML_DEPTH + 1))})")


def _depth_error() -> ValueError:
    return ValueError(f"its elements are nested past the limit of {limits.MAX_XML_DEPTH} levels")


def _syntax_error(error: Any, piece: bytes) -> ValueError:
    if "depth" in error.msg:
        return _depth_error()
    if b"<!DOCTYPE" in piece:
        return ValueError("it has a DOCTYPE, which no message has: entities are never expanded")
    cause = re.sub(r",? line \d+, column \d+$", "", error.msg).strip()
    return ValueError(f"line {error.lineno}: not valid XML ({cause[:200]})")


@lru_cache(maxsize=10_000)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _is_nested(element: Any) -> bool:
    """Whether it is supplementary data, which may look like a message."""
    if _local(element.tag) in STREAMED:
        return False
    while (element := element.getparent()) is not None:
        if _local(element.tag) in _NESTING:
            return True
    return False


def _taken(element: Any, early: dict[Any, Record]) -> tuple[str, int, Record] | None:
    """Read an element that has ended, and free it. `early` has the groups of those still open."""
    name, message = _local(element.tag), None
    if name in STREAMED:
        group, layout = STREAMED[name]
        if group:
            record = _filled(early.pop(element, {}), element, layout)
            early.setdefault(element.getparent(), {}).setdefault(group, []).append(record)
        # The parser may still add text behind this element, so only the one before can go.
        if (before := element.getprevious()) is not None and before.tag == element.tag:
            element.getparent().remove(before)
        element.clear(keep_tail=True)
        return None
    if name in MESSAGES:
        kind, layout = MESSAGES[name]
        message = kind, element.sourceline, _filled(early.pop(element, {}), element, layout)
    elif len(element) and _local(element[0].tag) not in _NO_NEWS:
        message = _local(element[0].tag), element.sourceline, {}
    early.clear()
    element.clear(keep_tail=True)
    while (parent := element.getparent()) is not None:
        while (before := element.getprevious()) is not None and before.tag != "opening":
            parent.remove(before)
        element = parent
    return message


def _filled(record: Record, element: Any, node: Node) -> Record:
    children = node.children
    for child in element.getchildren():  # a list, which costs less than lxml's iterator
        if (step := children[child.tag]) is None:
            continue
        if (field := step.field) is None:
            _filled(record, child, step)
        elif step.group:
            record.setdefault(field, []).append(_filled({}, child, step.group))
        elif text := (child.text or "").strip():
            if step.is_repeated:
                record.setdefault(field, []).append(text)
            elif record.setdefault(field, text) is text and field == "amount":
                record["currency"] = child.get("Ccy")
    return record
