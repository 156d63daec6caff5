"""A hit's scores are one JSON array, which SQL can index on either engine."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.model.arrays import Floats

_LARGEST = np.finfo(float).max


def encode(scores: Floats) -> list[str]:
    """A text for each row. JSON has no infinity, so the largest number stands in; NaN becomes null."""
    if not len(scores):
        return []
    text = orjson.dumps(np.clip(scores, -_LARGEST, _LARGEST), option=orjson.OPT_SERIALIZE_NUMPY)
    letters = np.frombuffer(text, np.uint8)[1:-1].copy()
    letters[np.flatnonzero(letters == ord("]"))[:-1] + 1] = ord("\n")
    # A whole number is written without its ".0".
    points = np.flatnonzero((letters[:-2] == ord(".")) & (letters[1:-1] == ord("0")) & (letters[2:] - ord("0") > 9))
    is_kept = np.ones(len(letters), bool)
    is_kept[points] = is_kept[points + 1] = False
    return letters[is_kept].tobytes().decode().split("\n")


def decode(texts: Sequence[str], width: int) -> Floats:
    rows = orjson.loads("[" + ",".join(texts) + "]")
    if min(map(len, rows), default=width) < width:
        rows = [row + [None] * (width - len(row)) for row in rows]
    return np.array(list(chain.from_iterable(rows)), dtype=float).reshape(len(rows), width)


def decode_some(text: str, positions: Sequence[int | None]) -> Floats:
    """Of rows that are written one to a line. The other scores are never parsed. A score that a row lacks is NaN."""
    letters = np.frombuffer(data := text.encode(), np.uint8)
    ends = np.flatnonzero((letters == ord(",")) | (letters == ord("]")))
    lasts = np.flatnonzero(letters[ends] == ord("]"))
    firsts = np.r_[0, lasts + 1][:-1]
    cells = firsts[:, None] + np.array([len(ends) if each is None else each for each in positions], int)
    bounds = pa.py_buffer(np.r_[0, ends + 1].astype(np.int64))
    every = pa.Array.from_buffers(pa.large_string(), len(ends), [None, bounds, pa.py_buffer(data)])
    # The letters of "null" go too, and no number starts or ends with one.
    wanted = pc.ascii_trim(every.take(pa.array(cells.ravel(), mask=(cells > lasts[:, None]).ravel())), "[], \nnul")
    numbers = pc.if_else(pc.equal(wanted, ""), None, wanted).cast(pa.float64())
    return np.asarray(numbers.to_numpy(zero_copy_only=False).reshape(cells.shape))
