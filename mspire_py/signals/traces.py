"""Follows each ion from scan to scan, and finds the chromatographic peaks of those traces."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import bare_kernel, inner_kernel
from mspire_py.signals.smoothing import gaussian_window, smooth_into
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


class _Traces(NamedTuple):
    """The points of one trace after another."""

    starts: Ints
    scan: Ints
    mz: Floats
    intensity: Floats


def trace_peaks(surveys: Surveys, tolerance: Tolerance) -> TracePeaks:
    """Peaks that fall to half their height on both sides. A constant ion has none, nor has one cut off by a gap."""
    traces, interval = _traces(surveys, tolerance), surveys.interval_s
    rows, work = np.empty((len(traces.mz) // _LEAST_POINTS + 1, 5)), np.empty((3, len(surveys.rt_s)))

    def smoothed_by(sigma: float) -> TracePeaks:
        count = _peaks(traces, surveys.rt_s, _GAP_INTERVALS * interval, gaussian_window(sigma), work, rows)
        return TracePeaks(*rows[:count].T.copy())

    found = smoothed_by(1.0)
    # Smoothing must suit the peaks' width in scans.
    if len(found.mz) and (sigma := _SMOOTHING * found.usual_width_s / interval) > 1.3:
        found = smoothed_by(min(sigma, 25.0))
    return found


def _traces(surveys: Surveys, tolerance: Tolerance) -> _Traces:
    _, offsets, mz, intensity, _ = surveys
    most_open = (_MOST_MISSED_SCANS + 2) * int(np.diff(offsets).max(initial=0))
    trace, sizes = np.empty(len(mz), np.int32), np.zeros(len(mz), np.int32)
    count = _follow(
        offsets, mz, intensity, tolerance.mz, 1e-6 * tolerance.ppm, np.empty((3, most_open, 5)), trace, sizes
    )
    is_long = sizes[:count] >= _LEAST_POINTS
    starts, next_place = np.r_[0, np.cumsum(sizes[:count][is_long])], np.full(count, -1)
    next_place[is_long] = starts[:-1]
    found = _Traces(starts, *(np.empty(starts[-1], kind) for kind in (np.int32, mz.dtype, intensity.dtype)))
    _sort_by_trace(offsets, mz, intensity, trace, next_place, found)
    return found


@bare_kernel
def _follow(
    offsets: Ints,
    mz: Floats,
    intensity: Floats,
    absolute: float,
    relative: float,
    work: Floats,
    trace: Ints,
    sizes: Ints,
) -> int:
    """Gives each peak the number of its trace. Open traces are kept sorted by m/z and merged with each scan."""
    # Each has its m/z, weight, number and last scan, and its m/z before this scan.
    old, fresh, merged = work[0], work[1], work[2]
    count = size = 0
    for scan in range(len(offsets) - 1):
        made = near = 0
        for peak in range(offsets[scan], offsets[scan + 1]):
            while near + 1 < size and abs(old[near + 1, 4] - mz[peak]) <= abs(old[near, 4] - mz[peak]):
                near += 1
            tolerance = absolute + relative * mz[peak]
            if size and abs(old[near, 4] - mz[peak]) <= tolerance:
                row = old[near]
            elif made and mz[peak] - fresh[made - 1, 0] <= tolerance:
                row = fresh[made - 1]
            else:
                row = fresh[made]
                row[0], row[1], row[2] = mz[peak], 0.0, count
                made, count = made + 1, count + 1
            row[1] = 0.7 * row[1] + intensity[peak]
            row[0] += (mz[peak] - row[0]) * intensity[peak] / row[1]
            row[3], trace[peak] = scan, row[2]
            sizes[trace[peak]] += 1
        kept = taken = at = 0
        while at < size or taken < made:
            if taken < made and (at == size or fresh[taken, 0] < old[at, 4]):
                row, taken = fresh[taken], taken + 1
            else:
                row, at = old[at], at + 1
            for column in range(5):
                merged[kept, column] = row[column % 4]
            kept += scan - row[3] <= _MOST_MISSED_SCANS
        old, merged, size = merged, old, kept
    return count


@bare_kernel
def _sort_by_trace(offsets: Ints, mz: Floats, intensity: Floats, trace: Ints, next_place: Ints, out: _Traces) -> None:
    _, scans, sorted_mz, sorted_intensity = out
    for scan in range(len(offsets) - 1):
        for peak in range(offsets[scan], offsets[scan + 1]):
            place = next_place[trace[peak]]
            if place >= 0:
                scans[place], sorted_mz[place], sorted_intensity[place] = scan, mz[peak], intensity[peak]
                next_place[trace[peak]] = place + 1


@bare_kernel
def _peaks(traces: _Traces, rt_s: Floats, gap_s: float, window: Floats, work: Floats, found: Floats) -> int:
    """Fills a row of `found` for each, and returns their count."""
    starts, scan, mz, intensity = traces
    raw, moment, smooth = work[0], work[1], work[2]
    count, reach = 0, len(window) // 2
    for trace in range(len(starts) - 1):
        first = max(scan[starts[trace]] - reach, 0)
        size = min(scan[starts[trace + 1] - 1] + reach + 1, len(rt_s)) - first
        for at in range(size):
            raw[at] = moment[at] = 0.0
        for point in range(starts[trace], starts[trace + 1]):
            raw[scan[point] - first] += intensity[point]
            moment[scan[point] - first] += np.float64(intensity[point]) * mz[point]
        smooth_into(smooth, raw, size, window)
        for top in range(1, size - 1):
            if smooth[top - 1] < smooth[top] >= smooth[top + 1] and count < len(found):
                count += _measure(raw, moment, smooth, rt_s[first : first + size], top, gap_s, found[count])
    return count


@inner_kernel
def _measure(raw: Floats, moment: Floats, smooth: Floats, time: Floats, top: int, gap_s: float, out: Floats) -> bool:
    """Whether it is a peak."""
    half, left, right = smooth[top] / 2, top, top
    while left > 0 and half < smooth[left] <= smooth[top]:
        left -= 1
    while right < len(time) - 1 and half < smooth[right] <= smooth[top]:
        right += 1
    if smooth[left] > half or smooth[right] > half:
        return False
    points = total = masses = weight = times = 0.0
    for at in range(left, right + 1):
        if at > left and time[at] - time[at - 1] > gap_s:
            return False
        points, total, masses = points + (raw[at] > 0), total + raw[at], masses + moment[at]
        if left < at < right:
            weight, times = weight + (smooth[at] - half), times + (smooth[at] - half) * time[at]
    rise = (time[left + 1] - time[left]) * (smooth[left + 1] - half) / (smooth[left + 1] - smooth[left])
    fall = (time[right] - time[right - 1]) * (smooth[right - 1] - half) / (smooth[right - 1] - smooth[right])
    width = time[right - 1] + fall - (time[left + 1] - rise)
    out[0], out[1], out[2], out[3], out[4] = (
        masses / total,
        times / weight,
        smooth[top],
        width,
        1.064 * smooth[top] * width,
    )
    return points >= _LEAST_POINTS
