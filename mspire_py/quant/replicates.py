"""How well replicates agree."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats

_LEAST_SHARED = 10


class Agreement(NamedTuple):
    variation: Floats
    """The coefficient of variation of each protein that two or more replicates measure."""
    lowest_correlation: float | None


def agreement(intensity: Floats) -> Agreement:
    """`intensity` has a row for each protein and a column for each replicate."""
    shared = intensity[(~np.isnan(intensity)).sum(axis=1) > 1]
    has, logs = (~np.isnan(shared)).astype(float), np.nan_to_num(np.log(shared))
    # Each pair's sums run over the proteins that both have.
    count, total, squares, products = has.T @ has, logs.T @ has, (logs**2).T @ has, logs.T @ logs
    spread = count * squares - total**2
    pairs = np.triu((count >= _LEAST_SHARED) & (spread > 0) & (spread.T > 0), 1)
    correlation = (count * products - total * total.T)[pairs] / np.sqrt((spread * spread.T)[pairs])
    variation = np.nanstd(shared, axis=1, ddof=1) / np.nanmean(shared, axis=1)
    return Agreement(variation, float(correlation.min()) if len(correlation) else None)
