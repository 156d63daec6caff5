"""Holds runs against each other by their ions alone, where there are no scans or no alignment."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.warp import Warp, rising
from mspire_py.quality.stretches import AlignedRun

_LEAST_SHARED = 10
_IONS_AT_A_KNOT, _LEAST_KNOTS, _MOST_KNOTS = 30, 3, 40
_IONS_IN_STEP, _MOST_STEPS = 25, 300
# So that a few ions that really differ do not make up for many that are lost.
_MOST_FOLD = 2.0


class RunIons(NamedTuple):
    ion: Ints
    """Numbered alike in all runs."""
    rt_s: Floats
    area: Floats


def _usual(runs: Sequence[RunIons], values: Sequence[Floats]) -> Floats:
    """For each ion, the median over the runs; NaN if only one has it."""
    matrix = np.full((len(runs), max(each.ion.max(initial=0) for each in runs) + 1), np.nan, np.float32)
    for row, run, own in zip(matrix, runs, values, strict=True):
        row[run.ion] = own
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.where((~np.isnan(matrix)).sum(axis=0) > 1, np.nanmedian(matrix, axis=0), np.nan).astype(float)


def _log_folds(runs: Sequence[RunIons]) -> list[Floats]:
    usual = _usual(runs, [np.log(each.area) for each in runs])
    return [np.log(each.area) - usual[each.ion] for each in runs]


def relative_intensities(runs: Sequence[RunIons]) -> list[float | None]:
    """The median ratio of each run's ions to its peers'."""
    levels = np.array(
        [np.nanmedian(each) if np.isfinite(each).sum() >= _LEAST_SHARED else np.nan for each in _log_folds(runs)]
    )
    known = ~np.isnan(levels)
    return [
        float(np.exp(level - np.median(levels[known & (np.arange(len(runs)) != at)])))
        if known[at] and known.sum() > 1
        else None
        for at, level in enumerate(levels)
    ]


def on_one_clock(runs: Sequence[RunIons]) -> tuple[dict[int, tuple[AlignedRun, Warp]], float]:
    """Those runs that share enough timed ions, by their place; and the length of a step of time.

    In place of its ion current, a step has the number of the run's ions, each weighed by its size against its peers'.
    """
    usual_s = _usual(runs, [each.rt_s for each in runs])
    warps = {at: warp for at, each in enumerate(runs) if (warp := _warp(each.rt_s, usual_s[each.ion]))}
    if len(warps) < 2 or not np.nanmax(usual_s) > np.nanmin(usual_s):
        return {}, 0.0
    typical = np.median([np.isfinite(usual_s[runs[at].ion]).sum() for at in warps])
    steps = int(np.clip(typical // _IONS_IN_STEP, _LEAST_KNOTS, _MOST_STEPS))
    edges, step_s = np.linspace(np.nanmin(usual_s), np.nanmax(usual_s), steps + 1, retstep=True)
    found, every = {}, _log_folds(runs)
    for at, warp in warps.items():
        rt_s, folds = warp(runs[at].rt_s), every[at]
        known = ~np.isnan(rt_s + folds)
        weights = np.exp(folds[known] - np.median(folds[known])).clip(max=_MOST_FOLD)
        # The 1 keeps an empty stretch of the gradient from giving ratios of nothing to nothing.
        signal = np.histogram(rt_s[known], edges, weights=weights)[0] + 1
        fine_s = edges[0] + step_s * (np.arange(4 * steps) + 0.5) / 4
        found[at] = AlignedRun(fine_s, np.repeat(signal, 4), runs[at].ion, rt_s, runs[at].area), warp
    return found, float(step_s)


def _warp(rt_s: Floats, usual_s: Floats) -> Warp | None:
    """Through the running median of the shifts."""
    known = np.flatnonzero(~np.isnan(rt_s + usual_s))
    if (knots := min(len(known) // _IONS_AT_A_KNOT, _MOST_KNOTS)) < _LEAST_KNOTS:
        return None
    parts = np.array_split(known[np.argsort(rt_s[known])], knots)
    times, shifts = (np.array([np.median(each[part]) for part in parts]) for each in (rt_s, usual_s - rt_s))
    return rising(times, times + shifts, np.full(len(times), np.nan))
