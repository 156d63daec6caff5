"""The isobaric labels: their tags, and the m/z of each channel's reporter ion."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from mspire_py.model.masses import ISOTOPE_SPACING, PROTON, formula_mass

NITROGEN_SPACING = formula_mass("[15N] N-1")
HEAVY_CHANNELS = ("light", "medium", "heavy")
# Thermo prints a kit's size as a superscript, and its name with a trade mark.
_UNMARKED = str.maketrans("\u2070\u00b9\u2076\u2078", "0168", "\u2122\u00ae")


class Label(NamedTuple):
    name: str
    family: str
    """As `run_kinds` knows it by the tag's mass."""
    tag: float
    channels: dict[str, float]

    @property
    def has_close_channels(self) -> bool:
        """Whether some differ only by 15N against 13C, which is 6 mDa."""
        return any(name.endswith("C") for name in self.channels)

    def channel_called(self, name: str) -> str | None:
        """By its own name, that of the same reporter in another kit, or its place from 1."""
        if name in self.channels:
            return name
        if name.isdecimal() and 0 < int(name) <= len(self.channels):
            return list(self.channels)[int(name) - 1]
        mz = _TMT.get("131N" if name == "131" else name)
        return next((own for own, each in self.channels.items() if each == mz), None)


def _reporter(formula: str, carbons: int, nitrogens: int) -> float:
    return round(formula_mass(formula) + PROTON + carbons * ISOTOPE_SPACING + nitrogens * NITROGEN_SPACING, 6)


_TMT = {
    f"{126 + carbons + nitrogens}{'N' if nitrogens else 'C' if carbons else ''}": _reporter(
        "C8 H15 N", carbons, nitrogens
    )
    for carbons in range(9)
    for nitrogens in (0, 1)
}
_ITRAQ = {
    str(113 + sum(heavy)): _reporter("C6 H12 N2", *heavy)
    for heavy in ((0, 0), (1, 0), (1, 1), (2, 1), (3, 1), (3, 2), (4, 2), (6, 2))
}


def _first(count: int) -> dict[str, float]:
    return dict(list(_TMT.items())[:count])


LABELS = {
    each.name: each
    for each in (
        Label(
            "tmt6", "TMT", 229.1629, {name[:3]: _TMT[name] for name in ("126", "127N", "128C", "129N", "130C", "131N")}
        ),
        Label("tmt10", "TMT", 229.1629, _first(10)),
        Label("tmt11", "TMT", 229.1629, _first(11)),
        Label("tmtpro16", "TMTpro", 304.2071, _first(16)),
        Label("tmtpro18", "TMTpro", 304.2071, _first(18)),
        Label("itraq4", "iTRAQ", 144.1021, {name: _ITRAQ[name] for name in ("114", "115", "116", "117")}),
        Label("itraq8", "iTRAQ", 304.2054, _ITRAQ),
    )
}
"""Within a family, the smaller kits come first."""
FAMILIES = {each.family for each in LABELS.values()}


def isobaric_label(name: str) -> Label | None:
    """As people write it: tmt11, TMT 11-plex, TMTpro-16, tmt18."""
    key = re.sub(r"plex|[\W_]", "", name.lower())
    return LABELS.get(key) or LABELS.get(key.replace("tmt", "tmtpro"))


def smallest_with(channels: Collection[str], among: Sequence[Label]) -> Label | None:
    return next((each for each in among if all(map(each.channel_called, channels))), None)


def channel_name(text: str) -> str:
    """As a sheet, SDRF or a program writes it: TMT127N, "channel 127_n", "SILAC heavy", H, TMT10plex-Lys127N."""
    found = re.sub(r"(?i)^NT=|;.*", "", text.strip()).translate(_UNMARKED)
    if heavy := re.fullmatch(
        r"(?i)(?:(?:silac|dimethyl)[\W_]*)?(l|light|m|medium|intermediate|h|heavy)(?:[\W_].*)?", found
    ):
        return HEAVY_CHANNELS["lmh".index(heavy[1][0].lower().replace("i", "m"))]
    kit = r"(?:(?:tmt(?:pro)?|itraq)(?:[\W_]*\d\d?(?:[\W_]*plex|(?=[\W_]+1[123]\d)))?|channel)?[\W_]*(?:lys|nter)?"
    if tag := re.fullmatch(rf"(?i){kit}(1[123]\d|1?\d)(?:\.0)?[\W_]?([NC]?)", found):
        return "126" if tag[1] == "126" else tag[1] + tag[2].upper()
    raise ValueError(f'"{text}" is no channel. One is named like 127N, 114 or heavy')


def channels_headed(headings: Sequence[str], kits: Sequence[Label]) -> list[str] | None:
    """The channels of a table's columns: those that end their headings, else those of the kit that has as many."""
    endings = [re.search(r"(?i)(?<!\d)(1[123]\d)_?([NC]?)$", each) for each in headings]
    named = ["126" if each[1] == "126" else each[1] + each[2].upper() for each in endings if each]
    if len(set(named)) == len(headings) and smallest_with(named, kits):
        return named
    return next((list(each.channels) for each in kits if len(each.channels) == len(headings)), None)
