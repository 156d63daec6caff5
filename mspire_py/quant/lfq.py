"""From the intensities of ions to those of peptides and proteins (MaxLFQ: Cox et al. 2014). Missing is NaN."""

import warnings

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import kernel

LEAST_SHARED = 10
_ROUNDS = 6


def loadings(logs: Floats) -> Floats:
    """The log loading of each sample (a column), if most ions do not change. NaN if it shares too few with others."""
    logs = logs[(~np.isnan(logs)).sum(axis=1) > 1]
    usable = (~np.isnan(logs)).sum(axis=0) >= LEAST_SHARED
    offsets = np.zeros(logs.shape[1])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for _ in range(_ROUNDS):
            for sample in np.flatnonzero(usable) if logs.shape[1] < 8 else ():
                others = np.nanmedian(np.delete(logs - offsets, sample, axis=1), axis=1)
                offsets[sample] = _centre(logs[:, sample] - others)
            if logs.shape[1] >= 8:  # Among many, a sample's own part in the median is slight.
                usual = np.nanmedian(logs - offsets, axis=1)
                offsets[usable] = [_centre(column - usual) for column in logs.T[usable]]
    return np.where(usable, offsets - (offsets[usable].mean() if usable.any() else 0), np.nan)


def _centre(ratios: Floats) -> float:
    """The median of those near the median, so that ions that change one way do not pull it."""
    ratios = ratios[~np.isnan(ratios)]
    away = np.abs(ratios - np.median(ratios))
    return float(np.median(ratios[away <= 3 * np.median(away)]))


def max_lfq(logs: Floats, group: Ints, groups: int, least_ratios: int) -> Floats:
    """A row of intensities for each group of ions."""
    order = np.argsort(group, kind="stable")
    return _max_lfq(
        np.ascontiguousarray(logs[order]), np.searchsorted(group[order], np.arange(groups + 1)), least_ratios
    )


@kernel
def _max_lfq(logs: Floats, starts: Ints, least_ratios: int) -> Floats:
    samples = logs.shape[1]
    result = np.full((len(starts) - 1, samples), np.nan)
    for group in range(len(result)):
        ions = logs[starts[group] : starts[group + 1]]
        links, pull, part, ratios = (
            np.zeros((samples, samples)),
            np.zeros(samples),
            np.arange(samples),
            np.empty(len(ions)),
        )
        for first in range(samples):
            for second in range(first):
                shared = 0
                for ion in ions:
                    ratios[shared] = ion[first] - ion[second]
                    shared += not np.isnan(ratios[shared])
                if shared >= least_ratios:
                    ratio = np.median(ratios[:shared])
                    pull[first], pull[second] = pull[first] + ratio, pull[second] - ratio
                    links[first, second] = links[second, first] = -1
                    if part[first] != part[second]:
                        part[part == part[first]] = part[second]
        totals = np.array([np.nansum(np.exp(ions[:, sample])) for sample in range(samples)])
        # Samples that share no ion cannot be compared, so only the largest connected set gets values.
        sizes = np.bincount(part, (totals > 0) * (1 + 0.5 * totals / (totals.sum() + 1e-300)))
        kept = np.flatnonzero(part == sizes.argmax())
        if totals[kept].sum() > 0 and (len(kept) > 1 or (~np.isnan(ions[:, kept[0]])).sum() >= least_ratios):
            system = links[kept][:, kept]
            level = np.exp(np.linalg.solve(system - np.diag(system.sum(axis=1)) + 1.0, pull[kept]))
            result[group][kept] = level * totals[kept].sum() / level.sum()
    return result
