"""Decides which queries of a run's searches compete: those of one precursor in one spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.model.masses import ISOTOPE_SPACING

# In m/z. One engine gives one precursor at any charge it tries. Different ones may correct it each in its own way.
_OTHER_PRECURSOR, _OTHER_PRECURSOR_BETWEEN_ENGINES = 0.05, 5.0
_ISOTOPE_PPM, _MOST_ISOTOPES = 5, 3
_OTHER_TIME_S = 0.05


class QueryKeys(NamedTuple):
    """A row for each query of one search."""

    stated: Ints
    """The engine's scan; a negative number for a query known only by its title or native id."""
    position: Ints
    """Of its linked scan, or -1."""
    precursor_mz: Floats
    charge: Floats
    rt_s: Floats


class SpectrumKeys(NamedTuple):
    keys: list[Ints]
    """For each search's queries. Those with equal keys compete."""
    repeated_share: float
    """Of the scan numbers: those that stand for several spectra."""
    co_isolated: int
    """The precursors that are not the only one of their spectrum, less one for each such spectrum."""


def spectrum_keys(searches: Sequence[QueryKeys], *, one_engine: bool = True) -> SpectrumKeys:
    """By linked scan where every search is linked, since engines number scans differently; else by stated scan.

    A scan number that comes at several times stands for several spectra, as when a file merges runs.
    """
    linked = all((search.position >= 0).any() for search in searches)
    scan = np.concatenate([_by_link(search) if linked else search.stated for search in searches])
    mz, charge, rt_s = (np.concatenate(columns) for columns in list(zip(*searches, strict=True))[2:])
    spectrum = scan
    if any(_later(search.stated, search.rt_s)[1].any() for search in searches):
        order, later = _later(scan, rt_s)
        spectrum = np.empty(len(scan), np.int64)
        spectrum[order] = np.cumsum(run_starts(scan[order]) | later)
    order = np.lexsort((mz, spectrum))
    new_scan, new_spectrum = run_starts(scan[order]), run_starts(spectrum[order])
    gap = np.diff(mz[order], prepend=0)
    far = (gap > _OTHER_PRECURSOR_BETWEEN_ENGINES) & ~new_spectrum
    other = far | (one_engine & (gap > _OTHER_PRECURSOR) & ~new_spectrum & ~_isotopes(gap, mz[order], charge[order]))
    keys = np.empty(len(scan), np.int64)
    keys[order] = np.cumsum(new_spectrum | other) - 1
    # With no times, only the distance of the precursors shows that a number is used again.
    repeated = (new_spectrum & ~new_scan) | (far & np.isnan(rt_s[order]))
    return SpectrumKeys(
        np.split(keys, np.cumsum([len(search.stated) for search in searches])[:-1]),
        len(np.unique(scan[order][repeated])) / max(int(new_scan.sum()), 1),
        int((other & ~repeated).sum()),
    )


def _later(scan: Ints, rt_s: Floats) -> tuple[Ints, Bools]:
    """The order by scan and time, and in it the queries that come later than the one before with their scan."""
    order = np.lexsort((rt_s, scan))
    return order, (np.diff(rt_s[order], prepend=np.nan) > _OTHER_TIME_S) & ~run_starts(scan[order])


def _isotopes(gap: Floats, mz: Floats, charge: Floats) -> Bools:
    """Whether each is just an isotope of the precursor before it, as when a search corrects the monoisotopic peak."""
    steps = np.round(gap * charge / ISOTOPE_SPACING)
    with np.errstate(divide="ignore", invalid="ignore"):
        fits = np.abs(gap - steps * ISOTOPE_SPACING / charge) <= _ISOTOPE_PPM * 1e-6 * mz
    return np.asarray(fits & (steps <= _MOST_ISOTOPES) & (np.diff(charge, prepend=0) == 0))


def _by_link(search: QueryKeys) -> Ints:
    """Even for a linked scan and odd for a stated one. A query that failed to link follows another of its scan."""
    stated, inverse = np.unique(search.stated, return_inverse=True)
    shared = np.full(len(stated), -1)
    np.maximum.at(shared, inverse, search.position)
    position = np.where(search.position >= 0, search.position, shared[inverse])
    return np.where(position >= 0, 2 * position, 2 * search.stated + 1)
