"""Measures of a run's hits that show an instrument or a search going wrong."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.masses import ISOTOPE_SPACING, PROTON

_LEAST_IN_STRETCH, _MOST_STRETCHES = 15, 10
_LEAST_PPM = 3.0
_LEAST_LONE_TARGETS = 20


class MassErrors(NamedTuple):
    """In ppm."""

    offset: float
    spread: float
    """A standard deviation about the course, from the median deviation."""
    rt_s: Floats
    course: Floats
    """The median error in each of a few stretches of the run."""
    hits: int

    @property
    def drift(self) -> float | None:
        return float(np.ptp(self.course)) if len(self.course) > 1 else None

    @property
    def drifts(self) -> bool:
        """By more than single hits scatter, and than chance would move the medians."""
        chance = 6 * 1.25 * self.spread / np.sqrt(self.hits / max(len(self.course), 1))
        return (self.drift or 0) > max(_LEAST_PPM, self.spread, chance)

    @property
    def is_off(self) -> bool:
        return abs(self.offset) > 2 * max(_LEAST_PPM, self.spread)


def ppm_errors(precursor_mz: Floats, charge: Floats, peptide_mass: Floats) -> Floats:
    difference = (precursor_mz - PROTON * np.sign(charge)) * np.abs(charge) - peptide_mass
    return np.asarray(
        1e6 * (difference - ISOTOPE_SPACING * np.clip(np.round(difference / ISOTOPE_SPACING), -1, 3)) / peptide_mass
    )


def mass_errors(ppm: Floats, rt_s: Floats) -> MassErrors | None:
    known = np.isfinite(ppm)
    if known.sum() < _LEAST_IN_STRETCH:
        return None
    offset, timed = float(np.median(ppm[known])), np.flatnonzero(known & ~np.isnan(rt_s))
    count = min(_MOST_STRETCHES, len(timed) // _LEAST_IN_STRETCH)
    stretches = np.array_split(timed[np.argsort(rt_s[timed])], count) if count else []
    times, course = (np.array([np.median(values[each]) for each in stretches]) for values in (rt_s, ppm))
    left = ppm[timed] - np.interp(rt_s[timed], times, course) if count else ppm[known] - offset
    return MassErrors(offset, 1.4826 * float(np.median(np.abs(left))), times, course, len(left))


def kinds_without_decoys(proformas: Sequence[str], charges: Floats, is_decoy: Bools) -> list[str]:
    """The charges and modifications that many of these poor hits have as targets, and none as a decoy."""
    counts: tuple[Counter[str], Counter[str]] = Counter(), Counter()
    for proforma, charge, decoy in zip(proformas, np.nan_to_num(charges).tolist(), is_decoy.tolist(), strict=True):
        counts[decoy].update({f"the modification {each}" for each in re.findall(r"\[([^\]]+)\]", proforma)})
        counts[decoy][f"charge {charge:.0f}"] += bool(charge)
    targets, decoys = counts
    # With few decoys overall, a kind may lack them by chance.
    least = _LEAST_LONE_TARGETS * max(1.0, (~is_decoy).sum() / max(is_decoy.sum(), 1))
    return sorted(kind for kind, count in targets.items() if count >= least and not decoys[kind] and is_decoy.any())
