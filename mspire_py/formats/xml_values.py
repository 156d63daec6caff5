"""Cuts a piece of XML into markup and the values between it, without making an object of each."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mspire_py.formats.pieces import NotPlainError
from mspire_py.model.arrays import Floats, Ints

SLOT = "\ue000"
"""A character of private use, which marks where a value was."""
ABSENT = -1
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_OTHER_ENTITY = re.compile(b"&(?!(?:lt|gt|quot|apos|amp);)")
_WORD = 8


class Scanned:
    """A piece, and where its tags start."""

    def __init__(self, piece: bytes) -> None:
        if not piece.isascii() and re.search(f"[{SLOT}\ufffe\uffff]", piece.decode()):
            raise NotPlainError("a character that XML does not allow")
        self.has_entities = b"&" in piece
        if (self.has_entities and _OTHER_ENTITY.search(piece)) or (b"]" in piece and b"]]>" in piece):
            raise NotPlainError("an entity, or CDATA")
        self.piece, self.letters = piece, np.frombuffer(piece, np.uint8)
        # The eight bytes that start at each place, as one number.
        self._words = np.ndarray((len(piece) - _WORD + 1,), "<u8", piece, strides=(1,))
        self.tags = np.flatnonzero(self.letters == ord("<"))
        self._tag_words = self._words[np.minimum(self.tags, len(self._words) - 1)]

    def places_of(self, tag: str) -> Ints:
        """`tag` starts with "<", and has 8 to 16 letters."""
        found = self.tags[self._tag_words == _word(tag[:_WORD])]
        found = found[found + len(tag) <= len(self.piece)]
        return np.asarray(found[self._words[found + len(tag) - _WORD] == _word(tag[-_WORD:])])

    def texts_of(self, element: str) -> tuple[Ints, Ints]:
        """Where the text of each such element starts, and where it ends."""
        return self.places_of(f"<{element}>") + len(element) + 2, self.places_of(f"</{element}>")

    def attributes(self, except_for: Sequence[str]) -> tuple[Ints, Ints]:
        """Where each value in quotation marks starts, and where it ends."""
        quotes = np.flatnonzero(self.letters == ord('"'))
        if len(quotes) % 2:
            raise NotPlainError("an open quotation mark")
        before, is_wanted = self._words[np.maximum(quotes[::2] - _WORD, 0)], np.ones(len(quotes) // 2, bool)
        for ending in {f" {name}="[-_WORD:] for name in except_for}:
            is_wanted &= before >> np.uint64(8 * (_WORD - len(ending))) != _word(ending)
        return quotes[::2][is_wanted] + 1, quotes[1::2][is_wanted]


class Values:
    """Markup and values alternate: value i follows markup i. The last value is an empty one at the piece's end."""

    def __init__(self, scanned: Scanned, starts: Ints, ends: Ints) -> None:
        self.piece, self.has_entities = scanned.piece, scanned.has_entities
        bounds = np.empty(2 * len(starts) + 3, np.int32)
        bounds[0], bounds[1:-2:2], bounds[2:-2:2], bounds[-2:] = 0, starts, ends, len(self.piece)
        if (bounds[1:] < bounds[:-1]).any():
            raise NotPlainError("values that overlap")
        self.starts, self.ends = bounds[1::2], bounds[2::2]
        self._parts = binary_array(bounds, self.piece)
        self.markup_codes, self.markups = distinct(self._parts.take(_indexes(np.arange(0, len(bounds) - 1, 2))))
        counts = np.bincount(self.markup_codes).tolist()
        in_markup = sum(
            count * len(each.translate(None, _ORDINARY)) for count, each in zip(counts, self.markups, strict=True)
        )
        if len(scanned.tags) + np.count_nonzero(scanned.letters < ord(" ")) != in_markup:
            raise NotPlainError("a value with a tag, a tab or a line end in it")

    def texts(self, which: Ints) -> list[str | None]:
        piece, spans = self.piece, zip(self.starts[which].tolist(), self.ends[which].tolist(), strict=True)
        texts: list[str | None] = [piece[start:end].decode() for start, end in spans]
        if self.has_entities:
            texts = [_unescaped(each) if each and "&" in each else each for each in texts]
        for row in np.flatnonzero(which == ABSENT).tolist():
            texts[row] = None
        return texts

    def few_texts(self, which: Ints) -> tuple[Ints, list[str | None]]:
        """For values with few spellings: a code for each, and the text of each code."""
        codes, _ = distinct(self._take(which))
        return np.where(which == ABSENT, codes.max(initial=0) + 1, codes), self._spellings(codes, which)

    def _spellings(self, codes: Ints, which: Ints) -> list[str | None]:
        examples = np.full(codes.max(initial=0) + 2, ABSENT)
        examples[codes[which != ABSENT]] = which[which != ABSENT]
        return self.texts(examples)

    def numbers(self, which: Ints) -> Floats | None:
        """None unless all are there, and are plain finite numbers."""
        try:
            found = self._take(which).view(pa.string()).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        numbers = np.frombuffer(found.buffers()[1], float, len(found)) if len(found) else np.empty(0)
        return numbers if np.isfinite(numbers).all() else None

    def _take(self, which: Ints) -> pa.Array:
        return self._parts.take(_indexes(2 * (which % len(self.starts)) + 1))


_ORDINARY = bytes(code for code in range(ord(" "), 256) if code != ord("<"))


# These work on buffers, since pyarrow's own conversions would import pandas.
def binary_array(bounds: Ints, data: object) -> pa.Array:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(bounds, np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)


def _indexes(rows: Ints) -> pa.Array:
    return pa.Array.from_buffers(pa.int32(), len(rows), [None, pa.py_buffer(rows.astype(np.int32))])


def distinct(parts: pa.Array) -> tuple[Ints, list[bytes]]:
    """A code for each, and the distinct ones in the order in which they first appear."""
    encoded = parts.dictionary_encode()
    return np.frombuffer(encoded.indices.buffers()[1] or b"", np.int32, len(parts)), encoded.dictionary.to_pylist()


def _word(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(text.encode(), "little"))


def _unescaped(value: str) -> str:
    for entity, character in _ENTITIES.items():
        value = value.replace(entity, character)
    return value
