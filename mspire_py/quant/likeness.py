"""How alike samples are, and whether one sits with another condition than its own.

The arguments are logarithms, with a row for each protein and a column for each sample.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mspire_py.model.arrays import Bools, Floats

_LEAST_SHARED, _LEAST_FOR_SWAP = 10, 30
_FALSE_SWAPS = 0.005
"""The share of studies in which noise alone may suggest one."""
# A sample must be clearly nearer to another condition, and a fourth sample must bear that difference out.
_MOST_Z, _NEARER_Z = 3.5, 2.5
# A few wrong values must not decide. This is a factor of e.
_MOST_DIFFERENCE = 1.0
# The three ways to take a pair from three samples, and to pair four off. The first joins the first two samples.
_PAIRS = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]])
_PAIRINGS = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 2
_TILTS = np.geomspace(1, 30, 12)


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


def misplaced_samples(
    logs: Floats, conditions: Sequence[str | None], is_unknown: Bools | None = None
) -> Iterator[Misplaced]:
    """Those that are nearer to half of another condition than to any of their own replicates, beyond chance.

    `is_unknown` marks the missing values that say nothing of absence.
    """
    logs = _with_absences(logs, np.zeros(logs.shape, bool) if is_unknown is None else is_unknown)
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
            three = [sample, like, own[0]]
            witnesses = (each for each in (*own[1:], *other) if each != like)
            if _first_is_largest(-_squares(logs[:, three], _PAIRS)) > _NEARER_Z and any(
                _first_is_largest(_squares(logs[:, [*three, each]], _PAIRINGS)) > least_z for each in witnesses
            ):
                yield Misplaced(sample, like)
                break


def _with_absences(logs: Floats, is_unknown: Bools) -> Floats:
    """Each value less its protein's and its sample's level.

    Conditions may differ most in which proteins they have, as a pull-down and its control do. So a protein counts as
    low in a sample that lacks it, if that sample measures many weaker ones, and another lacks it too.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level = np.nanmean(logs, axis=1, keepdims=True)
        apart, levels = logs - level, np.where(np.isnan(logs), np.nan, level)
        is_absent = np.isnan(logs) & ~is_unknown & (level > np.nanmedian(levels, axis=0))
        is_absent &= is_absent.sum(axis=1, keepdims=True) > 1
        return np.where(is_absent, -_MOST_DIFFERENCE, apart - np.nanmedian(apart, axis=0))


def _squares(logs: Floats, contrasts: Floats) -> Floats:
    """A column for each contrast, of the proteins that all the samples have."""
    return np.minimum(np.abs(logs[~np.isnan(logs).any(axis=1)] @ contrasts.T), _MOST_DIFFERENCE) ** 2


def _first_is_largest(sizes: Floats) -> float:
    """The z of the first of three columns, where by chance each protein favours any of them alike, however noisy it is.

    It is that of the saddlepoint, which holds where a few proteins decide.
    """
    sizes = sizes - sizes.mean(axis=1, keepdims=True)
    if len(sizes) < _LEAST_FOR_SWAP or sizes[:, 0].sum() <= 0:
        return 0.0
    tilted = sizes.T[:, None] / np.sqrt((sizes**2).sum() / 3) * _TILTS[:, None]
    surprise = (tilted[0] - np.log(np.exp(tilted).mean(axis=0))).sum(axis=1)
    return float(np.sqrt(2 * surprise.max(initial=0)))
