"""Streams the elements of an XML file in flat memory, and never expands or fetches an entity or a DTD."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from lxml import etree

from mspire_py.formats import limits
from mspire_py.formats.source import Source

Element = etree._Element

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
    return f"line {element.sourceline}"


def elements(source: Source, names: Sequence[str]) -> Iterator[tuple[str, Element]]:
    """Each complete element with one of these names, in any namespace. It is emptied once the caller moves on."""
    if "<!ENTITY" in source.head:
        line = source.head.count("\n", 0, source.head.index("<!ENTITY")) + 1
        raise source.error(f"line {line}", "it declares XML entities, which are never expanded", "Remove its DOCTYPE.")
    parser = etree.XMLPullParser(
        events=("end",),
        encoding="utf-8",
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        load_dtd=False,  # Leave collect_ids on: with it off, libxml2 loads the DTD regardless.
        no_network=True,
        huge_tree=True,  # One ion mobility frame can pass libxml2's 10 MB limit on a text.
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    size, tags, begun = 0, 0, False
    try:
        for text in source.texts():
            chunk = (text if begun else text.lstrip()).encode(errors="replace")
            size, tags, begun = size + len(chunk), tags + (chunk.count(b"<") if size else 0), begun or bool(chunk)
            if size > limits.XML_RECORD_BYTES or tags > limits.XML_RECORD_TAGS:
                most = f"{limits.XML_RECORD_BYTES >> 20} MB or {limits.XML_RECORD_TAGS:,} tags"
                raise source.error(None, f"one record has over {most}, which is the limit")
            parser.feed(chunk)
            _refuse_entities(source, parser)
            for found in _finished(parser):
                size = tags = 0
                yield found
    except etree.XMLSyntaxError as error:
        if "depth" in str(error.msg):
            cause = f"its elements are nested over {limits.XML_DEPTH:,} deep, which is the limit"
            raise source.error(f"line {error.lineno}", cause) from None
        raise source.error(f"line {error.lineno}", f"the XML is malformed ({_reason(error)})") from None
    try:
        parser.close()
    except etree.XMLSyntaxError as error:
        raise source.error(f"line {error.lineno}", f"the file is cut short ({_reason(error)})") from None
    yield from _finished(parser)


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
