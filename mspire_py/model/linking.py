"""Finds the scan behind each of a search's queries.

An engine's "scan" may be a scan number or a position in the file. Every rule is tried, and the one that
precursor m/z and time confirm is kept.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.masses import ISOTOPE_SPACING

NO_RULE = "none"
_UNLINKED = -1
_SAME_MZ = 0.02
# Ion traps, average masses and precursors corrected by a few isotopes.
_NEAR_MZ = 1.6
# Times are often printed to a tenth of a second, or a hundredth of a minute.
_SAME_TIME_S = 0.6
_LEAST_CONFIRMED = 0.5


class ScanColumns(NamedTuple):
    native_id: Sequence[str]
    title: Sequence[str | None]
    scan_number: Floats
    ms_level: Floats
    rt_s: Floats
    precursor_mz: Floats
    isolation_low_mz: Floats
    isolation_high_mz: Floats


class QueryColumns(NamedTuple):
    native_id: Sequence[str | None]
    title: Sequence[str | None]
    scan: Floats
    charge: Floats
    precursor_mz: Floats
    rt_s: Floats


class Links(NamedTuple):
    rule: str
    positions: Ints
    """For each query; -1 where it has no scan."""
    caveat: str | None = None


class _Trial(NamedTuple):
    rule: str
    positions: Ints
    found: Bools
    plausible: Bools
    """A fragment scan whose precursor does not contradict the query."""
    same_mz: Bools
    same_time: Bools
    other_time: Bools


def link(queries: QueryColumns, scans: ScanColumns) -> Links:
    trials = [_trial(rule, positions, queries, scans) for rule, positions in _numbered_rules(queries, scans)]
    # If precursors agree exactly and no time does, the times are in another unit and are no evidence.
    times_differ = any(_most(trial.same_mz & trial.other_time, trial.found) for trial in trials) and not any(
        _most(trial.plausible & trial.same_time, trial.found) for trial in trials
    )

    def confirmed(trial: _Trial) -> Bools:
        return trial.plausible if times_differ else trial.plausible & ~trial.other_time

    def evidence(trial: _Trial) -> int:
        kept = confirmed(trial)
        return int(kept.sum() + (kept & trial.same_mz).sum() + (kept & trial.same_time).sum())

    held = [trial for trial in trials if _most(confirmed(trial), trial.found)]
    if not held:
        by_time = _trial("time and m/z", _by_time_and_mz(queries, scans), queries, scans)
        if _most(by_time.found, np.ones_like(by_time.found)):
            return Links(by_time.rule, by_time.positions)
        return _no_links(queries, "no way of numbering the scans makes their precursors and times agree")
    best = max(held, key=evidence)
    kept = confirmed(best)
    for rival in held:
        differs = _most(kept & (rival.positions != best.positions), kept)
        if differs and evidence(rival) == evidence(best) and best.rule not in ("native id", "title"):
            return _no_links(queries, f"nothing tells whether its scans go by {best.rule} or by {rival.rule}")
    caveat = "its times differ from those of the scans, which are used instead" if times_differ else None
    return Links(best.rule, np.where(kept, best.positions, _UNLINKED), caveat)


def _most(some: Bools, among: Bools) -> bool:
    return bool((some & among).sum() > _LEAST_CONFIRMED * among.sum())


def _no_links(queries: QueryColumns, reason: str) -> Links:
    return Links(NO_RULE, np.full(len(queries.scan), _UNLINKED), reason)


def _numbered_rules(queries: QueryColumns, scans: ScanColumns) -> Iterator[tuple[str, Ints]]:
    stated = [native_id or title for native_id, title in zip(queries.native_id, queries.title, strict=True)]
    yield "native id", _look_up(stated, scans.native_id)
    if any(scans.title):
        yield (
            "title",
            _look_up(
                [title or native_id or "" for title, native_id in zip(queries.title, queries.native_id, strict=True)],
                scans.title,
            ),
        )
    yield "scan number", _look_up(queries.scan.tolist(), scans.scan_number.tolist())
    for rule, first in (("position from 1", 1), ("position from 0", 0)):
        position = np.nan_to_num(queries.scan - first, nan=_UNLINKED).astype(int)
        yield rule, np.where((position >= 0) & (position < len(scans.native_id)), position, _UNLINKED)


def _look_up(wanted: Sequence[Any], keys: Sequence[Any]) -> Ints:
    positions: dict[Any, int] = {}
    for position, key in enumerate(keys):
        positions[key] = _UNLINKED if key in positions else position  # A key that two scans share names neither.
    return np.array([positions.get(key, _UNLINKED) for key in wanted], dtype=int)


def _trial(rule: str, positions: Ints, queries: QueryColumns, scans: ScanColumns) -> _Trial:
    found, mz = positions >= 0, queries.precursor_mz
    off = mz - scans.precursor_mz[positions]
    isolated = (mz >= scans.isolation_low_mz[positions]) & (mz <= scans.isolation_high_mz[positions])
    other_mz = (np.abs(off) > _NEAR_MZ) & ~isolated
    isotopes = off * np.abs(queries.charge) / ISOTOPE_SPACING
    same_mz = (np.abs(off) <= _SAME_MZ) | (np.abs(isotopes - np.round(isotopes)) <= _SAME_MZ)
    plausible = found & (scans.ms_level[positions] != 1) & ~other_mz
    late = np.abs(queries.rt_s - scans.rt_s[positions])
    return _Trial(rule, positions, found, plausible, plausible & same_mz, late <= _SAME_TIME_S, late > _SAME_TIME_S)


def _by_time_and_mz(queries: QueryColumns, scans: ScanColumns) -> Ints:
    """For searches of a peak list that was numbered afresh: the one scan with this precursor at this time."""
    order = np.argsort(scans.rt_s)
    starts = np.searchsorted(scans.rt_s[order], queries.rt_s - _SAME_TIME_S)
    ends = np.searchsorted(scans.rt_s[order], queries.rt_s + _SAME_TIME_S, side="right")
    positions = np.full(len(starts), _UNLINKED)
    for query in np.flatnonzero(~np.isnan(queries.rt_s)):
        near = order[starts[query] : ends[query]]
        near = near[np.abs(scans.precursor_mz[near] - queries.precursor_mz[query]) <= _SAME_MZ]
        if len(near) == 1:
            positions[query] = near[0]
    return positions
