"""A first placing of the runs on common axes, with or without shared identifications."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.align import landmarks
from mspire_py.align.pair_fit import Pairs, find_ridge, fit_warp
from mspire_py.match.line_vote import voted_line
from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints, pairs_within, places_within
from mspire_py.model.features import Features
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import Tolerance

UNIT_RESOLUTION = 0.03
"""An error in m/z above this hardly grows with m/z."""

_STRONGEST = 1500
_LEAST_SEEDS, _SEEDS_FOR_A_CURVE = 3, 30
_MOST_PARTNERS = 4
_WIDEST_MZ, _FLANK_MZ = 0.6, 2.5
_DECISIVE = 5.0
_MOST_SPREAD_LEFT = 0.5
# A curve whose landmarks scatter by this share of the run is mostly chance. A line then needs this strength.
_LOOSE_FIT, _CLEAR_LINE, _CLEAR_LINE_ALONE = 0.015, 2.5, 5.0


class _Tie(NamedTuple):
    mz_ratio: float
    warp: Warp
    way: str
    pairs: Ints
    strength: float
    """Infinite, but for a voted line."""


@dataclass
class Start:
    mz: Floats
    rt_s: Floats
    """These two are on the common axes."""
    pairs: Ints
    """Two rows, of features of different runs that are likely the same."""
    placed_by: list[str | None]
    """For each run: "itself", "landmarks" or "seeds"; None if nothing ties it to another."""
    family: Ints
    """For each run, the first of those that it is tied to."""


def start_from(features: Features, seed_group: Ints, *, curved: bool) -> Start:
    """The largest run gathers all that can be tied to it, and then the largest of the rest does."""
    members: list[Ints] = [np.flatnonzero(features.run == each) for each in range(features.run.max() + 1)]
    placed_by: list[str | None] = [None] * len(members)
    start = Start(features.mz.copy(), features.rt_s.copy(), np.empty((2, 0), int), placed_by, np.arange(len(members)))
    largest, *others = waiting = sorted(range(len(members)), key=lambda run: -len(members[run]))
    features = features._replace(mz=start.mz, rt_s=start.rt_s)
    while waiting:
        _gather(start, features, members, waiting, seed_group, curved)
    if not any(placed_by):
        guesses = [_likely_pairs(features, members[run], members[largest], None, None) for run in others]
        start.pairs = np.concatenate(guesses, axis=1)
    return start


def _gather(
    start: Start, features: Features, members: list[Ints], waiting: list[int], seed_group: Ints, curved: bool
) -> None:
    """Each run is tied to one that is placed already. The common axes are then the mean of all, and no one run's.

    A weak tie waits until no firm one is left, and then the strongest is taken.
    """
    placed, tried, warps = [waiting.pop(0)], set(), []
    ties: dict[int, _Tie] = {}
    while waiting:
        partners = (*placed[:1], *placed[1:][-_MOST_PARTNERS:])
        for run, partner in ((run, each) for run in waiting for each in partners if (run, each) not in tried):
            tried.add((run, partner))
            tie = _tie(features, members[run], members[partner], seed_group, curved)
            if tie and (run not in ties or tie.strength > ties[run].strength):
                ties[run] = tie
                if tie.strength == np.inf:
                    break
        if not ties:
            break
        tie = ties.pop(run := max(ties, key=lambda each: ties[each].strength))
        start.mz[members[run]] *= tie.mz_ratio
        start.rt_s[members[run]] = tie.warp(start.rt_s[members[run]])
        start.pairs, start.placed_by[run] = np.concatenate([start.pairs, tie.pairs], axis=1), tie.way
        waiting.remove(run)
        placed.append(run)
        warps.append(tie.warp)
    if warps:
        start.placed_by[placed[0]], start.family[placed] = "itself", placed[0]
        rows = np.concatenate([members[run] for run in placed])
        times = start.rt_s[rows]
        start.rt_s[rows] = sum((warp.inverse()(times) for warp in warps), times) / len(placed)


def _tie(features: Features, own: Ints, other: Ints, seed_group: Ints, curved: bool) -> _Tie | None:
    _, here, there = np.intersect1d(seed_group[own], seed_group[other], return_indices=True)
    seeds = np.array([own[here], other[there]])[:, seed_group[own[here]] >= 0]
    ratio, tolerance = _mass_agreement(take(features, own), take(features, other))
    features = features._replace(mz=features.mz * np.where(features.run == features.run[own[0]], ratio, 1))
    warp, way, strength = None, "seeds", np.inf
    if seeds.shape[1] >= (_SEEDS_FOR_A_CURVE if curved else _LEAST_SEEDS):
        warp = _through_seeds(features.rt_s[seeds[0]], features.rt_s[seeds[1]], curved)
    marks = [_marks(take(features, each), tolerance) for each in (own, other)]
    if not warp and (fit := landmarks.match(*marks).fit):
        warp, way = (
            fit.warp if curved else _line(features.rt_s[own], fit.warp(features.rt_s[own]), fit.warp.scatter_s),
            "landmarks",
        )
    if not warp and seeds.shape[1] >= _LEAST_SEEDS:
        warp = _through_seeds(features.rt_s[seeds[0]], features.rt_s[seeds[1]], curved=False)
    is_loose = way == "landmarks" and warp and warp.scatter_s > _LOOSE_FIT * np.ptp(marks[1].span_s)
    if is_loose or (not warp and min(len(each.mz) for each in marks) >= landmarks.LEAST_LANDMARKS):
        line = voted_line(*marks)
        if line and line.strength > (_CLEAR_LINE if warp else _CLEAR_LINE_ALONE):
            (warp, strength), way = line, "landmarks"
    if not warp:
        return None
    if (way == "seeds" or seeds.shape[1] >= _SEEDS_FOR_A_CURVE) and not _explains(warp, *features.rt_s[seeds]):
        return None
    moved = features.rt_s.copy()
    moved[own] = warp(moved[own])
    found = _likely_pairs(features._replace(rt_s=moved), own, other, tolerance, 4 * warp.scatter_s or None)
    return _Tie(ratio, warp, way, found if found.shape[1] > seeds.shape[1] else seeds, strength)


def _explains(warp: Warp, own_s: Floats, other_s: Floats) -> bool:
    """Runs that share ions give some warp even if those elute in another order. It then brings the seeds no closer."""
    left, spread = (np.median(np.abs(other_s - each)) for each in (warp(own_s), np.median(other_s)))
    return bool(left <= _MOST_SPREAD_LEFT * spread)


def _through_seeds(own_s: Floats, other_s: Floats, curved: bool) -> Warp | None:
    if np.ptp(own_s) == 0 or np.ptp(other_s) == 0:
        return None
    if not curved:
        return _line(own_s, other_s)
    pairs = Pairs(own_s, other_s, np.ones(len(own_s)), np.arange(len(own_s)))
    fit = fit_warp(pairs, find_ridge(pairs), (own_s.min(), own_s.max()))
    return fit.warp if fit and fit.matched > len(own_s) / 2 else None


def robust_line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and the intercept, by Theil and Sen's medians."""
    rows = slice(None, None, -(-len(x) // 500))
    across, up = (each[rows, None] - each[rows] for each in (x, y))
    slope = float(np.median(up[across > 0] / across[across > 0])) if across.any() else 1.0
    return slope, float(np.median(y - slope * x))


def _line(own_s: Floats, other_s: Floats, scatter_s: float = 0.0) -> Warp | None:
    slope, intercept = robust_line(own_s, other_s)
    scatter_s = max(scatter_s, 1.5 * float(np.median(np.abs(other_s - slope * own_s - intercept))))
    ends = np.array([-1e6, 1e6])
    return Warp(ends, slope * ends + intercept, np.zeros(2), scatter_s) if slope > 0 else None


def _heights(features: Features) -> Floats:
    known = features.intensity > 0
    return np.where(known, features.intensity, np.median(features.intensity[known]) if known.any() else 1.0)


def _marks(features: Features, tolerance: Tolerance) -> landmarks.Landmarks:
    span = float(features.rt_s.min()), float(features.rt_s.max())
    return landmarks.strongest(landmarks.Landmarks(features.mz, features.rt_s, _heights(features), tolerance, span))


def _mass_agreement(own: Features, other: Features) -> tuple[float, Tolerance]:
    """Among the differences in m/z of the strongest features, the window that stands out most from its flanks."""
    first, second = (
        np.sort(each.mz[np.lexsort((each.mz % 0.01, -_heights(each)))[:_STRONGEST]]) for each in (own, other)
    )
    here, there = pairs_within(second, first - _FLANK_MZ, first + _FLANK_MZ)
    typical = float(np.median(first))
    apart = np.sort(np.log(second[there] / first[here]))
    centres = apart[np.abs(apart) < _WIDEST_MZ / 2 / typical]
    best, centre, reach = _DECISIVE, 0.0, _WIDEST_MZ / typical
    for half in np.geomspace(1e-6, _WIDEST_MZ / 2 / typical, 24) if len(centres) else ():
        inside, around = (
            np.searchsorted(apart, centres + each) - np.searchsorted(apart, centres - each) for each in (half, 5 * half)
        )
        chance = (around - inside) / 4
        strength = (inside - chance) / np.sqrt(inside + chance / 4 + 1)
        if strength.max() > best:
            best, centre, reach = strength.max(), centres[strength.argmax()], 2 * half
    if best > _DECISIVE:
        centre = float(np.median(apart[np.abs(apart - centre) < reach]))
    is_coarse = reach * typical > 2 * UNIT_RESOLUTION
    return float(np.exp(centre)), Tolerance(mz=min(reach * typical, _WIDEST_MZ)) if is_coarse else Tolerance(
        ppm=1e6 * reach
    )


def _likely_pairs(
    features: Features, own: Ints, other: Ints, tolerance: Tolerance | None, reach_s: float | None
) -> Ints:
    """Features that are each other's nearest."""
    other, reach = (
        other[np.argsort(features.mz[other])],
        2 * (tolerance or Tolerance(mz=_WIDEST_MZ / 2)).at(features.mz[own]),
    )
    here, there = pairs_within(features.mz[other], features.mz[own] - reach, features.mz[own] + reach)
    pairs, reach_s = np.array([own[here], other[there]]), reach_s or max(0.05 * float(np.ptp(features.rt_s)), 60.0)
    distance = np.hypot(
        np.diff(features.mz[pairs], axis=0)[0] / reach[here], np.diff(features.rt_s[pairs], axis=0)[0] / reach_s
    )
    pairs, distance = pairs[:, distance < 1], distance[distance < 1]
    return np.asarray(pairs[:, (places_within(pairs[0], -distance) == 1) & (places_within(pairs[1], -distance) == 1)])
