"""The isotopic impurities of a lot of reagents, as the vendor's sheet has them: a row for each channel, in percent."""

import re

from mspire_py.formats import delimited
from mspire_py.formats.numbers import real
from mspire_py.formats.source import Source
from mspire_py.model.labels import LABELS, NITROGEN_SPACING, channel_name
from mspire_py.model.masses import ISOTOPE_SPACING

_HEAVY_ATOM = re.compile(r"([+-]?)(2X?)?(13C|15N)")
_REMEDY = "docs/labels.md shows a sheet of impurities."
_PLACES = {name: mz for label in LABELS.values() for name, mz in label.channels.items()}
_LEAST_PURE = 0.5


def read(source: Source) -> dict[str, list[list[float]]]:
    """By channel, for each form of its reporter: how far its mass is from the pure one's, and its share."""
    rows = [
        (line, [each.replace("\u2212", "-").replace("\u2013", "-") for each in cells])
        for line, cells in delimited.loose_rows(source)
    ]
    at = next((at for at, (_, cells) in enumerate(rows) if sum(bool(_shift_of(each)) for each in cells) >= 2), None)
    if at is None:
        raise source.error(None, "it has no header with columns such as -1 and +1, or -13C and +15N", _REMEDY)
    shifts, found = list(map(_shift_of, rows[at][1])), dict[str, list[list[float]]]()
    if unsigned := [each for each in rows[at][1] if _HEAVY_ATOM.match(each.upper()) and each[0] not in "+-"]:
        raise source.error(f"line {rows[at][0]}", f'the column "{unsigned[0]}" has no sign', _REMEDY)
    # The tags are in the first column that holds no impurity.
    tags = shifts.index(None) if None in shifts else 0
    is_by_unit = not any("13C" in each.upper() for each in rows[at][1])
    for line, cells in rows[at + 1 :]:
        if cells == rows[at][1] or not any(cells[1:]):  # A remark, or the header again.
            continue
        try:
            if (name := channel_name("".join(cells[tags : tags + 1]))) in found or name not in _PLACES:
                raise ValueError(f"the channel {name} comes twice, or is of no known label")
            if any(cells[len(shifts) :]) or len(cells) < len(shifts) - shifts[::-1].index(
                next(filter(None, shifts[::-1]))
            ):
                raise ValueError(f"it has {len(cells)} cells where the header has {len(shifts)}")
            found[name] = _forms(
                name, [pair for pair in zip(shifts, cells, strict=False) if pair[0] is not None], is_by_unit
            )
        except ValueError as error:
            raise source.error(f"line {line}", str(error), _REMEDY) from None
    if not any(len(each) > 1 for each in found.values()):
        raise source.error(None, "it gives no impurity", _REMEDY)
    if max(1 - each[0][1] for each in found.values()) < 0.005:
        raise source.error(
            None, "its impurities are all under half a percent, so they seem to be shares", "Give percentages."
        )
    return found


def _shift_of(heading: str) -> float | None:
    """0 for the column of the pure reporter, and None for any other that is no impurity."""
    text = re.sub(r"(?i)%\s*(of)?|[\s()]|da$", "", heading).upper()
    if text in ("0", "M", "M+", "MONOISOTOPIC", "MONOISOTOPICM+"):
        return 0.0
    if re.fullmatch(r"M?[+-]?[12]", text):
        return int(text.lstrip("M")) * ISOTOPE_SPACING
    if not text.startswith(("+", "-")) or _HEAVY_ATOM.sub("", text):
        return None
    atoms = _HEAVY_ATOM.findall(text)
    spacings = {"13C": ISOTOPE_SPACING, "15N": NITROGEN_SPACING}
    return sum((-1 if sign == "-" else 1) * (2 if twice else 1) * spacings[atom] for sign, twice, atom in atoms)


def _forms(name: str, cells: list[tuple[float | None, str]], is_by_unit: bool) -> list[list[float]]:
    pure, others = None, []
    for shift, cell in cells:
        number, _, target = cell.partition("(")
        percent = real("an impurity", number.replace("%", "").strip()) or 0.0
        if not 0 <= percent <= 100:
            raise ValueError(f'an impurity is "{cell}", which is no percentage')
        if not shift:
            pure = percent
        elif percent:
            others.append([_landing(name, shift, target.strip(" )"), is_by_unit), percent])
    pure = pure or 100 - sum(each for _, each in others)
    total = pure + sum(each for _, each in others)
    if pure < _LEAST_PURE * total:
        raise ValueError(f"under half of the reagent {name} would be pure")
    return [[round(shift, 6), round(percent / total, 6)] for shift, percent in ([0.0, pure], *others)]


def _landing(name: str, shift: float, target: str, is_by_unit: bool) -> float:
    """The sheet may name the channel that it falls on. Else a lost dalton is 13C, or 15N where that is the channel."""
    if target and (mz := _PLACES.get(channel_name(target))) and abs(mz - _PLACES[name] - shift) < 0.1:
        return mz - _PLACES[name]
    for each in (shift, shift + ISOTOPE_SPACING - NITROGEN_SPACING) if is_by_unit and shift < 0 else ():
        if any(abs(mz - _PLACES[name] - each) < 1e-3 for mz in _PLACES.values()):
            return each
    return shift
