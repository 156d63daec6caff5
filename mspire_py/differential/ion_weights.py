"""Weights for a protein's values: one that rests on fewer of its ions is less sure.

How much less depends on the study. Where measurement is all the noise, the weight is the number of ions. Where
subjects differ far more than that, all values count alike. So the power of that number is fitted.
"""

import numpy as np

from mspire_py.differential.design import Design
from mspire_py.differential.linear import fit_linear
from mspire_py.model.arrays import Floats

_POWERS = np.array([0, 0.5, 1])
_LEAST_PROTEINS, _MOST_VALUES = 40, 30_000


def ion_weights(logs: Floats, ions: Floats, design: Design, weights: Floats | float = 1.0) -> Floats:
    """`weights`, times those for the ions. All are by protein and replicate."""
    has = ions > 0
    shares = np.where(has, ions, 1)
    usual = has.sum(axis=1, keepdims=True).clip(1) / np.maximum((has / shares).sum(axis=1, keepdims=True), 1e-9)
    relative, given = np.where(has, shares / usual, 1), np.broadcast_to(weights, logs.shape)
    rows = np.flatnonzero(np.abs(relative - 1).max(axis=1) > 1e-6)
    rows = rows[:: len(rows) * logs.shape[1] // _MOST_VALUES + 1]
    return np.asarray(given * relative ** _likeliest_power(logs[rows], relative[rows], design, given[rows]))


def _likeliest_power(logs: Floats, relative: Floats, design: Design, weights: Floats) -> float:
    """By restricted maximum likelihood, with a variance of its own for each protein."""
    if len(logs) < _LEAST_PROTEINS:
        return 0.0
    fits = [fit_linear(logs, design, weights * relative**power)[0] for power in _POWERS]
    known = np.all([(each.df > 1) & (each.variance > 1e-12) for each in fits], axis=0)
    if known.sum() < _LEAST_PROTEINS:
        return 0.0
    deviance = [(each.df[known] * np.log(each.variance[known]) + each.log_volume[known]).sum() for each in fits]
    between = np.linspace(0, 1, 21)
    return float(between[np.polyval(np.polyfit(_POWERS, deviance, 2), between).argmin()])
