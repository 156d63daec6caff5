"""Extracts the chromatogram of each of many ions about a given time, and measures every peak in it."""

from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.masses import ISOTOPE_SPACING
from mspire_py.signals.compiled import bare_kernel, inner_kernel
from mspire_py.signals.smoothing import gaussian_window, smooth_into
from mspire_py.signals.surveys import Surveys

# In peak widths at half height.
_SMOOTHING, _MARGIN = 0.22, 2.5
# In shares of a peak's height: how far it must fall on each side, and where it ends.
_PROMINENCE, _FOOT = 0.75, 0.02
_VALLEY_RISE = 1.3
# A tail is followed for so many peak widths, and until the trace rises so many times above its lowest.
_LONGEST_TAIL, _TAIL_RISE = 20.0, 2.5
# A peak that is still this high where the scans stop has lost over a twentieth of its area.
_CUT = 0.25
_MEASURES = 18
_PEAKS_IN_BIN = 4


class Targets(NamedTuple):
    mz: Floats
    charge: Floats
    rt_s: Floats
    reach_s: Floats
    """How far from `rt_s` an apex may lie."""
    reach_mz: Floats
    mobility: Floats
    """NaN for any."""
    reach_mobility: Floats


class Peaks(NamedTuple):
    rt_s: Floats
    height: Floats
    area: Floats
    """Of the monoisotopic trace, in intensity times seconds."""
    width_s: Floats
    mz: Floats
    mobility: Floats
    apex_point: Floats
    """The index of its highest point among the run's, which tells one peak from another."""
    points: Floats
    shape: Floats
    """The cosine with a Gaussian of its width."""
    before: Floats
    first: Floats
    second: Floats
    between: Floats
    """Relative heights of what elutes with it: one isotope lower, one and two higher, and half of one higher."""
    coelution: Floats
    """The cosine with the first isotope's trace."""
    hidden: Floats
    """Its relative height where a gap in the scans, or an end of the run, cuts it; else 0."""
    start_s: Floats
    tail_end_s: Floats
    """Where its signal is last seen, which may be long after its area ends."""
    end_s: Floats
    """Of its area."""

    @property
    def is_cut(self) -> Bools:
        return self.hidden > _CUT


class Indexed(NamedTuple):
    """A run's survey scans, laid out for extraction."""

    rt_s: Floats
    mz: Floats
    intensity: Floats
    mobility: Floats
    lowest_mz: float
    bins_per_mz: float
    starts: Ints
    """By bin of m/z and scan, its first point. This spares a search of each scan, and lies together along a trace."""
    interval_s: float
    longest_step_s: float
    """A longer pause between scans may be a gap."""


def indexed(run: Surveys) -> Indexed:
    low, high = (float(run.mz.min()), float(run.mz.max())) if len(run.mz) else (0.0, 0.0)
    bins = len(run.mz) // (_PEAKS_IN_BIN * max(len(run.rt_s), 1)) + 1
    starts, density = np.empty((bins + 1, len(run.rt_s)), np.uint32), bins / (high - low + 1)
    _fill_starts(run.offsets, run.mz, low, density, starts)
    mobility = np.empty(0, np.float32) if run.mobility is None else run.mobility
    return Indexed(run.rt_s, run.mz, run.intensity, mobility, low, density, starts, run.interval_s, run.longest_step_s)


def extract(run: Indexed, targets: Targets, width_s: float, least_height: Floats | None = None) -> tuple[Ints, Peaks]:
    """The target of each peak, and the peaks. Those below their target's `least_height` are not measured."""
    scans = width_s / run.interval_s
    # Targets in time order read the same scans one after another.
    order = np.argsort(targets.rt_s)
    least_height = np.zeros(len(order)) if least_height is None else least_height
    table = np.ascontiguousarray(np.column_stack([*targets, least_height]).astype(float)[order])
    window, least_points = gaussian_window(float(np.clip(_SMOOTHING * scans, 0.6, 25))), 3 if scans > 2.5 else 2
    parts, done, work = [np.empty((0, _MEASURES + 1))], 0, np.empty((3, 4, len(run.rt_s)))
    while done < len(table):
        # A target has fewer peaks than the run has scans.
        rows = np.empty((len(table) + len(run.rt_s), _MEASURES + 1))
        done, count = extract_kernel(run, table, done, float(width_s), window, least_points, work, rows)
        parts.append(rows[:count])
    found = np.concatenate(parts)
    return order[found[:, 0].astype(int)], Peaks(*found[:, 1:].T)


@bare_kernel
def _fill_starts(offsets: Ints, mz: Floats, low: float, density: float, starts: Ints) -> None:
    for scan in range(starts.shape[1]):
        filled = 0
        for point in range(offsets[scan], offsets[scan + 1]):
            while filled <= min((mz[point] - low) * density, len(starts) - 2):
                starts[filled, scan], filled = point, filled + 1
        for row in range(filled, len(starts)):
            starts[row, scan] = offsets[scan + 1]


@inner_kernel
def _trace(run: Indexed, target: Floats, mz: float, first_scan: int, size: int, out: Floats) -> None:
    """Fills rows of intensity, its moments in m/z and mobility, and the strongest point, for scans from the first."""
    _, masses, intensity, mobility, lowest_mz, bins_per_mz, starts, _, _ = run
    low, high, last = np.float32(mz - target[4]), mz + target[4], len(starts) - 1
    place = (np.float64(low) - lowest_mz) * bins_per_mz
    row = int(min(float(place), last - 1)) if place > 0 else 0
    for at in range(size):
        point, end = np.int64(starts[row, first_scan + at]), np.int64(starts[last, first_scan + at])
        while point < end and masses[point] < low:
            point += 1
        total = moment = drift = strongest = apex = 0.0
        while point < end and masses[point] <= high:
            if not (len(mobility) and abs(mobility[point] - target[5]) > target[6]):
                total, moment = total + intensity[point], moment + np.float64(intensity[point]) * masses[point]
                drift += intensity[point] * mobility[point] if len(mobility) else np.nan
                if intensity[point] > strongest:
                    strongest, apex = intensity[point], float(point)
            point += 1
        out[0, at], out[1, at], out[2, at], out[3, at] = total, moment, drift, apex


@inner_kernel
def _end_of(smooth: Floats, top: int, step: Any) -> int:
    """Where the peak ends on one side; -1 if it is only a shoulder of another."""
    at, lowest = top, top
    while 0 <= at + step < len(smooth) and smooth[lowest] > _FOOT * smooth[top]:
        at += step
        if smooth[at] > smooth[top] or (
            smooth[at] > _VALLEY_RISE * smooth[lowest] and smooth[lowest] < _PROMINENCE * smooth[top]
        ):
            break
        lowest = at if smooth[at] < smooth[lowest] else lowest
    return lowest if smooth[lowest] < _PROMINENCE * smooth[top] else -1


@inner_kernel
def _tail_end(smooth: Floats, right: int) -> int:
    at, lowest = right, right
    while at + 1 < len(smooth) and 0 < smooth[at + 1] <= _TAIL_RISE * smooth[lowest]:
        at += 1
        lowest = at if smooth[at] < smooth[lowest] else lowest
    return at if at + 1 == len(smooth) or smooth[at + 1] <= 0 else lowest


@inner_kernel
def _scans_before(rt_s: Floats, time: float) -> int:
    low, high = 0, len(rt_s)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rt_s[middle] >= time else (middle + 1, high)
    return low


@inner_kernel
def _whole_trace(run: Indexed, target: Floats, width_s: float, least_points: int, trace: Floats) -> tuple[int, int]:
    """Fills the trace about a target, and widens it until no peak runs out of it. Returns its first scan and size."""
    before = after = _MARGIN * width_s
    while True:
        first = _scans_before(run.rt_s, target[2] - target[3] - before)
        size = max(_scans_before(run.rt_s, target[2] + target[3] + after) - first, 0)
        _trace(run, target, target[0], first, size, trace)
        points, height = 0, 0.0
        for at in range(size):
            points, height = points + (trace[0, at] != 0), max(height, trace[0, at])
        # Most traces are empty, or nearly.
        if points < least_points or height < target[7]:
            return first, 0
        opening, closing = min(trace[0, 0], trace[0, 1]), min(trace[0, size - 2], trace[0, size - 1])
        # An ion that is there all the time has no ends to find.
        if min(opening, closing) > _PROMINENCE / 2 * height:
            return first, size
        earlier = opening > _FOOT * height and first > 0 and before < _LONGEST_TAIL / 2 * width_s
        later = closing > _FOOT * height and first + size < len(run.rt_s) and after < _LONGEST_TAIL * width_s
        if not (earlier or later):
            return first, size
        before, after = before * (1 + earlier), after * (1 + later)


@bare_kernel
def extract_kernel(
    run: Indexed,
    targets: Floats,
    done: int,
    width_s: float,
    window: Floats,
    least_points: int,
    work: Floats,
    found: Floats,
) -> tuple[int, int]:
    """Goes on from the targets that are done, while `found` has room. Returns how many are done, and its rows."""
    count, rt_s, trace, other, smoothed = 0, run.rt_s, work[0], work[1], work[2, 0]
    gap_s = max(run.longest_step_s, 0.75 * width_s)
    while done < len(targets) and count + len(rt_s) <= len(found):
        target = targets[done]
        first, size = _whole_trace(run, target, width_s, least_points, trace)
        smooth_into(smoothed, trace[0], size, window)
        smooth = smoothed[:size]
        for top in range(1, size - 1):
            is_top = smooth[top - 1] < smooth[top] >= smooth[top + 1]
            if not is_top or smooth[top] < target[7] or abs(rt_s[first + top] - target[2]) > target[3]:
                continue
            left, right, points = _end_of(smooth, top, np.int64(-1)), _end_of(smooth, top, np.int64(1)), 0
            for at in range(left, right + 1 if left >= 0 else left):
                points += trace[0, at] != 0
            if points < least_points:
                continue
            out = found[count]
            _measure(run, target, first + left, trace, left, smooth[left : right + 1], gap_s, other, out[1:])
            out[0], out[8], out[16] = done, points, rt_s[first + left]
            out[17], out[18] = rt_s[first + _tail_end(smooth, right)], rt_s[first + right]
            count += 1
        done += 1
    return done, count


@inner_kernel
def _measure(
    run: Indexed,
    target: Floats,
    first_scan: int,
    trace: Floats,
    left: int,
    smooth: Floats,
    gap_s: float,
    other: Floats,
    out: Floats,
) -> None:
    """Fills one row of Peaks, for the part of the trace from `left` on. `other` is room to work in."""
    size, raw, time, height = len(smooth), trace[0][left:], run.rt_s[first_scan:], 0.0
    for at in range(size):
        height = max(height, smooth[at])
    hidden = raw[0] if first_scan == 0 or time[0] - run.rt_s[first_scan - 1] > gap_s else 0.0
    if len(time) == size or time[size] - time[size - 1] > gap_s:
        hidden = max(hidden, raw[size - 1])
    # Means are weighted by the upper half of the peak.
    area = upper = times = weight = power = masses = mobilities = most = 0.0
    out[6] = trace[3, left]
    for at in range(size):
        if at and time[at] - time[at - 1] > gap_s:
            hidden = max(hidden, max(raw[at], raw[at - 1]))
        elif at:
            area += (raw[at] + raw[at - 1]) * (time[at] - time[at - 1]) / 2
        own = max(smooth[at] - height / 2, 0.0)
        upper, times, weight, power = (
            upper + own,
            times + own * time[at],
            weight + own * raw[at],
            power + raw[at] * raw[at],
        )
        masses, mobilities = masses + own * trace[1, left + at], mobilities + own * trace[2, left + at]
        if own * raw[at] > most:
            most, out[6] = own * raw[at], trace[3, left + at]
    apex, width, weight = times / upper, max(0.94 * area / height, 1e-6), weight + 1e-30
    with_bell = bell_power = 0.0
    for at in range(size):
        away = (time[at] - apex) / width
        bell = exp(-2.77 * away * away)
        with_bell, bell_power = with_bell + raw[at] * bell, bell_power + bell * bell
    out[0], out[1], out[2], out[3], out[4], out[5] = apex, height, area, width, masses / weight, mobilities / weight
    out[8], out[14] = with_bell / sqrt(power * bell_power + 1e-30), hidden / height
    for column in range(4):
        isotope = (-1.0, 1.0, 2.0, 0.5)[column]
        _trace(run, target, target[0] + isotope * ISOTOPE_SPACING / target[1], first_scan, size, other)
        together = own_power = share = 0.0
        for at in range(size):
            beside = other[0, at]
            together, own_power = together + beside * raw[at], own_power + beside * beside
            share += beside * max(smooth[at] - height / 2, 0.0)
        cosine = together / sqrt(own_power * power + 1e-30)
        out[9 + column] = share / weight * (1.0 if isotope >= 1 else cosine * cosine * cosine * cosine)
        if isotope == 1:
            out[13] = cosine


def areas_between(run: Indexed, targets: Targets, guide_mz: Floats) -> tuple[Floats, Floats]:
    """Each target's area within its reach of its time, whatever its shape; and its cosine with the trace of a guide."""
    found, table = np.zeros((len(guide_mz), 2)), np.ascontiguousarray(np.column_stack([*targets, guide_mz]), float)
    _integrate(run, table, np.empty((2, 4, len(run.rt_s))), found)
    return found[:, 0], found[:, 1]


@bare_kernel
def _integrate(run: Indexed, targets: Floats, work: Floats, found: Floats) -> None:
    trace, guide = work[0], work[1]
    for row in range(len(targets)):
        target = targets[row]
        first = _scans_before(run.rt_s, target[2] - target[3])
        size = _scans_before(run.rt_s, target[2] + target[3]) - first
        _trace(run, target, target[0], first, size, trace)
        _trace(run, target, target[7], first, size, guide)
        together = power = guide_power = 0.0
        for at in range(size):
            own, other = trace[0, at], guide[0, at]
            together, power, guide_power = together + own * other, power + own * own, guide_power + other * other
            step_s = run.rt_s[first + at] - run.rt_s[first + at - 1] if at else np.inf
            if step_s <= max(run.longest_step_s, target[3] / 2):
                found[row, 0] += (own + trace[0, at - 1]) * step_s / 2
        found[row, 1] = together / sqrt(power * guide_power + 1e-30)
