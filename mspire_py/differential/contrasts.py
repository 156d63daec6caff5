"""Tests each protein between conditions, by its values and by where it is missing."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mspire_py.differential.design import Design
from mspire_py.differential.dropout import Dropout, Side
from mspire_py.differential.injections import repeated_injections
from mspire_py.differential.ion_weights import ion_weights
from mspire_py.differential.linear import fit_linear
from mspire_py.differential.moderation import Moderated, any_difference, benjamini_hochberg, fold_tests, moderate
from mspire_py.model.arrays import Bools, Floats

# Of the error that is allowed to a protein with values on both sides and some missing: the part for those.
_SPENT_ON_MISSES = 0.1
# A side that rests on a single peak may rest on a wrong one, which no residual would show. So its tails are heavy.
_DF_OF_ONE_PEAK = 3


class Measured(NamedTuple):
    """By protein and sample."""

    logs: Floats
    """Base 2; NaN where there is no value."""
    ions: Floats
    is_seen: Bools
    """It may be identified and have no value."""
    is_withheld: Bools


class Changes(NamedTuple):
    """By protein; NaN where there is none."""

    log2_fold: Floats
    log2_low: Floats
    log2_high: Floats
    p_value: Floats
    q_value: Floats
    is_by_absence: Bools


@dataclass
class Model:
    design: Design
    replicates: Side
    peaks: Floats
    """By protein and replicate: its ions in all the injections."""
    trends: list[Floats]
    """What the prior of each protein's variance follows."""
    weights: Floats | float = 1.0

    @classmethod
    def of(cls, measured: Measured, design: Design) -> "Model":
        ions = np.nan_to_num(design.means(np.where(np.isnan(measured.logs), np.nan, measured.ions)))
        is_seen, is_tried = design.sums(1.0 * measured.is_seen) > 0, design.sums(1.0 * ~measured.is_withheld) > 0
        logs, peaks = design.means(measured.logs), design.sums(measured.ions)
        replicates = Side(logs, ions, np.where(is_seen, 0, np.where(is_tried, 1, np.nan)))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            trends = [np.log(np.nanmean(1 / np.where(ions > 0, ions, np.nan), axis=1)), np.nanmean(logs, axis=1)]
        weights: Floats | float = 1.0
        if (design.replicate >= 0).sum() > len(design.condition) and (
            found := repeated_injections(measured.logs, design, trends)
        ):
            trends, weights = [np.log(found.noise), *trends], found.weights
        return cls(design, replicates, peaks, trends, ion_weights(logs, ions, design, weights))

    def __post_init__(self) -> None:
        self.fits, self._explained = fit_linear(self.replicates.logs, self.design, self.weights)

    @cached_property
    def moderated(self) -> Moderated:
        return moderate(self.fits.variance, self.fits.df, self.trends, with_doubt=True)

    def side(self, conditions: Bools) -> Side:
        return Side(*(each[:, conditions[self.design.condition]] for each in self.replicates))

    def _lacking(self, conditions: Bools) -> Side:
        """A miss says nothing of the condition where its whole batch, or its pair, lacks the protein."""
        missed = self.replicates.missed.copy()
        for block in self.design.blocks:
            members = 1.0 * (block[:, None] == np.arange(block.max() + 1))
            missed[((self.replicates.missed == 0) @ members == 0)[:, block]] = np.nan
        return self.side(conditions)._replace(missed=missed[:, conditions[self.design.condition]])

    def folds(self, weights: Floats) -> Changes:
        """For a design that cannot say how sure they are."""
        fold, nothing = self.fits.contrast(weights)[0], np.full(len(self.fits.df), np.nan)
        for sign in (1, -1):
            fold[self._is_only_in(sign * weights)] = sign * np.inf
        return Changes(fold, nothing, nothing, nothing, nothing, np.isinf(fold))

    def _is_only_in(self, weights: Floats) -> Bools:
        other, each_alone = self._lacking(weights < 0), np.eye(len(weights), dtype=bool)[weights > 0]
        is_absent = (other.missed == 1).any(axis=1) & ~(other.missed == 0).any(axis=1)
        return np.asarray(
            is_absent & np.all([~np.isnan(self.side(each).logs).all(axis=1) for each in each_alone], axis=0)
        )

    def contrast(self, weights: Floats, least: float, *, with_bounds: bool = True) -> Changes:
        """`weights` are of the conditions, and `least` is a log2 fold."""
        fold, unscaled = self.fits.contrast(weights)
        of_replicate = weights[self.design.condition]
        fewest = np.minimum(self.peaks @ (of_replicate > 0), self.peaks @ (of_replicate < 0))
        df = np.where(fewest == 1, np.minimum(self.moderated.df, _DF_OF_ONE_PEAK), self.moderated.df)
        fold, low, high, p_value = fold_tests(fold, np.sqrt(unscaled * self.moderated.variance), df, least)
        is_by_absence = np.zeros(len(fold), bool)
        has_misses = (self.side(weights != 0).missed == 1).any(axis=1)
        # Among more than two conditions, only an absence from a whole side has one meaning.
        is_pair, size = np.count_nonzero(weights) == 2, weights.clip(0).sum()
        if has_misses.any():
            p_value = np.where(has_misses & is_pair, p_value / (1 - _SPENT_ON_MISSES), p_value).clip(max=1)
            for sign, near, far in ((1, low, high), (-1, high, low)):
                dropout = Dropout(self.side(sign * weights > 0), self._lacking(sign * weights < 0))
                is_only = self._is_only_in(sign * weights)
                rows = np.flatnonzero(is_only | ((sign * fold > 0) & (dropout.missed > 0) & is_pair))
                by_misses = (2 * dropout.tail(least / size, rows) / np.where(is_only[rows], 1, _SPENT_ON_MISSES)).clip(
                    max=1
                )
                is_better = is_only[rows] | (by_misses < p_value[rows])
                p_value[rows[is_better]], is_by_absence[rows[is_better]] = by_misses[is_better], True
                fold[is_only], far[is_only] = sign * np.inf, sign * np.inf
                if with_bounds:
                    near[is_only] = sign * size * dropout.least_fold(np.flatnonzero(is_only))
        return Changes(fold, low, high, p_value, benjamini_hochberg(p_value), is_by_absence)

    def across_all(self) -> Changes:
        """Whether any conditions differ, by the values alone."""
        p_value = any_difference(self._explained[:, 0], self._explained[:, 1], self.moderated)
        nothing = np.full(len(p_value), np.nan)
        return Changes(nothing, nothing, nothing, p_value, benjamini_hochberg(p_value), np.zeros(len(p_value), bool))
