"""A hit's scores are one JSON array, which SQL can index on either engine."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import orjson

from mspire_py.model.arrays import Floats

_LARGEST = np.finfo(float).max


def encode(scores: Floats) -> list[str]:
    """A text for each row. JSON has no infinity, so the largest number stands in; NaN becomes null."""
    if not len(scores):
        return []
    text = orjson.dumps(np.clip(scores, -_LARGEST, _LARGEST), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1].replace(b".0,", b",").replace(b".0]", b"]").replace(b"],", b"]\n").decode().split("\n")


def decode(texts: Sequence[str], width: int) -> Floats:
    rows = orjson.loads("[" + ",".join(texts) + "]")
    if min(map(len, rows), default=width) < width:
        rows = [row + [None] * (width - len(row)) for row in rows]
    return np.array(list(chain.from_iterable(rows)), dtype=float).reshape(len(rows), width)
