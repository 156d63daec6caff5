"""One spectrum as two columns of text, m/z and intensity, with or without a header."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from mspire_py.formats import limits
from mspire_py.formats.delimited import column_key
from mspire_py.formats.source import Source
from mspire_py.model.records import INTENSITY, MZ, Spectrum

_NUMBER = r'"?([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)"?'
_PAIR = re.compile(rf"\s*{_NUMBER}\s*[\t; ]\s*{_NUMBER}[\s;]*")
_COMMA_PAIR = re.compile(rf"\s*{_NUMBER.replace('[.,]', '[.]')}\s*,\s*{_NUMBER.replace('[.,]', '[.]')}[\s,]*")
_MZ_NAMES, _INTENSITY_NAMES = {"mz", "m_z", "mass"}, {"intensity", "intens", "int", "counts", "abundance", "signal"}
_MOST_TITLE_LINES, _LEAST_BARE_LINES = 20, 50


def _pair(line: str) -> tuple[float, float] | None:
    found = _COMMA_PAIR.fullmatch(line) or _PAIR.fullmatch(line)
    return (float(found[1].replace(",", ".")), float(found[2].replace(",", "."))) if found else None


def _header(line: str) -> list[str] | None:
    keys = [
        key for name in re.split(r"[\t;, ]+", re.sub(r"[(\[].*?[)\]]", "", line[:200])) if (key := column_key(name))
    ]
    return keys if len(keys) == 2 and _MZ_NAMES & set(keys) and _INTENSITY_NAMES & set(keys) else None


def recognise(head: str) -> bool:
    """With no header it takes many pairs whose first numbers rise closely, so as not to claim just any two columns."""
    lines = [line for line in head.split("\n")[: 5 * _LEAST_BARE_LINES] if line.strip()]
    if any(map(_header, lines[:_MOST_TITLE_LINES])):
        return True
    pairs = [_pair(line) for line in lines[:-1] if not line.startswith("#")]
    mz = np.array([pair[0] for pair in pairs if pair])
    return len(mz) == len(pairs) >= _LEAST_BARE_LINES and bool((np.diff(mz) > 0).all()) and bool((mz % 1).any())


def read(source: Source) -> Iterator[Spectrum]:
    values, swapped = array("d"), False
    for number, line in source.lines(expect_final_newline=True):
        if pair := _pair(line):
            values.extend(pair)
            if len(values) > 2 * limits.PEAK_LINES:
                raise source.error(
                    f"line {number}", f"it has more than {limits.PEAK_LINES:,} points, which is the limit"
                )
        elif not values and (keys := _header(line)):
            swapped = keys[1] in _MZ_NAMES
        elif line.strip(" \t;,") and not line.startswith("#") and (values or number > _MOST_TITLE_LINES):
            raise source.error(f"line {number}", f'"{line[:40]}" is not an m/z and an intensity', "Correct the table.")
    if values:
        mz, intensity = np.array(values).reshape(-1, 2).T[:: -1 if swapped else 1]
        yield Spectrum("scan=1", 1, 1, centroided=False, arrays={MZ: mz, INTENSITY: intensity})
