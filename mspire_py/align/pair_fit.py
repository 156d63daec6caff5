"""A robust monotone warp through candidate pairs of times, most of which may be wrong.

A dynamic programme finds the ridge on which pairs crowd. A smoothing spline then follows the pairs near it, each
weighted by its chance of being right. The spline gives the shift as a function of the mean of the two times, so that a
stall in either run is a finite slope, and the two runs are treated alike.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, median_filter

from mspire_py.align.path import Band, Path, Steps, best_path
from mspire_py.align.spline import Spline
from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.warp import Warp, rising

_MOST_CELLS, _LEAST_CELLS, _PAIRS_IN_CELL = 300, 25, 4
_GAP_COST = 0.25
_LEAST_TO_HALVE, _AGREEING_CELLS, _STRETCH_SHARE = 120, 3, 0.06
_MOST_KNOTS = 150
_ROUNDS = 14
_WINDOW_SHARE = 0.06
_TAIL_FREEDOM = 4.0
# A shift's slope lies between -2 and 2. This allows one run to go 40 times as fast as the other.
_STEEPEST = 1.9
# Where there are no pairs, the shift may wander by this much of the distance to the nearest.
_BLIND_DRIFT = 0.1


class Pairs(NamedTuple):
    run_s: Floats
    reference_s: Floats
    weight: Floats
    """The chance beforehand that a pair is right."""
    source: Ints
    """Pairs with one source exclude each other."""


class Ridge(NamedTuple):
    path: Path
    run_s: Floats
    reference_s: Floats
    """The times of the rows and columns."""


class Fit(NamedTuple):
    warp: Warp
    matched: float
    """The expected number of right pairs."""


def find_ridge(pairs: Pairs, like: Ridge | None = None) -> Ridge:
    """`like` lends its grid, so that the two can be compared."""
    if like:
        axes = like.run_s, like.reference_s
    else:
        cells = np.clip(len(np.unique(pairs.source)) // _PAIRS_IN_CELL, _LEAST_CELLS, _MOST_CELLS)
        cell_s = max(np.ptp(pairs.run_s), np.ptp(pairs.reference_s), 1e-3) / cells
        axes = tuple(each.min() + cell_s * np.arange(int(np.ptp(each) / cell_s) + 2) for each in pairs[:2])
    edges = [np.r_[axis, 2 * axis[-1] - axis[-2]] - (axis[1] - axis[0]) / 2 for axis in axes]
    counts = np.histogram2d(pairs.run_s, pairs.reference_s, edges, weights=pairs.weight)[0]
    seen = gaussian_filter(counts, 1.0, mode="constant")
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / max(seen.sum(), 1e-12)
    # The root keeps a crowded stretch from outvoting the rest of the run.
    scores = np.sqrt(seen + 0.02) - np.sqrt(expected + 0.02)
    typical = float(np.mean(scores.max(axis=1).clip(0)))
    path = best_path(Band.whole(scores), Steps(_GAP_COST * typical, _GAP_COST * typical, free_ends=True))
    return Ridge(path, *axes)


def _shift_along(ridge: Ridge, middle: Floats) -> Floats:
    x, y = ridge.run_s[ridge.path.rows], ridge.reference_s[ridge.path.columns]
    return np.asarray(np.interp(middle, (x + y) / 2, y - x))


def _reproducible(pairs: Pairs, ridge: Ridge, middle: Floats) -> Bools:
    """Whether each half of the pairs finds the ridge at these times. A ridge through noise is not found twice."""
    sources, index = np.unique(pairs.source, return_inverse=True)
    if len(sources) < _LEAST_TO_HALVE:
        return np.ones(len(middle), bool)
    times, cell_s = np.linspace(middle.min(), middle.max(), _MOST_CELLS), ridge.run_s[1] - ridge.run_s[0]
    halves = (take(pairs, index % 2 == half) for half in (0, 1))
    apart = np.ptp(
        [_shift_along(each, times) for each in (ridge, *(find_ridge(half, ridge) for half in halves))], axis=0
    )
    apart = median_filter(apart, int(_STRETCH_SHARE * _MOST_CELLS) + 1, mode="nearest")
    return np.asarray(np.interp(middle, times, apart) <= max(_AGREEING_CELLS * cell_s, 2 * np.median(apart)))


def fit_warp(pairs: Pairs, ridge: Ridge, span_s: tuple[float, float]) -> Fit | None:
    """`span_s` is the run's first and last time. None if no pairs follow the ridge."""
    middle, shift = (pairs.run_s + pairs.reference_s) / 2, pairs.reference_s - pairs.run_s
    cell_s, duration = ridge.run_s[1] - ridge.run_s[0], max(np.ptp(ridge.run_s), np.ptp(ridge.reference_s))
    window = max(_WINDOW_SHARE * duration, 5 * cell_s)
    residual = shift - _shift_along(ridge, middle)
    near = np.flatnonzero(np.abs(residual) < 2 * window)
    near = near[_reproducible(pairs, ridge, middle[near])] if len(near) else near
    if len(near) < 3 or np.ptp(middle[near]) == 0:
        return None
    middle, shift, residual, prior, source = (
        middle[near],
        shift[near],
        residual[near],
        pairs.weight[near],
        np.unique(pairs.source[near], return_inverse=True)[1],
    )
    spline = Spline(middle, int(np.clip(source.max() // 2, 8, _MOST_KNOTS)))
    scale, share = (
        max(
            1.5 * cell_s,
            float(np.median(np.abs(residual[np.abs(residual) <= max(4 * cell_s, np.abs(residual).min())]))),
        ),
        0.5,
    )
    for _ in range(_ROUNDS):
        belief, share = _beliefs(residual, prior, source, scale, share, window)
        if belief.sum() < 3:
            return None
        weight = belief * (_TAIL_FREEDOM + 1) / (_TAIL_FREEDOM + (residual / scale) ** 2)
        residual = shift - spline.fit(shift, weight, scale)
        freedom = max(belief.sum() - spline.freedom, 0.3 * belief.sum())
        scale = max(float(np.sqrt(weight @ residual**2 / freedom)), 1e-5 * duration)
    return Fit(_as_warp(spline, belief, scale, span_s), float(belief.sum()))


def _beliefs(
    residual: Floats, prior: Floats, source: Ints, scale: float, share: float, window: float
) -> tuple[Floats, float]:
    """Right pairs scatter about the warp with heavy tails; wrong ones lie anywhere in the window."""
    inside = np.abs(residual) < window
    density = 0.375 / scale * (1 + (residual / scale) ** 2 / _TAIL_FREEDOM) ** (-(_TAIL_FREEDOM + 1) / 2)
    offered = np.bincount(source, prior * inside)
    odds = share / (1 - share) * density * 2 * window * inside * prior / np.maximum(offered, 1e-12)[source]
    belief = odds / (1 + np.bincount(source, odds))[source]
    return belief, float(np.clip(belief.sum() / max((offered > 0).sum(), 1), 0.02, 0.98))


def _as_warp(spline: Spline, belief: Floats, scale: float, span_s: tuple[float, float]) -> Warp:
    knots, step = spline.knots, spline.knots[1] - spline.knots[0]
    support = np.cumsum(spline.summed(belief))
    # The spline is trusted from where a few right pairs lie behind it.
    first, last = np.searchsorted(support, [min(1.5, 0.1 * support[-1]), support[-1] - min(1.5, 0.1 * support[-1])])
    kept = slice(min(first, len(knots) - 2), max(last, min(first, len(knots) - 2) + 1) + 1)
    # A sharp bend may lie anywhere between two knots.
    error = np.hypot(np.sqrt(spline.variance), np.pad(spline.bends, 1) / 2)
    knots, shift, error = knots[kept], spline.values[kept], error[kept]
    slopes = np.clip(np.diff(shift) / step, -_STEEPEST, _STEEPEST)
    steady = np.r_[0, np.cumsum(slopes * step)]
    shift = steady + (gaussian_filter1d(shift - steady, 1) if np.ptp(shift - steady) > 1e-6 else shift[0])
    x, y = knots - shift / 2, knots + shift / 2
    pace = (2 + np.median(slopes)) / (2 - np.median(slopes))
    before, after = max(x[0] - span_s[0], 1.0), max(span_s[1] - x[-1], 1.0)
    error = np.r_[np.hypot(error[0], _BLIND_DRIFT * before), error, np.hypot(error[-1], _BLIND_DRIFT * after)]
    scatter = scale * np.sqrt(_TAIL_FREEDOM / (_TAIL_FREEDOM - 2))
    return rising(
        np.r_[x[0] - before, x, x[-1] + after],
        np.r_[y[0] - pace * before, y, y[-1] + pace * after],
        error,
        float(scatter),
    )
