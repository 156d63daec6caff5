"""From the intensities of ions to those of peptides and proteins (MaxLFQ: Cox et al. 2014). Missing is NaN."""

import warnings
from math import exp
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import bare_kernel, inner_kernel

LEAST_SHARED = 10
_ROUNDS = 6
MOST_PARTNERS = 128
"""Among more samples, each is compared with only this many others, so that time grows in step with the samples."""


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
    order, samples = np.argsort(group, kind="stable"), logs.shape[1]
    starts, result = np.searchsorted(group[order], np.arange(groups + 1)), np.full((groups, samples), np.nan)
    links = np.empty((samples * (min(samples, MOST_PARTNERS) // 2 + 2), 2), int)
    room = _Room(np.empty((2, samples), int), np.empty((6, samples)), links, np.empty(len(logs) + 1))
    _max_lfq(np.ascontiguousarray(logs[order].T), starts, least_ratios, room, result)
    return result


class _Room(NamedTuple):
    """What the kernels work in."""

    wholes: Ints
    reals: Floats
    links: Ints
    ratios: Floats


@bare_kernel
def _max_lfq(logs: Floats, starts: Ints, least_ratios: int, room: _Room, result: Floats) -> None:
    """`logs` has a row for each sample. Within a group, samples are numbered among those that have it."""
    having, part, totals, sizes, level = room.wholes[0], room.wholes[1], room.reals[0], room.reals[1], room.reals[2]
    for group in range(len(result)):
        count, whole = np.int64(0), 0.0
        for sample in range(len(logs)):
            seen, total = 0, 0.0
            for ion in range(starts[group], starts[group + 1]):
                if logs[sample, ion] == logs[sample, ion]:
                    seen, total = seen + 1, total + exp(logs[sample, ion])
            if seen >= least_ratios and total > 0:
                having[count], totals[count], count, whole = sample, total, count + 1, whole + total
        links = _link(logs, starts[group], starts[group + 1], count, least_ratios, room)
        _solve(count, links, room)
        # Samples that share no ion cannot be compared, so only the largest connected set gets values.
        for at in range(count):
            sizes[at] = 0.0
        largest = 0
        for at in range(count):
            sizes[part[at]] += 1 + 0.5 * totals[at] / whole
            largest = part[at] if sizes[part[at]] > sizes[largest] else largest
        measured = fitted = 0.0
        for at in range(count):
            if part[at] == largest:
                measured, fitted = measured + totals[at], fitted + exp(level[at])
        for at in range(count):
            if part[at] == largest:
                result[group, having[at]] = exp(level[at]) * measured / fitted


@inner_kernel
def _link(logs: Floats, first_ion: int, end_ion: int, count: Any, least_ratios: int, room: _Room) -> int:
    """Takes the median ratio of pairs of samples, and finds the connected sets. Returns the number of links."""
    having, part, pull, ratios = room.wholes[0], room.wholes[1], room.reals[3], room.ratios
    for at in range(count):
        part[at], pull[at] = at, 0.0
    links, parts, steps = 0, count, count // 2
    # Each sample meets those some steps ahead. Other steps are only tried for sets that these leave apart.
    usual = min(steps, MOST_PARTNERS // 2)
    for turn in range(usual + steps * (usual < steps)):
        step = 1 + turn * steps // usual if turn < usual else 1 + turn - usual
        if turn >= usual and parts == 1:
            break
        for first in range(step if 2 * step == count else count):
            second = first + step - count * (first + step >= count)
            if turn >= usual and part[first] == part[second]:
                continue
            shared = np.int64(0)
            for ion in range(first_ion, end_ion):
                ratios[shared] = logs[having[first], ion] - logs[having[second], ion]
                shared += ratios[shared] == ratios[shared]
            if shared < least_ratios:
                continue
            ratio = _median(ratios, shared)
            pull[first], pull[second] = pull[first] + ratio, pull[second] - ratio
            room.links[links, 0], room.links[links, 1], links = first, second, links + 1
            old = part[second]
            if old != part[first]:
                parts -= 1
                for at in range(count):
                    part[at] = part[first] if part[at] == old else part[at]
    return links


@inner_kernel
def _median(values: Floats, count: Any) -> float:
    """Of the first `count`, which it sorts, by Shell's method."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, count):
            value, at = values[end], end
            while at >= gap and values[at - gap] > value:
                values[at], at = values[at - gap], at - gap
            values[at] = value
        gap //= 3
    return float(values[(count - 1) // 2] + values[count // 2]) / 2


@inner_kernel
def _solve(count: Any, links: int, room: _Room) -> None:
    """The levels whose differences fit the ratios best, by conjugate gradients."""
    level, residual, direction, pushed = room.reals[2], room.reals[3], room.reals[4], room.reals[5]
    left = 0.0
    for at in range(count):
        level[at], direction[at], left = 0.0, residual[at], left + residual[at] * residual[at]
    enough = 1e-22 * (1 + left)
    for _ in range(4 * count):
        if left <= enough:
            break
        for at in range(count):
            pushed[at] = 0.0
        curvature = 0.0
        for link in range(links):
            first, second = room.links[link, 0], room.links[link, 1]
            apart = direction[first] - direction[second]
            pushed[first], pushed[second], curvature = (
                pushed[first] + apart,
                pushed[second] - apart,
                curvature + apart * apart,
            )
        before, step, left = left, left / curvature, 0.0
        for at in range(count):
            level[at], residual[at] = level[at] + step * direction[at], residual[at] - step * pushed[at]
            left += residual[at] * residual[at]
        for at in range(count):
            direction[at] = residual[at] + left / before * direction[at]
