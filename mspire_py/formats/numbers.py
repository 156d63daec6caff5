"""Numbers in files. A bad one is a ValueError that names the field, for the reader to place."""

import re
from collections.abc import Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

from mspire_py.model.arrays import Floats

MISSING = {"", "-", "na", "n/a", "nan", "-nan", "null", "none"}
# With three digits after it and no more than three before, a mark could as well part thousands.
DECIMAL_COMMA, DECIMAL_POINT = (
    re.compile(rf"[+-]?(?![1-9]\d{{0,2}}{mark}\d{{3}}$)\d*{mark}\d+([eE][+-]?\d+)?") for mark in (",", r"\.")
)
UNCLEAR = "?"
"""Follows a number whose point cannot be trusted, so that it is refused wherever it is used."""
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}|\.\d{3}\?)")
# What an SQL integer holds.
_LARGEST = 2**31 - 1


def real(name: str, text: str | None) -> float | None:
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        if text.strip().lower() in MISSING:
            return None
        if DECIMAL_COMMA.fullmatch(text.strip()):
            return real(name, text.replace(",", "."))
        fault = (
            "where the mark may be decimal or part thousands" if _EITHER.fullmatch(text) else "which is not a number"
        )
        raise ValueError(f'{name} is "{text[:40].rstrip(UNCLEAR)}", {fault}') from None
    return value if isfinite(value) else None


def whole(name: str, text: str | None) -> int | None:
    if text and len(text) < 10 and text.isdecimal():
        return int(text)
    value = real(name, text)
    if value is None:
        return None
    if not value.is_integer() or abs(value) > _LARGEST:
        raise ValueError(f'{name} is "{str(text)[:40]}", which is not a whole number of a usual size')
    return int(value)


def reals(name: str, texts: Sequence[Any]) -> Sequence[float | None]:
    """`real` of each."""
    try:
        values = list(map(float, texts))
        if isfinite(sum(values)):
            return values
    except (ValueError, TypeError):
        pass
    return [real(name, text) for text in texts]


def wholes(name: str, texts: Sequence[Any]) -> Sequence[int | None]:
    """`whole` of each."""
    if texts and texts.count(texts[0]) == len(texts):
        return [whole(name, texts[0])] * len(texts)
    with suppress(TypeError):
        if "".join(texts).isdecimal() and all(texts) and max(map(len, texts)) < 10:
            return list(map(int, texts))
    return list(map({text: whole(name, text) for text in set(texts)}.__getitem__, texts))


def nones(values: Floats, kind: type = float) -> list[Any]:
    return [None if each != each else kind(each) for each in values.tolist()]
