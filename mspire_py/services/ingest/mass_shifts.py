"""Recognises an open search, and puts each hit's mass shift into its peptidoform, where only its masses stated it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from mspire_py.formats.numbers import real
from mspire_py.model.arrays import Floats
from mspire_py.model.masses import ISOTOPE_SPACING, PROTON
from mspire_py.model.modifications import KNOWN
from mspire_py.model.peptidoform import with_unlocalised
from mspire_py.model.records import HitBatch, HitTable, Search

_OPENING_HITS = 5000
# All in daltons. A closed search of ion-trap data reaches the first, and a wide isolation window the second.
_BEYOND_TOLERANCE, _BEYOND_ISOLATION = 4.5, 100.0
_SAME_SHIFT, _NO_SHIFT = 0.015, 0.1
_LEAST_UNSHIFTED, _LEAST_FAR, _LEAST_RECURRING, _FEW = 0.1, 0.1, 0.02, 5
_ISOTOPE_ERRORS = range(-1, 4)
# Shifts that explain a mass difference, each with the part of it that is a modification. The simpler come first.
_EXPLANATIONS = [
    np.array([(each * ISOTOPE_SPACING, 0) for each in _ISOTOPE_ERRORS] + [(mod.monoisotopic,) * 2 for mod in KNOWN]),
    np.array([(mod.monoisotopic + each * ISOTOPE_SPACING, mod.monoisotopic) for mod in KNOWN for each in (1, 2)]),
]


def with_mass_shifts(batches: Iterable[HitBatch], opened: set[Search]) -> Iterator[HitBatch]:
    """A search is open if it says so, or if the file's first hits show it. Those that are go into `opened`."""
    observed: dict[Search, Floats] = defaultdict(lambda: np.empty(0))
    counts: dict[Search, int] = defaultdict(int)

    def differences(batch: HitBatch) -> Floats:
        """Observed less calculated. A hit may belong to the last query of the batch before."""
        masses = [
            (each.precursor_mz - PROTON) * each.charge if each.precursor_mz and each.charge else np.nan
            for each in batch.queries
        ]
        own = observed[batch.search] = np.r_[observed[batch.search][-1:], masses]
        counts[batch.search] += len(masses)
        hits = batch.hits = HitTable.of(batch.hits)
        return np.asarray(own[hits.query - counts[batch.search] + len(own)] - hits.reported_mass)

    rest, opening = iter(batches), list[tuple[HitBatch, Floats]]()
    while sum(len(each) for _, each in opening) < _OPENING_HITS and (first := next(rest, None)):
        opening.append((first, differences(first)))
    is_shown = _look_open(opening)
    for batch, known in chain(opening, ((each, None) for each in rest)):
        if not batch.search.average_masses and (is_shown or _is_declared_open(batch.search)):
            opened.add(batch.search)
            _shift(batch, differences(batch) if known is None else known)
        yield batch


def _is_declared_open(search: Search) -> bool:
    """MSFragger's precursor window, if it is in daltons (unit 0), or its list of offsets."""
    given = search.parameters
    try:
        ends = [abs(real("a mass", given.get(f"precursor_mass_{end}")) or 0) for end in ("lower", "upper")]
        offsets = [
            abs(real("a mass", each) or 0) for each in str(given.get("mass_offsets") or "").replace("/", " ").split()
        ]
    except ValueError:
        return False
    return (given.get("precursor_mass_units") == "0" and max(ends) > _BEYOND_ISOLATION / 4) or max(
        offsets, default=0
    ) > _BEYOND_TOLERANCE


def _look_open(opening: list[tuple[HitBatch, Floats]]) -> bool:
    """Whether many top hits are far from their precursors, or several peptides are off by one large shift.

    An open search finds unshifted peptides too. Where there are none, the masses are wrong and not shifted.
    """
    tops = [
        (difference, peptide)
        for hits, differences in ((HitTable.of(batch.hits), each.tolist()) for batch, each in opening)
        for rank, peptide, difference in zip(hits.rank, hits.peptide, differences, strict=True)
        if rank in (None, 1) and difference == difference
    ]
    if sum(abs(each) < _NO_SHIFT for each, _ in tops) < _LEAST_UNSHIFTED * len(tops):
        return False
    if sum(abs(each) > _BEYOND_ISOLATION for each, _ in tops) >= max(_FEW, _LEAST_FAR * len(tops)):
        return True
    # A peptide counts once for a shift, however many spectra it has.
    distinct = {(round(each, 1), peptide): each for each, peptide in tops if abs(each) > _BEYOND_TOLERANCE}
    shifts = np.sort(list(distinct.values()))
    shifts = shifts[
        (np.abs(shifts) > 7) | (np.abs(shifts - np.round(shifts / ISOTOPE_SPACING) * ISOTOPE_SPACING) > _NO_SHIFT)
    ]
    near = np.searchsorted(shifts, shifts + _SAME_SHIFT) - np.arange(len(shifts))
    return bool(near.max(initial=0) >= max(_FEW, _LEAST_RECURRING * len(tops)))


def _shift(batch: HitBatch, differences: Floats) -> None:
    """A common modification gets its exact mass. Any other shift is known to about two decimals."""
    shifts = np.where(np.abs(differences) > _NO_SHIFT, differences.round(2), 0)
    for explanations in reversed(_EXPLANATIONS):
        distance = np.abs(differences[:, None] - explanations[:, 0])
        fits = distance.min(axis=1) <= _SAME_SHIFT
        shifts[fits] = explanations[distance[fits].argmin(axis=1), 1]
    hits = batch.hits = list(batch.hits)
    for row in np.flatnonzero(shifts).tolist():
        hit, shift = hits[row], float(shifts[row])
        assert hit.reported_mass is not None
        form = with_unlocalised(hit.peptidoform, [shift])
        hits[row] = hit._replace(peptidoform=form, reported_mass=hit.reported_mass + shift)
