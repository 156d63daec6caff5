"""Learns a run's mass error from its spectra. The search's own precursors may have been recalibrated."""

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.signals.surveys import Surveys

_WIDEST_PPM, _CLUSTER_PPM = 150.0, 6.0
_LEAST_AGREEING, _LEAST_SHARE = 5, 0.2


def spectral_errors(run: Surveys, mz: Floats, rt_s: Floats) -> tuple[Floats, Floats] | None:
    """The times and errors in ppm of the survey peaks that lie one common step from their peptides' m/z, if many do."""
    if not len(run.rt_s) or not len(mz):
        return None
    times, errors, owners = [], [], []
    for hit, scan in enumerate(run.nearest_scans(rt_s)[0].tolist()):
        masses = run.scan(scan)[0]
        first, last = np.searchsorted(masses, mz[hit] * (1 + 1e-6 * np.array([-_WIDEST_PPM, _WIDEST_PPM])))
        errors += (1e6 * (masses[first:last] / mz[hit] - 1)).tolist()
        times += [rt_s[hit]] * (last - first)
        owners += [hit] * (last - first)
    ppm, ordered = np.array(errors), np.sort(errors)
    if not len(ppm):
        return None
    counts = np.searchsorted(ordered, ordered + _CLUSTER_PPM) - np.searchsorted(ordered, ordered - _CLUSTER_PPM)
    near = np.abs(ppm - ordered[counts.argmax()]) <= 2 * _CLUSTER_PPM
    agreeing, by_chance = len(set(np.array(owners)[near].tolist())), len(ppm) * _CLUSTER_PPM / _WIDEST_PPM
    if agreeing < max(_LEAST_AGREEING, _LEAST_SHARE * len(mz)) or counts.max() < 3 * by_chance:
        return None
    return np.array(times)[near], ppm[near]
