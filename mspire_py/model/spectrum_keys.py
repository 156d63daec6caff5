"""Decides which queries of a run's searches are the same spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints, run_starts

# Wider than any usual isolation window, so that the charges and precursors tried for one spectrum stay together.
_OTHER_SPECTRUM_MZ = 5.0


class QueryKeys(NamedTuple):
    """A row for each query of one search."""

    stated: Ints
    """The engine's scan; a negative number for a query known only by its title."""
    position: Ints
    """Of its linked scan, or -1."""
    precursor_mz: Floats


class SpectrumKeys(NamedTuple):
    keys: list[Ints]
    """For each search's queries. Equal keys are one spectrum."""
    split_share: float
    """Of the scans: those that stand for several spectra."""


def spectrum_keys(searches: Sequence[QueryKeys]) -> SpectrumKeys:
    """By linked scan where every search is linked, since engines number scans differently; else by stated scan.

    Queries with one scan and far-apart precursors are different spectra, as when a file merges several runs.
    """
    linked = all((search.position >= 0).any() for search in searches)
    scan = np.concatenate([_by_link(search) if linked else search.stated for search in searches])
    mz = np.concatenate([search.precursor_mz for search in searches])
    order = np.lexsort((mz, scan))
    new_scan = run_starts(scan[order])
    far = np.diff(mz[order], prepend=0) > _OTHER_SPECTRUM_MZ
    keys = np.empty(len(scan), np.int64)
    keys[order] = np.cumsum(new_scan | far) - 1
    split = len(np.unique(scan[order][far & ~new_scan])) / max(int(new_scan.sum()), 1)
    return SpectrumKeys(np.split(keys, np.cumsum([len(search.stated) for search in searches])[:-1]), split)


def _by_link(search: QueryKeys) -> Ints:
    """Even for a linked scan and odd for a stated one. A query that failed to link follows another of its scan."""
    stated, inverse = np.unique(search.stated, return_inverse=True)
    shared = np.full(len(stated), -1)
    np.maximum.at(shared, inverse, search.position)
    position = np.where(search.position >= 0, search.position, shared[inverse])
    return np.where(position >= 0, 2 * position, 2 * search.stated + 1)
