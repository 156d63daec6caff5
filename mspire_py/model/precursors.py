"""Tells from their precursors whether two files are of one acquisition."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats

MOST_GATHERED, _STRETCH = 20_000, 2000
_LEAST = 10
# In m/z: equal as printed; apart by some isotopes or within a narrow window; and outside any usual window.
_SAME_MZ, _NEAR_MZ, _FAR_MZ = 0.02, 1.6, 13.0
_SAME_TIME_S = 0.35


class Likeness(Enum):
    SAME = auto()
    OTHER = auto()
    """The same scans have other precursors."""
    APART = auto()
    """Nothing is shared, and nothing clashes: two acquisitions, or two halves of one, as targets and decoys are."""
    UNCLEAR = auto()


class Precursors(NamedTuple):
    """Of fragment scans or of a search's queries. What is not known is NaN."""

    scan: Floats
    rt_s: Floats
    mz: Floats
    intensity: Floats
    """The sum of a scan's peaks."""

    @classmethod
    def stretch_of(cls, rows: Sequence[tuple[float | None, ...]] | Floats) -> "Precursors":
        """Some thousands that follow each other, from the middle of the rows."""
        table = np.array(rows, float).reshape(-1, 4)
        table = table[np.lexsort((table[:, 0], table[:, 1]))]
        first = max(len(table) - _STRETCH, 0) // 2
        return cls(*table[first : first + _STRETCH].T.copy())

    @property
    def are_distinctive(self) -> bool:
        """The windows of DIA and PRM come again in every cycle, and in every run."""
        known = self.mz[~np.isnan(self.mz)]
        return len(np.unique(known.round(4))) >= max(_LEAST, 0.4 * len(known))


def likeness(first: Precursors, second: Precursors, *, numbered_alike: bool) -> Likeness:
    """Replicates share most precursors, but hardly one at the very same scan or time.

    `numbered_alike` says that one program numbered the scans of both, so that their disagreement is evidence.
    """
    if not (first.are_distinctive and second.are_distinctive):
        return _by_intensity(first.intensity, second.intensity)
    _, own, other = np.intersect1d(_unambiguous_scans(first), _unambiguous_scans(second), return_indices=True)
    off = np.abs(first.mz[own] - second.mz[other])
    # A file may give its times in minutes.
    late = np.min([np.abs(first.rt_s[own] * factor - second.rt_s[other]) for factor in (1, 60, 1 / 60)], axis=0)
    by_time, is_judged = _share_at_same_time(first, second), (~np.isnan(off)).sum() >= _LEAST
    if by_time >= 0.7 or (is_judged and np.mean((off <= _NEAR_MZ) & ~(late > 2 * _SAME_TIME_S)) >= 0.6):
        return Likeness.SAME
    if not is_judged:
        return Likeness.APART if by_time < 0.2 else Likeness.UNCLEAR
    is_other = np.mean(off > _FAR_MZ) >= 0.6 and (by_time < 0.4 or (numbered_alike and np.isnan(by_time)))
    return Likeness.OTHER if is_other else Likeness.UNCLEAR


def _unambiguous_scans(each: Precursors) -> Floats:
    """NaN for a number that comes at several times, as in each frame of a timsTOF."""
    timed = np.unique(np.c_[each.scan, np.nan_to_num(each.rt_s).round(1)], axis=0)[:, 0]
    numbers, counts = np.unique(timed, return_counts=True)
    return np.where(np.isin(each.scan, numbers[counts > 1]), np.nan, each.scan)


def _by_intensity(first: Floats, second: Floats) -> Likeness:
    """A copy with the same peaks has the same sums."""
    fewer, more = sorted((np.unique(each[each > 0].astype(np.float32)) for each in (first, second)), key=len)
    return Likeness.SAME if len(fewer) >= _LEAST and np.isin(fewer, more).mean() >= 0.6 else Likeness.UNCLEAR


def _share_at_same_time(first: Precursors, second: Precursors) -> float:
    """Of the sparser list, where the two overlap: the precursors that the other has at the same time. NaN if few."""
    tables = [np.c_[each.rt_s, each.mz][~np.isnan(each.rt_s + each.mz)] for each in (first, second)]
    if min(map(len, tables)) < _LEAST:
        return np.nan
    start, end = max(each[:, 0].min() for each in tables) - 1, min(each[:, 0].max() for each in tables) + 1
    sparse, dense = sorted((each[(each[:, 0] >= start) & (each[:, 0] <= end)] for each in tables), key=len)
    if len(sparse) < _LEAST:
        return np.nan
    times, mz = dense[np.argsort(dense[:, 0])].T
    sample = sparse[:: max(len(sparse) // 200, 1)]
    spans = np.searchsorted(times, sample[:, :1] + [-_SAME_TIME_S, _SAME_TIME_S])
    found = [(np.abs(mz[a:b] - own) <= _SAME_MZ).any() for (a, b), own in zip(spans, sample[:, 1], strict=True)]
    return float(np.mean(found))
