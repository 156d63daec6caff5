"""SILAC and dimethyl labels, whose channels are forms of a peptide that differ in mass."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mspire_py.model.labels import HEAVY_CHANNELS
from mspire_py.model.masses import N_TERM
from mspire_py.model.modifications import recognise
from mspire_py.model.peptidoform import Peptidoform, modified

SILAC, DIMETHYL = "SILAC", "dimethyl"
_SILAC = {"K4": 4.0251, "K6": 6.0201, "K8": 8.0142, "R6": 6.0201, "R10": 10.0083, "L6": 6.0201}
_DIMETHYL = {"28": 28.0313, "32": 32.0564, "34": 34.0631, "36": 36.0757}
_NAMED = {"silac": "K8R10", "silac3": "K4R6/K8R10", "dimethyl": "28/32", "dimethyl3": "28/32/36"}
_SAME_SHIFT = 0.003
_FORM = re.compile(r"(?:\[([+-][\d.]+)\]-)?((?:[A-Z](?:\[[+-][\d.]+\])?)+)(?:-\[([+-][\d.]+)\])?")
_SITE = re.compile(r"([A-Z])(?:\[([+-][\d.]+)\])?")
_LEAST_SHARE, _NEARLY_ALL = 0.02, 0.9


class Partners(NamedTuple):
    channel: int
    """That of the form which was identified."""
    forms: list[Peptidoform]
    """In each channel."""
    steps: list[float]
    """What each labelled site adds, from the lightest channel to the heaviest."""


class Scheme(NamedTuple):
    family: str
    channels: tuple[dict[str, float], ...]
    """From the lightest: the shift at each kind of site."""

    @property
    def names(self) -> tuple[str, ...]:
        return HEAVY_CHANNELS if len(self.channels) == 3 else HEAVY_CHANNELS[::2]

    @property
    def name(self) -> str:
        """As --label takes it."""
        if self.family == DIMETHYL:
            return "dimethyl " + "/".join(f"{each['K']:.0f}" for each in self.channels)
        return "SILAC " + "/".join("".join(f"{k}{v:.0f}" for k, v in each.items()) for each in self.channels[1:])

    def partners(self, proforma: str) -> Partners | None:
        """None for a peptide that has no labelled site, or the labels of several channels."""
        if not (parsed := _parsed(proforma)):
            return None
        sequence, shifts = parsed
        for number, own in enumerate(self.channels):
            sites = self._sites(sequence, shifts, own)
            bare = dict(shifts)
            for at, site in sites:
                bare[at] = bare.get(at, 0.0) - own.get(site, 0.0)
            if sites and all(_is_other_modification(bare[at], site) for at, site in sites):
                forms = [modified(sequence, _with_label(bare, sites, each)) for each in self.channels]
                steps = [self.channels[-1][site] - self.channels[0].get(site, 0.0) for _, site in sites]
                return Partners(number, forms, steps)
        return None

    def _sites(self, sequence: str, shifts: dict[int, float], channel: dict[str, float]) -> list[tuple[int, str]]:
        if self.family == SILAC:
            return [(at, letter) for at, letter in enumerate(sequence, 1) if letter in self.channels[-1]]
        # An amine may be blocked, and an engine may put the N terminus's label on the first residue.
        found = []
        for at, shift in shifts.items():
            if at <= 1 or sequence[at - 1 : at] == "K":
                times = [each for each in (1, 2) if abs(shift - each * channel["K"]) < _SAME_SHIFT]
                found += [(at, "K")] * sum(times)
        others = (
            shift
            for at, shift in shifts.items()
            if (at, "K") not in found and (at <= 1 or sequence[at - 1 : at] == "K")
        )
        return [] if any(_nearest(each, _DIMETHYL) for each in others) else found


def _with_label(bare: dict[int, float], sites: list[tuple[int, str]], channel: dict[str, float]) -> dict[int, float]:
    found = {at: round(shift, 4) * (abs(shift) > _SAME_SHIFT) for at, shift in bare.items()}
    for at, site in sites:
        found[at] += channel.get(site, 0.0)
    return found


def _is_other_modification(shift: float, site: str) -> bool:
    return abs(shift) < _SAME_SHIFT or (
        not _nearest(shift, _SILAC) and recognise(round(shift, 4), site, _SAME_SHIFT) is not None
    )


def _nearest(shift: float, among: dict[str, float]) -> str | None:
    return next((name for name, each in among.items() if abs(each - shift) < _SAME_SHIFT), None)


def _parsed(proforma: str) -> tuple[str, dict[int, float]] | None:
    if not (found := _FORM.fullmatch(proforma)):
        return None
    letters, marks = zip(*_SITE.findall(found[2]), strict=True)
    return "".join(letters), {at: float(each) for at, each in enumerate((found[1], *marks, found[3])) if each}


def heavy_scheme(name: str) -> Scheme | None:
    """One of `_NAMED`; or the heavy sites, as K6R6 or K4R6/K8R10; or the masses, as dimethyl 28/36."""
    key = re.sub(r"[\s_-]", "", name)
    parts = re.sub("^(SILAC|DIMETHYL)", "", _NAMED.get(key.lower(), key).upper()).split("/")
    if 2 <= len(parts) <= 3 and parts == sorted(set(parts)) and all(each in _DIMETHYL for each in parts):
        return Scheme(DIMETHYL, tuple({"K": _DIMETHYL[each]} for each in parts))
    sites = [re.findall(r"[KRL]\d+", each) for each in parts]
    if (
        len(parts) <= 2
        and ["".join(each) for each in sites] == parts
        and all(sites)
        and all(each in _SILAC for own in sites for each in own)
    ):
        return Scheme(SILAC, ({}, *({each[0]: _SILAC[each] for each in own} for own in sites)))
    return None


def _label_counts(proformas: Iterable[str]) -> tuple[Counter[str], Counter[str]]:
    """Of each label, named as in `heavy_scheme`; and of each kind of site."""
    labels, sites = Counter[str](), Counter[str]()
    for sequence, shifts in filter(None, map(_parsed, proformas)):
        sites.update(N_TERM + sequence)
        for at, shift in shifts.items():
            letter = sequence[at - 1 : at] if at else N_TERM
            own = {name: each for name, each in _SILAC.items() if name[0] == letter}
            if label := _nearest(shift, own | _DIMETHYL if at <= 1 else own):
                labels[label] += 1
    return labels, sites


def scheme_among(proformas: Sequence[str], family: str) -> Scheme | None:
    """That which identified peptides show. None if they show fewer than two channels, or more than three."""
    counts, _ = _label_counts(proformas)
    seen = [name for name, count in counts.items() if count >= _LEAST_SHARE * max(counts.values())]
    if family == DIMETHYL:
        return heavy_scheme("/".join(sorted(name for name in seen if name in _DIMETHYL)))
    by_site = [[name for name in _SILAC if name[0] == site and name in seen] for site in "KRL"]
    most = max(map(len, by_site))
    channels = ("".join(own[at] for own in by_site if len(own) >= -at) for at in range(-most, 0))
    return heavy_scheme("/".join(channels))


def fixed_labels(proformas: Sequence[str]) -> list[str]:
    """Those that are on nearly every site of their kind, as in the search of one channel alone."""
    counts, sites = _label_counts(proformas)
    return sorted(
        name for name, count in counts.items() if count >= _NEARLY_ALL * sites[name[0] if name in _SILAC else N_TERM]
    )
