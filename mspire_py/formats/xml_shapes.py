"""Reads many XML records at once, by their shapes.

A program writes all its records from a few templates, so their markup is the same and only their values differ.
lxml parses the markup of each shape once, and so vouches for it. The values are then taken by column.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from lxml import etree

from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.spans import ABSENT, binary_array, distinct
from mspire_py.formats.xml_stream import TEXT, Element
from mspire_py.formats.xml_values import SLOT, Scanned, Values
from mspire_py.model.arrays import Ints

INNER_RECORDS = "inner_records"
"""The element that stands in a record's shape for the records inside it."""
_MOST_SHAPES = 500
_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)


class RecordKind(NamedTuple):
    name: str
    fixed: tuple[str, ...]
    """The attributes that say what other values mean, and so are part of the shape."""
    foreign: tuple[str, ...]
    """Elements that the reader would act on, and that have no place inside such a record."""
    with_text: str | None = None
    """The element whose text is a value."""
    inner: tuple[str, str] | None = None
    """The name of the records inside it, and that of the element which they fill."""


class Records(NamedTuple):
    values: Values
    shapes: list[Element]
    """In the order in which they first appear. They are shared, so copy one to change it."""
    shape_of: Ints
    firsts: Ints
    own: Ints
    """`own[firsts[record] + slot]` is the number of a record's value."""

    def in_slots(self, rows: Ints | slice, slots: Ints) -> Ints:
        """The number of one value of each of these records, or ABSENT where its slot is."""
        return np.where(slots == ABSENT, ABSENT, self.own[self.firsts[rows] + slots])

    def at(self, slot_by_shape: Sequence[int]) -> Ints:
        return self.in_slots(slice(None), np.array(slot_by_shape, int)[self.shape_of])

    def attribute(self, name: str) -> Ints:
        return self.at([slot_of(shape, name) for shape in self.shapes])

    def texts(self, rows: Ints, part: Element, attribute: str) -> Sequence[Any]:
        """Of records of one shape. `part` is an element of that shape. Its own text comes as bytes, still escaped."""
        text = part.text if attribute == TEXT else part.get(attribute)
        if text and text.startswith(SLOT):
            take = self.values.views if attribute == TEXT else self.values.texts
            return take(self.own[self.firsts[rows] + int(text[1:])])
        return [text] * len(rows)


def slot_of(part: Element, attribute: str) -> int:
    if (text := part.get(attribute)) is None:
        return ABSENT
    if not text.startswith(SLOT):
        raise NotPlainError("a value that was taken for markup")
    return int(text[1:])


def records_in(piece: bytes, kind: RecordKind) -> list[Records]:
    """The records, and then those inside them if the kind has any."""
    scanned = Scanned(piece)
    cuts = [scanned.places_of(f"<{kind.name} ")]
    if kind.inner:
        cuts += scanned.places_of(f"<{kind.inner[0]} "), scanned.places_of(f"</{kind.inner[1]}")
    if not len(cuts[0]) or piece[: cuts[0][0]].strip(b" \t\r\n"):
        raise NotPlainError("something else among the records")
    # An empty value at each cut keeps the markup of one record apart from the next one's.
    spans = [scanned.attributes(except_for=kind.fixed), *([scanned.texts_of(kind.with_text)] if kind.with_text else [])]
    starts, ends = (np.concatenate([*cuts, *side]) for side in zip(*spans, strict=True))
    if len(starts) != len(ends):
        raise NotPlainError("an open text")
    order = np.argsort(starts, kind="stable")
    values, cut_count = Values(scanned, starts[order], ends[order]), sum(map(len, cuts))
    # From here on markup 0, which is the blank before the first record, is left out.
    codes = (2 * values.markup_codes[1:] + np.r_[order[1:] >= cut_count, False]).astype(np.int32)
    markups = [(markup, has_slot) for markup in values.markups for has_slot in (False, True)]
    firsts = np.flatnonzero(order < cut_count)
    which_cut = np.repeat(np.arange(len(cuts)), list(map(len, cuts)))[order[firsts]]
    is_inner = np.repeat(which_cut == 1, np.diff(firsts, append=len(codes)))

    def records(of: RecordKind, own: Ints, own_firsts: Ints) -> Records:
        places = np.searchsorted(own, own_firsts)
        shape_of, keys = distinct(binary_array(4 * np.r_[places, len(own)], codes[own]))
        if len(keys) > _MOST_SHAPES:
            raise NotPlainError("too many shapes")
        shapes = [_shape(tuple(markups[code] for code in memoryview(key).cast("i")), of) for key in keys]
        return Records(values, shapes, shape_of, places, own + 1)

    found = []
    if kind.inner:
        inner = kind._replace(name=kind.inner[0], foreign=(kind.name, *kind.foreign))
        found.append(records(inner, np.flatnonzero(is_inner), firsts[which_cut == 1]))
        opening = firsts[1:][(which_cut[1:] == 1) & (which_cut[:-1] != 1)]
        codes[opening], is_inner[opening] = len(markups), False
        markups.append((f"<{INNER_RECORDS}/>".encode(), False))
        kind = kind._replace(foreign=(inner.name, *kind.foreign))
    return [records(kind, np.flatnonzero(~is_inner), firsts[which_cut == 0]), *found]


@lru_cache(maxsize=4 * _MOST_SHAPES)
def _shape(parts: tuple[tuple[bytes, bool], ...], kind: RecordKind) -> Element:
    """A record in which each value is SLOT and its number."""
    text = "".join(
        markup.decode() + (f"{SLOT}{slot}" if has_slot else "") for slot, (markup, has_slot) in enumerate(parts)
    )
    if "xmlns" in text or "xml:" in text:
        raise NotPlainError("a namespace")
    try:
        piece = etree.fromstring(f"<piece>{text}</piece>", _PARSER)
    except etree.XMLSyntaxError:
        raise NotPlainError("malformed XML") from None
    if len(piece) != 1 or next(piece[0].iterdescendants(kind.name, *kind.foreign), None) is not None:
        raise NotPlainError("something else among the records")
    whole = [value for each in piece.iter() for name, value in each.items() if name not in kind.fixed]
    whole += [each.text or "" for each in piece.iter(kind.with_text)] if kind.with_text else []
    if not {f"{SLOT}{slot}" for slot, (_, has_slot) in enumerate(parts) if has_slot} <= set(whole):
        raise NotPlainError("quotation marks that are not about a value")
    return piece[0]
