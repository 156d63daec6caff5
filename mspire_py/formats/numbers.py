"""Numbers in files. A bad one is a ValueError that names the field, for the reader to place."""

from math import isfinite

MISSING = {"", "-", "na", "n/a", "nan", "-nan", "null", "none"}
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
        raise ValueError(f'{name} is "{text[:40]}", which is not a number') from None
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
