"""What rescoring learns from: the engine's scores, and features that any search allows."""

from collections.abc import Mapping

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.model.masses import ISOTOPE_SPACING

_WIDE_RANGE = 1e4
_MOST_DEVIATIONS = 8
_HIGHEST_CHARGE = 5
_MOST_ISOTOPES = 3
# In standard deviations.
_REVEALING_GAP = 0.8


def on_linear_scale(values: Floats) -> Floats:
    """E-values and their like become their logarithms."""
    positive = values[values > 0]
    if len(positive) and not (values < 0).any() and len(positive) > 0.5 * np.isfinite(values).sum():
        low, high = np.quantile(positive, [0.01, 0.99])
        if high > _WIDE_RANGE * low:
            return np.asarray(np.log10(np.maximum(values, positive.min())))
    return values


def lead(score: Floats, query: Ints) -> Floats:
    """How far each hit is above the best other hit of its query; 0 if it is alone. A higher score is better."""
    order = np.lexsort((-score, query))
    first, ordered = run_starts(query[order]), score[order]
    runner_up = np.where(np.roll(first, -1), ordered, np.roll(ordered, -1))
    result = np.empty(len(score))
    result[order] = ordered - np.where(first, runner_up, ordered[first][np.cumsum(first) - 1])
    return result


def mass_errors(observed: Floats, calculated: Floats, score: Floats, run: Ints) -> dict[str, Floats]:
    """In ppm, after isotope errors and each run's offset, which its best tenth of hits shows whatever their labels."""
    isotopes = np.clip(np.round((observed - calculated) / ISOTOPE_SPACING), -1, _MOST_ISOTOPES)
    ppm = 1e6 * (observed - calculated - isotopes * ISOTOPE_SPACING) / calculated
    for each in np.unique(run):
        rows = np.flatnonzero((run == each) & np.isfinite(ppm))
        if len(rows):
            ppm[rows] -= np.median(ppm[rows[score[rows] >= np.quantile(score[rows], 0.9)]])
    return {"log |ppm|": np.log1p(np.abs(ppm)), "isotope error": np.where(np.isnan(isotopes), np.nan, isotopes != 0)}


def charges(charge: Floats) -> dict[str, Floats]:
    capped = np.minimum(charge, _HIGHEST_CHARGE)
    return {f"charge {z}": (capped == z).astype(float) for z in range(1, _HIGHEST_CHARGE + 1)}


def standardised(columns: Mapping[str, Floats]) -> tuple[list[str], Floats]:
    """Those that vary, with mean 0 and deviation 1. A missing value takes the mean, and an extreme one is reined in."""
    names: list[str] = []
    matrix = np.empty((len(columns), len(next(iter(columns.values())))), np.float32)
    for name, values in columns.items():
        known = values[~np.isnan(values)]
        if len(known) and known.min() < known.max():
            values = np.clip(values, *np.clip(np.quantile(known, [0.0001, 0.9999], method="nearest"), -1e100, 1e100))
            if deviation := np.nanstd(values):
                scaled = np.nan_to_num((values - np.nanmean(values)) / deviation)
                matrix[len(names)] = np.clip(scaled, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
                names.append(name)
    return names, np.ascontiguousarray(matrix[: len(names)].T)


def revealing(matrix: Floats, score: Floats, is_decoy: Bools) -> Bools:
    """The columns that tell decoys from targets even among the worst hits, where nearly all targets are false."""
    worst = score <= np.quantile(score, 0.25)
    decoys, targets = matrix[worst & is_decoy], matrix[worst & ~is_decoy]
    if min(len(decoys), len(targets)) < max(50, 0.1 * worst.sum()):
        return np.zeros(matrix.shape[1], bool)
    spread = np.sqrt((decoys.var(axis=0) + targets.var(axis=0)) / 2)
    return np.asarray(np.abs(decoys.mean(axis=0) - targets.mean(axis=0)) > _REVEALING_GAP * spread + 1e-3)
