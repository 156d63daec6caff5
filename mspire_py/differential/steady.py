"""Puts the samples on one level by their steady proteins, which need not be the middle ones."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mspire_py.differential.design import Design
from mspire_py.differential.linear import fit_linear
from mspire_py.differential.moderation import moderate
from mspire_py.model.arrays import Bools, Floats

LEAST_PROTEINS = 30
_GRID = 512
# In log2. Steady proteins differ this much even where they are measured exactly.
_BACKGROUND = 0.05
USUAL_MIN_FOLD = 1.07
"""Twice that, as a ratio."""
# If a third of the proteins change, the level ones are still more than this.
LEAST_STEADY_SHARE = 0.64
# Folds of about 1.5 and beyond are changes, however many proteins have them.
_WIDEST_BACKGROUND, _CHANGES, _CHANGE_SPREAD = 0.25, np.arange(0.7, 5, 0.35), 0.15


class Peak(NamedTuple):
    """Of the proteins' log folds."""

    centre: float
    share: float
    """Of the proteins: those that it explains."""
    rival: float | None
    """Another peak that is nearly as high."""
    least_fold: float = 0.0
    """In log2. Where too few proteins are level, it is twice the deviation of the background."""


def densest(fold: Floats, error: Floats) -> Peak:
    """The precise folds say most. Each is spread by its own error, and the peak is climbed with half of that."""
    spread = np.hypot(error, _BACKGROUND)
    spread = np.maximum(spread, np.quantile(spread, 0.25))
    grid = np.linspace(np.quantile(fold, 0.02), np.quantile(fold, 0.98), _GRID)
    density = np.array([(np.exp(-0.5 * ((fold - at) / spread) ** 2) / spread).sum() for at in grid])
    centre = float(grid[top := density.argmax()])
    for _ in range(20):
        centre = float(np.average(fold, weights=np.exp(-0.5 * ((fold - centre) / spread) ** 2) / spread**3 + 1e-300))
    dips = np.r_[np.minimum.accumulate(density[top::-1])[::-1], np.minimum.accumulate(density[top:])[1:]]
    apart = np.where(dips < 0.85 * density, density, 0)
    rival = float(grid[apart.argmax()]) if apart.max() > 0.6 * density[top] else None
    share = min(float(np.mean(np.abs(fold - centre) < spread)) / 0.68, 1)
    return Peak(centre, share, rival, 2 * _background(fold - centre, error) if share < LEAST_STEADY_SHARE else 0.0)


def _background(fold: Floats, error: Floats) -> float:
    """The likeliest deviation of the true folds around zero, beside any mixture of large changes."""

    def densities(centres: Floats, deviation: float) -> Floats:
        spread = np.hypot(error, deviation)[:, None]
        return np.asarray(np.exp(-0.5 * ((fold[:, None] - centres) / spread) ** 2) / spread + 1e-12)

    changed = densities(np.r_[-_CHANGES, _CHANGES], _CHANGE_SPREAD)

    def likelihood(deviation: float) -> float:
        parts = np.hstack([densities(np.zeros(1), deviation), changed])
        shares = np.full(parts.shape[1], 1 / parts.shape[1])
        for _ in range(30):
            shares *= (1 / (parts @ shares)) @ parts / len(parts)
        return float(np.log(parts @ shares).sum())

    return float(max(np.linspace(0, _WIDEST_BACKGROUND, 26).tolist(), key=likelihood))


def least_fold(peaks: Iterable[Peak]) -> float:
    """The ratio that a change must exceed, unless the user gives one."""
    return max([USUAL_MIN_FOLD, *(round(2**each.least_fold, 2) for each in peaks)])


def offsets(
    logs: Floats, ions: Floats, design: Design, steady: Bools | None, conditions: Sequence[int] = (0, 1)
) -> tuple[Floats, dict[int, Peak]]:
    """What to subtract from each sample; and, unless the steady proteins are named, each condition's peak.

    Samples of one condition have the same proteins, and are levelled by their median. Each of `conditions` is then
    held against the first of them. Too few proteins are left as they are.
    """
    used = design.replicate >= 0
    condition, found = np.where(used, design.condition[design.replicate], -1), np.zeros(logs.shape[1])
    least = LEAST_PROTEINS if steady is None else 1
    logs, ions = (logs, ions) if steady is None else (logs[steady], ions[steady])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for own in (condition == at for at in np.unique(design.condition)):
            shared = logs[:, own][(~np.isnan(logs[:, own])).sum(axis=1) > 1]
            for _ in range(3 if len(shared) >= least else 0):
                usual = np.nanmean(shared - found[own], axis=1, keepdims=True)
                found[own] = np.nan_to_num(np.nanmedian(shared - usual, axis=0))
        levelled, trend = design.means(logs - found), np.log(np.nanmean(np.where(ions > 0, ions, np.nan), axis=1))
    peaks, (first, *others) = {}, conditions
    within_blocks = fit_linear(levelled, design)[0]
    for at in others:
        fits, weights = within_blocks, np.eye(design.conditions)[at] - np.eye(design.conditions)[first]
        if np.isnan(fits.contrast(weights)[0]).all():
            fits = fit_linear(levelled, replace(design, blocks=(), covariates=()))[0]
        fold, unscaled = fits.contrast(weights)
        if (known := ~np.isnan(fold)).sum() < least:
            continue
        if steady is not None:
            found[condition == at] += np.median(fold[known])
            continue
        error = np.sqrt(moderate(fits.variance, fits.df, [trend]).variance * unscaled)[known]
        scatter = 1.48 * np.median(np.abs(fold[known] - np.median(fold[known])))
        peaks[at] = densest(fold[known], np.nan_to_num(error, nan=scatter))
        found[condition == at] += peaks[at].centre
    return found, peaks
