"""The fragments that a peptidoform should give, and which of them a spectrum has."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.masses import ISOTOPE_SPACING, MONOISOTOPIC, WATER
from mspire_py.model.peptidoform import residues_of

_RESIDUE = re.compile(r"([A-Z])((?:\[[^\]]*\])*)")
_SHIFT = re.compile(r"\[([^\]]*)\]")
_ION_TYPES = {"b": "b", "y": "y", "c": "c", "z": "z-dot"}
_LOSSES = {"H2O": "[STED]", "NH3": "[RKNQ]", "H3PO4": r"[ST]\[\+(79\.9|80\.0)", "CH4OS": r"M\[\+(15\.99|16\.0)"}
"""Each with what a fragment must hold to lose it."""
_MOST_CHARGE = 3
# Whole steps keep the mass defect of peptides. These are no loss, isotope or residue.
_WRONG_STEPS = 1.0005 * np.array([-13, -11, -9, -7, -5, 5, 7, 9, 11, 13])
_GAPS = np.array([ISOTOPE_SPACING, WATER, *(MONOISOTOPIC[each] for each in "GASPVTLNDEFY")])
_STRONGEST, _SHARP_MZ, _BLUNT_MZ = 60, 0.01, 0.25
# Real ion traps have 5% to 8% of their gaps that exact, and sparse time-of-flight spectra about 19%.
_SHARP_SHARE = 0.12


class FragmentIon(NamedTuple):
    series: str
    length: int
    loss: str
    charge: int
    mz: float

    @property
    def name(self) -> str:
        return f"{self.series}{self.length}" + (f"-{self.loss}" if self.loss else "")


def fragment_ions(proforma: str, charge: int, series: str) -> list[FragmentIon]:
    """Up to one charge less than the precursor's. A shift of unknown place is left out; z is the radical, z+1."""
    from pyteomics import mass

    residues, shifts = _residues(proforma)
    sequence, sign, found = residues_of(proforma), -1 if charge < 0 else 1, []
    losses = {name: mass.calculate_mass(formula=name) for name in _LOSSES}
    for letter in series:
        for length in range(1, len(sequence)):
            own = slice(length) if letter in "bc" else slice(-length, None)
            neutral = mass.fast_mass(sequence[own].replace("J", "L"), _ION_TYPES[letter]) + sum(shifts[own])
            lost = [
                name for name, needs in _LOSSES.items() if letter in "by" and re.search(needs, "".join(residues[own]))
            ]
            for each in range(1, int(np.clip(abs(charge) - 1, 1, _MOST_CHARGE)) + 1):
                for loss in ("", *lost):
                    mz = (neutral - losses.get(loss, 0)) / each + sign * mass.nist_mass["H+"][0][0]
                    found.append(FragmentIon(letter, length, loss, sign * each, mz))
    return found


def _residues(proforma: str) -> tuple[list[str], list[float]]:
    """Each as it is written, and its shift. Those of the termini go to the residues beside them."""
    placed = re.sub(r"^(\[[^\]]*\])+\?", "", proforma)
    placed = re.sub(r"^((?:\[[^\]]*\])+)-([A-Z])", r"\2\1", placed).replace("]-[", "][")
    parts = _RESIDUE.findall(re.sub(r"(?<=[A-Z])-\[", "[", placed))
    try:
        if any(letter not in MONOISOTOPIC for letter, _ in parts):
            raise ValueError
        return list(map("".join, parts)), [sum(map(float, _SHIFT.findall(marks))) for _, marks in parts]
    except ValueError:
        raise EstimateWithheldError(f"a part of {proforma} has no known mass, so its fragments have none.") from None


def peaks_of(ions: Sequence[FragmentIon], mz: Floats, intensity: Floats, tolerance: Floats, step: float = 0) -> Ints:
    """The strongest peak within each ion's tolerance, or -1. A loss takes only a peak that nothing else explains."""
    order = np.argsort(mz)
    order = order[intensity[order] > 0]
    wanted = np.array([each.mz for each in ions]) + step
    starts, ends = (
        np.searchsorted(mz[order], wanted - tolerance),
        np.searchsorted(mz[order], wanted + tolerance, "right"),
    )
    found = np.full(len(ions), -1)
    for at in sorted(
        np.flatnonzero(ends > starts).tolist(), key=lambda at: (bool(ions[at].loss), abs(ions[at].charge))
    ):
        near = order[starts[at] : ends[at]]
        peak = near[np.argmax(intensity[near])]
        if not (ions[at].loss and peak in found):
            found[at] = peak
    return found


def found_by_chance(ions: Sequence[FragmentIon], mz: Floats, intensity: Floats, tolerance: Floats) -> float:
    """How many of the ions have a peak, on average, when all are moved a few m/z."""
    return float(np.mean([(peaks_of(ions, mz, intensity, tolerance, step) >= 0).sum() for step in _WRONG_STEPS]))


def is_high_resolution(spectra: Iterable[tuple[Floats, Floats]]) -> bool:
    """By how exactly strong peaks lie a residue or an isotope apart. No hit is used, so none is flattered."""
    misses = np.concatenate([np.empty(0), *_misses(spectra)])
    return bool((misses < _SHARP_MZ).sum() > _SHARP_SHARE * (misses < _BLUNT_MZ).sum())


def _misses(spectra: Iterable[tuple[Floats, Floats]]) -> Iterator[Floats]:
    for mz, intensity in spectra:
        strong = mz[np.argsort(intensity)[-_STRONGEST:]].astype(float)
        yield np.abs((strong[:, None] - strong)[..., None] - _GAPS).min(axis=-1).ravel()
