"""Finds where a run lost its signal, by holding it against its peers on aligned time.

The ion current proposes a stretch, since it shows the ends sharply. The peers' ions must confirm it: the current
alone also dips where one abundant peptide differs between samples.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from mspire_py.model.arrays import Bools, Floats, Ints

_LOW = np.log(0.5)
# A run's own level is read high in its ratios, so that a long failure does not pass for the rule.
_LEVEL = 0.75
# In peak widths: the shortest stretch, the longest recovery inside one, and how far outside it a peak is harmed.
_SHORTEST, _BRIDGED, _HARMED = 1.0, 2.0, 1.5
_LEAST_IONS, _LEAST_LOST, _CHANCE = 8, 0.6, 1e-6
_MOST_BINS, _FEW_RUNS = 2000, 8


class AlignedRun(NamedTuple):
    """Times are on the reference's clock."""

    scan_s: Floats
    ion_current: Floats
    ion: Ints
    """Of its peaks, numbered alike in all runs."""
    rt_s: Floats
    area: Floats


class Stretch(NamedTuple):
    start_s: float
    end_s: float
    level: float
    """Its ion current as a share of what was due; 0 where there are no scans."""
    due: int
    lost: int
    """The peers' ions that elute in it, and those of them that are missing or under half their size."""


class Standing(NamedTuple):
    relative_intensity: float | None
    time_s: Floats
    ratio: Floats
    """Of its ion current to its peers', with its loading taken out."""
    stretches: list[Stretch]
    withheld: Ints
    """The ions that it cannot vouch for, as present or as absent."""


def standings(runs: Sequence[AlignedRun], width_s: float) -> list[Standing]:
    """`runs` are two or more peers: samples of the same fraction."""
    first, last = min(each.scan_s[0] for each in runs), max(each.scan_s[-1] for each in runs)
    pause_s = max(float(np.quantile(np.diff(each.scan_s), 0.95)) for each in runs)
    step_s = max(width_s / 2, 2 * pause_s, (last - first) / _MOST_BINS)
    edges = first + step_s * np.arange((last - first) // step_s + 2)
    times, areas = np.full((2, len(runs), max(each.ion.max(initial=0) for each in runs) + 1), np.nan)
    for at, each in enumerate(runs):
        times[at, each.ion], areas[at, each.ion] = each.rt_s, np.log(each.area)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        currents = np.array([_binned(each, edges) for each in runs])
        of_peers = zip(_of_peers(times), _of_peers(areas, level=True), _of_peers(currents, level=True), strict=True)
        seen = (~np.isnan(areas)).sum(axis=0)
        found = []
        for at, (usual_s, usual_area, usual_current) in enumerate(of_peers):
            has = ~np.isnan(areas[at])
            is_due = 2 * (seen - has) >= len(runs) - 1
            folds, ratio = areas[at] - usual_area, currents[at] - usual_current
            loading = np.nanmedian(folds)
            ratio -= np.nanquantile(ratio[np.searchsorted(edges, usual_s[is_due]).clip(1, len(ratio)) - 1], _LEVEL)
            ratio[np.isnan(currents[at]) & ~np.isnan(usual_current)] = -np.inf
            is_lost = ~(folds - loading > _LOW)
            stretches = _joined(_confirmed(edges, ratio, width_s, usual_s[is_due], is_lost[is_due]))
            withheld = _withheld(stretches, np.where(has, times[at], usual_s), has, width_s)
            relative = None if np.isnan(loading) else float(np.exp(loading))
            found.append(Standing(relative, edges[:-1] + step_s / 2, np.exp(ratio), stretches, withheld))
    return found


def _binned(run: AlignedRun, edges: Floats) -> Floats:
    """The log of the mean; NaN with no scans."""
    total, count = (np.histogram(run.scan_s, edges, weights=each)[0] for each in (run.ion_current, None))
    return np.asarray(np.log(np.maximum(total / count, 1e-9)))


def _of_peers(values: Floats, *, level: bool = False) -> Iterator[Floats]:
    """For each row, the median of the others. With `level`, once they are brought to one level."""
    if level:
        offsets = np.nan_to_num(np.nanmedian(values - np.nanmedian(values, axis=0), axis=1))
        values = values - offsets[:, None]
    # Among many, a run's own part in the median is slight.
    usual = np.nanmedian(values, axis=0) if len(values) >= _FEW_RUNS else None
    for at in range(len(values)):
        found = np.nanmedian(np.delete(values, at, axis=0), axis=0) if usual is None else usual
        yield found + np.median(np.delete(offsets, at)) if level else found


def _low_spans(edges: Floats, ratio: Floats, width_s: float) -> Iterator[tuple[int, int]]:
    """The first bin of each, and the bin after it. A shallow dip beside a deep one must prove itself alone."""
    low = np.flatnonzero(ratio < _LOW)
    breaks = np.flatnonzero(np.diff(edges[low]) > edges[1] - edges[0] + _BRIDGED * width_s) + 1
    for piece in filter(len, np.split(low, breaks)):
        deep = piece[ratio[piece] <= np.quantile(ratio[piece], 0.25, method="lower") / 2]
        for part in filter(len, (piece[piece < deep[0]], deep, piece[piece > deep[-1]])):
            yield part[0], part[-1] + 1


def _confirmed(edges: Floats, ratio: Floats, width_s: float, ion_s: Floats, is_lost: Bools) -> Iterator[Stretch]:
    spans = list(_low_spans(edges, ratio, width_s))
    inside = [(edges[first] <= ion_s) & (ion_s < edges[end]) for first, end in spans]
    elsewhere = ~np.any(inside, axis=0) if spans else np.ones(0, bool)
    for (first, end), here in zip(spans, inside, strict=True):
        due, lost = int(here.sum()), int(is_lost[here].sum())
        usually = (is_lost[elsewhere].sum() + 1) / (elsewhere.sum() + 2)
        is_long = edges[end] - edges[first] >= _SHORTEST * width_s
        if is_long and due >= _LEAST_IONS and lost >= _LEAST_LOST * due and bdtrc(lost - 1, due, usually) < _CHANCE:
            level = float(np.nanmedian(np.exp(ratio[first:end])))
            yield Stretch(float(edges[first]), float(edges[end]), level, due, lost)


def _joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Those that touch are one failure, at the level of the longer. A gap in the scans stays apart."""
    found: list[Stretch] = []
    for each in stretches:
        if found and (last := found[-1]).end_s == each.start_s and last.level and each.level:
            level = max(last, each, key=lambda one: one.end_s - one.start_s).level
            found[-1] = Stretch(last.start_s, each.end_s, level, last.due + each.due, last.lost + each.lost)
        else:
            found.append(each)
    return found


def _withheld(stretches: Sequence[Stretch], ion_s: Floats, has_peak: Bools, width_s: float) -> Ints:
    """Beside a gap in the scans a whole peak is still good; beside a failing spray it is not."""
    harmed = np.zeros(len(ion_s), bool)
    for each in stretches:
        is_near = (each.start_s - _HARMED * width_s <= ion_s) & (ion_s <= each.end_s + _HARMED * width_s)
        harmed |= is_near if each.level else is_near & ~has_peak
    return np.flatnonzero(harmed)
