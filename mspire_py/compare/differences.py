"""Differences between two consensus runs, with no identifications (AnDi and features: Prakash et al. 2006)."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import ISOTOPE_SPACING, PROTON
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys, Tolerance

_SEARCHED_SCANS, _NEIGHBOURS, _PERSISTENCE = 10, 5, 0.8
_MOST_CHARGE = 5
_IDENTITY = Tolerance(ppm=15)


class Features(NamedTuple):
    mz: Floats
    rt_s: Floats
    charge: Ints
    """0 if the isotopes are not resolved."""
    intensity: Floats
    other_intensity: Floats


_Peaks = tuple[Ints, Floats, Floats]


@kernel
def _highest(run: _Peaks, mz: float, reach: float, first: int, last: int) -> float:
    offsets, masses, intensity = run
    highest = 0.0
    for scan in range(max(first, 0), min(last + 1, len(offsets) - 1)):
        point = offsets[scan] + np.searchsorted(masses[offsets[scan] : offsets[scan + 1]], np.float32(mz - reach))
        while point < offsets[scan + 1] and masses[point] <= mz + reach:
            highest, point = max(highest, intensity[point]), point + 1
    return highest


@kernel
def _counterparts(other: _Peaks, mz: Floats, reach: Floats, scan: Ints, within: int) -> Floats:
    return np.array([_highest(other, mz[at], reach[at], scan[at] - within, scan[at] + within) for at in range(len(mz))])


def counterparts(run: Surveys, other: Surveys, tolerance: Tolerance, rows: Ints, width_s: float) -> Floats:
    """AnDi: for these peaks, the other run's highest like one in nearby spectra; NaN where it has no data."""
    partner, covered = other.nearest_scans(run.rt_s)
    scan, within = run.scan_of_peak[rows], max(_SEARCHED_SCANS, round(width_s / other.interval_s))
    highest = _counterparts(
        (other.offsets, other.mz, other.intensity), run.mz[rows], tolerance.at(run.mz[rows]), partner[scan], within
    )
    # The whole peak must lie where the other run has spectra.
    for side in (-1, 1):
        covered &= other.nearest_scans(run.rt_s + side * width_s / 2)[1]
    covered &= np.diff(other.offsets)[partner] > 0
    scanned = (run.mz[rows] >= other.mz.min(initial=np.inf)) & (run.mz[rows] <= other.mz.max(initial=0))
    return np.where(covered[scan] & scanned, highest, np.nan)


def difference_run(run: Surveys, other: Surveys, tolerance: Tolerance, width_s: float, least_fold: float) -> Surveys:
    """The peaks that are so many times higher than their counterparts, less those. None where the other has no data."""
    theirs = counterparts(run, other, tolerance, np.arange(len(run.mz)), width_s)
    is_kept = run.intensity >= least_fold * theirs
    offsets = np.r_[0, np.cumsum(is_kept)][run.offsets]
    return Surveys(run.rt_s, offsets, run.mz[is_kept], (run.intensity - theirs)[is_kept])


def unopposed_share(run: Surveys, other: Surveys) -> float:
    """Of a run's signal: that at times when the other has no scans, where no difference can be shown."""
    covered = other.nearest_scans(run.rt_s)[1]
    return float(run.intensity[~covered[run.scan_of_peak]].sum(dtype=float) / run.intensity.sum(dtype=float))


@kernel
def _apexes(run: _Peaks, rows: Ints, scan: Ints, reach: Floats, neighbours: int, apart: int) -> Bools:
    """Peaks that are the highest of their trace, and that most nearby spectra have too."""
    result = np.zeros(len(rows), np.bool_)
    for at in range(len(rows)):
        mz, height = run[1][rows[at]], run[2][rows[at]]
        if (
            _highest(run, mz, reach[at], scan[at] - 1, scan[at] + 1) <= height
            and _highest(run, mz, reach[at], scan[at] - apart, scan[at] + apart) <= height
        ):
            present = [
                _highest(run, mz, reach[at], each, each) > 0.02 * height
                for each in range(scan[at] - neighbours, scan[at] + neighbours + 1)
            ]
            result[at] = sum(present) - 1 >= _PERSISTENCE * 2 * neighbours
    return result


def find_features(
    run: Surveys, other: Surveys, tolerance: Tolerance, width_s: float, floor: float, least_fold: float
) -> Features:
    """Peaks so many times higher than the other run's, or than its `floor`, that persist and have an isotope."""
    own, scans = (run.offsets, run.mz, run.intensity), width_s / run.interval_s
    rows = np.flatnonzero(run.intensity >= least_fold * floor)
    # The paper's five spectra each way suit its broad peaks; narrower ones get fewer.
    rows = rows[
        _apexes(
            own,
            rows,
            run.scan_of_peak[rows],
            tolerance.at(run.mz[rows]),
            int(np.clip(0.6 * scans, 1, _NEIGHBOURS)),
            max(2, round(1.5 * scans)),
        )
    ]
    theirs = counterparts(run, other, tolerance, rows, width_s)
    higher = run.intensity[rows] >= least_fold * theirs
    rows, theirs = rows[higher], theirs[higher]
    mz, height, scan = run.mz[rows].astype(float), run.intensity[rows].astype(float), run.scan_of_peak[rows]
    found = Features(mz, run.rt_s[scan], np.zeros(len(rows), int), height, theirs)
    if tolerance.mz:
        return found

    def beside(steps: float) -> Floats:
        return np.asarray(_counterparts(own, mz + steps * ISOTOPE_SPACING, tolerance.at(mz), scan, 1) / height)

    charges = np.arange(1, _MOST_CHARGE + 1)
    above, below = (
        np.array([beside(sign / charge) for charge in charges]).reshape(len(charges), -1) for sign in (1, -1)
    )
    # The next isotope is the nearest strong one: a doubly charged ion has a peak one m/z higher too.
    charge = np.where(above > 0.5 * above.max(axis=0), charges[:, None], 0).max(axis=0)
    lighter = below[np.maximum(charge, 1) - 1, np.arange(len(rows))] > 0.3
    lighter |= (below > 1).any(axis=0) & (above.max(axis=0) < 0.6) & _heavier_twin(found, tolerance, width_s)
    return take(found._replace(charge=charge), (charge > 0) & ~lighter)


def _heavier_twin(found: Features, tolerance: Tolerance, width_s: float) -> Bools:
    """Features that lie an isotope above another."""
    order, result = np.argsort(found.mz), np.zeros(len(found.mz), bool)
    for charge in range(1, _MOST_CHARGE + 1):
        wanted = found.mz - ISOTOPE_SPACING / charge
        first, last = (np.searchsorted(found.mz[order], wanted + sign * tolerance.at(wanted)) for sign in (-1, 1))
        for at in np.flatnonzero(last > first):
            result[at] |= (np.abs(found.rt_s[order[first[at] : last[at]]] - found.rt_s[at]) < width_s / 2).any()
    return result


def identities_of(found: Features, hits: Identifications, tolerance: Tolerance, width_s: float) -> list[str | None]:
    """The peptidoform of the hit nearest in time at each feature's m/z and charge."""
    names: list[str | None] = [None] * len(found.mz)
    mz = hits.precursor_mz if tolerance.mz else (hits.calc_mass + hits.charge * PROTON) / np.abs(hits.charge)
    order = np.argsort(mz)
    first, last = (
        np.searchsorted(mz[order], found.mz + sign * tolerance.or_wider(_IDENTITY).at(found.mz)) for sign in (-1, 1)
    )
    for at in np.flatnonzero(last > first):
        rows = order[first[at] : last[at]]
        away = np.abs(hits.rt_s[rows] - found.rt_s[at])
        fits = (away <= 1.5 * width_s) & ((hits.charge[rows] == found.charge[at]) | (found.charge[at] == 0))
        if fits.any():
            names[at] = hits.ion[rows[fits][away[fits].argmin()]].rpartition("/")[0]
    return names
