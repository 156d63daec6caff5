"""Alignment by landmarks: the chromatographic peaks that two runs share, known by their m/z alone.

Constant background ions, an empty lead-in and gaps between scans give no landmarks, and the scan rate does not matter.
"""

from typing import NamedTuple

import numpy as np

from mspire_py.align.pair_fit import Fit, Pairs, find_ridge, fit_warp
from mspire_py.model.arrays import Bools, Floats, Ints, pairs_within, places_within
from mspire_py.model.warp import Warp
from mspire_py.signals.compiled import bare_kernel
from mspire_py.signals.surveys import Surveys, Tolerance, scan_to_scan_tolerance
from mspire_py.signals.traces import TracePeaks, trace_peaks

LEAST_LANDMARKS = 12
_SECTIONS, _MOST_IN_SECTION = 30, 300
_NARROWEST, _WIDEST = 0.4, 8.0
# The flickering of a background ion makes many like peaks at one m/z.
_MOST_PEERS, _PEER_HEIGHT = 4, 0.4
_ISOTOPE_REACH = 2.1
# Runs differ in calibration by more than scans of one run do.
_BETWEEN_RUNS = Tolerance(ppm=15)
_HEIGHT_SCATTER = 1.2
# Peptide masses cluster at multiples of 1.0005, so these shifts give chance matches as often as none does.
_DECOY_SHIFTS = (-6.003, 6.003, 12.006)
_CLEAR_LEAD = 1.3


class Landmarks(NamedTuple):
    """In order of m/z."""

    mz: Floats
    rt_s: Floats
    height: Floats
    tolerance: Tolerance
    span_s: tuple[float, float]


class Match(NamedTuple):
    fit: Fit | None
    """None if the runs share no more than chance gives."""
    similarity: float
    """The share of the smaller run's landmarks that the other has."""


def find_landmarks(run: Surveys) -> Landmarks:
    tolerance = scan_to_scan_tolerance(run)
    return landmarks_among(trace_peaks(run, tolerance), tolerance, (float(run.rt_s[0]), float(run.rt_s[-1])))


def landmarks_among(peaks: TracePeaks, tolerance: Tolerance, span_s: tuple[float, float]) -> Landmarks:
    """One peak for each ion, and the strongest of each part of the run."""
    peaks = peaks.take(np.argsort(peaks.mz))
    if len(peaks.mz):
        usual = peaks.usual_width_s
        kept = (peaks.width_s < _WIDEST * usual) & (peaks.width_s > _NARROWEST * usual)
        kept &= _peers(peaks.mz, peaks.height, tolerance.at(peaks.mz)) <= _MOST_PEERS
        peaks = peaks.take(np.flatnonzero(kept))
        _mark_outshone(peaks.mz, peaks.rt_s, peaks.height, usual / 3, is_outshone := np.zeros(len(peaks.mz), bool))
        peaks = peaks.take(np.flatnonzero(~is_outshone))
    return strongest(Landmarks(peaks.mz, peaks.rt_s, peaks.height, tolerance, span_s))


def strongest(marks: Landmarks) -> Landmarks:
    section = (_SECTIONS * (marks.rt_s - marks.span_s[0]) / max(np.ptp(marks.span_s), 1e-9)).astype(int)
    kept = np.flatnonzero(places_within(section, marks.height) <= _MOST_IN_SECTION)
    kept = kept[np.argsort(marks.mz[kept], kind="stable")]
    return marks._replace(mz=marks.mz[kept], rt_s=marks.rt_s[kept], height=marks.height[kept])


def _peers(mz: Floats, height: Floats, reach: Floats) -> Ints:
    """How many other peaks at each one's m/z come near it in height, or pass it."""
    counts = np.zeros(len(mz), int)
    _count_peers(np.searchsorted(mz, mz - reach), np.searchsorted(mz, mz + reach), height, counts)
    return counts


@bare_kernel
def _count_peers(first: Ints, last: Ints, height: Floats, counts: Ints) -> None:
    for peak in range(len(height)):
        for other in range(first[peak], last[peak]):
            counts[peak] += other != peak and height[other] > _PEER_HEIGHT * height[peak]


@bare_kernel
def _mark_outshone(mz: Floats, rt_s: Floats, height: Floats, together_s: float, result: Bools) -> None:
    """Peaks that elute with a stronger one close in m/z, as isotopes do."""
    for peak in range(len(mz)):
        other = peak + 1
        while other < len(mz) and mz[other] - mz[peak] < _ISOTOPE_REACH:
            if abs(rt_s[other] - rt_s[peak]) < together_s:
                # The lighter one is kept unless it is far weaker, so that two runs choose alike.
                result[other if height[peak] > 0.3 * height[other] else peak] = True
            other += 1


def _close_in_mz(run: Landmarks, reference: Landmarks, shift: float = 0.0) -> tuple[Ints, Ints]:
    reach = run.tolerance.or_wider(reference.tolerance).or_wider(_BETWEEN_RUNS).at(run.mz)
    return pairs_within(reference.mz, run.mz + shift - reach, run.mz + shift + reach)


def _pairs(run: Landmarks, reference: Landmarks, shift: float = 0.0) -> Pairs:
    """A pair is likelier if its heights agree, and if its landmarks have few other partners."""
    own, other = _close_in_mz(run, reference, shift)
    strength = [np.log(each.height / np.quantile(each.height, 0.8)) for each in (run, reference)]
    weight = 0.05 + np.exp(-0.5 * ((strength[0][own] - strength[1][other]) / _HEIGHT_SCATTER) ** 2)
    rivals = np.sqrt(np.bincount(own, weight)[own] * np.bincount(other, weight)[other]) if len(own) else weight
    return Pairs(run.rt_s[own], reference.rt_s[other], weight / (rivals + 0.2), own)


def match(run: Landmarks, reference: Landmarks) -> Match:
    """The runs are related if their ridge clearly beats those that they have with shifted masses."""
    smaller = min(len(run.mz), len(reference.mz))
    if smaller < LEAST_LANDMARKS or len((pairs := _pairs(run, reference)).weight) < LEAST_LANDMARKS / 2:
        return Match(None, 0.0)
    ridge = find_ridge(pairs)
    chance = max(find_ridge(_pairs(run, reference, shift), ridge).path.total for shift in _DECOY_SHIFTS)
    fit = fit_warp(pairs, ridge, run.span_s) if ridge.path.total > _CLEAR_LEAD * chance else None
    if fit is None or fit.matched < LEAST_LANDMARKS * 0.7:
        return Match(None, 0.0)
    return Match(fit, min(1.0, fit.matched / smaller))


def combined(base: Landmarks, other: Landmarks, warp: Warp) -> Landmarks:
    """A consensus on the first one's axis: shared landmarks meet halfway, and the others are added."""
    moved = other._replace(rt_s=warp(other.rt_s))
    own, partner = _close_in_mz(moved, base)
    apart = np.abs(moved.rt_s[own] - base.rt_s[partner])
    shared = (apart <= 3 * max(warp.scatter_s, 0.1)) & (places_within(own, -apart) == 1)
    times, alone = base.rt_s.copy(), ~np.isin(np.arange(len(other.mz)), own[shared])
    times[partner[shared]] = (times[partner[shared]] + moved.rt_s[own[shared]]) / 2
    columns = np.r_[base.mz, moved.mz[alone]], np.r_[times, moved.rt_s[alone]], np.r_[base.height, moved.height[alone]]
    return strongest(Landmarks(*columns, base.tolerance.or_wider(other.tolerance), base.span_s))


def ratios(run: Landmarks, reference: Landmarks, together_s: float) -> tuple[Floats, Floats]:
    """The heights and the m/z of the landmarks that both have, over the reference's. Both must be on one clock."""
    own, other = _close_in_mz(run, reference)
    shared = np.abs(run.rt_s[own] - reference.rt_s[other]) < together_s / 2
    if not shared.any():
        return np.ones(1), np.ones(1)
    return run.height[own[shared]] / reference.height[other[shared]], run.mz[own[shared]] / reference.mz[other[shared]]
