"""A least-squares fit for each protein, on the replicates in which it has a value."""

from typing import NamedTuple

import numpy as np

from mspire_py.differential.design import Design
from mspire_py.model.arrays import Floats

_CELLS_AT_ONCE = 2_000_000
_NEGLIGIBLE = 1e-8


class LinearFits(NamedTuple):
    """By protein. Only contrasts of the conditions' levels have a meaning."""

    level: Floats
    unscaled: Floats
    """The levels' covariance, over the residual variance."""
    unknown: Floats
    """It projects a contrast on what this protein's values cannot tell."""
    variance: Floats
    df: Floats
    log_volume: Floats
    """The log determinants in the restricted likelihood, by which fits with different weights are compared."""

    def contrast(self, weights: Floats) -> tuple[Floats, Floats]:
        """The log fold and its unscaled variance; NaN where the values do not give it."""
        is_known = self.unknown @ weights @ weights < _NEGLIGIBLE
        return np.where(is_known, self.level @ weights, np.nan), np.where(
            is_known, self.unscaled @ weights @ weights, np.nan
        )


def fit_linear(logs: Floats, design: Design, weights: Floats | float = 1.0) -> tuple[LinearFits, Floats]:
    """With, for each protein, the sum of squares that the conditions explain and its degrees of freedom."""
    matrix, absorbed = design.matrix, design.absorbed
    levels = (absorbed[:, None] == np.arange(absorbed.max() + 1)).astype(float)
    both = np.stack([np.nan_to_num(logs), np.where(np.isnan(logs), 0, weights)], axis=1)
    parts = np.array_split(both, logs.size * matrix.shape[1] // _CELLS_AT_ONCE + 1)
    *fits, explained = map(
        np.concatenate,
        zip(*(_fit(each[:, 0], each[:, 1], matrix, levels, design.conditions) for each in parts), strict=True),
    )
    return LinearFits(*fits), explained


def _fit(logs: Floats, weights: Floats, matrix: Floats, levels: Floats, conditions: int) -> tuple[Floats, ...]:
    has, sizes = weights > 0, weights @ levels
    both = np.concatenate([np.broadcast_to(matrix.T, (len(logs), *matrix.T.shape)), logs[:, None, :]], axis=1)
    sums = ((both * weights[:, None, :]).reshape(-1, len(levels)) @ levels).reshape(*both.shape[:2], -1)
    means = sums / np.where(sizes > 0, sizes, 1)[:, None, :]
    both = (both - means[:, :, levels.argmax(axis=1)]) * np.sqrt(weights)[:, None, :]
    products = both @ both.transpose(0, 2, 1)
    gram, pull, total = products[:, :-1, :-1], products[:, :-1, -1:], products[:, -1, -1]
    inverse, rank, fitted, log_determinant = _solved(gram, pull)
    _, rank_without, fitted_without, _ = _solved(gram[:, conditions:, conditions:], pull[:, conditions:])
    df, own = has.sum(axis=1) - (sizes > 0).sum(axis=1) - rank, slice(conditions)
    variance = np.where(df > 0, (total - fitted).clip(0) / np.maximum(df, 1), np.nan)
    unknown = (np.eye(matrix.shape[1]) - inverse @ gram)[:, own, own]
    explained = np.column_stack([fitted - fitted_without, rank - rank_without])
    log_volume = log_determinant + _log_product(sizes) - _log_product(weights)
    return (inverse @ pull)[:, own, 0], inverse[:, own, own], unknown, variance, 1.0 * df, log_volume, explained


def _solved(gram: Floats, pull: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The pseudoinverse, the rank, the fitted sum of squares, and the log determinant."""
    values, axes = np.linalg.eigh(gram)
    is_real = values > _NEGLIGIBLE
    inverse = (axes * (is_real / np.where(is_real, values, 1))[:, None, :]) @ axes.transpose(0, 2, 1)
    return inverse, is_real.sum(axis=1), (pull * (inverse @ pull)).sum(axis=(1, 2)), _log_product(values)


def _log_product(values: Floats) -> Floats:
    """Of those in each row that are not zero."""
    return np.asarray(np.log(np.where(values > _NEGLIGIBLE, values, 1)).sum(axis=1))
