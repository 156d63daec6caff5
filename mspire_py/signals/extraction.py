"""Extracts the chromatogram of each of many ions about a given time, and measures every peak in it."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.masses import ISOTOPE_SPACING
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys

# In peak widths at half height.
_SMOOTHING, _MARGIN = 0.22, 2.5
# In shares of a peak's height: how far it must fall on each side, and where it ends.
_PROMINENCE, _FOOT = 0.75, 0.02
_VALLEY_RISE = 1.3
_MEASURES = 14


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


def extract(run: Surveys, targets: Targets, width_s: float) -> tuple[Ints, Peaks]:
    """The target of each peak, and the peaks."""
    scans = width_s / run.interval_s
    mobility = np.empty(0, np.float32) if run.mobility is None else run.mobility
    # Targets in time order read the same scans one after another.
    order = np.argsort(targets.rt_s)
    table = np.column_stack(targets).astype(float)[order]
    found = _extract(
        (run.rt_s, run.offsets, run.mz, run.intensity, mobility),
        table,
        _MARGIN * width_s,
        float(np.clip(_SMOOTHING * scans, 0.6, 25)),
        3 if scans > 2.5 else 2,
    )
    return order[found[:, 0].astype(int)], Peaks(*found[:, 1:].T)


_Run = tuple[Floats, Ints, Floats, Floats, Floats]


@kernel
def _trace(run: _Run, target: Floats, mz: float, first_scan: int, out: Floats) -> None:
    """Fills rows of intensity, its moments in m/z and mobility, and the strongest point, for scans from the first."""
    _, offsets, masses, intensity, mobility = run
    out[:] = 0
    for at in range(out.shape[1]):
        start, end = offsets[first_scan + at], offsets[first_scan + at + 1]
        point, strongest = start + np.searchsorted(masses[start:end], np.float32(mz - target[4])), 0.0
        while point < end and masses[point] <= mz + target[4]:
            if not (len(mobility) and abs(mobility[point] - target[5]) > target[6]):
                out[0, at] += intensity[point]
                out[1, at] += np.float64(intensity[point]) * masses[point]
                out[2, at] += intensity[point] * mobility[point] if len(mobility) else np.nan
                if intensity[point] > strongest:
                    strongest, out[3, at] = intensity[point], point
            point += 1


@kernel
def _end_of(smooth: Floats, top: int, step: int) -> int:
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


@kernel
def _extract(run: _Run, targets: Floats, margin_s: float, sigma: float, least_points: int) -> Floats:
    reach = int(3 * sigma) + 1
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    window /= window.sum()
    found, count, rt_s = np.empty((len(targets) + 8, _MEASURES + 1)), 0, run[0]
    for index in range(len(targets)):
        target = targets[index]
        first, last = (
            np.searchsorted(rt_s, target[2] - target[3] - margin_s),
            np.searchsorted(rt_s, target[2] + target[3] + margin_s),
        )
        trace, smooth = np.empty((4, last - first)), np.zeros(last - first)
        _trace(run, target, target[0], first, trace)
        for at in range(len(smooth)):
            for step in range(-reach, reach + 1):
                smooth[at] += window[step + reach] * trace[0, min(max(at + step, 0), len(smooth) - 1)]
        for top in range(1, len(smooth) - 1):
            if (
                smooth[top] <= smooth[top - 1]
                or smooth[top] < smooth[top + 1]
                or abs(rt_s[first + top] - target[2]) > target[3]
            ):
                continue
            left, right = _end_of(smooth, top, -1), _end_of(smooth, top, 1)
            if left < 0 or right < 0 or (trace[0, left : right + 1] > 0).sum() < least_points:
                continue
            if count == len(found):
                found = np.concatenate((found, found))
            found[count, 0] = index
            _measure(run, target, first + left, trace[:, left : right + 1], smooth[left : right + 1], found[count, 1:])
            count += 1
    return found[:count].copy()


@kernel
def _measure(run: _Run, target: Floats, first_scan: int, trace: Floats, smooth: Floats, out: Floats) -> None:
    """Fills one row of Peaks."""
    raw, time = trace[0], run[0][first_scan : first_scan + len(smooth)]
    upper = np.maximum(smooth - smooth.max() / 2, 0)
    apex, area = (upper * time).sum() / upper.sum(), ((raw[1:] + raw[:-1]) * np.diff(time)).sum() / 2
    width = max(0.94 * area / smooth.max(), 1e-6)
    bell = np.exp(-2.77 * ((time - apex) / width) ** 2)
    out[0], out[1], out[2], out[3] = apex, smooth.max(), area, width
    weight = (upper * raw).sum() + 1e-30
    out[4], out[5], out[6] = (
        (upper * trace[1]).sum() / weight,
        (upper * trace[2]).sum() / weight,
        trace[3, np.argmax(raw * upper)],
    )
    out[7], out[8] = (raw > 0).sum(), (raw * bell).sum() / np.sqrt((raw**2).sum() * (bell**2).sum() + 1e-30)
    other = np.empty((4, len(raw)))
    for column, isotope in enumerate((-1.0, 1.0, 2.0, 0.5)):
        _trace(run, target, target[0] + isotope * ISOTOPE_SPACING / target[1], first_scan, other)
        cosine = (other[0] * raw).sum() / np.sqrt((other[0] ** 2).sum() * (raw**2).sum() + 1e-30)
        out[9 + column] = (other[0] * upper).sum() / weight * (1.0 if isotope >= 1 else cosine**4)
        if isotope == 1:
            out[13] = cosine
