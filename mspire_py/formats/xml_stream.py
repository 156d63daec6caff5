"""Streams the elements of an XML file in flat memory, and never expands or fetches an entity or a DTD."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

from lxml import etree

from mspire_py.formats import limits
from mspire_py.formats.pieces import Cut, FastPath, Pieces, Read
from mspire_py.formats.source import CHUNK_BYTES, Source

Element = etree._Element
TEXT = "#text"
"""Stands for an element's text among its attributes."""

_LAST_OWN_LINE = 65_535
_BEFORE_ROOT = re.compile(r"\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>", re.DOTALL)
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")


def root_name(head: str) -> str | None:
    """The root element's name, if the text starts as XML does."""
    position = 0
    while skipped := _BEFORE_ROOT.match(head, position):
        position = skipped.end()
    root = _ROOT.match(head, position)
    return root[1] if root else None


def local_name(element: Element) -> str:
    return _without_namespace(str(element.tag))


@lru_cache(maxsize=256)
def _without_namespace(tag: str) -> str:
    return tag.rpartition("}")[2]


def place_of(element: Element) -> str:
    return f"line {line_of(element)}"


def line_of(element: Element) -> int:
    """libxml2 keeps later lines only for texts, even blank ones, and gives the line on which the next text ends."""
    line = element.sourceline or 0
    return line if line < _LAST_OWN_LINE else line - (element.text or element.tail or "").count("\n")


def elements(source: Source, names: Sequence[str]) -> Iterator[tuple[str, Element]]:
    """Each complete element with one of these names, in any namespace. It is emptied once the caller moves on."""
    parser = _Parser(source, names)
    for chunk in source.chunks():
        yield from parser.feed(chunk)
    yield from parser.close()


def elements_and_pieces(
    source: Source, names: Sequence[str], fast_path: Callable[[], FastPath[Read] | None]
) -> Iterator[tuple[str, Element] | Read]:
    """Like `elements`, but a stretch of plain records, which have the first name, comes as its fast path reads it.

    lxml gets all else. A stretch is only taken from it right after it has closed a record, so never inside a comment.
    """
    parser, record_end = _Parser(source, names), f"</{names[0]}>".encode()
    pieces = Pieces[Read](source, Cut(record_end))
    is_between_records = False
    for piece in pieces:
        if is_between_records and (found := pieces.read(piece, fast_path())):
            parser.skipped_lines += found[1]
            yield found[0]
            continue
        data = piece.data()
        body = data.removesuffix(record_end)
        for start in range(0, len(body), CHUNK_BYTES):
            yield from parser.feed(body[start : start + CHUNK_BYTES])
        is_between_records = False
        for name, element in parser.feed(data[len(body) :]):
            is_between_records = source.is_utf8 and _has_plain_setting(element)
            yield name, element
    yield from parser.close()


def _has_plain_setting(record: Element) -> bool:
    """A DTD may give attributes defaults, and the next record need not have this one's own namespace."""
    parent = record.getparent()
    return parent is not None and parent.nsmap == record.nsmap and not record.getroottree().docinfo.doctype


class _Parser:
    def __init__(self, source: Source, names: Sequence[str]) -> None:
        if "<!ENTITY" in source.head:
            line = source.head.count("\n", 0, source.head.index("<!ENTITY")) + 1
            cause = "it declares XML entities, which are never expanded"
            raise source.error(f"line {line}", cause, "Remove its DOCTYPE.")
        self.source, self.decode = source, source.decoder()
        self.parser = etree.XMLPullParser(
            events=("end",),
            encoding="utf-8",
            tag=[f"{{*}}{name}" for name in names],
            resolve_entities=False,
            load_dtd=False,  # Leave collect_ids on: with it off, libxml2 loads the DTD regardless.
            no_network=True,
            huge_tree=True,  # One ion mobility frame can pass libxml2's 10 MB limit on a text.
            remove_comments=True,
            remove_pis=True,
        )
        self.size = self.tags = self.skipped_lines = 0
        self.has_begun = False

    def feed(self, data: bytes) -> Iterator[tuple[str, Element]]:
        while self.skipped_lines:  # So that it names the right line later.
            self.skipped_lines -= (lines := min(self.skipped_lines, CHUNK_BYTES))
            self.parser.feed(b"<!--" + b"\n" * lines + b"-->")
        return self._feed_text(self.decode(data)) if data else iter(())

    def _feed_text(self, text: str) -> Iterator[tuple[str, Element]]:
        chunk, source = (text if self.has_begun else text.lstrip()).encode(errors="replace"), self.source
        self.tags += chunk.count(b"<") if self.size else 0
        self.size, self.has_begun = self.size + len(chunk), self.has_begun or bool(chunk)
        if self.size > limits.XML_RECORD_BYTES or self.tags > limits.XML_RECORD_TAGS:
            most = f"{limits.XML_RECORD_BYTES >> 20} MB or {limits.XML_RECORD_TAGS:,} tags"
            raise source.error(None, f"one record has over {most}, which is the limit")
        try:
            self.parser.feed(chunk)
        except etree.XMLSyntaxError as error:
            if "depth" in str(error.msg):
                cause = f"its elements are nested over {limits.XML_DEPTH:,} deep, which is the limit"
                raise source.error(f"line {error.lineno}", cause) from None
            raise source.error(f"line {error.lineno}", f"the XML is malformed ({_reason(error)})") from None
        _refuse_entities(source, self.parser)
        for found in _finished(self.parser):
            self.size = self.tags = 0
            yield found

    def close(self) -> Iterator[tuple[str, Element]]:
        yield from self._feed_text(self.decode(b""))
        try:
            self.parser.close()
        except etree.XMLSyntaxError as error:
            raise self.source.error(f"line {error.lineno}", f"the file is cut short ({_reason(error)})") from None
        yield from _finished(self.parser)


def _finished(parser: "etree.XMLPullParser[Element]") -> Iterator[tuple[str, Element]]:
    element: Element
    for _, element in parser.read_events():
        yield local_name(element), element
        element.clear()
        while (before := element.getprevious()) is not None and before.tag == element.tag:
            element.getparent().remove(before)  # type: ignore[union-attr]


def _refuse_entities(source: Source, parser: "etree.XMLPullParser[Element]") -> None:
    # Beside a DTD that it has not read, libxml2 only warns of an unknown entity, and drops it.
    for entry in parser.feed_error_log:
        if "UNDECLARED_ENTITY" in entry.type_name:
            cause = f"it uses an XML entity, and those are never expanded ({entry.message.strip()})"
            raise source.error(f"line {entry.line}", cause, "Replace the entity by its text.")


def _reason(error: etree.XMLSyntaxError) -> str:
    return re.sub(r",? line \d+, column \d+$", "", str(error.msg)).strip()
