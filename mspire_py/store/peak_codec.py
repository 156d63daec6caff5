"""Packs the arrays of a block of scans without loss. docs/store.md gives the layout."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
import zstandard
from numpy.typing import NDArray

from mspire_py.model.arrays import Ints
from mspire_py.model.errors import StoreError
from mspire_py.model.records import MZ

SCANS_IN_BLOCK = 128
# Keeps the look-up of one profile or ion mobility scan quick.
PEAKS_IN_BLOCK = 1 << 19
_ABSENT = -1
# Peaks hardly repeat, so a small table of matches loses half a percent, and is a fifth quicker.
_SETTINGS = zstandard.ZstdCompressionParameters.from_level(1, hash_log=10, min_match=7, window_log=19, write_checksum=1)


class Joined(NamedTuple):
    """One array of every scan in a block, end to end."""

    values: NDArray[Any]
    lengths: Ints
    """-1 where a scan does not have this array."""

    @property
    def offsets(self) -> Ints:
        return np.concatenate([[0], np.cumsum(np.maximum(self.lengths, 0))])

    def of_scan(self, slot: int) -> NDArray[Any] | None:
        start, end = self.offsets[slot : slot + 2]
        return None if self.lengths[slot] == _ABSENT else self.values[start:end]


def encode(scans: Sequence[Mapping[str, NDArray[Any]]]) -> bytes:
    header, planes = [], []
    for name in dict.fromkeys(name for scan in scans for name in scan):
        values = _narrowest(np.concatenate([scan[name] for scan in scans if name in scan]))
        lengths = [len(scan[name]) if name in scan else _ABSENT for scan in scans]
        header.append({"name": name, "dtype": values.dtype.str, "delta": name == MZ, "lengths": lengths})
        bits = values.view(f"<u{values.itemsize}")
        if name == MZ:
            # Differences of the bit patterns wrap around, so they are exact for any values in any order.
            bits[1:] = bits[1:] - bits[:-1]
        planes += [bits.view(np.uint8)[at :: values.itemsize].copy() for at in range(values.itemsize)]
    text = orjson.dumps(header)
    size = 4 + len(text) + sum(map(len, planes))
    compressor = zstandard.ZstdCompressor(compression_params=_SETTINGS).compressobj(size)
    parts = [compressor.compress(struct.pack("<I", len(text)) + text)]
    for plane in planes:
        # Each byte plane has its own statistics, so each gets its own entropy tables.
        parts += [compressor.compress(plane.data), compressor.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)]
    return b"".join([*parts, compressor.flush()])


def decode(block: bytes) -> dict[str, Joined]:
    try:
        data = zstandard.decompress(block)
    except zstandard.ZstdError as error:
        raise StoreError(f"stored peaks are damaged ({error}). Ingest the run's file again, with --replace.") from None
    (start,) = struct.unpack_from("<I", data)
    header, start = orjson.loads(data[4 : 4 + start]), 4 + start
    arrays = {}
    for entry in header:
        lengths, width = np.array(entry["lengths"]), np.dtype(entry["dtype"]).itemsize
        size = int(np.maximum(lengths, 0).sum()) * width
        planes = np.frombuffer(data, np.uint8, size, start).reshape(width, size // width)
        bits = np.empty(size // width, f"<u{width}")
        for at, plane in enumerate(planes):
            bits.view(np.uint8)[at::width] = plane
        if entry["delta"]:
            np.cumsum(bits, out=bits)
        arrays[entry["name"]] = Joined(bits.view(entry["dtype"]), lengths)
        start += size
    return arrays


@np.errstate(over="ignore", invalid="ignore")
def _narrowest(values: NDArray[Any]) -> NDArray[Any]:
    """Single precision where that is exact. The first few values nearly always settle that it is not."""
    for tried in (values[:64], values):
        single = tried.astype("<f4", copy=False)
        if (
            single is not tried
            and (differ := single.astype(tried.dtype) != tried).any()
            and (tried == tried)[differ].any()
        ):
            return values.astype(values.dtype.newbyteorder("<"), copy=False)
    return single
