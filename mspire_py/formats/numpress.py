"""Decodes the three compressions of MS-Numpress (Teleman et al. 2014)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mspire_py.model.arrays import Floats, Ints

Numpress = Literal["linear", "pic", "slof"]
_CUT_SHORT = "its numpress data is cut short"
_HALF_BYTES = 8
# A number's first half-byte counts the leading ones that were dropped: zeros up to 8, and above that, ones.
_KEPT = np.array([_HALF_BYTES - (head if head <= 8 else head - 8) for head in range(16)])


def decode(data: bytes, kind: Numpress) -> Floats:
    if kind == "pic":
        return _integers(data).view(np.uint32).astype(float)
    if len(data) < 8 or (len(data) % 2 if kind == "slof" else len(data) < 16 and len(data) % 4):
        raise ValueError(_CUT_SHORT)
    (scale,) = np.frombuffer(data[:8], ">f8")
    with np.errstate(all="ignore"):
        if kind == "slof":
            return np.asarray(np.exp(np.frombuffer(data[8:], "<u2") / scale) - 1)
        # After the first two, each value is stored as how far it lies from the line through the two before it.
        first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
        steps = np.cumsum(np.r_[np.diff(first), _integers(data[16:])])
        return np.asarray(np.cumsum(np.r_[first[:1], steps]) / scale)


def _integers(data: bytes) -> NDArray[np.int32]:
    packed = np.frombuffer(data, np.uint8)
    halves = np.column_stack([packed >> 4, packed & 15]).ravel()
    starts = _starts(halves)
    heads, kept = halves[starts], _KEPT[halves[starts]]
    if len(starts) and starts[-1] + kept[-1] >= len(halves):
        if starts[-1] < len(halves) - 1 or heads[-1]:  # A last half-byte of 0 only fills its byte.
            raise ValueError(_CUT_SHORT)
        starts, heads, kept = starts[:-1], heads[:-1], kept[:-1]
    values, dropped = np.zeros(len(starts), np.uint32), np.where(heads > 8, 15, 0)
    for place in range(_HALF_BYTES):
        half = np.where(place < kept, halves.take(starts + 1 + place, mode="clip"), dropped)
        values |= half.astype(np.uint32) << np.uint32(4 * place)
    return values.view(np.int32)


def _starts(halves: NDArray[np.uint8]) -> Ints:
    """Each number says where the next begins. Jumps that double in length find all without a loop over them."""
    end = len(halves)
    following, starts = np.r_[np.minimum(np.arange(end) + 1 + _KEPT[halves], end), end], np.zeros(1, int)
    while starts[-1] < end:
        starts, following = np.r_[starts, following[starts]], following[following]
    return starts[starts < end]
