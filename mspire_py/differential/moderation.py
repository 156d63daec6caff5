"""Moderated tests (Smyth 2004), with a prior that follows the ions (Zhu et al. 2020) and a least fold (TREAT)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, fdtrc, polygamma, stdtr, stdtrit

from mspire_py.model.arrays import Floats

_PROTEINS_FOR_A_TERM = 40
_DOUBT = 0.5
# A variance of next to nothing is a rounding error, and its logarithm would decide the prior.
_LEAST_OF_MEDIAN = 1e-5


class Moderated(NamedTuple):
    variance: Floats
    df: Floats
    prior_df: float


class FoldTests(NamedTuple):
    fold: Floats
    low: Floats
    high: Floats
    p_value: Floats


def moderate(variance: Floats, df: Floats, trends: Sequence[Floats] = (), *, with_doubt: bool = False) -> Moderated:
    """The prior's logarithm is a parabola in each of `trends`, as far as there are proteins to fit that.

    Few proteins, or two replicates, say little of how much the variances differ. `with_doubt` takes them to differ by
    half a standard error more, so that chance cannot make the prior too sure.
    """
    known = df > 0
    if known.sum() < 3 or not np.median(variance[known]) > 0:
        return Moderated(variance, df, 0.0)
    half, own = df[known] / 2, np.maximum(variance[known], _LEAST_OF_MEDIAN * np.median(variance[known]))
    logs, terms = np.log(own) - digamma(half) + np.log(half), [np.ones(len(df))]
    inside = [np.nan_to_num(each).clip(*np.quantile(each[known], [0.005, 0.995])) for each in trends]
    terms += [(each - each.mean()) ** power for power in (1, 2) for each in inside][: len(logs) // _PROTEINS_FOR_A_TERM]
    basis = np.column_stack(terms)
    slopes, _, rank, _ = np.linalg.lstsq(basis[known], logs)
    centre = basis @ slopes
    squares = (logs - centre[known]) ** 2
    excess = squares.sum() / (len(logs) - rank) - polygamma(1, half).mean()
    if with_doubt:
        # A variance of one degree of freedom says far less of it than one of ten.
        own, weights = squares * len(logs) / (len(logs) - rank) - polygamma(1, half), (polygamma(1, half) + 0.3) ** -2
        excess = np.average(own, weights=weights)
        excess = max(excess, 0) + _DOUBT * np.linalg.norm(weights * (own - excess)) / weights.sum()
    if excess <= 1e-6:
        return Moderated(np.exp(centre), np.full(len(df), df.sum()), np.inf)
    prior_df = 2 * brentq(lambda each: polygamma(1, each) - excess, 1e-4, 1e7, xtol=1e-12)
    prior = np.exp(centre + digamma(prior_df / 2) - np.log(prior_df / 2))
    pooled = (prior_df * prior + df * np.nan_to_num(variance)) / (prior_df + df)
    return Moderated(pooled, np.minimum(prior_df + df, df.sum()), prior_df)


def fold_tests(fold: Floats, error: Floats, df: Floats, least: float) -> FoldTests:
    """Of whether the true log fold is beyond `least` either way (McCarthy and Smyth 2009), with a 95% interval."""
    error = np.where((error > 0) & (df > 0), error, np.nan)
    p_value = stdtr(df, (least - np.abs(fold)) / error) + stdtr(df, (-least - np.abs(fold)) / error)
    reach = error * stdtrit(np.where(df > 0, df, np.nan), 0.975)
    return FoldTests(fold, fold - reach, fold + reach, p_value)


def any_difference(explained: Floats, df: Floats, moderated: Moderated) -> Floats:
    """The p-value of a moderated F."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(df > 0, fdtrc(df, moderated.df, explained.clip(0) / df / moderated.variance), np.nan)


def benjamini_hochberg(p_value: Floats) -> Floats:
    order = np.argsort(p_value)[: int((~np.isnan(p_value)).sum())]
    q_value = np.full(len(p_value), np.nan)
    q_value[order] = np.minimum.accumulate((p_value[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q_value.clip(max=1)
