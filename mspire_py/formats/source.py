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
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from mspire_py.formats import limits, workbook
from mspire_py.model.errors import BadFileError

CHUNK_BYTES = 1 << 16
_MOST_TITLE_LINES = 5

_Unpacker = Callable[[BinaryIO], io.BufferedIOBase]
_DECOMPRESSORS: dict[bytes, _Unpacker] = {
    b"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"BZh": bz2.BZ2File,
}
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}
_WORD_WITH_STRAY_BYTE = re.compile(r"\w{0,20}[\udc80-\udcff][\w\udc80-\udcff]{0,20}")
_LONG_BLANK = re.compile(r"(?<!\s)(\s{500})\s+(?=\s)")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
# Text that claims one of these is read as UTF-8, and as Windows-1252 where it is not that. An editor may have saved it
# anew.
_WESTERN = ("iso8859-1", "cp1252")
COPY_AGAIN = "Copy or export the file again."


class Source:
    """A file being read, and the warnings that reading it raised."""

    def __init__(
        self,
        path: Path,
        on_progress: Callable[[int], None] | None = None,
        others: Sequence[Path] = (),
        helpers: Executor | None = None,
    ) -> None:
        """`others` are further files of the same run, in a format that spreads one over many.

        `helpers` are processes that may read pieces of it.
        """
        self.path, self.others, self.helpers = path, others, helpers
        self.on_progress = on_progress
        self.unpacked_sha256: str | None = None
        """Of a compressed file's content, once it has all been read."""
        self.notes: list[str] = []
        self.title_lines = 0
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

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """The decompressed bytes; of a workbook, its table as text."""
        with self.naming_os_errors(), self.path.open("rb") as raw:
            magic = raw.peek(6)
            unpack = next((opener for mark, opener in _DECOMPRESSORS.items() if magic.startswith(mark)), None)
            if magic.startswith(workbook.ZIP_MARK) and workbook.is_workbook(self.path):
                chunks = self._from_workbook()
            else:
                chunks = self._unpacked(raw, unpack, size) if unpack else iter(lambda: raw.read(size), b"")
            for chunk in chunks:
                if self.on_progress:
                    self.on_progress(raw.tell())
                yield chunk

    @contextmanager
    def naming_os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.error(None, str(error.strerror).lower(), "Check the path and its permissions.") from None

    def _unpacked(self, raw: BinaryIO, unpack: _Unpacker, size: int, *, only_counting: bool = False) -> Iterator[bytes]:
        digest, total, stream, counted = hashlib.sha256(), 0, unpack(raw), only_counting
        try:
            while chunk := stream.read(size):
                total += len(chunk)
                if total > limits.UNPACKING_RATIO * raw.tell():
                    if total > limits.UNPACKED_BYTES:
                        cause = f"it unpacks to over {limits.UNPACKING_RATIO} times its size, which is the limit"
                        raise self.error(None, cause, "If it is sound, unpack it first.")
                    if not counted:  # Unpacking alone reaches the limit far sooner than parsing does.
                        with self.path.open("rb") as again:
                            counted = all(self._unpacked(again, unpack, size, only_counting=True))
                digest.update(chunk)
                yield chunk
        except EOFError:
            raise self.error(f"byte {total:,}", "the compressed data is cut short") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise
            raise self.error(f"byte {total:,}", f"the compressed data is damaged ({error})") from None
        self.unpacked_sha256 = digest.hexdigest()

    def _from_workbook(self) -> Iterator[bytes]:
        lines = workbook.lines(self.path, self.warn)
        try:
            while text := "".join(islice(lines, 1000)):
                yield text.encode()
        except ValueError as error:
            raise self.error(None, str(error), "Save it again, or as CSV.") from None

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
        stated = self._stated_encoding
        return stated if stated and not (stated.startswith(("utf", "ascii")) or stated in _WESTERN) else "utf-8-sig"

    @cached_property
    def _stated_encoding(self) -> str | None:
        if not (declared := _DECLARED.match(self.head_bytes)):
            return None
        try:
            b"<".decode(name := declared[1].decode(), errors="replace")
        except (LookupError, UnicodeError):
            raise self.error("line 1", f'its encoding, "{name}", is not known', "Save it as UTF-8.") from None
        return codecs.lookup(name).name

    @cached_property
    def head(self) -> str:
        """The start of the text, for telling formats apart."""
        text = self.head_bytes.decode(self.encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
        # Patterns would take quadratic time over a long blank stretch.
        return _LONG_BLANK.sub(r"\1", text)

    def skip_title(self, recognise: Callable[[str], bool]) -> bool:
        """Whether a few lines of prose are all that hides a format's start. If so, they are passed over from now on."""
        rest = self.head
        for count in range(1, _MOST_TITLE_LINES + 1):
            line, _, rest = rest.partition("\n")
            if "\t" in line.strip() or line.strip().isupper() or line.startswith(">"):
                break
            if recognise(rest):
                self.warn("a title is passed over", f"line {count}")
                self.head, self.title_lines = rest, count
                return True
        return False

    def lines(self, *, expect_final_newline: bool = False) -> Iterator[tuple[int, str]]:
        """Numbered lines without their ends, whichever system wrote them."""
        splitter = LineSplitter(self)
        for chunk in self.chunks():
            yield from splitter.feed(chunk)
        yield from splitter.close(expect_final_newline=expect_final_newline)

    def texts(self) -> Iterator[str]:
        """The decoded text, in pieces that may end anywhere."""
        return map(self.decoder(), chain(self.chunks(), [b""]))

    @cached_property
    def is_plain(self) -> bool:
        """Whether the file's bytes are its content."""
        with self.path.open("rb") as raw:
            return not raw.read(6).startswith((*_DECOMPRESSORS, workbook.ZIP_MARK))

    @property
    def is_utf8(self) -> bool:
        return self.encoding == "utf-8-sig"

    def decoder(self) -> Callable[[bytes], str]:
        """It takes the file's bytes in order, and no bytes for the end."""
        decoder = codecs.getincrementaldecoder(self.encoding)("surrogateescape" if self.is_utf8 else "strict")
        warned = self._stated_encoding in _WESTERN

        def decode(chunk: bytes) -> str:
            nonlocal warned
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                raise self.error(
                    None, f"it is not valid {self.encoding.upper()} ({getattr(error, 'reason', error)})"
                ) from None
            if not text.isascii() and (stray := _WORD_WITH_STRAY_BYTE.search(text)):
                text, example = text.translate(_AS_WINDOWS), stray[0].translate(_AS_WINDOWS)
                if not warned:
                    self.warn(
                        f'some of it is not UTF-8 and was read as Windows-1252; if "{example}" is wrong, '
                        "save it as UTF-8"
                    )
                warned = True
            return text

        return decode


class LineSplitter:
    """Takes a file's bytes in order."""

    def __init__(self, source: Source) -> None:
        self.source, self.decode = source, source.decoder()
        self.newlines = io.IncrementalNewlineDecoder(None, translate=True)
        self.number, self.rest = 0, ""

    def feed(self, chunk: bytes) -> Iterator[tuple[int, str]]:
        text, first = self.decode(chunk), self.number + 1
        pieces = self.newlines.decode(text, final=not chunk).split("\n")
        pieces[0] = self.rest + pieces[0]
        *whole, self.rest = pieces
        if len(self.rest) > limits.LINE_CHARACTERS:
            cause = f"it is longer than {limits.LINE_CHARACTERS:,} characters, which is the limit"
            raise self.source.error(f"line {first}", cause)
        if "\0" in text:
            ahead = next((index for index, line in enumerate(whole) if "\0" in line), len(whole))
            raise self.source.error(f"line {first + ahead}", "there are zero bytes in the text, so it is damaged")
        self.number += len(whole)
        return islice(enumerate(whole, first), max(self.source.title_lines + 1 - first, 0), None)

    def close(self, *, expect_final_newline: bool) -> Iterator[tuple[int, str]]:
        yield from self.feed(b"")
        if rest := self.rest.removesuffix("\x1a"):  # The end-of-file mark of DOS.
            yield self.number + 1, rest
            if expect_final_newline and rest.strip():
                self.source.warn(
                    "the last line has no line end, so the file may be cut short", f"line {self.number + 1}"
                )
