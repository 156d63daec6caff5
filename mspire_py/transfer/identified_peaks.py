"""Finds the chromatographic peak of each ion that a run identified."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints, places_within, spread
from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING, PROTON
from mspire_py.signals.extraction import Peaks, Targets, extract, indexed
from mspire_py.signals.surveys import Surveys, Tolerance, detection_floor, scan_to_scan_tolerance
from mspire_py.transfer.error_rate import decoy_odds, wrong_times

_TRIAL_IONS = 400
# In peak widths: how far from its apex an ion is fragmented.
_SAMPLED_WITHIN = 2.5
_TRAP_REACH, _LEAST_PPM, _WIDE_PPM = 0.6, 3.0, 20.0
_WRONG_LOOKS = 8
_MOBILITY_REACH = 0.04
_HITS_IN_SECTION = 100


class RunCharacteristics(NamedTuple):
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


class IdentifiedPeaks(NamedTuple):
    hit: Identifications
    """The best of each ion."""
    mz: Floats
    """What to seek in other runs: the peptide's, or where isotopes are not resolved, the one measured."""
    peak: Peaks
    crowding: Floats
    """The chance that another ion has taken its peak over."""


def identified_peaks(run: Surveys, hits: Identifications, sign: int) -> tuple[IdentifiedPeaks, RunCharacteristics]:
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
    characteristics = RunCharacteristics(
        tolerance, max(5 * run.interval_s, span / 150), detection_floor(run), np.zeros(1), np.zeros(1), 0.25
    )
    if characteristics.resolves_isotopes and (stated := ~np.isnan(hits.precursor_mz)).any():
        excess = ((hits.precursor_mz - mz) * charge / ISOTOPE_SPACING)[stated]
        characteristics = _drifting(
            characteristics,
            hits.rt_s[stated],
            1e6 * (excess - excess.round()) * ISOTOPE_SPACING / (charge * mz)[stated],
        )

    scans = indexed(run)

    def search(rows: Ints, least_ppm: float = 0.0, rt_s: Floats = hits.rt_s) -> tuple[Ints, Peaks, Floats]:
        """For each, the peak that stands highest at the time of the MS/MS scan, and the log of that height."""
        reach = (
            characteristics.tolerance.or_wider(Tolerance(ppm=least_ppm)).at(mz)
            if characteristics.resolves_isotopes
            else np.full(len(mz), _TRAP_REACH)
        )
        window = np.full(len(mz), _SAMPLED_WITHIN * characteristics.width_s)
        targets = Targets(
            characteristics.as_measured(mz, rt_s),
            charge,
            rt_s,
            window,
            reach,
            hits.mobility,
            _MOBILITY_REACH * hits.mobility,
        )
        index, peaks = extract(scans, take(targets, rows), characteristics.width_s)
        away = (peaks.rt_s - rt_s[rows[index]]) / np.maximum(peaks.width_s, characteristics.width_s / 2)
        level = np.log(peaks.height) - 2.77 * away**2
        best = (places_within(index, level) == 1) & (np.abs(away) < _SAMPLED_WITHIN)
        return rows[index[best]], take(peaks, best), level[best]

    # A wide first look learns the peaks' width and mass error, which the stated precursors may not show.
    for least_ppm in (_WIDE_PPM, _WIDE_PPM / 2):
        rows, peaks, _ = search(np.arange(0, len(mz), len(mz) // _TRIAL_IONS + 1), least_ppm)
        if len(rows):
            characteristics = characteristics._replace(width_s=float(np.median(peaks.width_s)))
        if len(rows) and characteristics.resolves_isotopes:
            missed = 1e6 * (peaks.mz / characteristics.as_measured(mz[rows], peaks.rt_s) - 1)
            wanted = Tolerance(ppm=float(np.hypot(tolerance.ppm, 4 * spread(missed - np.median(missed)))))
            characteristics = characteristics._replace(
                drift_ppm=characteristics.drift_ppm + np.median(missed), tolerance=wanted
            )
    rows, peaks, level = search(np.arange(len(mz)))
    alone = places_within(peaks.apex_point.astype(int), sign * hits.score[rows]) == 1
    rows, peaks, level = rows[alone], take(peaks, alone), level[alone]
    if characteristics.resolves_isotopes and len(rows):
        characteristics = _drifting(characteristics, peaks.rt_s, 1e6 * (peaks.mz / mz[rows] - 1))
        characteristics = characteristics._replace(
            mass_scatter=max(
                spread(
                    (peaks.mz - characteristics.as_measured(mz[rows], peaks.rt_s))
                    / characteristics.tolerance.at(mz[rows])
                ),
                0.02,
            )
        )

    def traits(rows: Ints, peaks: Peaks, rt_s: Floats) -> Floats:
        error = (peaks.mz - characteristics.as_measured(mz[rows], peaks.rt_s)) / characteristics.tolerance.at(mz[rows])
        shape = np.log(peaks.width_s), np.log(1.005 - peaks.shape), (peaks.rt_s - rt_s[rows]) / characteristics.width_s
        return np.column_stack([error, *shape, *isotope_deviations(peaks, (mz * charge)[rows], characteristics)])

    # At a wrong time, the same search shows how often another ion would outbid the true peak, and what it looks like.
    rng, to_beat, rivals = np.random.default_rng(0), np.full(len(mz), np.inf), []
    to_beat[rows] = level
    for _ in range(_WRONG_LOOKS):
        times = wrong_times(mz, hits.rt_s, np.full(len(mz), 2 * _SAMPLED_WITHIN * characteristics.width_s), rng)
        found, theirs, bid = search(rows[~np.isnan(times[rows])], rt_s=times)
        rivals.append(traits(found, theirs, times)[bid > to_beat[found]])
    crowding = _chance_of_rival(traits(rows, peaks, hits.rt_s), np.concatenate(rivals))
    return IdentifiedPeaks(
        hits.take(rows), mz[rows] if characteristics.resolves_isotopes else peaks.mz, peaks, crowding
    ), characteristics


def _chance_of_rival(own: Floats, rivals: Floats) -> Floats:
    """From how unusual each peak is among the run's identified ones. Rows are peaks, and columns their traits."""
    if not len(own):
        return np.empty(0)
    centre = np.median(own, axis=0)
    scale = np.maximum(1.4826 * np.median(np.abs(own - centre), axis=0), np.where(np.arange(len(centre)) < 4, 0.03, 1))
    misfit = np.log1p(((np.r_[own, rivals] - centre) / scale) ** 2 / 4).sum(axis=1)
    is_rival = np.arange(len(misfit)) >= len(own)
    return (
        decoy_odds(np.log1p(misfit)[:, None], is_rival, np.ones(1), most=_WRONG_LOOKS)[: len(own)] / _WRONG_LOOKS
    ).clip(max=1)


def mass_deviations(own: IdentifiedPeaks, characteristics: RunCharacteristics) -> Floats:
    return np.asarray(
        (own.peak.mz - characteristics.as_measured(own.mz, own.peak.rt_s))
        / characteristics.tolerance.at(own.mz)
        / characteristics.mass_scatter
    )


def isotope_deviations(peaks: Peaks, mass: Floats, characteristics: RunCharacteristics) -> list[Floats]:
    """How far the pattern is from a peptide's. An isotope that should lie below the floor is not missed."""
    if not characteristics.resolves_isotopes:
        return []
    heavy, slack = mass / DALTONS_PER_HEAVY_ATOM, 0.05 + characteristics.floor / peaks.height
    ratios = [
        np.log((seen + slack) / (due + slack)) for seen, due in ((peaks.first, heavy), (peaks.second, heavy**2 / 2))
    ]
    return [each / 0.2 for each in (*ratios, np.minimum(peaks.before, 2), np.minimum(peaks.between, 2))]


def _drifting(characteristics: RunCharacteristics, rt_s: Floats, ppm: Floats) -> RunCharacteristics:
    sections = np.array_split(np.argsort(rt_s), np.clip(len(rt_s) // _HITS_IN_SECTION, 1, 20))
    times, errors = (np.array([np.median(values[rows]) for rows in sections]) for values in (rt_s, ppm))
    return characteristics._replace(drift_s=times, drift_ppm=errors)
