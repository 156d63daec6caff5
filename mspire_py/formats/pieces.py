"""Cuts a file into pieces of whole records, which a fast path may read on several cores or hand back."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mspire_py.formats import limits
from mspire_py.formats.source import CHUNK_BYTES, LineSplitter, Source

PIECE_BYTES = 1 << 22
_AHEAD = 10
# A plain file is searched this far for each cut, so that only the process that takes a piece reads it.
_GLANCE_BYTES = 1 << 16
Read = TypeVar("Read")
FastPath = Callable[[bytes], Read]
"""It raises a ValueError for whatever it does not fully understand, or would warn of. It must be picklable."""


class NotPlainError(ValueError):
    """A piece is for the reference reader, which alone says what is wrong with a file, and where."""


class Cut(NamedTuple):
    """Where one record ends and the next begins."""

    after: bytes
    before: bytes = b""
    first_bytes: int = 0
    """The least size of the first piece."""


@dataclass(frozen=True, slots=True)
class Piece:
    content: bytes | tuple[Path, int, int]
    """Itself, or its file and where it starts and ends there."""
    is_whole: bool
    """It ends where a record does, and is within the limits."""

    def data(self) -> bytes:
        if isinstance(self.content, bytes):
            return self.content
        path, start, end = self.content
        with path.open("rb") as raw:
            raw.seek(start)
            return raw.read(end - start)


class Pieces(Generic[Read]):
    """The pieces of a file, in order. The first is never whole, since it has the header."""

    def __init__(self, source: Source, cut: Cut) -> None:
        self._helpers = source.helpers
        self._coming = (_cut_in_place if source.is_plain else _cut_stream)(source, cut)
        self._ahead: deque[Piece] = deque()
        self._tried: deque[Future[tuple[Read, int] | None]] = deque()
        """Of the piece in hand and of those ahead, by `_fast_path`."""
        self._fast_path: FastPath[Read] | None = None

    def __iter__(self) -> Iterator[Piece]:
        while piece := self._ahead.popleft() if self._ahead else next(self._coming, None):
            yield piece
            if self._tried:
                self._tried.popleft().cancel()

    def read(self, piece: Piece, fast_path: FastPath[Read] | None) -> tuple[Read, int] | None:
        """What it holds, and its count of lines; None if it is handed back.

        Helpers begin the next pieces meanwhile, in the hope that the same path will do for them.
        """
        if not fast_path or not self._helpers:
            return fast_path and _attempt(fast_path, piece)
        while self._tried and fast_path is not self._fast_path:
            self._tried.pop().cancel()
        self._fast_path = fast_path
        self._ahead += islice(self._coming, _AHEAD - len(self._ahead))
        for each in (piece, *self._ahead)[len(self._tried) :]:
            self._tried.append(self._helpers.submit(_attempt, fast_path, each))
        return self._tried[0].result()


def _attempt(fast_path: FastPath[Read], piece: Piece) -> tuple[Read, int] | None:
    try:
        if piece.is_whole:
            data = piece.data()
            return fast_path(data), int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    except ValueError:
        pass
    return None


def _most_bytes() -> int:
    """No record in a piece of this size can pass a limit."""
    return min(limits.XML_RECORD_BYTES, 3 * limits.XML_RECORD_TAGS, limits.LINE_CHARACTERS)


def _cut_in_place(source: Source, cut: Cut) -> Iterator[Piece]:
    mark, size = cut.after + cut.before, source.path.stat().st_size

    def between(start: int, end: int) -> bytes:
        with source.naming_os_errors():
            return Piece((source.path, start, end), is_whole=False).data()

    start, least = 0, cut.first_bytes
    while start < size:
        end, found = start + least, -1
        while found < 0 and end < min(size, start + _most_bytes()):
            found = between(end, end + _GLANCE_BYTES + len(mark)).find(mark)
            end += _GLANCE_BYTES if found < 0 else found + len(cut.after)
        if found < 0 and end >= size and start and (found := between(start, size).rfind(mark)) >= 0:
            end = start + found + len(cut.after)
        yield Piece((source.path, start, end), found >= 0 and start > 0 and end - start <= _most_bytes())
        start, least = end, PIECE_BYTES
        if source.on_progress:
            source.on_progress(min(start, size))


def _cut_stream(source: Source, cut: Cut) -> Iterator[Piece]:
    rest, mark, is_first = b"", cut.after + cut.before, True
    for chunk in source.chunks(PIECE_BYTES):
        if is_first and (end := chunk.find(mark, max(cut.first_bytes - len(rest), 0))) >= 0:
            yield Piece(rest + chunk[: end + len(cut.after)], is_whole=False)
            rest, chunk, is_first = b"", chunk[end + len(cut.after) :], False
        if not is_first and (end := chunk.rfind(mark)) >= 0:
            end += len(cut.after)
            yield Piece(b"".join((rest, memoryview(chunk)[:end])), len(rest) + end <= _most_bytes())
            rest = chunk[end:]
        elif len(rest := rest + chunk) > _most_bytes():
            yield Piece(rest, is_whole=False)
            rest = b""
    yield Piece(rest, is_whole=False)


def lines_and_pieces(
    source: Source, cut: Cut, fast_path: Callable[[], FastPath[Read] | None]
) -> Iterator[tuple[int, str] | Read]:
    """Like `Source.lines`, but a stretch of plain records comes as its fast path reads it."""
    splitter, pieces = LineSplitter(source), Pieces[Read](source, cut)
    is_at_line_start = False
    for piece in pieces:
        if is_at_line_start and (found := pieces.read(piece, fast_path())):
            splitter.number += found[1]
            yield found[0]
            continue
        data = piece.data()
        for start in range(0, len(data), CHUNK_BYTES):
            yield from splitter.feed(data[start : start + CHUNK_BYTES])
        is_at_line_start = source.is_utf8 and data.endswith(b"\n")
    yield from splitter.close(expect_final_newline=True)
