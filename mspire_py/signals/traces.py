"""Follows each ion from scan to scan, and finds the chromatographic peaks of those traces."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys, Tolerance

_MOST_MISSED_SCANS = 2
_LEAST_POINTS = 3
# A pause of this many scan intervals hides part of a peak.
_GAP_INTERVALS = 4.0
_SMOOTHING = 0.2


class TracePeaks(NamedTuple):
    mz: Floats
    rt_s: Floats
    height: Floats
    width_s: Floats
    """At half height."""
    area: Floats

    @property
    def usual_width_s(self) -> float:
        """That of the strongest, since most of the others may be noise."""
        return float(np.median(self.width_s[np.argsort(self.height)[-max(len(self.mz) // 50, 10) :]]))

    def take(self, rows: Ints) -> "TracePeaks":
        return take(self, rows)


def trace_peaks(surveys: Surveys, tolerance: Tolerance) -> TracePeaks:
    """Peaks that fall to half their height on both sides. A constant ion has none, nor has one cut off by a gap."""
    trace = _follow(surveys.offsets, surveys.mz, surveys.intensity, tolerance.mz, 1e-6 * tolerance.ppm)
    counts = np.bincount(trace)
    kept = np.flatnonzero((counts >= _LEAST_POINTS)[trace])
    order = kept[np.argsort(trace[kept], kind="stable")]
    starts = np.r_[0, np.cumsum(counts[counts >= _LEAST_POINTS])]
    points = starts, surveys.scan_of_peak[order], surveys.mz[order], surveys.intensity[order], surveys.rt_s
    interval = surveys.interval_s
    found = TracePeaks(*_peaks(*points, _GAP_INTERVALS * interval, 1.0).T)
    # Smoothing must suit the peaks' width in scans.
    if len(found.mz) and (sigma := _SMOOTHING * found.usual_width_s / interval) > 1.3:
        found = TracePeaks(*_peaks(*points, _GAP_INTERVALS * interval, min(sigma, 25.0)).T)
    return found


@kernel
def _follow(offsets: Ints, mz: Floats, intensity: Floats, absolute: float, relative: float) -> Ints:
    """A trace number for each peak. Open traces are kept sorted by m/z and merged with each scan."""
    trace, count = np.empty(len(mz), np.int32), 0
    # The m/z, weight, number and last scan of each open trace.
    open_traces = np.empty((0, 4))
    for scan in range(len(offsets) - 1):
        fresh, made, near = np.empty((offsets[scan + 1] - offsets[scan], 4)), 0, 0
        places = open_traces[:, 0].copy()
        for peak in range(offsets[scan], offsets[scan + 1]):
            while near + 1 < len(places) and abs(places[near + 1] - mz[peak]) <= abs(places[near] - mz[peak]):
                near += 1
            tolerance = absolute + relative * mz[peak]
            if len(places) and abs(places[near] - mz[peak]) <= tolerance:
                row = open_traces[near]
            elif made and mz[peak] - fresh[made - 1, 0] <= tolerance:
                row = fresh[made - 1]
            else:
                row = fresh[made]
                row[0], row[1], row[2] = mz[peak], 0.0, count
                made, count = made + 1, count + 1
            row[1] = 0.7 * row[1] + intensity[peak]
            row[0] += (mz[peak] - row[0]) * intensity[peak] / row[1]
            row[3], trace[peak] = scan, row[2]
        merged, size, taken = np.empty((len(places) + made, 4)), 0, 0
        for old in range(len(places) + 1):
            while taken < made and (old == len(places) or fresh[taken, 0] < places[old]):
                merged[size], size, taken = fresh[taken], size + 1, taken + 1
            if old < len(places) and scan - open_traces[old, 3] <= _MOST_MISSED_SCANS:
                merged[size], size = open_traces[old], size + 1
        open_traces = merged[:size]
    return trace


@kernel
def _peaks(starts: Ints, scan: Ints, mz: Floats, intensity: Floats, rt_s: Floats, gap_s: float, sigma: float) -> Floats:
    reach = int(3 * sigma) + 1
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    window /= window.sum()
    found, count = np.empty((len(mz) // _LEAST_POINTS + 1, 5)), 0
    for trace in range(len(starts) - 1):
        begin, end = starts[trace], starts[trace + 1]
        first = max(scan[begin] - reach, 0)
        size = min(scan[end - 1] + reach + 1, len(rt_s)) - first
        raw, moment, smooth = np.zeros(size), np.zeros(size), np.zeros(size)
        for point in range(begin, end):
            raw[scan[point] - first] += intensity[point]
            moment[scan[point] - first] += np.float64(intensity[point]) * mz[point]
        for at in range(size):
            for step in range(-reach, reach + 1):
                smooth[at] += window[step + reach] * raw[min(max(at + step, 0), size - 1)]
        time = rt_s[first : first + size]
        for top in range(1, size - 1):
            if smooth[top] <= smooth[top - 1] or smooth[top] < smooth[top + 1]:
                continue
            half, left, right = smooth[top] / 2, top, top
            while left > 0 and half < smooth[left] <= smooth[top]:
                left -= 1
            while right < size - 1 and half < smooth[right] <= smooth[top]:
                right += 1
            if smooth[left] > half or smooth[right] > half or (raw[left : right + 1] > 0).sum() < _LEAST_POINTS:
                continue
            if np.diff(time[left : right + 1]).max() > gap_s or count == len(found):
                continue
            weight, total = smooth[left + 1 : right] - half, raw[left : right + 1].sum()
            rising = time[left + 1] - (time[left + 1] - time[left]) * weight[0] / (smooth[left + 1] - smooth[left])
            falling = time[right - 1] + (time[right] - time[right - 1]) * weight[-1] / (
                smooth[right - 1] - smooth[right]
            )
            found[count, 0] = moment[left : right + 1].sum() / total
            found[count, 1] = (weight * time[left + 1 : right]).sum() / weight.sum()
            found[count, 2], found[count, 3] = smooth[top], falling - rising
            found[count, 4] = 1.064 * smooth[top] * (falling - rising)
            count += 1
    return found[:count].copy()
