"""Peaks as lines of text, which MGF, MS1, MS2 and dta share."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mspire_py.formats import limits
from mspire_py.formats.source import Source
from mspire_py.model.records import INTENSITY, MZ, Spectrum

PEAK_STARTS = frozenset("0123456789.")


class PeakLines:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines: list[str] = []
        self.last = 0

    def add(self, number: int, line: str) -> None:
        self.lines.append(line)
        self.last = number
        if len(self.lines) > limits.PEAK_LINES:
            raise self.source.error(
                f"line {number}", f"a spectrum has more than {limits.PEAK_LINES:,} peaks, which is the limit"
            )

    def take(self) -> dict[str, NDArray[Any]]:
        """A third column, which is the charge, is kept if it is a number in every line."""
        lines, self.lines = self.lines, []
        words = " ".join(lines).split()
        width = len(lines[0].split()) if lines else 2
        try:
            if (
                width < 2
                or len(words) != width * len(lines)
                or (width > 2 and any(len(each.split()) != width for each in lines))
            ):
                raise ValueError
            columns = np.array(words, float).reshape(-1, width).T
        except ValueError:
            columns = self._one_by_one(lines)
        return dict(zip((MZ, INTENSITY, "charge"), columns, strict=False))

    def _one_by_one(self, lines: Sequence[str]) -> NDArray[Any]:
        rows = []
        for number, line in enumerate(lines, self.last - len(lines) + 1):
            words = (
                line.replace(",", ".").split() if line.count(",") <= 2 and len(line.split()) > 1 else line.split(",")
            )
            try:
                rows.append(
                    (
                        float(words[0]),
                        float(words[1]),
                        float(words[2].rstrip("+")) if words[2:] and words[2].rstrip("+").isdigit() else np.nan,
                    )
                )
            except (ValueError, IndexError):
                raise self.source.error(f"line {number}", f'"{line[:40]}" is not an m/z and an intensity') from None
        columns = np.array(rows).T
        return columns[:2] if np.isnan(columns[2]).all() else columns


def peak_text(spectrum: Spectrum) -> str:
    """With all the digits that the stored values have."""
    mz, intensity = (
        each.astype(str) if each.dtype == np.float32 else each
        for each in (spectrum.arrays[MZ], spectrum.arrays[INTENSITY])
    )
    return "".join(map("{} {}\n".format, mz.tolist(), intensity.tolist()))


def charges_of(spectrum: Spectrum) -> list[int]:
    """Its charge, or the possible ones that its file listed; negative for negative ions."""
    own = spectrum.attributes or {}
    stated = [pair.partition(" ")[0] for pair in own.get("Z", "").split("; ")]
    found = re.findall(r"\d+", " ".join([*stated, own.get("CHARGE", ""), own.get("chargestate", "")]))
    sign = -1 if spectrum.polarity == -1 or (spectrum.precursor_charge or 0) < 0 or "-" in own.get("CHARGE", "") else 1
    return [
        sign * abs(each)
        for each in ([spectrum.precursor_charge] if spectrum.precursor_charge else map(int, found))
        if each
    ]
