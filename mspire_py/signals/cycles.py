"""Makes one survey scan of each cycle: joins those that take turns, and drops those that only calibrate.

Scans take turns at several FAIMS voltages or m/z ranges, and a timsTOF's frame may come as one for each mobility.
"""

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.signals.surveys import Surveys

_LONGEST_CYCLE, _SAMPLED_SCANS, _BINS = 6, 60, 4096
_LEAST_LOCK_SCANS, _LOCK_MZ = 5, 0.1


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


def whole_cycles(run: Surveys, voltages: Floats | None = None) -> Surveys:
    """`voltages` are those of FAIMS, for each scan."""
    if run.mobility is not None and not (is_new := run_starts(run.rt_s)).all():
        run, voltages = _joined(run, np.flatnonzero(is_new)), None
    if voltages is not None and len(starts := _voltage_cycles(voltages)) < 0.75 * len(run.rt_s):
        return _joined(run, starts)
    run = run.only(~lock_mass_scans(run))
    return run if (size := scans_in_cycle(run)) == 1 else _joined(run, np.arange(0, len(run.rt_s), size))


def _voltage_cycles(voltages: Floats) -> Ints:
    """A cycle ends before a voltage comes again."""
    starts, seen = [], set[float]()
    for scan, voltage in enumerate(np.nan_to_num(voltages).tolist()):
        if not seen or voltage in seen:
            starts.append(scan)
            seen = set()
        seen.add(voltage)
    return np.array(starts, int)


def lock_mass_scans(run: Surveys) -> Bools:
    """Rare scans throughout the run with one base peak, which the scans beside them lack. Few files mark them."""
    count = len(run.rt_s)
    tops = np.array([mz[heights.argmax()] if len(mz) else np.nan for mz, heights in map(run.scan, range(count))])
    is_lone = np.ones(count, bool)
    is_lone[1:] &= (apart := ~(np.abs(np.diff(tops)) < _LOCK_MZ))
    is_lone[:-1] &= apart
    lone = np.sort(tops[is_lone & ~np.isnan(tops)])
    if not len(lone):
        return np.zeros(count, bool)
    lock_mz = lone[(np.searchsorted(lone, lone + _LOCK_MZ) - np.arange(len(lone))).argmax()] + _LOCK_MZ / 2
    scans = np.flatnonzero(np.abs(tops - lock_mz) < _LOCK_MZ)

    def height(scan: int) -> float:
        mz, heights = run.scan(scan)
        return float(heights[np.abs(mz - lock_mz) < _LOCK_MZ].max(initial=0))

    is_lock = (
        _LEAST_LOCK_SCANS <= len(scans) < count / _LONGEST_CYCLE - 1
        and np.ptp(scans) > count / 2
        and np.mean([height(each - 1 if each else 1) < 0.1 * height(each) for each in scans.tolist()]) > 0.9
    )
    if not is_lock:
        return np.zeros(count, bool)
    # In an empty scan, noise may be the base peak and lie there by chance.
    heights = np.array([height(each) for each in scans.tolist()])
    return np.isin(np.arange(count), scans[heights > 0.05 * np.median(heights)])


def _joined(run: Surveys, starts: Ints) -> Surveys:
    sizes = np.diff(starts, append=len(run.rt_s))
    order = np.lexsort((run.mz, np.repeat(np.arange(len(starts)), sizes)[run.scan_of_peak]))
    return Surveys(
        np.add.reduceat(run.rt_s, starts) / sizes,
        np.r_[run.offsets[starts], len(order)],
        run.mz[order],
        run.intensity[order],
        None if run.mobility is None else run.mobility[order],
    )
