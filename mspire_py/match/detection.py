"""Finds features in survey scans: chromatographic peaks that elute together, at the spacing and heights of isotopes."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints, pairs_within, places_within
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys, Tolerance, scan_to_scan_tolerance
from mspire_py.signals.traces import trace_peaks

_MOST_CHARGE, _MOST_ISOTOPES = 6, 7
_TOGETHER = 0.45
_LEAST_COSINE = 0.8
_MOST_EXCESS = 3.0


class Envelopes(NamedTuple):
    mz: Floats
    rt_s: Floats
    intensity: Floats
    """The area of all its isotopes."""
    charge: Ints
    """0 if it is not resolved."""
    width_s: Floats
    mobility: Floats


def detect(surveys: Surveys) -> tuple[Envelopes, Tolerance]:
    """At high resolution a peak with no isotope is taken for noise.

    At unit resolution it is a feature of unknown charge.
    """
    tolerance = scan_to_scan_tolerance(surveys)
    peaks = trace_peaks(surveys, tolerance)
    peaks = peaks.take(np.argsort(peaks.mz))
    reach = 0.6 * tolerance.at(peaks.mz)
    first, charge, area = _envelopes(
        peaks.mz, peaks.rt_s, peaks.area, np.maximum(_TOGETHER * peaks.width_s, surveys.interval_s), reach
    )
    found = Envelopes(
        peaks.mz[first], peaks.rt_s[first], area, charge, peaks.width_s[first], np.full(len(first), np.nan)
    )
    found = take(found, np.flatnonzero((charge > 0) | bool(tolerance.mz)))
    found = take(found, np.lexsort((found.mz, found.rt_s)))
    if surveys.mobility is not None:
        for at, scan in enumerate(surveys.nearest_scans(found.rt_s)[0]):
            (mz, intensity), reach = surveys.scan(scan), tolerance.at(found.mz[at])
            low, high = np.searchsorted(mz, found.mz[at] + np.array([-reach, reach]))
            if high > low:
                found.mobility[at] = np.average(
                    surveys.mobility[surveys.offsets[scan] :][low:high], weights=intensity[low:high]
                )
    return found, tolerance


@kernel
def _envelopes(mz: Floats, rt_s: Floats, area: Floats, together_s: Floats, reach: Floats) -> tuple[Ints, Ints, Floats]:
    """The strongest peak that is left takes the envelope that explains most area and fits a peptide of its mass."""
    taken, count = np.zeros(len(mz), np.bool_), 0
    first, charges, areas = np.empty(len(mz), np.int64), np.zeros(len(mz), np.int64), np.empty(len(mz))
    members = np.empty(2 * _MOST_ISOTOPES, np.int64)
    for top in np.argsort(-area):
        if taken[top]:
            continue
        best, chosen = 0.0, np.full(1, top)
        for charge in range(1, _MOST_CHARGE + 1):
            if ISOTOPE_SPACING / charge < 3 * reach[top] and charge > 1:
                break
            members[:], members[_MOST_ISOTOPES] = -1, top
            for direction in (-1, 1):
                for step in range(1, _MOST_ISOTOPES):
                    wanted, nearest = mz[top] + direction * step * ISOTOPE_SPACING / charge, together_s[top]
                    slack = reach[top] + 0.001 * step / charge
                    for other in range(np.searchsorted(mz, wanted - slack), np.searchsorted(mz, wanted + slack)):
                        if not taken[other] and abs(rt_s[other] - rt_s[top]) < nearest:
                            members[_MOST_ISOTOPES + direction * step], nearest = other, abs(rt_s[other] - rt_s[top])
                    if members[_MOST_ISOTOPES + direction * step] < 0:
                        break
            heavy = mz[top] * charge / DALTONS_PER_HEAVY_ATOM
            for start in range(1, _MOST_ISOTOPES + 1):
                if members[start] < 0:
                    continue
                share, dot, seen, expected, total, end = 1.0, 0.0, 0.0, 0.0, 0.0, start
                for step in range(_MOST_ISOTOPES):
                    # A peak far above what its place allows starts another ion's envelope.
                    if (
                        end == start + step
                        and members[end] >= 0
                        and (step < 2 or area[members[end]] < _MOST_EXCESS * share * dot / expected)
                    ):
                        dot, seen = dot + share * area[members[end]], seen + area[members[end]] ** 2
                        total, end = total + area[members[end]], end + 1
                    expected, share = expected + share**2, share * heavy / (step + 1)
                cosine = dot / np.sqrt(seen * expected)
                if end > max(start + 1, _MOST_ISOTOPES) and cosine >= _LEAST_COSINE and total * cosine**4 > best:
                    best, chosen, charges[count] = total * cosine**4, members[start:end].copy(), charge
        taken[chosen], first[count], areas[count], count = True, chosen[0], area[chosen].sum(), count + 1
    return first[:count], charges[:count], areas[:count]


def nearest_features(
    features: tuple[Floats, Floats, Ints, Floats],
    mz: Floats,
    rt_s: Floats,
    charge: Floats,
    reach_mz: Floats,
    isotopes: int = 0,
) -> Ints:
    """For each precursor its feature, or -1. `features` are their m/z, time, charge, and reach in time.

    The precursor may be one of the first `isotopes` heavier ones.
    """
    own_mz, own_s, own_charge, reach_s = features
    owner = np.concatenate([np.flatnonzero((own_charge != 0) | (step == 0)) for step in range(isotopes + 1)])
    steps = np.concatenate([np.full(((own_charge != 0) | (step == 0)).sum(), step) for step in range(isotopes + 1)])
    places = own_mz[owner] + steps * ISOTOPE_SPACING / np.maximum(np.abs(own_charge[owner]), 1)
    order, known = np.argsort(places), np.flatnonzero(~np.isnan(mz + rt_s))
    precursor, place = pairs_within(places[order], (mz - reach_mz)[known], (mz + reach_mz)[known])
    precursor, place = known[precursor], order[place]
    feature = owner[place]
    apart_s = np.abs(rt_s[precursor] - own_s[feature]) / reach_s[feature]
    distance = apart_s**2 + ((mz[precursor] - places[place]) / reach_mz[precursor]) ** 2 + steps[place]
    stated = np.nan_to_num(charge[precursor])
    fits = (apart_s <= 1) & ((stated * own_charge[feature] == 0) | (np.abs(stated) == np.abs(own_charge[feature])))
    best = places_within(precursor[fits], -distance[fits]) == 1
    found = np.full(len(mz), -1)
    found[precursor[fits][best]] = feature[fits][best]
    return found
