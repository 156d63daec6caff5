"""A precursor's purity: the share of the signal in its isolation window that belongs to its own isotopes."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints, pairs_within
from mspire_py.model.masses import ISOTOPE_SPACING
from mspire_py.signals.surveys import Surveys, Tolerance, scan_to_scan_tolerance

_LEAST_PPM = 15.0
_ABOVE_ANY_MZ = 1e5


class Isolated(NamedTuple):
    """What fragment scans took."""

    rt_s: Floats
    mz: Floats
    charge: Floats
    low_mz: Floats
    high_mz: Floats


def purities(run: Surveys, taken: Isolated) -> Floats:
    """Between the survey scans before and after, by time (Savitski et al. 2010). NaN where it cannot be told."""
    found, rows = np.full(len(taken.mz), np.nan), np.flatnonzero(~np.isnan(np.sum(taken, axis=0)))
    if not len(run.rt_s):
        return found
    place = np.interp(taken.rt_s[rows], run.rt_s, np.arange(len(run.rt_s)))
    before, line = place.astype(int), run.scan_of_peak * _ABOVE_ANY_MZ + run.mz
    (own, whole), tolerance = np.zeros((2, len(rows))), scan_to_scan_tolerance(run, _LEAST_PPM)
    for scan, weight in ((before, 1 - (place - before)), (np.minimum(before + 1, len(run.rt_s) - 1), place - before)):
        signals = _signals(run, line, scan, Isolated(*(each[rows] for each in taken)), tolerance)
        own, whole = own + weight * signals[0], whole + weight * signals[1]
    found[rows[whole > 0]] = own[whole > 0] / whole[whole > 0]
    return found


def _signals(run: Surveys, line: Floats, scan: Ints, taken: Isolated, tolerance: Tolerance) -> tuple[Floats, Floats]:
    row, peak = pairs_within(line, scan * _ABOVE_ANY_MZ + taken.low_mz, scan * _ABOVE_ANY_MZ + taken.high_mz)
    step, away = ISOTOPE_SPACING / np.abs(taken.charge[row]), run.mz[peak] - taken.mz[row]
    is_own = np.abs(away - step * np.round(away / step)) < tolerance.at(taken.mz[row])
    own, whole = (np.bincount(row, run.intensity[peak] * each, len(scan)).astype(float) for each in (is_own, 1))
    return own, whole
