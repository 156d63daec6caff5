"""Which features could match, and where the m/z axis can be cut."""

import numpy as np

from mspire_py.match.sampler import Errors, Points
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.signals.compiled import kernel

_LEAST_LOG_ODDS = np.log(1e-3)
_STEP = 0.1
_DESERT_ERRORS = 5.0
_FEATURES_IN_SPLIT = 4000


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
