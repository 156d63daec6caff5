"""How likely a protein was to go unseen in one condition, if it were as abundant there as in another.

Replicates show how often a protein of some intensity and number of ions is missed. Nothing is imputed.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit, gammaln

from mspire_py.model.arrays import Floats, Ints

# A protein that is missed once is likelier to be missed again, for reasons that its intensity does not show.
_CORRELATION = 0.25
_LEAST_EXAMPLES, _MOST_EXAMPLES = 50, 20_000
_SLOPE_DOUBT = 3.0
_SHIFTS = np.arange(-8, 16.01, 0.25)


class Side(NamedTuple):
    """By protein and replicate."""

    logs: Floats
    ions: Floats
    missed: Floats
    """1 or 0; NaN where a run failed, so that it is not known."""

    def sums(self) -> Floats:
        """By protein and replicate: what `_features` adds up."""
        has = ~np.isnan(self.logs)
        return np.stack([has, np.nan_to_num(self.logs), self.ions * has, ~np.isnan(self.missed)])

    def curve(self) -> "_Curve | None":
        """Each replicate's misses, against what the others show of the protein."""
        sums = self.sums()
        return _fitted(_features(sums.sum(axis=2, keepdims=True) - sums), self.missed)


class _Curve(NamedTuple):
    centre: Floats
    slopes: Floats
    doubt: Floats
    """Their covariance."""

    def chance(self, features: Floats) -> Floats:
        """Averaged over the slopes' doubt, so that the curve is not trusted far beyond its examples."""
        terms = np.column_stack([np.ones(len(features)), features - self.centre])
        spread = ((terms @ self.doubt) * terms).sum(axis=1)
        odds = terms @ self.slopes
        return np.asarray(expit(np.minimum(odds + spread / 2, odds / np.sqrt(1 + np.pi * spread / 8))))


def _features(sums: Floats) -> Floats:
    """The mean log intensity, the log of the mean number of ions, and the share of replicates with a value."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.stack([sums[1] / sums[0], np.log2(sums[2] / sums[0]), sums[0] / sums[3]], axis=-1)


def _fitted(features: Floats, missed: Floats) -> _Curve | None:
    """A logistic regression."""
    features, missed = features.reshape(-1, features.shape[-1]), missed.ravel()
    kept = np.flatnonzero(np.isfinite(features).all(axis=1) & ~np.isnan(missed))
    if len(kept) < _LEAST_EXAMPLES:
        return None
    if len(kept) > _MOST_EXAMPLES:
        kept = np.random.default_rng(0).choice(kept, _MOST_EXAMPLES, replace=False)
    centre, missed = features[kept].mean(axis=0), missed[kept]
    terms = np.column_stack([np.ones(len(kept)), features[kept] - centre])
    slopes, precision = np.zeros(terms.shape[1]), np.diag(np.r_[0.04, np.full(len(centre), _SLOPE_DOUBT**-2)])
    for _ in range(30):
        chance = expit(terms @ slopes)
        information = (terms.T * chance * (1 - chance)) @ terms + precision
        slopes += (step := np.linalg.solve(information, terms.T @ (missed - chance) - precision @ slopes))
        if np.abs(step).max() < 1e-3:
            break
    # More of a protein never hides it. Where the examples say nothing of that, its intensity is given no credit.
    return _Curve(centre, np.r_[slopes[0], slopes[1:].clip(max=0)], np.linalg.inv(information))


class Dropout:
    """Of the proteins that `present` has, in the replicates of `other`."""

    def __init__(self, present: Side, other: Side) -> None:
        self.features = _features(present.sums().sum(axis=2))
        self.tried, self.missed = (~np.isnan(other.missed)).sum(axis=1), np.nansum(other.missed, axis=1)
        # The other side may be shallower, so each has its own curve. Of proteins that are level, it shows fewer ions.
        apart = _features(other.sums().sum(axis=2)) - self.features
        level = apart[np.abs(apart[:, 0]) < 1, 1]
        fewer = np.array([0, min(level.mean(), 0) if len(level) else 0, 0])
        curves = (present.curve(), 0 * fewer), (other.curve(), fewer)
        self.curves = [(curve, offset) for curve, offset in curves if curve]
        known = self.features[np.isfinite(self.features).all(axis=1)]
        spread = np.cov(known[:, :2].T)[0] if len(known) > 2 else np.zeros(2)
        self._fading = np.array([1, max(spread[1] / (spread[0] or 1), 0), 0])
        """How the features fall with the amount."""

    def tail(self, shift: float, rows: Ints) -> Floats:
        """The chance of so many misses or more, with `shift` less of each protein, in log2."""
        features, tried, missed = (
            self.features[rows] - shift * self._fading,
            self.tried[rows, None],
            self.missed[rows, None],
        )
        if not self.curves:
            return np.full(len(features), np.nan)
        chance = np.max([curve.chance(features + offset) for curve, offset in self.curves], axis=0).clip(
            1e-12, 1 - 1e-9
        )[:, None]
        a, b = (each * (1 / _CORRELATION - 1) for each in (chance, 1 - chance))
        count = np.minimum(np.arange(missed.min(initial=0), tried.max(initial=0) + 1), tried)
        ways = gammaln(tried + 1) - gammaln(count + 1) - gammaln(tried - count + 1)
        chances = np.exp(ways + betaln(count + a, tried - count + b) - betaln(a, b))
        is_counted = (count >= missed) & (np.diff(count, prepend=-1) > 0)
        return np.asarray((chances * is_counted).sum(axis=1))

    def least_fold(self, rows: Ints) -> Floats:
        """The log fold below which so many misses have a chance of under 2.5%."""
        is_unlikely = np.array([self.tail(shift, rows) < 0.025 for shift in _SHIFTS])
        return np.where(
            is_unlikely.any(axis=0), _SHIFTS[(is_unlikely.cumprod(axis=0).sum(axis=0) - 1).clip(0)], -np.inf
        )
