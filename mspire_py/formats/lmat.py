"""OBI-Warp's labelled matrices: a count and the times, a count and the m/z values, then a row for each time.

lmat is little-endian int32 and float32. lmata is the same as text, a line for each part.
"""

import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum

_MOST_LABELS = 5_000_000
_TEXT_START = re.compile(r"\s*(\d{1,7})[ \t]*\n\s*([-+.\d][-+.\deE \t]*)(\n\s*\d{1,7}[ \t]*\n|\Z)")


def recognise_binary(head: bytes) -> bool:
    """It has no magic number, so its times must look like times."""
    count = int.from_bytes(head[:4], "little")
    if not 0 < count <= _MOST_LABELS or len(head) < 20:
        return False
    times = np.frombuffer(head, "<f4", min(count, len(head) // 4 - 1), 4)
    width = head[4 + 4 * count : 8 + 4 * count]
    if not np.isfinite(times).all() or (len(width) == 4 and not 0 < int.from_bytes(width, "little") <= _MOST_LABELS):
        return False
    return bool(
        ((times == 0) | (np.abs(times) > 1e-6)).all()
        and np.abs(times).max() < 1e7
        and (count == 1 or (np.diff(times) > 0).mean() > 0.5)
    )


def recognise_text(head: str) -> bool:
    start = _TEXT_START.match(head)
    return bool(start and (len(start[2].split()) > 1 or start[1] == "1"))


def read_binary(source: Source) -> Iterator[Spectrum | Acquisition]:
    chunks, held, taken = source.chunks(), bytearray(), 0

    def take(count: int, kind: str = "<f4") -> Floats:
        nonlocal taken
        while len(held) < 4 * count:
            if not (chunk := next(chunks, b"")):
                raise source.error(f"byte {taken + len(held):,}", "the matrix is cut short")
            held.extend(chunk)
        values, taken = np.frombuffer(bytes(held[: 4 * count]), kind), taken + 4 * count
        del held[: 4 * count]
        return values

    def labels() -> Floats:
        if not 0 < (count := int(take(1, "<i4")[0])) <= _MOST_LABELS:
            raise source.error(f"byte {taken - 4:,}", f"{count:,} cannot be the length of an axis")
        return take(count)

    times, mz = labels(), labels()
    yield from _spectra(source, times, mz, (take(len(mz)) for _ in times))
    if held or next(chunks, b""):
        raise source.error(f"byte {taken:,}", "there is more data than its axes allow")


def read_text(source: Source) -> Iterator[Spectrum | Acquisition]:
    lines = ((number, line) for number, line in source.lines(expect_final_newline=True) if line.strip())

    def take(count: float) -> Floats:
        number, line = next(lines, (0, ""))
        if not number:
            raise source.error(None, "the matrix is cut short")
        try:
            values = np.array(line.split(), float)
        except ValueError as error:
            raise source.error(f"line {number}", str(error)) from None
        if len(values) != count:
            raise source.error(f"line {number}", f"it has {len(values):,} numbers where {count:,g} are due")
        return values

    times = take(take(1)[0])
    mz = take(take(1)[0])
    yield from _spectra(source, times, mz, (take(len(mz)) for _ in times))
    if extra := next(lines, None):
        raise source.error(f"line {extra[0]}", "there are more rows than times")


def _spectra(source: Source, times: Floats, mz: Floats, rows: Iterable[Floats]) -> Iterator[Spectrum | Acquisition]:
    if not (np.isfinite(times).all() and np.isfinite(mz).all()):
        raise source.error(None, "an axis has a value that is not a number")
    for number, (rt_s, row) in enumerate(zip(times.tolist(), rows, strict=True), 1):
        yield Spectrum(f"scan={number}", number, 1, rt_s, centroided=True, arrays={MZ: mz, INTENSITY: row})
    yield Acquisition()


def write(stream: BinaryIO, rt_s: Floats, mz: Floats, values: Floats, *, text: bool) -> None:
    def put(numbers: Floats) -> None:
        single = numbers.astype("<f4")
        stream.write(" ".join(f"{each:.9g}" for each in single.tolist()).encode() + b"\n" if text else single.tobytes())

    for axis in (rt_s, mz):
        stream.write(b"%d\n" % len(axis) if text else len(axis).to_bytes(4, "little"))
        put(axis)
    for row in values:
        put(row)
