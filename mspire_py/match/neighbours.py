"""Which features could match, how crowded their surroundings are, and where the m/z axis can be cut."""

import numpy as np

from mspire_py.match.sampler import Errors, Points
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.signals.compiled import kernel

_LEAST_LOG_ODDS = np.log(1e-3)
_STEP = 0.1
_DESERT_ERRORS = 5.0
_FEATURES_IN_SPLIT = 4000
# Peptide masses cluster at multiples of this, so the same place in the next clusters is as crowded as this one.
_CLUSTER_SPACING = 1.0005
_MOST_BACKGROUND, _SAMPLED, _WANTED_NEIGHBOURS, _LEAST_COUNT = 60_000, 5000, 300, 30


def candidates(points: Points, errors: Errors, prior_odds: float, most: int) -> tuple[Ints, Ints]:
    """For each feature, how many others have odds of at least a thousandth to match it, and the best `most` of
    those."""
    weight, reach = errors.weight.mean(axis=0), 6 * np.sqrt((errors.variance * errors.weight.any(axis=0)).max())
    apart = np.arange(0, reach + _STEP, _STEP)
    spread = (errors.variance[:, :, None] + errors.variance[:, None, :])[..., None]
    parts = (
        (weight[:, :, None] * weight[:, None, :])[..., None]
        * np.exp(-0.5 * apart**2 / spread)
        / np.sqrt(2 * np.pi * spread)
    )
    log_density = np.log(parts.sum(axis=(1, 2)) + 1e-300)
    least = _LEAST_LOG_ODDS - np.log(prior_odds)
    return _candidates(points.x, np.log(points.sparseness), log_density, least, most)


@kernel
def _candidates(x: Floats, log_sparseness: Floats, log_density: Floats, least: float, most: int) -> tuple[Ints, Ints]:
    total, dimensions = x.shape
    count, other, odds = (
        np.zeros(total, np.int64),
        np.zeros((total, most), np.int32),
        np.empty((total, most), np.float32),
    )
    reach = _STEP * (log_density.shape[1] - 1)
    for first in range(total):
        second = first + 1
        while second < total and x[second, 0] - x[first, 0] < reach:
            found = 0.0
            for at in range(dimensions - 1, -1, -1):
                apart = abs(x[second, at] - x[first, at])
                if apart >= reach:
                    found = -np.inf
                    break
                if apart == apart:
                    found += log_density[at, int(apart / _STEP)] + max(
                        log_sparseness[first, at], log_sparseness[second, at]
                    )
            if found > least:
                for own, partner in ((first, second), (second, first)):
                    place = count[own] if count[own] < most else odds[own].argmin()
                    if count[own] < most or odds[own, place] < found:
                        other[own, place], odds[own, place], count[own] = partner, found, min(count[own] + 1, most)
            second += 1
    return count, other


def densities(values: Floats, run: Ints, charge: Ints, error: Floats, *, first_is_mz: bool) -> Floats:
    """The density of unrelated features around each, in each dimension given the ones before. `error` is a usual one.

    Each feature's neighbours are counted in a wide box. All boxes together then show how much denser their middles are.
    """
    low, high = np.nanquantile(values, [0.02, 0.98], axis=0)
    reach, width = np.maximum((high - low) / 10, 3 * error), np.maximum(high - low, 20 * error)
    order, shifts = np.argsort(values[:, 0]), np.zeros(1)
    others, sample = (order[:: -(-len(order) // most)] for most in (_MOST_BACKGROUND, _SAMPLED))
    if first_is_mz:
        reach[0] = np.clip(3 * error[0], 0.015, _CLUSTER_SPACING / 2)
        teeth = int(np.clip(_WANTED_NEIGHBOURS * width[0] / (12 * reach[0] * len(others)), 4, 40))
        shifts = _CLUSTER_SPACING * np.r_[-teeth:0, 1 : teeth + 1]

    def count(own: Ints, among: Ints, reach: Floats, shifts: Floats) -> Floats:
        return _neighbours(values[own], charge[own], values[among], charge[among], reach, shifts)

    counts, narrow = np.empty(values.shape), np.clip(reach / 8, 1.5 * error, reach)
    counts[order] = count(order, others, reach, shifts)
    # One imagined neighbour, spread evenly, keeps an empty place from counting as impossible.
    around = np.column_stack([np.full(len(values), float(len(others) * len(shifts))), counts[:, :-1]])
    prior = np.minimum(2 * reach / width, 1)
    strength = np.r_[1 / prior[0], np.ones(len(prior) - 1)]
    density = (counts + strength * prior) / (around + strength) / (2 * reach)
    for at in range(1, len(reach)) if first_is_mz else ():
        known = sample[~np.isnan(values[sample, at])]
        among = others[~np.isnan(values[others, at])]
        middle, whole = (
            count(known, among, np.r_[reach[:at], each[at], reach[at + 1 :]], shifts)[:, at].sum()
            for each in (narrow, reach)
        )
        density[:, at] *= (middle * reach[at] / narrow[at] + _LEAST_COUNT) / (whole + _LEAST_COUNT)
    if first_is_mz:
        # Isomers have the very same m/z. Features of one run are unrelated for certain, and show how many those are.
        narrow[0], level = min(1.5 * error[0], reach[0]), min(1, len(reach) - 1)
        runs = [order[run[order] == each] for each in np.argsort(-np.bincount(run))[:3]]
        middle = sum(count(each, each, narrow, np.zeros(1))[:, level].sum() - len(each) for each in runs)
        whole = (
            sum(count(each, each, np.r_[reach[0], narrow[1:]], shifts)[:, level].sum() for each in runs)
            / len(shifts)
            * narrow[0]
            / reach[0]
        )
        density[:, 0] *= max(1.0, (middle + _LEAST_COUNT / 10) / (whole + _LEAST_COUNT / 10))
    return np.asarray(density)


@kernel
def _neighbours(
    values: Floats, charge: Ints, others: Floats, other_charge: Ints, reach: Floats, shifts: Floats
) -> Floats:
    """How many others are within reach in the first dimension, in the first two, and so on.

    Both are in the order of the first dimension.
    """
    counts, first = np.zeros(values.shape), others[:, 0].copy()
    for shift in shifts:
        start = 0
        for own in range(len(values)):
            while start < len(first) and first[start] < values[own, 0] + shift - reach[0]:
                start += 1
            other = start
            while other < len(first) and first[other] < values[own, 0] + shift + reach[0]:
                if charge[own] * other_charge[other] == 0 or charge[own] == other_charge[other]:
                    counts[own, 0] += 1
                    for at in range(1, len(reach)):
                        if abs(values[own, at] - others[other, at]) > reach[at]:
                            break
                        counts[own, at] += 1
                other += 1
    return counts


def splits(x: Floats, allowed: Bools) -> list[slice]:
    """Stretches of a sorted axis, in errors, that end in deserts.

    A cut may come after a feature only where `allowed`.
    """
    gaps, ends = np.diff(x) * allowed[:-1], [0]
    while len(x) - ends[-1] > 1.5 * _FEATURES_IN_SPLIT:
        start = ends[-1] + _FEATURES_IN_SPLIT // 2
        deserts = start + np.flatnonzero(gaps[start:] >= _DESERT_ERRORS)
        if not len(deserts):
            break
        near = deserts[deserts < max(start + _FEATURES_IN_SPLIT, deserts[0] + 1)]
        ends.append(int(near[gaps[near].argmax()]) + 1)
    return [slice(*each) for each in zip(ends, [*ends[1:], len(x)], strict=True)]
