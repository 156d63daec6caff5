"""Reads the reporter ions of many fragment spectra at once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import joined
from mspire_py.model.arrays import Floats, Ints, run_starts, spread
from mspire_py.model.labels import Label
from mspire_py.model.records import PeakBlock
from mspire_py.signals.surveys import looks_like_profile

# All in m/z. The first is just under half of the step between an N and a C channel.
_CLOSE_TOLERANCE, _WIDEST_TOLERANCE, _NEAR, _MARGIN = 0.003, 0.3, 0.02, 0.5
_MOST_SCATTER, _OFF_ITS_PLACE = 0.0015, 0.0009
_LEAST_SEEN, _HARDLY_ANY = 0.3, 0.1


class LowPeaks(NamedTuple):
    """Those among the reporters, in the order of their scans. Of a profile, the apexes."""

    scan: Ints
    mz: Floats
    height: Floats


class Reporters(NamedTuple):
    heights: Floats
    """By scan and channel; 0 where there is no peak."""
    tolerance: float
    is_resolved: bool
    """Whether channels 6 mDa apart are told apart, if the label has any."""


def low_peaks(blocks: Iterable[PeakBlock], label: Label) -> tuple[LowPeaks, int]:
    """With the number of scans."""
    parts, count = [LowPeaks(np.empty(0, int), np.empty(0), np.empty(0))], 0
    low, high = min(label.channels.values()) - _MARGIN, max(label.channels.values()) + _MARGIN
    for block in blocks:
        rows = np.flatnonzero((block.mz > low) & (block.mz < high) & (block.intensity >= 0))
        scan = np.searchsorted(block.offsets, rows, side="right") - 1
        order = np.lexsort((block.mz[rows], scan))
        found = LowPeaks(scan[order], block.mz[rows[order]].astype(float), block.intensity[rows[order]].astype(float))
        is_profile = [
            each is False or (each is None and looks_like_profile(block.mz[block.offsets[at] : block.offsets[at + 1]]))
            for at, each in enumerate(block.centroided)
        ]
        found = _apexes(found, np.array(is_profile)[found.scan])
        parts.append(found._replace(scan=found.scan + count))
        count += len(block.centroided)
    return joined(parts), count


def _apexes(points: LowPeaks, is_profile: Ints) -> LowPeaks:
    scan, mz, height = points
    is_beside = ~run_starts(scan) & (np.diff(mz, prepend=0) < _WIDEST_TOLERANCE) & is_profile
    before, after = np.where(is_beside, np.roll(height, 1), 0), np.roll(np.where(is_beside, height, 0), -1)
    kept = (height > before) & (height >= after)
    moments = before * np.roll(mz, 1) + height * mz + after * np.roll(mz, -1)
    return LowPeaks(scan[kept], moments[kept] / (before + height + after)[kept], height[kept])


def reporters_of(peaks: LowPeaks, count: int, label: Label) -> Reporters:
    """Each channel takes its highest peak. The mass offset and the tolerance are learned from the peaks."""
    places = np.array(list(label.channels.values()))
    if not label.has_close_channels:
        _, errors = _highest(peaks, count, places, _NEAR)
        _, wide_errors = _highest(peaks, count, places, _WIDEST_TOLERANCE)
        # At unit resolution, few peaks come that near.
        errors = errors if _seen(errors).size > 0.6 * _seen(wide_errors).size else wide_errors
        offset, scatter = _centre(errors)
        tolerance = float(np.clip(5 * scatter, _CLOSE_TOLERANCE, _WIDEST_TOLERANCE))
        return Reporters(_highest(peaks, count, places + offset, tolerance)[0], tolerance, True)
    # The first channel has no close neighbour.
    (_, near), (_, wide) = (_highest(peaks, count, places[:1], each) for each in (_NEAR, _WIDEST_TOLERANCE))
    offset, scatter = _centre(near) if _seen(near).size > _LEAST_SEEN * count else (0.0, 0.0)
    heights = _highest(peaks, count, places + offset, _CLOSE_TOLERANCE)[0]
    is_coarse = _seen(near).size < 0.5 * _seen(wide).size and _seen(wide).size > _LEAST_SEEN * count
    beside = np.abs(peaks.mz[:, None] - places - offset).min(axis=1) < _NEAR
    is_coarse |= bool(heights.sum() < 0.5 * peaks.height[beside].sum())
    # With hardly any reporters there is nothing to resolve, and the fault lies elsewhere.
    if np.mean(np.bincount(peaks.scan, minlength=max(count, 1)) > 1) < _HARDLY_ANY:
        return Reporters(heights, _CLOSE_TOLERANCE, True)
    is_resolved = not is_coarse and scatter < _MOST_SCATTER and not _are_merged(peaks, count, places + offset, heights)
    return Reporters(heights, _CLOSE_TOLERANCE, is_resolved)


def _are_merged(peaks: LowPeaks, count: int, places: Floats, heights: Floats) -> bool:
    """Two reporters that are not resolved make one peak, which lies between their places."""
    firsts = np.flatnonzero(np.diff(places) < _NEAR)
    half = (places[firsts + 1] - places[firsts]) / 2
    _, errors = _highest(peaks, count, places[firsts] + half, 2 * _CLOSE_TOLERANCE)
    if not (off := _seen(np.abs(np.abs(errors) - half))).size:
        return False
    in_pairs = ((heights[:, firsts] > 0) & (heights[:, firsts + 1] > 0)).sum() / off.size
    return bool(np.mean(off > 2 * _OFF_ITS_PLACE) > 0.25 or (in_pairs < 0.1 and np.mean(off > _OFF_ITS_PLACE) > 0.25))


def _highest(peaks: LowPeaks, count: int, places: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """By scan and place: the height of the highest peak that near, and how far above it lies."""
    place = np.searchsorted((places[1:] + places[:-1]) / 2, peaks.mz)
    error = peaks.mz - places[place]
    rows = np.flatnonzero(np.abs(error) < tolerance)
    cells, heights, errors = (
        (peaks.scan * len(places) + place)[rows],
        np.zeros(count * len(places)),
        np.full(count * len(places), np.nan),
    )
    np.maximum.at(heights, cells, peaks.height[rows])
    is_top = peaks.height[rows] == heights[cells]
    errors[cells[is_top]] = error[rows[is_top]]
    return heights.reshape(count, len(places)), errors.reshape(count, len(places))


def _seen(errors: Floats) -> Floats:
    return errors[~np.isnan(errors)]


def _centre(errors: Floats) -> tuple[float, float]:
    known = _seen(errors)
    return (float(np.median(known)), spread(known - np.median(known))) if known.size else (0.0, 0.0)
