"""Adds up an ion's fragments so that one that is missing from a run is no change in its amount."""

import numpy as np

from mspire_py.model.arrays import Floats, Ints

_SWEEPS = 20


def completion_factors(ion: Ints, fragment: Ints, run: Ints, intensity: Floats) -> Floats:
    """For each measured fragment, what to multiply it by so that its run's sum stands for all the ion's fragments.

    `fragment` is numbered across ions. Its usual share comes from the fit: intensity = ion in run x share.
    """
    cell = np.unique(ion * (run.max(initial=0) + 1) + run, return_inverse=True)[1]
    _, first, fragment = np.unique(fragment, return_index=True, return_inverse=True)
    logs, log_share = np.log(intensity), np.zeros(len(first))
    for _ in range(_SWEEPS):
        level = np.bincount(cell, logs - log_share[fragment]) / np.bincount(cell)
        log_share = np.bincount(fragment, logs - level[cell]) / np.bincount(fragment)
    share = np.exp(log_share)
    return np.asarray(np.bincount(ion[first], share)[ion] / np.bincount(cell, share[fragment])[cell])
