"""The one way in to a file: decompression, hashing, decoding, and messages that name the place."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from mspire_py.model.errors import BadFileError

CHUNK_BYTES = 1 << 16
# Far above real data: the longest known protein has 36,000 residues.
LONGEST_LINE = 1 << 24

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"BZh": bz2.BZ2File,
}
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}
_WORD_WITH_STRAY_BYTE = re.compile(r"\w{0,20}[\udc80-\udcff][\w\udc80-\udcff]{0,20}")
COPY_AGAIN = "Copy or export the file again."


class Source:
    """A file being read, and the warnings that reading it raised."""

    def __init__(
        self, path: Path, on_progress: Callable[[int], None] | None = None, others: Sequence[Path] = ()
    ) -> None:
        """`others` are further files of the same run, in a format that spreads one over many."""
        self.path, self.others = path, others
        self.on_progress = on_progress
        self.unpacked_sha256: str | None = None
        """Of a compressed file's content, once it has all been read."""
        self.notes: list[str] = []
        self._warnings: Counter[str] = Counter()
        self._first_places: dict[str, str | None] = {}

    def parts(self) -> Iterator["Source"]:
        """This file and the others, which warn through it."""
        yield self
        for path in self.others:
            part = Source(path)
            part._warnings, part._first_places = self._warnings, self._first_places
            yield part

    def whole(self, most: int) -> bytes:
        """For a binary format that points back and forth. It stops soon after `most` bytes."""
        content = bytearray()
        with closing(self.chunks()) as chunks:  # type: ignore[type-var]
            for chunk in chunks:
                content += chunk
                if len(content) > most:
                    break
        return bytes(content)

    def error(self, place: str | None, cause: str, remedy: str = COPY_AGAIN) -> BadFileError:
        return BadFileError(f"{self.path}{', ' + place if place else ''}: {cause}. {remedy}")

    def warn(self, message: str, place: str | None = None) -> None:
        """A message that recurs is reported once, with its count and its first place."""
        self._warnings[message] += 1
        self._first_places.setdefault(message, place)

    @property
    def warnings(self) -> list[str]:
        lines = []
        for message, count in self._warnings.items():
            place = self._first_places[message]
            where = "" if not place else f" ({place})" if count == 1 else f" ({count:,} times, first at {place})"
            lines.append(message + where)
        return lines

    def chunks(self) -> Iterator[bytes]:
        """The decompressed bytes."""
        digest, total = hashlib.sha256(), 0
        try:
            with self.path.open("rb") as raw:
                magic = raw.peek(6)
                unpack = next((opener for mark, opener in _DECOMPRESSORS.items() if magic.startswith(mark)), None)
                stream = unpack(raw) if unpack else raw
                while chunk := stream.read(CHUNK_BYTES):
                    if unpack:
                        digest.update(chunk)
                    total += len(chunk)
                    if self.on_progress:
                        self.on_progress(raw.tell())
                    yield chunk
        except EOFError:
            raise self.error(f"byte {total:,}", "the compressed data is cut short") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise self.error(None, error.strerror.lower(), "Check the path and its permissions.") from None
            raise self.error(f"byte {total:,}", f"the compressed data is damaged ({error})") from None
        self.unpacked_sha256 = digest.hexdigest() if unpack else None

    @cached_property
    def head_bytes(self) -> bytes:
        with closing(self.chunks()) as chunks:  # type: ignore[type-var]
            return next(chunks, b"")

    @cached_property
    def encoding(self) -> str:
        head = self.head_bytes
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        for zeros, name in ((head[1:64:2], "utf-16-le"), (head[0:64:2], "utf-16-be")):
            if zeros.count(0) > 0.8 * len(zeros) > 0:
                return name
        return "utf-8-sig"

    @cached_property
    def head(self) -> str:
        """The start of the text, for telling formats apart."""
        return self.head_bytes.decode(self.encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")

    def lines(self, *, expect_final_newline: bool = False) -> Iterator[tuple[int, str]]:
        """Numbered lines without their ends, whichever system wrote them."""
        decoder = io.IncrementalNewlineDecoder(None, translate=True)
        number, rest = 0, ""
        for text in chain(self.texts(), [None]):
            *whole, rest = (rest + decoder.decode(text or "", final=text is None)).split("\n")
            if len(rest) > LONGEST_LINE:
                raise self.error(f"line {number + 1}", f"it is longer than {LONGEST_LINE:,} characters")
            if text and "\0" in text:
                ahead = next((index for index, line in enumerate(whole) if "\0" in line), len(whole))
                raise self.error(f"line {number + ahead + 1}", "there are zero bytes in the text, so it is damaged")
            yield from enumerate(whole, number + 1)
            number += len(whole)
        if rest := rest.removesuffix("\x1a"):  # The end-of-file mark of DOS.
            yield number + 1, rest
            if expect_final_newline and rest.strip():
                self.warn("the last line has no line end, so the file may be cut short", f"line {number + 1}")

    def texts(self) -> Iterator[str]:
        """The decoded text, in pieces that may end anywhere."""
        decoder = codecs.getincrementaldecoder(self.encoding)(
            "surrogateescape" if "utf-8" in self.encoding else "strict"
        )
        warned = False
        for chunk in chain(self.chunks(), [b""]):
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                raise self.error(None, f"it is not valid {self.encoding.upper()} ({error.reason})") from None
            if not text.isascii() and (stray := _WORD_WITH_STRAY_BYTE.search(text)):
                text, example = text.translate(_AS_WINDOWS), stray[0].translate(_AS_WINDOWS)
                if not warned:
                    self.warn(
                        f'some of it is not UTF-8 and was read as Windows-1252; if "{example}" is wrong, '
                        "save it as UTF-8"
                    )
                warned = True
            yield text
