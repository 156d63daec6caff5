"""Joins survey scans that take turns, as at several FAIMS voltages or m/z ranges, into one scan for each cycle."""

import numpy as np

from mspire_py.signals.surveys import Surveys

_LONGEST_CYCLE, _SAMPLED_SCANS, _BINS = 6, 60, 4096


def scans_in_cycle(run: Surveys) -> int:
    """A scan is normally most like the next. If it is far more like a later one, that is where the cycle repeats."""
    if len(run.rt_s) < 5 * _LONGEST_CYCLE:
        return 1
    alike = np.zeros(_LONGEST_CYCLE)
    for first in np.linspace(0, len(run.rt_s) - _LONGEST_CYCLE - 1, _SAMPLED_SCANS).astype(int):
        scans = map(run.scan, range(first, first + _LONGEST_CYCLE + 1))
        rows = np.array([np.bincount(mz.astype(int) % _BINS, intensity, _BINS) for mz, intensity in scans], float)
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
        alike += rows[1:] @ rows[0] / _SAMPLED_SCANS
    return int(np.argmax(alike > 0.9 * alike.max())) + 1 if alike.max() > alike[0] + 0.15 else 1


def whole_cycles(run: Surveys) -> Surveys:
    if (size := scans_in_cycle(run)) == 1:
        return run
    starts, order = np.arange(0, len(run.rt_s), size), np.lexsort((run.mz, run.scan_of_peak // size))
    rt_s = np.add.reduceat(run.rt_s, starts) / np.diff(starts, append=len(run.rt_s))
    return Surveys(
        rt_s,
        np.r_[run.offsets[starts], len(order)],
        run.mz[order],
        run.intensity[order],
        None if run.mobility is None else run.mobility[order],
    )
