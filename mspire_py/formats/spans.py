"""The values in a piece of a file, known by where they lie, and taken by column without an object for each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from mspire_py.formats.numbers import reals
from mspire_py.formats.pieces import NotPlainError
from mspire_py.model.arrays import Floats, Ints

ABSENT = -1
"""The number of a value that a record lacks."""


class Spans:
    """Value i follows gap i. The last value is an empty one at the piece's end."""

    def __init__(self, piece: bytes, starts: Ints, ends: Ints) -> None:
        bounds = np.empty(2 * len(starts) + 3, np.int32)
        bounds[0], bounds[1:-2:2], bounds[2:-2:2], bounds[-2:] = 0, starts, ends, len(piece)
        if (bounds[1:] < bounds[:-1]).any():
            raise NotPlainError("values that overlap")
        self.piece, self.starts, self.ends = piece, bounds[1::2], bounds[2::2]
        self._parts = binary_array(bounds, piece)

    def gaps(self) -> tuple[Ints, list[bytes]]:
        """As `distinct` gives them."""
        return distinct(self._parts.take(_indexes(2 * np.arange(len(self.starts)))))

    def texts(self, which: Ints) -> list[Any]:
        """None where one is absent."""
        texts: list[str | None] = self._take(which).view(pa.string()).to_pylist()
        for row in np.flatnonzero(which == ABSENT).tolist():
            texts[row] = None
        return texts

    def views(self, which: Ints) -> list[memoryview]:
        """For long values, which are not copied."""
        piece, spans = memoryview(self.piece), zip(self.starts[which].tolist(), self.ends[which].tolist(), strict=True)
        return [piece[start:end] for start, end in spans]

    def of_few(self, which: Ints, meaning: Callable[[Any], Any]) -> list[Any]:
        """The meaning of each text, for values that have few spellings."""
        codes = np.where(which == ABSENT, 0, distinct(self._take(which))[0] + 1)
        _, examples, codes = np.unique(codes, return_index=True, return_inverse=True)
        meanings = list(map(meaning, self.texts(which[examples])))
        return list(map(meanings.__getitem__, codes.tolist()))

    def numbers(self, which: Ints) -> Floats | None:
        """None unless all are there, and are plain finite numbers."""
        try:
            found = self._take(which).view(pa.string()).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        numbers = np.frombuffer(found.buffers()[1], float, len(found)) if len(found) else np.empty(0)
        return numbers if np.isfinite(numbers).all() else None

    def reals(self, which: Ints) -> Floats:
        """As `numbers.real` reads each, with NaN for None."""
        found = self.numbers(which)
        return np.array(reals("a number", self.texts(which)), float) if found is None else found

    def _take(self, which: Ints) -> pa.Array:
        return self._parts.take(_indexes(2 * (which % len(self.starts)) + 1))


def cells_in(piece: bytes) -> tuple[Spans, Ints, Ints]:
    """The cells of whole lines that tabs part. With each line's first cell, and its count of them."""
    piece = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
    letters = np.frombuffer(piece, np.uint8)
    ends = np.flatnonzero(letters < ord(" "))
    ends_line = letters[ends] == ord("\n")
    if not piece.isascii() or b'"' in piece or not (ends_line | (letters[ends] == ord("\t"))).all():
        raise NotPlainError("quotation marks, or letters that are not plain")
    firsts = np.r_[0, np.flatnonzero(ends_line) + 1]
    return Spans(piece, np.r_[0, ends[:-1] + 1], ends), firsts[:-1], np.diff(firsts)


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
