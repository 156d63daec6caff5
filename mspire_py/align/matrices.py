"""A run as a matrix: a row for each time, and a column for each m/z bin."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.errors import MspireError
from mspire_py.model.records import PeakBlock
from mspire_py.model.warp import Warp

_COLUMNS_AT_ONCE = 64
_MOST_CELLS = 500_000_000


class Matrix(NamedTuple):
    rt_s: Floats
    first_bin: int
    bin_mz: float
    values: Floats

    @property
    def mz(self) -> Floats:
        return (self.first_bin + np.arange(self.values.shape[1])) * self.bin_mz


def binned(blocks: Iterable[PeakBlock], bin_mz: float = 1.0) -> Matrix:
    """Peaks are summed at the nearest multiple of `bin_mz`. Rows are in time order; scans of one time are summed."""
    parts = []
    times: list[Floats] = [np.empty(0)]
    for block in blocks:
        good = np.isfinite(block.mz + block.intensity)
        bins, scan = (
            np.floor(block.mz[good].astype(float) / bin_mz + 0.5).astype(int),
            np.repeat(np.arange(len(block.rt_s)), np.diff(block.offsets))[good],
        )
        low, width = (int(bins.min()), int(np.ptp(bins)) + 1) if len(bins) else (0, 0)
        if width * sum(map(len, [*times, block.rt_s])) > _MOST_CELLS:
            raise MspireError(f"bins of {bin_mz:g} m/z make too large a matrix. Give a wider --bin-mz.")
        sums = np.bincount(scan * width + bins - low, block.intensity[good], len(block.rt_s) * width)
        timed = ~np.isnan(block.rt_s)
        parts.append((low, sums.reshape(len(block.rt_s), width)[timed].astype(np.float32)))
        times.append(block.rt_s[timed])
    filled = [(low, low + part.shape[1]) for low, part in parts if part.shape[1]] or [(0, 1)]
    first, last = min(low for low, _ in filled), max(high for _, high in filled)
    rt_s, row_of = np.unique(np.concatenate(times), return_inverse=True)
    values, start = np.zeros((len(rt_s), last - first), np.float32), 0
    while parts:
        low, part = parts.pop(0)
        for row, sums in zip(row_of[start : start + len(part)], part, strict=True):
            values[row, max(low - first, 0) :][: len(sums)] += sums
        start += len(part)
    return Matrix(rt_s, first, bin_mz, values)


def resampled(matrix: Matrix, step_s: float) -> Matrix:
    """Onto evenly spaced times, by monotone cubic interpolation (PCHIP)."""
    from scipy.interpolate import PchipInterpolator

    times = matrix.rt_s[0] + step_s * np.arange(int(np.ptp(matrix.rt_s) / step_s + 1e-6) + 1)
    if len(times) * matrix.values.shape[1] > _MOST_CELLS:
        raise MspireError(f"steps of {step_s:g} s make too large a matrix. Give a longer --step.")
    values = np.empty((len(times), matrix.values.shape[1]), np.float32)
    for start in range(0, values.shape[1], _COLUMNS_AT_ONCE):
        columns = slice(start, start + _COLUMNS_AT_ONCE)
        with np.errstate(over="ignore"):
            values[:, columns] = PchipInterpolator(matrix.rt_s, matrix.values[:, columns])(times)
    return matrix._replace(rt_s=times, values=values)


def on_common_bins(first: Matrix, second: Matrix) -> tuple[Floats, Floats]:
    """Their values in the bins that both cover."""
    low = max(first.first_bin, second.first_bin)
    high = max(low, min(each.first_bin + each.values.shape[1] for each in (first, second)))
    return first.values[:, low - first.first_bin : high - first.first_bin], second.values[
        :, low - second.first_bin : high - second.first_bin
    ]


def at_times(matrix: Matrix, rt_s: Floats) -> Floats:
    """Rows interpolated linearly; zero outside the run."""
    place = np.interp(rt_s, matrix.rt_s, np.arange(len(matrix.rt_s)), left=np.nan, right=np.nan)
    inside, place = ~np.isnan(place), np.nan_to_num(place)
    below = place.astype(int)
    share = (place - below).astype(np.float32)[:, None]
    return np.asarray(
        (matrix.values[below] * (1 - share) + matrix.values[np.minimum(below + 1, len(matrix.rt_s) - 1)] * share)
        * inside[:, None]
    )


def overlaid(base: Matrix, other: Matrix, warp: Warp) -> Matrix:
    """The sum of two runs on the first one's axes. `warp` takes the other's time to the first one's."""
    total = base._replace(values=base.values.copy())
    own, added = on_common_bins(total, other._replace(values=at_times(other, warp.inverse()(base.rt_s))))
    own += added
    return total


def coarsened(values: Floats, factor: int) -> Floats:
    """Means of so many rows at a time."""
    starts = np.arange(0, len(values), factor)
    return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)).astype(np.float32)[:, None])
