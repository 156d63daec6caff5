"""A run's survey scans in memory: centroided, in time order, each sorted by m/z."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.records import PeakBlock
from mspire_py.signals.compiled import kernel

_STRONG_PEAKS, _SAMPLED_SCANS = 30, 200
# Above this scatter in m/z, an analyser's error hardly grows with m/z.
_UNIT_RESOLUTION = 0.02
_WIDEST = 0.5
_LEAST_PPM = 8.0


class Tolerance(NamedTuple):
    """Half the width of an m/z window."""

    mz: float = 0.0
    ppm: float = 0.0

    def at(self, mz: Floats) -> Floats:
        return self.mz + 1e-6 * self.ppm * mz

    def or_wider(self, other: "Tolerance") -> "Tolerance":
        return max(self, other, key=lambda each: each.mz + 7e-4 * each.ppm)


class Surveys(NamedTuple):
    rt_s: Floats
    offsets: Ints
    """Where each scan's peaks start, and where the last one's end."""
    mz: Floats
    intensity: Floats
    mobility: Floats | None = None

    @property
    def scan_of_peak(self) -> Ints:
        return np.repeat(np.arange(len(self.rt_s), dtype=np.int32), np.diff(self.offsets))

    @property
    def interval_s(self) -> float:
        steps = np.diff(self.rt_s)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0

    @property
    def longest_step_s(self) -> float:
        """Between scans, as far as MS/MS scans explain it."""
        return 3 * float(np.quantile(np.diff(self.rt_s), 0.9)) if len(self.rt_s) > 1 else np.inf

    def nearest_scans(self, rt_s: Floats) -> tuple[Ints, Bools]:
        """The scan nearest each time, and whether it is near enough to stand for that time."""
        nearest = np.round(np.interp(rt_s, self.rt_s, np.arange(len(self.rt_s)))).astype(int)
        return nearest, np.abs(self.rt_s[nearest] - rt_s) <= 2 * self.interval_s

    def only(self, is_kept: Bools) -> "Surveys":
        if is_kept.all():
            return self
        peaks, offsets = is_kept[self.scan_of_peak], np.r_[0, np.cumsum(np.diff(self.offsets)[is_kept])]
        mobility = None if self.mobility is None else self.mobility[peaks]
        return Surveys(self.rt_s[is_kept], offsets, self.mz[peaks], self.intensity[peaks], mobility)

    def scan(self, index: int) -> tuple[Floats, Floats]:
        rows = slice(self.offsets[index], self.offsets[index + 1])
        return self.mz[rows], self.intensity[rows]


def gather(blocks: Iterable[PeakBlock], most_peaks: int | None = None) -> Surveys:
    """Scans with no time are left out. Each keeps at most its `most_peaks` strongest."""
    scans: list[tuple[float, Floats, Floats, Floats | None]] = []
    for block in blocks:
        is_usable, edges = _is_usable(block, most_peaks), block.offsets.tolist()
        mz, intensity = (
            each.astype(np.float32, copy=False) if is_usable else each for each in (block.mz, block.intensity)
        )
        for index in np.flatnonzero(~np.isnan(block.rt_s)).tolist():
            rows = slice(edges[index], edges[index + 1])
            peaks = mz[rows], intensity[rows], None if block.mobility is None else block.mobility[rows]
            scans.append(
                (
                    block.rt_s[index],
                    *(peaks if is_usable else usable_peaks(*peaks, block.centroided[index], most_peaks)),
                )
            )
    scans.sort(key=lambda scan: scan[0])
    empty = np.empty(0, np.float32)
    mz = np.concatenate([empty, *(scan[1] for scan in scans)])
    intensity = np.concatenate([empty, *(scan[2] for scan in scans)])
    mobilities = [scan[3] for scan in scans if scan[3] is not None]
    mobility = (
        np.concatenate(mobilities, dtype=np.float32) if mobilities and sum(map(len, mobilities)) == len(mz) else None
    )
    return Surveys(
        np.array([scan[0] for scan in scans]),
        np.cumsum([0, *(len(scan[1]) for scan in scans)]),
        mz,
        intensity,
        mobility,
    )


def _is_usable(block: PeakBlock, most_peaks: int | None) -> bool:
    """Whether `usable_peaks` would leave every scan as it is."""
    if not (all(block.centroided) and len(block.mz)) or np.diff(block.offsets).max() > (most_peaks or np.inf):
        return False
    is_sorted = np.isin(np.flatnonzero(block.mz[1:] < block.mz[:-1]) + 1, block.offsets).all()
    extremes = np.array([block.intensity.max(), block.mz.min(), block.mz.max()])
    return bool(is_sorted and block.intensity.min() > 0 and np.isfinite(extremes).all())


def usable_peaks(
    mz: Floats, intensity: Floats, mobility: Floats | None, centroided: bool | None, most: int | None
) -> tuple[Floats, Floats, Floats | None]:
    is_sorted = not (mz[1:] < mz[:-1]).any()
    if (
        is_sorted
        and centroided
        and len(mz) <= (most or len(mz))
        and (intensity > 0).all()
        and np.isfinite(mz + intensity).all()
    ):
        return mz.astype(np.float32), intensity.astype(np.float32), mobility
    order = np.arange(len(mz)) if is_sorted else np.argsort(mz, kind="stable")
    if mobility is None and (centroided is False or (centroided is None and looks_like_profile(mz[order]))):
        mz, intensity = centroid(mz[order].astype(float), intensity[order].astype(float))
        order = np.arange(len(mz))
    order = order[(intensity[order] > 0) & np.isfinite(mz[order] + intensity[order])]
    if most and len(order) > most:
        order = order[_strongest_rows(intensity[order].astype(np.float32), most)]
    return (
        mz[order].astype(np.float32),
        intensity[order].astype(np.float32),
        None if mobility is None else mobility[order],
    )


def strongest(run: Surveys, most_peaks: int) -> Surveys:
    """The peaks that `gather` keeps when it is given `most_peaks`."""
    counts = np.diff(run.offsets)
    if counts.max(initial=0) <= most_peaks:
        return run
    is_kept = np.repeat(counts <= most_peaks, counts)
    for scan in np.flatnonzero(counts > most_peaks).tolist():
        rows = slice(run.offsets[scan], run.offsets[scan + 1])
        is_kept[rows] = _strongest_rows(run.intensity[rows], most_peaks)
    offsets = np.r_[0, np.cumsum(np.minimum(counts, most_peaks))]
    mobility = None if run.mobility is None else run.mobility[is_kept]
    return Surveys(run.rt_s, offsets, run.mz[is_kept], run.intensity[is_kept], mobility)


def _strongest_rows(intensity: Floats, count: int) -> Bools:
    is_kept = np.zeros(len(intensity), bool)
    is_kept[np.argpartition(intensity, -count)[-count:]] = True
    return is_kept


def looks_like_profile(mz: Floats) -> bool:
    """Profile points are evenly spaced, closely."""
    steps = np.diff(mz)
    even: Bools = (np.abs(np.diff(steps)) < 0.05 * steps[1:]) & (steps[1:] < 0.2)
    return len(steps) > 20 and bool(even.mean() > 0.5)


@kernel
def centroid(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Each local maximum, at the weighted m/z of its upper half, with the sum of its points down to the valleys."""
    centres, areas, found, point = np.empty(len(mz)), np.empty(len(mz)), 0, 0
    while point < len(mz):
        first = point
        while (
            point + 1 < len(mz)
            and intensity[point + 1] >= intensity[point]
            and (point == first or mz[point + 1] - mz[point] < 3 * (mz[point] - mz[point - 1]) or intensity[point] == 0)
        ):
            point += 1
        top = point
        while (
            point + 1 < len(mz)
            and intensity[point + 1] < intensity[point]
            and (point == first or mz[point + 1] - mz[point] < 3 * (mz[point] - mz[point - 1]))
        ):
            point += 1
        if intensity[top] > 0:
            weight = np.maximum(intensity[first : point + 1] - intensity[top] / 2, 0)
            centres[found], areas[found] = (
                (weight * mz[first : point + 1]).sum() / weight.sum(),
                intensity[first : point + 1].sum(),
            )
            found += 1
        point += 1
    return centres[:found], areas[:found]


def scan_to_scan_tolerance(surveys: Surveys, least_ppm: float = _LEAST_PPM) -> Tolerance:
    """How far an ion's m/z wanders between scans, from the strong peaks of the richer scans."""
    if len(surveys.mz) == 0:
        return Tolerance(ppm=least_ppm)
    totals, has_peaks = np.zeros(len(surveys.rt_s)), np.diff(surveys.offsets) > 0
    totals[has_peaks] = np.add.reduceat(surveys.intensity, surveys.offsets[:-1][has_peaks])
    totals = totals[:-1]
    rich = np.flatnonzero(totals >= np.median(totals)) if len(totals) else totals.astype(int)
    gaps: list[Floats] = [np.zeros(1)]
    places: list[Floats] = [np.ones(1)]
    for index in rich[:: max(1, len(rich) // _SAMPLED_SCANS)]:
        (mz, intensity), (following, _) = surveys.scan(index), surveys.scan(index + 1)
        if len(following):
            # Sparse scans are mostly noise, which does not come again.
            strong = mz[np.argsort(intensity)[-min(_STRONG_PEAKS, len(mz) // 10 + 1) :]]
            after = np.searchsorted(following, strong)
            gaps.append(
                np.minimum(
                    *(np.abs(following[np.clip(each, 0, len(following) - 1)] - strong) for each in (after - 1, after))
                )
            )
            places.append(strong)
    gap, place = np.concatenate(gaps), np.concatenate(places)
    near = gap < _WIDEST
    # Some files round m/z to a grid, on which an ion mostly stays and sometimes jumps.
    steps = np.diff(np.unique(surveys.mz[:: max(1, len(surveys.mz) // 50_000)]))
    grid = (
        float(np.quantile(steps, 0.02))
        if len(surveys.mz) > 5 * len(steps) > 0 and steps.min() > _UNIT_RESOLUTION
        else 0.0
    )
    if (usual := max(float(np.quantile(gap[near], 0.7)), 0.9 * grid)) > _UNIT_RESOLUTION:
        return Tolerance(mz=min(4 * usual, _WIDEST))
    return Tolerance(ppm=max(6e6 * float(np.quantile((gap / place)[near], 0.7)), least_ppm))


def detection_floor(run: Surveys) -> float:
    return float(np.quantile(run.intensity[:: len(run.intensity) // 100_000 + 1], 0.05)) if len(run.intensity) else 1.0
