"""The isotopic impurities of a lot of reagents, as the vendor's sheet has them: a row for each channel, in percent."""

import re
from contextlib import suppress
from itertools import zip_longest
from unicodedata import normalize

from mspire_py.formats import delimited
from mspire_py.formats.numbers import real
from mspire_py.formats.source import Source
from mspire_py.model.labels import LABELS, NITROGEN_SPACING, channel_name
from mspire_py.model.masses import ISOTOPE_SPACING

_HEAVY_ATOM = re.compile(r"([+-]?)(2X?)?(13C|15N)")
_SPACINGS = {"13C": ISOTOPE_SPACING, "15N": NITROGEN_SPACING}
_PLAIN = str.maketrans("\u2212\u2013\u00d7", "--x", "\u2122")
# What Sciex and MaxQuant put around a heading: "% of -2", "Correction factor -2 [%]".
_PADDING = re.compile(r"(?i)^(correction factor|cf)|%\s*(of)?|[\s()\[\]]|da$|\.0+$")
_LIKE_AN_IMPURITY = re.compile(r"(?i)(?<![a-z\d])[+-]\s*\d|^\d[+-]$|13C|15N")
_NOT_STATED = "", "-", "--", "\u2014", "n/a", "na", "nd", "n.d."
_REMEDY = "docs/labels.md shows a sheet of impurities."
_PLACES = {name: mz for label in LABELS.values() for name, mz in label.channels.items()}
_LEAST_PURE = 0.5


def read(source: Source) -> dict[str, list[list[float]]]:
    """By channel, for each form of its reporter: how far its mass is from the pure one's, and its share."""
    rows = [
        (line, [normalize("NFKC", each.translate(_PLAIN)) for each in cells])
        for line, cells in delimited.loose_rows(source)
    ]
    header, body = _header(source, rows)
    shifts, found = list(map(_shift_of, header)), dict[str, list[list[float]]]()
    # The tags are in the first column that names a channel.
    others = (at for at, shift in enumerate(shifts) if shift is None)
    tags = next((at for at in others if any(_is_channel(cells[at : at + 1]) for _, cells in body)), 0)
    width = max(at for at, shift in enumerate(shifts, 1) if shift)
    is_by_unit = not any(_HEAVY_ATOM.search(each.upper()) for each in header)
    for line, cells in body:
        is_remark = sum(map(bool, cells)) < 2 and not _is_channel(cells)
        if is_remark or _is_header(cells):
            continue
        try:
            if (name := channel_name("".join(cells[tags : tags + 1]))) in found or name not in _PLACES:
                raise ValueError(f"the channel {name} comes twice, or is of no known label")
            if any(cells[len(shifts) :]) or len(cells) < width:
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


def _is_header(cells: list[str]) -> bool:
    """A row of values may hold 0, 1 and 2 too, but nothing with a sign."""
    return sum(bool(_shift_of(each)) for each in cells) >= 2 and any(map(_LIKE_AN_IMPURITY.search, cells))


def _is_channel(cells: list[str]) -> bool:
    with suppress(ValueError):
        return channel_name("".join(cells)) in _PLACES
    return False


def _header(source: Source, rows: list[delimited.Row]) -> tuple[list[str], list[delimited.Row]]:
    """With the rows below it. Thermo's has two lines: -2 to +2, and under them the isotopes."""
    at = next((at for at, (_, cells) in enumerate(rows) if _is_header(cells)), None)
    if at is None:
        raise source.error(None, "it has no header with columns such as -1 and +1, or -13C and +15N", _REMEDY)
    (line, header), *body = rows[at:]
    if body and _is_header(body[0][1]):
        (line, below), *body = body
        header = [lower or upper for upper, lower in zip_longest(header, below, fillvalue="")]
    for each in header:
        if _shift_of(each) is None and _LIKE_AN_IMPURITY.search(each):
            cause = "has no sign" if _HEAVY_ATOM.match(each.upper()) and each[0] not in "+-" else "is not understood"
            raise source.error(f"line {line}", f'the column "{each}" {cause}', _REMEDY)
    shifts = list(filter(None, map(_shift_of, header)))
    if len(set(shifts)) < len(shifts):
        raise source.error(f"line {line}", "two columns are of the same impurity", _REMEDY)
    return header, body


def _shift_of(heading: str) -> float | None:
    """0 for the column of the pure reporter, and None for any other that is no impurity."""
    text = _PADDING.sub("", heading).upper()
    if text in ("0", "M", "M+", "MONOISOTOPIC", "MONOISOTOPICM+"):
        return 0.0
    if re.fullmatch(r"M?[+-]?[12]", text):
        return int(text.lstrip("M")) * ISOTOPE_SPACING
    text = re.sub(r"^[+-][12](?=[+-])", "", text)  # As in "-1 (-15N)".
    if not text.startswith(("+", "-")) or _HEAVY_ATOM.sub("", text):
        return None
    # In "-13C15N" the one sign is of both.
    atoms = _HEAVY_ATOM.findall(text)
    return sum(int(f"{sign or text[0]}{2 if twice else 1}") * _SPACINGS[atom] for sign, twice, atom in atoms)


def _forms(name: str, cells: list[tuple[float | None, str]], is_by_unit: bool) -> list[list[float]]:
    pure, others = None, []
    for shift, cell in cells:
        number, _, target = cell.partition("(")
        number = number.replace("%", "").strip()
        percent = 0.0 if number.lower() in _NOT_STATED else real("an impurity", number)
        if percent is None or not 0 <= percent <= 100:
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
