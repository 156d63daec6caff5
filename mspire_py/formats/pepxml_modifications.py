"""pepXML states each modified site's whole mass. This turns those masses into shifts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.xml_stream import Element
from mspire_py.model import modifications
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.masses import AVERAGE, C_TERM, MONOISOTOPIC, N_TERM
from mspire_py.model.peptide_columns import Peptides
from mspire_py.model.peptidoform import Peptidoform, modified, plain, site_at

# These masses are the ones that the engine searched, so they are corrected only for printing.
_ROUNDING = 0.0101
_SAME_MASS = 0.002
_UNEXPLAINED = 0.5


class Declared(NamedTuple):
    site: str
    mass: float
    shift: float
    fixed: bool
    terminus: str
    """Where a residue's modification is confined to: "n", "c", both or neither."""
    protein_terminus: bool


class Sites(NamedTuple):
    """The modified sites of many hits, in the order of the hits."""

    hit: Ints
    position: Ints
    mass: Floats


def declared_in(summary: Element) -> list[Declared]:
    declared = []
    for element in summary.iter("{*}aminoacid_modification", "{*}terminal_modification"):
        site = element.get("aminoacid") or element.get("terminus", "").lower()
        protein = element.get("protein_terminus", "").lower()
        confined = element.get("peptide_terminus", "").lower() or (protein if protein == "c" else "")
        mass, shift = (float(element.get(name, "").replace("+-", "-") or 0) for name in ("mass", "massdiff"))
        fixed = element.get("variable", "Y").upper() == "N"
        declared.append(Declared(site, mass, shift, fixed, confined, protein == "y"))
    return declared


class ModificationTable:
    def __init__(self, declared: Sequence[Declared], *, average: bool) -> None:
        self.declared = declared
        self.average = average
        self.fixed = [mod for mod in declared if mod.fixed and mod.shift]
        self._shifts: dict[tuple[str, float], tuple[float, bool]] = {}

    def peptidoform(
        self,
        sequence: str,
        masses: Sequence[tuple[int, float]],
        flanks: tuple[str | None, str | None],
        reported_mass: float | None,
    ) -> tuple[Peptidoform, bool]:
        """The peptidoform, and whether one of its modifications has no place in the file, or an impossible one.

        `masses` holds each site's position and whole mass; -1 stands for the C terminus.
        """
        shifts, unlocalised = self._shifts_of(sequence, masses, flanks) if masses or self.fixed else ({}, [])
        found = modified(sequence, shifts, unlocalised) if shifts or unlocalised else plain(sequence)
        # X! Tandem's converter counts its N-terminal acetylation in the mass and mentions it nowhere.
        excess = (reported_mass or found.mass) - found.mass
        if (
            abs(excess) > _UNEXPLAINED
            and not self.average
            and (known := modifications.recognise(round(excess, 3), "?", 0))
        ):
            return modified(sequence, shifts, [*unlocalised, known]), True
        return found, bool(unlocalised)

    def peptidoforms(
        self, sequences: Sequence[str], sites: Sites, flanks: Sequence[Sequence[str | None]], reported: Floats
    ) -> tuple[list[str], Floats]:
        """The ProForma and mass of many hits. Those that are not simple go through `peptidoform`, one by one."""
        peptides = Peptides(sequences)
        starts, ends = peptides.starts[sites.hit], peptides.ends[sites.hit]
        places = np.where(sites.position == -1, ends, starts + sites.position)
        if (sites.position < -1).any() or (places >= ends)[sites.position > 0].any():
            raise NotPlainError("a modification outside its peptide")
        keys = list(zip(peptides.sites[places].tobytes().decode(), sites.mass.tolist(), strict=True))
        known = {key: self._shift(*key) for key in set(keys)}
        places, firsts = np.unique(places, return_index=True)
        if len(places) < len(keys) or not all(is_localised for _, is_localised in known.values()):
            raise NotPlainError("two modifications of one site, or one without a site")
        forms, masses = peptides.modified(places, np.array([known[key][0] for key in keys])[firsts])
        may_lack_fixed = np.isin(peptides.sites, [ord(mod.site[0]) for mod in self.fixed if mod.site])
        may_lack_fixed[places] = False
        is_unexplained = np.isnan(masses) | (np.abs(reported - masses) > _UNEXPLAINED)
        rows = np.flatnonzero(peptides.have(may_lack_fixed) | is_unexplained)
        spans = np.searchsorted(sites.hit, [rows, rows + 1]).T.tolist()
        for row, (first, last), stated in zip(rows.tolist(), spans, reported[rows].tolist(), strict=True):
            own = list(zip(sites.position[first:last].tolist(), sites.mass[first:last].tolist(), strict=True))
            ends_of_hit = flanks[0][row], flanks[1][row]
            found, is_misplaced = self.peptidoform(
                sequences[row], own, ends_of_hit, stated if stated == stated else None
            )
            if is_misplaced:
                raise NotPlainError("a modification without a site")
            _, forms[row], masses[row] = found
        return forms, masses

    def _shifts_of(
        self, sequence: str, masses: Sequence[tuple[int, float]], flanks: tuple[str | None, str | None]
    ) -> tuple[dict[int, float], list[float]]:
        shifts: dict[int, float] = {}
        unlocalised = []
        for position, mass in masses:
            inside = -1 <= position <= len(sequence)
            position = len(sequence) + 1 if position == -1 else position
            key = (site_at(sequence, position) if inside else "", mass)
            shift, localised = self._shifts.get(key) or self._shifts.setdefault(key, self._shift(*key))
            if localised:
                shifts[position] = shifts.get(position, 0.0) + shift
            else:
                unlocalised.append(shift)
        # Some writers leave fixed modifications to the header.
        for mod in self.fixed:
            for position in _places(mod, sequence, flanks):
                if position not in shifts:
                    shifts[position] = self._declared_shift(mod)
        return shifts, unlocalised

    def _shift(self, site: str, mass: float) -> tuple[float, bool]:
        """The shift, and whether it belongs to this site."""
        same_mass = [mod for mod in self.declared if abs(mod.mass - mass) <= _SAME_MASS]
        if site and (known := self._recognised(site, mass)) is not None:
            return known, True
        if same_mass and all(mod.site != site for mod in same_mass) and site not in (N_TERM, C_TERM):
            return self._declared_shift(same_mass[0]), False
        if not site:
            raise ValueError(f"a modification of mass {mass} lies outside its peptide and is not in the header")
        return mass - (AVERAGE if self.average else MONOISOTOPIC).get(site, 0.0), True

    def _recognised(self, site: str, mass: float) -> float | None:
        for table in (AVERAGE, MONOISOTOPIC) if self.average else (MONOISOTOPIC,):
            shift = mass - table.get(site, 0.0)
            if abs(shift) < _ROUNDING:
                return 0.0
            tolerance = min(modifications.printed_tolerance(shift), _ROUNDING)
            tolerance = max(tolerance, min(modifications.printed_tolerance(mass), _ROUNDING))
            if known := modifications.recognise(shift, site, tolerance, average=self.average):
                return known
        return None

    def _declared_shift(self, mod: Declared) -> float:
        tolerance = min(modifications.printed_tolerance(mod.shift), _ROUNDING)
        return modifications.canonical(mod.shift, mod.site, tolerance, average=self.average)


def _places(mod: Declared, sequence: str, flanks: tuple[str | None, str | None]) -> list[int]:
    if mod.site in (N_TERM, C_TERM):
        at_end = mod.site == C_TERM
        return [at_end * (len(sequence) + 1)] if not mod.protein_terminus or flanks[at_end] == "-" else []
    if mod.site not in sequence:
        return []
    ends = {position for end, position in ((N_TERM, 1), (C_TERM, len(sequence))) if end in mod.terminus}
    return [at for at, letter in enumerate(sequence, 1) if letter == mod.site and (not ends or at in ends)]
