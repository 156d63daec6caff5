"""Finds the chromatographic peak of each ion that a run identified."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints, places_within
from mspire_py.model.columns import take
from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING, PROTON
from mspire_py.quant.error_rate import wrong_times
from mspire_py.signals.extraction import Peaks, Targets, extract
from mspire_py.signals.surveys import Surveys, Tolerance, scan_to_scan_tolerance

_TRIAL_IONS = 400
# In peak widths: how far from its apex an ion is fragmented.
_SAMPLED_WITHIN = 2.5
_TRAP_REACH, _LEAST_PPM, _WIDE_PPM = 0.6, 3.0, 20.0
_MOBILITY_REACH = 0.04
_HITS_IN_SECTION = 100


class Optics(NamedTuple):
    """How a run sees ions."""

    tolerance: Tolerance
    width_s: float
    floor: float
    """The least intensity that it records."""
    drift_s: Floats
    drift_ppm: Floats
    """Its mass error along the run."""
    mass_scatter: float
    """Of peaks about that, in units of the tolerance."""

    @property
    def resolves_isotopes(self) -> bool:
        return not self.tolerance.mz

    def as_measured(self, mz: Floats, rt_s: Floats) -> Floats:
        return np.asarray(mz * (1 + 1e-6 * np.interp(rt_s, self.drift_s, self.drift_ppm)))


class OwnPeaks(NamedTuple):
    hit: Identifications
    """The best of each ion."""
    mz: Floats
    """What to seek in other runs: the peptide's, or where isotopes are not resolved, the one measured."""
    peak: Peaks
    crowding: Floats
    """The chance that another ion has taken its peak over. It is 0 where mass and isotopes can vouch for the peak."""


def spread(values: Floats) -> float:
    """A robust standard deviation about 0."""
    return float(1.4826 * np.median(np.abs(values)))


def detection_floor(run: Surveys) -> float:
    return float(np.quantile(run.intensity[:: len(run.intensity) // 100_000 + 1], 0.05)) if len(run.intensity) else 1.0


def own_peaks(run: Surveys, hits: Identifications, sign: int) -> tuple[OwnPeaks, Optics]:
    """`sign` makes a higher score the better. An ion with no peak is left out, as is the worse of two with one."""
    hits = hits.take(
        ~np.isnan(hits.rt_s + hits.charge)
        & (hits.charge != 0)
        & ~(np.isnan(hits.calc_mass) & np.isnan(hits.precursor_mz))
    )
    hits = hits.take(places_within(np.unique(hits.ion, return_inverse=True)[1], sign * hits.score) == 1)
    tolerance, charge = scan_to_scan_tolerance(run, _LEAST_PPM), np.abs(hits.charge)
    calculated = (hits.calc_mass + hits.charge * PROTON) / charge
    mz, other = (hits.precursor_mz, calculated) if tolerance.mz else (calculated, hits.precursor_mz)
    mz = np.where(np.isnan(mz), other, mz)
    span = float(np.ptp(run.rt_s)) if len(run.rt_s) else 0
    optics = Optics(
        tolerance, max(5 * run.interval_s, span / 150), detection_floor(run), np.zeros(1), np.zeros(1), 0.25
    )
    if optics.resolves_isotopes and (stated := ~np.isnan(hits.precursor_mz)).any():
        excess = ((hits.precursor_mz - mz) * charge / ISOTOPE_SPACING)[stated]
        optics = _drifting(
            optics, hits.rt_s[stated], 1e6 * (excess - excess.round()) * ISOTOPE_SPACING / (charge * mz)[stated]
        )

    def search(rows: Ints, least_ppm: float = 0.0) -> tuple[Ints, Peaks]:
        reach = (
            optics.tolerance.or_wider(Tolerance(ppm=least_ppm)).at(mz)
            if optics.resolves_isotopes
            else np.full(len(mz), _TRAP_REACH)
        )
        window = np.full(len(mz), _SAMPLED_WITHIN * optics.width_s)
        targets = Targets(
            optics.as_measured(mz, hits.rt_s),
            charge,
            hits.rt_s,
            window,
            reach,
            hits.mobility,
            _MOBILITY_REACH * hits.mobility,
        )
        index, peaks = extract(run, take(targets, rows), optics.width_s)
        # The peak that stands highest at the time of the MS/MS scan.
        away = (peaks.rt_s - hits.rt_s[rows[index]]) / np.maximum(peaks.width_s, optics.width_s / 2)
        best = (places_within(index, np.log(peaks.height) - 2.77 * away**2) == 1) & (np.abs(away) < _SAMPLED_WITHIN)
        return rows[index[best]], take(peaks, best)

    # A wide first look learns the peaks' width and mass error, which the stated precursors may not show.
    for least_ppm in (_WIDE_PPM, _WIDE_PPM / 2):
        rows, peaks = search(np.arange(0, len(mz), len(mz) // _TRIAL_IONS + 1), least_ppm)
        if len(rows):
            optics = optics._replace(width_s=float(np.median(peaks.width_s)))
        if len(rows) and optics.resolves_isotopes:
            missed = 1e6 * (peaks.mz / optics.as_measured(mz[rows], peaks.rt_s) - 1)
            wanted = Tolerance(ppm=float(np.hypot(tolerance.ppm, 4 * spread(missed - np.median(missed)))))
            optics = optics._replace(drift_ppm=optics.drift_ppm + np.median(missed), tolerance=wanted)
    rows, peaks = search(np.arange(len(mz)))
    alone = places_within(peaks.apex_point.astype(int), sign * hits.score[rows]) == 1
    rows, peaks = rows[alone], take(peaks, alone)
    if optics.resolves_isotopes and len(rows):
        optics = _drifting(optics, peaks.rt_s, 1e6 * (peaks.mz / mz[rows] - 1))
        optics = optics._replace(
            mass_scatter=max(
                spread((peaks.mz - optics.as_measured(mz[rows], peaks.rt_s)) / optics.tolerance.at(mz[rows])), 0.02
            )
        )
    if optics.resolves_isotopes:
        return OwnPeaks(hits.take(rows), mz[rows], peaks, np.zeros(len(rows))), optics
    return OwnPeaks(hits.take(rows), peaks.mz, peaks, _crowding(run, peaks, optics)), optics


def _crowding(run: Surveys, peaks: Peaks, optics: Optics) -> Floats:
    """How often a look at a wrong time finds a higher peak within a peak's width."""
    each = np.ones(len(peaks.mz))
    times = wrong_times(peaks.mz, peaks.rt_s, 4 * optics.width_s * each, np.random.default_rng(0))
    targets = Targets(
        peaks.mz,
        each,
        times,
        optics.width_s * each,
        _TRAP_REACH * each,
        peaks.mobility,
        _MOBILITY_REACH * peaks.mobility,
    )
    rivals = np.sort(extract(run, take(targets, ~np.isnan(times)), optics.width_s)[1].height)
    expected = (len(rivals) - np.searchsorted(rivals, peaks.height)) / max((~np.isnan(times)).sum(), 1)
    return np.asarray(1 - np.exp(-expected))


def mass_deviations(own: OwnPeaks, optics: Optics) -> Floats:
    return np.asarray(
        (own.peak.mz - optics.as_measured(own.mz, own.peak.rt_s)) / optics.tolerance.at(own.mz) / optics.mass_scatter
    )


def isotope_deviations(peaks: Peaks, mass: Floats, optics: Optics) -> list[Floats]:
    """How far the pattern is from a peptide's. An isotope that should lie below the floor is not missed."""
    if not optics.resolves_isotopes:
        return []
    heavy, slack = mass / DALTONS_PER_HEAVY_ATOM, 0.05 + optics.floor / peaks.height
    ratios = [
        np.log((seen + slack) / (due + slack)) for seen, due in ((peaks.first, heavy), (peaks.second, heavy**2 / 2))
    ]
    return [each / 0.2 for each in (*ratios, np.minimum(peaks.before, 2), np.minimum(peaks.between, 2))]


def peak_doubts(own: OwnPeaks, optics: Optics) -> Floats:
    """A rough chance that a peak is not its peptide's, or not its alone. It only orders transfers."""
    peak = own.peak
    if not len(own.mz):
        return np.empty(0)
    traits = np.log(peak.width_s), np.log(1.005 - peak.shape), peak.rt_s - own.hit.rt_s
    unusual = [(each - np.median(each)) / max(spread(each - np.median(each)), 0.05) for each in traits]
    deviations = np.column_stack(
        [mass_deviations(own, optics), *unusual, *isotope_deviations(peak, own.mz * np.abs(own.hit.charge), optics)]
    )
    misfit = np.log1p(deviations**2 / 4).sum(axis=1)
    return np.asarray(0.5 / (1 + np.exp(1.5 * (np.median(misfit) + 5 - misfit))))


def _drifting(optics: Optics, rt_s: Floats, ppm: Floats) -> Optics:
    sections = np.array_split(np.argsort(rt_s), np.clip(len(rt_s) // _HITS_IN_SECTION, 1, 20))
    times, errors = (np.array([np.median(values[rows]) for rows in sections]) for values in (rt_s, ppm))
    return optics._replace(drift_s=times, drift_ppm=errors)
