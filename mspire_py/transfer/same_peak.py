"""An ion may elute twice, with PSMs on one peak here and on the other there. This makes every run measure the same."""

from collections.abc import Mapping, Sequence

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, places_within
from mspire_py.model.warp import Warp
from mspire_py.signals.extraction import Peaks, Targets, extract, indexed
from mspire_py.signals.surveys import Surveys
from mspire_py.transfer.donors import SurveyedRun
from mspire_py.transfer.identified_peaks import MOBILITY_REACH, IdentifiedPeaks, RunCharacteristics, isotope_deviations
from mspire_py.transfer.ms1 import Donors

# Apexes are of one peak within this share of a peak's width, or so many times the scatter about the warps.
_WIDTHS, _SCATTERS = 0.75, 4.0
_MOST_DEVIATIONS = 3.0


def together_s(runs: Sequence[SurveyedRun], warps: Mapping[str, Warp]) -> float:
    width_s = float(np.median([each.characteristics.width_s for each in runs]))
    return max(_WIDTHS * width_s, _SCATTERS * float(np.median([0, *(each.scatter_s for each in warps.values())])))


def agreed_times(donors: Donors, within_s: float) -> Floats:
    """For each peak, the aligned time of the ion's usual one; NaN where it is that one.

    The usual peak is the one that most runs have, or of those the highest.
    """
    place = donors.ion * (np.ptp(donors.rt_s) + 3 * within_s) + donors.rt_s if len(donors.ion) else np.empty(0)
    ordered = np.sort(place)
    company = np.searchsorted(ordered, place + within_s) - np.searchsorted(ordered, place - within_s)
    leading = np.flatnonzero(places_within(donors.ion, company + np.arctan(donors.log_height) / 4) == 1)
    usual = np.zeros(donors.ion.max(initial=0) + 1)
    usual[donors.ion[leading]] = donors.rt_s[leading]
    return np.where(np.abs(donors.rt_s - usual[donors.ion]) > within_s, usual[donors.ion], np.nan)


def moved_peaks(
    run: Surveys, traits: RunCharacteristics, own: IdentifiedPeaks, rt_s: Floats, within_s: float
) -> IdentifiedPeaks:
    """Each ion with a time takes its peak there, if it has one that looks like a peptide's and is no other ion's.

    Else it keeps its own: the other runs' PSMs, or the alignment, may be at fault.
    """
    rows = np.flatnonzero(~np.isnan(rt_s))
    mz, charge, mobility = own.mz[rows], np.abs(own.hit.charge[rows]), own.peak.mobility[rows]
    reach = np.full(len(rows), within_s), traits.tolerance.at(mz), mobility, MOBILITY_REACH * mobility
    index, peaks = extract(
        indexed(run), Targets(traits.as_measured(mz, rt_s[rows]), charge, rt_s[rows], *reach), traits.width_s
    )
    fits = ~np.isin(peaks.apex_point, own.peak.apex_point)
    for each in isotope_deviations(peaks, (mz * charge)[index], traits)[:1]:
        fits &= np.abs(each) < _MOST_DEVIATIONS
    index, peaks = index[fits], take(peaks, fits)
    highest = places_within(index, peaks.height) == 1
    columns = [each.copy() for each in own.peak]
    for column, found in zip(columns, take(peaks, highest), strict=True):
        column[rows[index[highest]]] = found
    return own._replace(peak=Peaks(*columns))
