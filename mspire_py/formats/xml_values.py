"""Cuts a piece of XML into markup and the values between it, without making an object of each."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.spans import Spans
from mspire_py.model.arrays import Ints

SLOT = "\ue000"
"""A character of private use, which marks where a value was."""
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_OTHER_ENTITY = re.compile(b"&(?!(?:lt|gt|quot|apos|amp);)")
_WORD = 8
_ORDINARY = bytes(code for code in range(ord(" "), 256) if code != ord("<"))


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


class Values(Spans):
    """The gaps between them are markup."""

    def __init__(self, scanned: Scanned, starts: Ints, ends: Ints) -> None:
        super().__init__(scanned.piece, starts, ends)
        self.has_entities = scanned.has_entities
        self.markup_codes, self.markups = self.gaps()
        special = [len(each.translate(None, _ORDINARY)) for each in self.markups]
        in_piece = len(scanned.tags) + np.count_nonzero(scanned.letters < ord(" "))
        if in_piece != np.bincount(self.markup_codes) @ special:
            raise NotPlainError("a value with a tag, a tab or a line end in it")

    def texts(self, which: Ints) -> list[Any]:
        texts = super().texts(which)
        return [_unescaped(each) if each and "&" in each else each for each in texts] if self.has_entities else texts


def _word(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(text.encode(), "little"))


def _unescaped(value: str) -> str:
    for entity, character in _ENTITIES.items():
        value = value.replace(entity, character)
    return value
