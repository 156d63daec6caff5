"""How densely unrelated features lie around each feature, which is what a match must stand out from."""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import kernel

# Peptide masses cluster at multiples of this, so the same place in the next clusters is as crowded as this one.
_CLUSTER_SPACING = 1.0005
_MOST_BACKGROUND, _SAMPLED, _WANTED_NEIGHBOURS, _LEAST_COUNT = 60_000, 5000, 300, 30
# A background ion is cut into a streak of features: at least so many more of its m/z nearby, beyond this chance.
_LEAST_IN_STREAK, _CHANCE_OF_STREAK = 3, 0.01
_SAMPLED_IN_RUN, _LEAST_OVERLAP, _OVERLAP_STEPS = 1000, 0.1, 20


class Crowding(NamedTuple):
    density: Floats
    """By feature, in each dimension given the ones before."""
    overlap: Floats
    """For each run. The product of two is the share of chance meetings that those runs have, of what `density`
    predicts. It is below 1 for a run with many features where the others have none, as in its wash."""


def crowding(values: Floats, run: Ints, charge: Ints, error: Floats, *, first_is_mz: bool) -> Crowding:
    """`error` is a usual one in each dimension."""
    boxes = _Boxes(values, run, charge, error, first_is_mz)
    density = boxes.densities()
    if not first_is_mz:
        return Crowding(density, np.ones(len(boxes.runs)))
    for at in range(1, values.shape[1]):
        density[:, at] *= boxes.denser_in_the_middle(at)
    overlap = boxes.overlaps(density)
    density[:, 0] *= boxes.denser_at_own_mz()
    return Crowding(density, overlap)


class _Boxes:
    """Each feature's neighbours are counted in a wide box. All boxes together then show how much denser their middles
    are. Rows are always given in the order of the first dimension."""

    def __init__(self, values: Floats, run: Ints, charge: Ints, error: Floats, first_is_mz: bool) -> None:
        self.values, self.run, self.charge, self.error = values, run, charge, error
        low, high = np.nanquantile(values, [0.02, 0.98], axis=0)
        self.reach, self.width = np.maximum((high - low) / 10, 3 * error), np.maximum(high - low, 20 * error)
        order, self.shifts = np.argsort(values[:, 0]), np.zeros(1)
        self.others, self.sample = _thinned(order, _MOST_BACKGROUND), _thinned(order, _SAMPLED)
        self.runs = [order[run[order] == each] for each in range(run.max() + 1)]
        if first_is_mz:
            self.reach[0] = np.clip(3 * error[0], 0.015, _CLUSTER_SPACING / 2)
            teeth = int(np.clip(_WANTED_NEIGHBOURS * self.width[0] / (12 * self.reach[0] * len(self.others)), 4, 40))
            self.shifts = _CLUSTER_SPACING * np.r_[-teeth:0, 1 : teeth + 1]
        self.narrow = np.clip(self.reach / 8, 1.5 * error, self.reach)
        self.level = min(1, values.shape[1] - 1)
        """The column of a count that is over the first two dimensions."""
        self.counts = np.empty(values.shape)
        self.counts[order] = self.count(order, self.others, self.reach, self.shifts)

    def count(self, own: Ints, among: Ints, reach: Floats, shifts: Floats) -> Floats:
        return _neighbours(self.values[own], self.charge[own], self.values[among], self.charge[among], reach, shifts)

    def densities(self) -> Floats:
        """One imagined neighbour, spread evenly, keeps an empty place from counting as impossible."""
        everywhere = np.full(len(self.values), float(len(self.others) * len(self.shifts)))
        around, prior = np.column_stack([everywhere, self.counts[:, :-1]]), np.minimum(2 * self.reach / self.width, 1)
        strength = np.r_[1 / prior[0], np.ones(len(prior) - 1)]
        return np.asarray((self.counts + strength * prior) / (around + strength) / (2 * self.reach))

    def denser_in_the_middle(self, at: int) -> float:
        known, among = (rows[~np.isnan(self.values[rows, at])] for rows in (self.sample, self.others))
        reach, narrow = self.reach, self.narrow
        middle, whole = (
            self.count(known, among, np.r_[reach[:at], each[at], reach[at + 1 :]], self.shifts)[:, at].sum()
            for each in (narrow, reach)
        )
        return float((middle * reach[at] / narrow[at] + _LEAST_COUNT) / (whole + _LEAST_COUNT))

    def denser_at_own_mz(self) -> Floats:
        """Isomers have the very same m/z. Features of one run are unrelated for certain, and show how many those are.

        Streaks are counted apart, or a few background ions would make every match of the study look like chance.
        """
        same_mz, unshifted = min(1.5 * self.error[0], self.reach[0]), np.zeros(1)
        scale = same_mz / self.reach[0] / len(self.shifts)
        nearby = np.empty(len(self.run))
        for rows in self.runs:
            nearby[rows] = self.count(rows, rows, np.r_[same_mz, self.reach[1:]], unshifted)[:, self.level] - 1
        by_chance = scale * self.counts[:, self.level] * np.bincount(self.run)[self.run] / len(self.others)
        is_streak = (nearby >= _LEAST_IN_STREAK) & (pdtrc(nearby - 1, by_chance) < _CHANCE_OF_STREAK)
        middle, whole = np.full((2, 2), _LEAST_COUNT / 10)
        for rows in sorted(self.runs, key=len, reverse=True)[:3]:
            own = self.count(rows, rows, np.r_[same_mz, self.narrow[1:]], unshifted)[:, self.level] - 1
            beside = self.count(rows, rows, np.r_[self.reach[0], self.narrow[1:]], self.shifts)[:, self.level]
            middle += np.bincount(is_streak[rows], own, 2)
            whole += np.bincount(is_streak[rows], scale * beside, 2)
        # A streak is never taken for less crowded than the rest.
        return np.asarray(np.maximum.accumulate((middle / whole).clip(1))[is_streak.astype(int)])

    def overlaps(self, density: Floats) -> Floats:
        """From how often each run's features meet those of the other runs at shifted masses."""
        box, used = np.r_[self.reach[0], self.narrow[1:]], slice(self.level + 1)
        met = np.ones(len(self.runs))
        for at, rows in enumerate(self.runs):
            own, among = _thinned(rows, _SAMPLED_IN_RUN), self.others[self.run[self.others] != at]
            due = (2 * box[used] * density[own, used]).prod(axis=1) * len(among) * len(self.shifts)
            if due.sum() >= _LEAST_COUNT and not np.isnan(self.values[:, used]).any():
                met[at] = max(np.mean(self.count(own, among, box, self.shifts)[:, self.level] / due), _LEAST_OVERLAP)
        overlap, sizes = np.ones(len(met)), np.bincount(self.run)
        for _ in range(_OVERLAP_STEPS):
            of_others = (sizes @ overlap - sizes * overlap) / (sizes.sum() - sizes)
            overlap = np.sqrt(overlap * met / of_others).clip(_LEAST_OVERLAP, 1)
        return overlap


def _thinned(rows: Ints, most: int) -> Ints:
    return rows[:: len(rows) // (most + 1) + 1]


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
                # Without branches, since the processor could not guess them.
                is_near = (charge[own] * other_charge[other] == 0) | (charge[own] == other_charge[other])
                counts[own, 0] += is_near
                for at in range(1, len(reach)):
                    is_near &= not abs(values[own, at] - others[other, at]) > reach[at]
                    counts[own, at] += is_near
                other += 1
    return counts
