"""What repeated injections tell: how noisy a protein is, and how much surer their mean is than one of them.

They add no degrees of freedom to a test.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from mspire_py.differential.design import Design
from mspire_py.differential.linear import fit_linear
from mspire_py.differential.moderation import moderate
from mspire_py.model.arrays import Floats

_LEAST_PROTEINS = 40


class Injections(NamedTuple):
    weights: Floats
    """By protein and replicate; 1 for a single injection."""
    noise: Floats
    """Each protein's variance between injections."""


def repeated_injections(logs: Floats, design: Design, trends: Sequence[Floats]) -> Injections | None:
    """None if too few were repeated."""
    count, means = design.sums(1.0 * ~np.isnan(logs)), design.means(logs)
    df, fits = (count - 1).clip(0).sum(axis=1), fit_linear(means, design)[0]
    within = design.sums((logs - means[:, design.replicate]) ** 2).sum(axis=1) / np.maximum(df, 1)
    if (both := (within > 0) & (fits.variance > 0)).sum() < _LEAST_PROTEINS:
        return None

    def unbiased_log(variance: Floats, df: Floats) -> Floats:
        return np.asarray(np.log(variance[both]) - digamma(df[both] / 2) + np.log(df[both] / 2))

    left_by_means = (1 / np.where(count > 0, count, np.inf))[both].sum(axis=1) / (count > 0)[both].sum(axis=1)
    ratio = np.exp(np.mean(unbiased_log(fits.variance, fits.df) - unbiased_log(within, df)))
    between = max(ratio - left_by_means.mean(), 0)
    return Injections((between + 1) / (between + 1 / np.maximum(count, 1)), moderate(within, df, trends).variance)
