"""Signal maps (Prakash et al. 2006), as published: a score on unbinned peaks, and a five-spectrum recursion."""

import numpy as np

from mspire_py.align.obiwarp import warp_along
from mspire_py.align.path import Path, anchors
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.warp import Warp
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys, Tolerance

SCORE_FLOOR = 0.2
# The recursion needs every cell, so longer runs are thinned to this many scans.
MOST_SCANS = 5000


def thinned(run: Surveys) -> Surveys:
    factor = -(-len(run.rt_s) // MOST_SCANS)
    kept = run.scan_of_peak % factor == 0
    return Surveys(
        run.rt_s[::factor], np.r_[0, np.cumsum(np.diff(run.offsets)[::factor])], run.mz[kept], run.intensity[kept]
    )


def scores(run: Surveys, reference: Surveys, window: Tolerance, floor: float = SCORE_FLOOR) -> Floats:
    """s(i, j) = (M x N - E[M x N]) / sqrt((M x M)(N x N)), and 0 below the floor. `window` is the paper's 2 epsilon.

    M x N sums the products of the intensities of peaks within the window. Under random placement two peaks are that
    close with a chance c, so E[M x N] = c sum(M) sum(N).
    """
    (first, first_sums), (second, second_sums) = _of_unit_length(run, window), _of_unit_length(reference, window)
    result = np.zeros((len(run.rt_s), len(reference.rt_s)), np.float32)
    if len(first) and len(second):
        order = np.argsort(reference.mz, kind="stable")
        _products(
            result,
            run.offsets,
            run.mz,
            first,
            reference.mz[order],
            second[order],
            reference.scan_of_peak[order],
            window.mz,
            1e-6 * window.ppm,
        )
        ends = np.array([min(run.mz.min(), reference.mz.min()), max(run.mz.max(), reference.mz.max())], dtype=float)
        chance = min(1.0, 2 * window.at(ends).mean() / max(np.ptp(ends), 1e-9))
        for row, total in zip(result, first_sums, strict=True):
            row -= chance * total * second_sums
    result[result < floor] = 0
    return result


def _of_unit_length(run: Surveys, window: Tolerance) -> tuple[Floats, Floats]:
    """Intensities over sqrt(M x M), and each scan's sum of them."""
    lengths = np.sqrt(_self_products(run.offsets, run.mz, run.intensity, window.mz, 1e-6 * window.ppm))
    scan = run.scan_of_peak
    scaled = (run.intensity / lengths[scan]).astype(np.float32)
    return scaled, np.bincount(scan, scaled, len(run.rt_s)).astype(np.float32)


@kernel
def _self_products(offsets: Ints, mz: Floats, intensity: Floats, absolute: float, relative: float) -> Floats:
    result = np.zeros(len(offsets) - 1)
    for scan in range(len(result)):
        for peak in range(offsets[scan], offsets[scan + 1]):
            other = peak
            while other < offsets[scan + 1] and mz[other] - mz[peak] <= absolute + relative * mz[peak]:
                result[scan] += (1 + (other > peak)) * np.float64(intensity[peak]) * intensity[other]
                other += 1
    return result


@kernel
def _products(
    result: Floats,
    offsets: Ints,
    mz: Floats,
    intensity: Floats,
    other_mz: Floats,
    other_intensity: Floats,
    other_scan: Ints,
    absolute: float,
    relative: float,
) -> None:
    for scan in range(len(offsets) - 1):
        row = result[scan]
        for peak in range(offsets[scan], offsets[scan + 1]):
            reach = absolute + relative * mz[peak]
            for other in range(
                np.searchsorted(other_mz, mz[peak] - reach), np.searchsorted(other_mz, mz[peak] + reach, side="right")
            ):
                row[other_scan[other]] += intensity[peak] * other_intensity[other]


@kernel
def _gains(s: Floats, i: int, j: int) -> tuple[float, float]:
    """What a step across and a step down to this cell earn. The paper's equation 3 prints s(i + 1, j) twice."""
    across = down = 0.0
    for step in range(-2, 3):
        across += s[i + step, j] if 0 <= i + step < s.shape[0] else 0.0
        down += s[i, j + step] if 0 <= j + step < s.shape[1] else 0.0
    return across, down


@kernel
def _forward(s: Floats) -> Floats:
    best = np.zeros(s.shape)
    for i in range(s.shape[0]):
        for j in range(int(i == 0), s.shape[1]):
            across, down = _gains(s, i, j)
            best[i, j] = max(best[i, j - 1] + across if j else -np.inf, best[i - 1, j] + down if i else -np.inf)
    return best


@kernel
def _trace_back(s: Floats, best: Floats) -> tuple[Ints, Ints]:
    i, j = s.shape[0] - 1, s.shape[1] - 1
    rows, columns = np.zeros(i + j + 1, np.int64), np.zeros(i + j + 1, np.int64)
    while i or j:
        rows[i + j], columns[i + j] = i, j
        across, down = _gains(s, i, j)
        lead = 1.0 if not i else -1.0 if not j else best[i, j - 1] + across - best[i - 1, j] - down
        # Where there is no signal every way is as good, so it heads for the corner.
        if lead > 0 or (lead == 0 and j * s.shape[0] > i * s.shape[1]):
            j -= 1
        else:
            i -= 1
    return rows, columns


@kernel
def best_through(s: Floats) -> Floats:
    """For each cell, the score of the best alignment that holds it. A sharp ridge is a well defined alignment."""
    rows, columns = s.shape
    through, onward = _forward(s), np.full(columns, -np.inf)
    for i in range(rows - 1, -1, -1):
        for j in range(columns - 1, -1, -1):
            down = onward[j] + _gains(s, i + 1, j)[1] if i + 1 < rows else -np.inf
            across = onward[j + 1] + _gains(s, i, j + 1)[0] if j + 1 < columns else -np.inf
            onward[j] = 0.0 if i + 1 == rows and j + 1 == columns else max(down, across)
            through[i, j] += onward[j]
    return through


def best_alignment(s: Floats) -> Path:
    best = _forward(s)
    rows, columns = _trace_back(s, best)
    return Path(rows, columns, s[rows, columns], float(best[-1, -1]))


def signal_map(run: Surveys, reference: Surveys, window: Tolerance) -> tuple[Warp | None, Path]:
    """The warp runs through the path's anchors that have a score; None if there are hardly any."""
    path = best_alignment(scores(run, reference, window))
    chosen = anchors(path)
    chosen = chosen[path.scores[chosen] > 0]
    for times in (run.rt_s[path.rows], reference.rt_s[path.columns]):
        chosen = chosen[np.unique(times[chosen], return_index=True)[1]]
    return warp_along(path, chosen, run.rt_s, reference.rt_s) if len(chosen) > 1 else None, path


def merged(base: Surveys, other: Surveys, warp: Warp, window: Tolerance, share: float | None = None) -> Surveys:
    """The paper's AnSi: each scan is overlaid with the other run's scan at that time, and close peaks become one.

    With `share`, the result is a mean in which the other run has that weight, and not a sum.
    """
    partner, covered = other.nearest_scans(warp.inverse()(base.rt_s))
    scans: list[tuple[Floats, Floats]] = []
    for index in range(len(base.rt_s)):
        parts = [base.scan(index), *([other.scan(partner[index])] if covered[index] else [])]
        if share and covered[index]:
            parts = [
                (mz, intensity * weight) for (mz, intensity), weight in zip(parts, (1 - share, share), strict=True)
            ]
        mz, intensity = (np.concatenate(each) for each in zip(*parts, strict=True))
        order = np.argsort(mz)
        mz, intensity = mz[order].astype(float), intensity[order]
        group = np.cumsum(np.diff(mz, prepend=-np.inf) > window.at(mz)) - 1
        total = np.bincount(group, intensity).astype(float)
        scans.append((np.bincount(group, mz * intensity) / total, total))
    # Where the first has no scans, the other's stand alone.
    times = warp(other.rt_s)
    alone = np.flatnonzero(~base.nearest_scans(times)[1])
    scans += map(other.scan, alone.tolist())
    order = np.argsort(rt_s := np.r_[base.rt_s, times[alone]], kind="stable")
    mz, intensity = (np.concatenate([scans[index][part] for index in order], dtype=np.float32) for part in (0, 1))
    return Surveys(rt_s[order], np.cumsum([0, *(len(scans[index][0]) for index in order)]), mz, intensity)
