"""How alike samples are, and whether one sits with another condition than its own.

The arguments are logarithms, with a row for each protein and a column for each sample.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mspire_py.model.arrays import Floats

_LEAST_SHARED, _LEAST_FOR_SWAP = 10, 30
_FALSE_SWAPS = 0.005
"""The share of studies in which noise alone may suggest one."""
# In a large study, the nearness that is asked for first keeps chance out.
_MOST_Z = 3.5
# A few wrong values must not decide. This is a factor of e.
_MOST_DIFFERENCE = 1.0


class Components(NamedTuple):
    scores: Floats
    """By sample, on the first two."""
    explained: Floats
    proteins: int


class Misplaced(NamedTuple):
    sample: int
    like: int
    """A sample of the condition that it sits with."""


def _pair_sums(logs: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each pair, over the proteins that both have: their count, and the sums of x, x² and xy."""
    has, filled = (~np.isnan(logs)).astype(float), np.nan_to_num(logs)
    return has.T @ has, filled.T @ has, (filled**2).T @ has, filled.T @ filled


def correlations(logs: Floats) -> Floats:
    """NaN for a pair that shares too few proteins."""
    count, total, squares, products = _pair_sums(logs)
    spread = count * squares - total**2
    known = (count >= _LEAST_SHARED) & (spread > 0) & (spread.T > 0)
    return np.where(
        known, (count * products - total * total.T) / np.sqrt(np.where(known, spread * spread.T, 1)), np.nan
    )


def principal_components(logs: Floats) -> Components | None:
    """Of the proteins that nine in ten samples measure. A missing value is put at the protein's mean."""
    logs = logs[(~np.isnan(logs)).mean(axis=1) >= 0.9]
    if len(logs) < _LEAST_SHARED or logs.shape[1] < 3:
        return None
    centred = np.nan_to_num(logs - np.nanmean(logs, axis=1, keepdims=True))
    variance, axes = np.linalg.eigh(centred.T @ centred)
    if variance[-1] <= 0:
        return None
    variance, axes = variance[::-1].clip(0), axes[:, :-3:-1]
    return Components(
        axes * np.where(axes[0] > 0, -1, 1) * np.sqrt(variance[:2]), variance[:2] / variance.sum(), len(logs)
    )


def misplaced_samples(logs: Floats, conditions: Sequence[str | None]) -> Iterator[Misplaced]:
    """Those that are nearer to half of another condition than to any of their own replicates, beyond chance."""
    count, total, squares, products = _pair_sums(logs)
    shared = np.maximum(count, 1)
    distance = (squares + squares.T - 2 * products) / shared - ((total - total.T) / shared) ** 2
    distance[count < _LEAST_FOR_SWAP] = np.inf
    members: dict[str, list[int]] = {}
    for sample, condition in enumerate(conditions):
        if condition:
            members.setdefault(condition, []).append(sample)
    described = sum(map(len, members.values()))
    least_z = min(-ndtri(_FALSE_SWAPS / max(described * (described - 3) / 2, 1)), _MOST_Z)
    for sample, condition in enumerate(conditions):
        if not condition or len(members[condition]) < 2:
            continue
        own = sorted(set(members[condition]) - {sample}, key=distance[sample].__getitem__)
        others = (sorted(each, key=distance[sample].__getitem__) for name, each in members.items() if name != condition)
        for other in sorted(others, key=lambda each: distance[sample, each[(len(each) - 1) // 2]]):
            like = other[(len(other) - 1) // 2]
            if not distance[sample, like] < distance[sample, own[0]] < np.inf:
                break
            witnesses = (each for each in (*own[1:], *other) if each != like)
            if any(_agreement(logs, (sample, each), (like, own[0])) > least_z for each in witnesses):
                yield Misplaced(sample, like)
                break


def _agreement(logs: Floats, first: tuple[int, int], second: tuple[int, int]) -> float:
    """The z of two pairs of samples differing in the same way. They share no sample, so noise alone gives 0."""
    differences = np.array([logs[:, a] - logs[:, b] for a, b in (first, second)])
    differences = differences[:, ~np.isnan(differences).any(axis=0)]
    if differences.shape[1] < _LEAST_FOR_SWAP:
        return 0.0
    differences -= np.median(differences, axis=1, keepdims=True)
    products = differences.clip(-_MOST_DIFFERENCE, _MOST_DIFFERENCE).prod(axis=0)
    return float(products.sum() / np.sqrt((products**2).sum() + 1e-30))
