"""How well replicates agree."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.quant.likeness import correlations


class Agreement(NamedTuple):
    variation: Floats
    """The coefficient of variation of each protein that two or more replicates measure."""
    lowest_correlation: float | None


def agreement(intensity: Floats) -> Agreement:
    """`intensity` has a row for each protein and a column for each replicate."""
    shared = intensity[(~np.isnan(intensity)).sum(axis=1) > 1]
    pairs = correlations(np.log(shared))[np.triu_indices(shared.shape[1], 1)]
    correlation = pairs[~np.isnan(pairs)]
    variation = np.nanstd(shared, axis=1, ddof=1) / np.nanmean(shared, axis=1)
    return Agreement(variation, float(correlation.min()) if len(correlation) else None)
