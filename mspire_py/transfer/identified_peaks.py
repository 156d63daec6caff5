"""Finds the chromatographic peak of each ion that a run identified."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints, places_within, run_starts, spread
from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING, PROTON
from mspire_py.signals.extraction import Peaks, Targets, extract, indexed
from mspire_py.signals.surveys import Surveys, Tolerance, detection_floor, scan_to_scan_tolerance
from mspire_py.transfer.error_rate import decoy_odds, wrong_times
from mspire_py.transfer.mass_offset import spectral_errors

_TRIAL_IONS = 400
# In peak widths: how far from its apex an ion is fragmented.
_SAMPLED_WITHIN = 2.5
_TRAP_REACH, _LEAST_PPM, _WIDE_PPM = 0.6, 3.0, 20.0
_WRONG_LOOKS = 8
MOBILITY_REACH = 0.04
_HITS_IN_SECTION = 100
_MOST_HITS_OF_ION = 12
# In peak widths before a scan on a tail; and the share of a peak's height that a ripple on its tail may have.
_FARTHEST_APEX, _RIPPLE = 16.0, 0.2
NO_TIME, NO_SIGNAL, NO_PEAK = "no time, charge or mass", "no signal in the survey scan", "signal but no peak"
SHARED_PEAK, CUT_PEAK = "a better PSM has the peak", "cut by a gap or the run's end"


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
    """The best of each ion, which may lie on another of its peaks."""
    mz: Floats
    """What to seek in other runs: the peptide's, or where isotopes are not resolved, the one measured."""
    peak: Peaks
    crowding: Floats
    """The chance that another ion has taken its peak over."""


class Measured(NamedTuple):
    own: IdentifiedPeaks
    characteristics: RunCharacteristics
    lost: dict[str, int]
    """The target ions that got no area, by the reason."""


class _Seeker:
    """Finds the peak that each PSM's MS/MS scan was taken from."""

    def __init__(self, run: Surveys, hits: Identifications) -> None:
        self.run, self.scans, self.hits, self.charge = run, indexed(run), hits, np.abs(hits.charge)
        tolerance = scan_to_scan_tolerance(run, _LEAST_PPM)
        calculated = (hits.calc_mass + hits.charge * PROTON) / self.charge
        mz, other = (hits.precursor_mz, calculated) if tolerance.mz else (calculated, hits.precursor_mz)
        self.mz = np.where(np.isnan(mz), other, mz)
        width_s = max(5 * run.interval_s, (float(np.ptp(run.rt_s)) if len(run.rt_s) else 0) / 150)
        self.traits = RunCharacteristics(tolerance, width_s, detection_floor(run), np.zeros(1), np.zeros(1), 0.25)

    def calibrate(self) -> None:
        """A wide first look learns the peaks' width and mass error."""
        hits, mz, tolerance = self.hits, self.mz, self.traits.tolerance
        trial = np.arange(0, len(mz), len(mz) // _TRIAL_IONS + 1)
        if self.traits.resolves_isotopes and (stated := ~np.isnan(hits.precursor_mz)).any():
            excess = ((hits.precursor_mz - mz) * self.charge / ISOTOPE_SPACING)[stated]
            ppm = 1e6 * (excess - excess.round()) * ISOTOPE_SPACING / (self.charge * mz)[stated]
            self.traits = _drifting(self.traits, hits.rt_s[stated], ppm)
        if self.traits.resolves_isotopes and (seen := spectral_errors(self.run, mz[trial], hits.rt_s[trial])):
            self.traits = _drifting(self.traits, *seen)
        for least_ppm in (_WIDE_PPM, _WIDE_PPM / 2):
            rows, peaks, _ = self.nearest(trial, hits.rt_s, least_ppm)
            if len(rows):
                self.traits = self.traits._replace(width_s=float(np.median(peaks.width_s)))
            if len(rows) and self.traits.resolves_isotopes:
                missed = 1e6 * (peaks.mz / self.traits.as_measured(mz[rows], peaks.rt_s) - 1)
                wanted = Tolerance(ppm=float(np.hypot(tolerance.ppm, 4 * spread(missed - np.median(missed)))))
                self.traits = self.traits._replace(
                    drift_ppm=self.traits.drift_ppm + np.median(missed), tolerance=wanted
                )

    def _extract(
        self, rows: Ints, rt_s: Floats, reach_s: float, least_ppm: float = 0.0, least_height: Floats | None = None
    ) -> tuple[Ints, Peaks]:
        traits, mz, mobility = self.traits, self.mz[rows], self.hits.mobility[rows]
        reach = traits.tolerance.or_wider(Tolerance(ppm=least_ppm)).at(mz) if traits.resolves_isotopes else _TRAP_REACH
        columns = (
            self.charge[rows],
            rt_s,
            np.full(len(mz), reach_s),
            reach + 0 * mz,
            mobility,
            MOBILITY_REACH * mobility,
        )
        return extract(self.scans, Targets(traits.as_measured(mz, rt_s), *columns), traits.width_s, least_height)

    def nearest(
        self, rows: Ints, rt_s: Floats, least_ppm: float = 0.0, least_height: Floats | None = None
    ) -> tuple[Ints, Peaks, Floats]:
        """For each, the peak that stands highest at the time of the MS/MS scan, and the log of that height."""
        index, peaks = self._extract(rows, rt_s[rows], _SAMPLED_WITHIN * self.traits.width_s, least_ppm, least_height)
        away = (peaks.rt_s - rt_s[rows[index]]) / np.maximum(peaks.width_s, self.traits.width_s / 2)
        level = np.log(peaks.height) - 2.77 * away**2
        best = (places_within(index, level) == 1) & (np.abs(away) < _SAMPLED_WITHIN)
        return rows[index[best]], take(peaks, best), level[best]

    def of_every_hit(self) -> tuple[Ints, Peaks, Floats]:
        """As `nearest`, but a scan on the tail of a far higher peak belongs to that, and not to a ripple beside it."""
        every, times = np.arange(len(self.mz)), self.hits.rt_s
        rows, peaks, level = self.nearest(every, times)
        heights = np.zeros(len(every))
        heights[rows] = peaks.height
        # At unit resolution a trace is never empty, so that a tail cannot be followed.
        doubtful = every if self.traits.resolves_isotopes else every[heights == 0]
        reach_s = _FARTHEST_APEX / 2 * self.traits.width_s
        least = heights[doubtful] / _RIPPLE
        index, wide = self._extract(doubtful, times[doubtful] - reach_s / 1.5, reach_s * 4 / 3, least_height=least)
        hit = doubtful[index]
        holds = (wide.start_s <= times[hit]) & (times[hit] <= wide.tail_end_s)
        hit, wide = hit[holds], take(wide, holds)
        highest = places_within(hit, wide.height) == 1
        hit, wide, kept = hit[highest], take(wide, highest), ~np.isin(rows, hit)
        return np.r_[rows[kept], hit], joined([take(peaks, kept), wide]), np.r_[level[kept], np.log(wide.height)]

    def signal(self, rows: Ints, rt_s: Floats) -> Floats:
        """Each hit's intensity in the survey scan nearest a time."""
        if not len(self.run.rt_s):
            return np.zeros(len(rows))
        mz = self.traits.as_measured(self.mz[rows], rt_s)
        reach = self.traits.tolerance.at(mz) if self.traits.resolves_isotopes else _TRAP_REACH + 0 * mz
        scans = (self.run.scan(at) for at in self.run.nearest_scans(rt_s)[0].tolist())
        return np.array([scan[1][np.abs(scan[0] - a) <= b].sum() for scan, a, b in zip(scans, mz, reach, strict=True)])

    def height_at_end(self, rows: Ints) -> Floats:
        """Of an ion that is still rising when the scans stop, so that it has no apex; else 0."""
        heights, end_s = np.zeros(len(rows)), self.run.rt_s[-1] if len(self.run.rt_s) else np.inf
        late = end_s - self.hits.rt_s[rows] < _FARTHEST_APEX / 2 * self.traits.width_s
        last = self.signal(rows[late], np.full(late.sum(), end_s))
        heights[late] = last * (last > self.signal(rows[late], self.hits.rt_s[rows[late]]) / 2)
        return heights

    def crowding(self, rows: Ints, peaks: Peaks, level: Floats) -> Floats:
        """At a wrong time, the same search shows how often another ion would outbid the true peak, and how it looks."""
        mz, hits, traits = self.mz, self.hits, self.traits

        def looks(rows: Ints, peaks: Peaks, rt_s: Floats) -> Floats:
            error = (peaks.mz - traits.as_measured(mz[rows], peaks.rt_s)) / traits.tolerance.at(mz[rows])
            shape = np.log(peaks.width_s), np.log(1.005 - peaks.shape), (peaks.rt_s - rt_s[rows]) / traits.width_s
            return np.column_stack([error, *shape, *isotope_deviations(peaks, (mz * self.charge)[rows], traits)])

        rng, to_beat, rivals = np.random.default_rng(0), np.full(len(mz), np.inf), []
        to_beat[rows] = level
        for _ in range(_WRONG_LOOKS):
            times = wrong_times(mz, hits.rt_s, np.full(len(mz), 2 * _SAMPLED_WITHIN * traits.width_s), rng)
            sought = rows[~np.isnan(times[rows])]
            found, theirs, bid = self.nearest(sought, times, least_height=np.exp(to_beat[sought]))
            # The ion's own peak, or its tail, may be met at a wrong time too.
            is_rival = (bid > to_beat[found]) & (theirs.apex_point != peaks.apex_point[np.searchsorted(rows, found)])
            rivals.append(looks(found, theirs, times)[is_rival])
        return _chance_of_rival(looks(rows, peaks, hits.rt_s), np.concatenate(rivals))


def identified_peaks(run: Surveys, hits: Identifications, sign: int) -> Measured:
    """Each ion gets the largest of the peaks that its PSMs lie on. `sign` makes a higher score the better."""
    names, ion = np.unique(hits.ion, return_inverse=True)
    is_target = np.bincount(ion, ~hits.is_decoy, len(names)) > 0
    reason = np.full(len(names), NO_TIME, object)
    usable = (
        ~np.isnan(hits.rt_s + hits.charge)
        & (hits.charge != 0)
        & ~(np.isnan(hits.calc_mass) & np.isnan(hits.precursor_mz))
    )
    usable[usable] = places_within(ion[usable], sign * hits.score[usable]) <= _MOST_HITS_OF_ION
    hits, ion = hits.take(usable), ion[usable]
    best = np.zeros(len(names), int)
    best[ion[np.argsort(sign * hits.score, kind="stable")]] = np.argsort(sign * hits.score, kind="stable")
    seeker = _Seeker(run, hits)
    seeker.calibrate()
    rows, peaks, level = seeker.of_every_hit()
    # Of the PSMs on one peak, that nearest its apex shows best how the ion was sampled.
    order = np.lexsort((-level, -peaks.area.round(), ion[rows]))
    chosen = order[run_starts(ion[rows[order]])]
    chosen = chosen[np.argsort(rows[chosen])]
    bare = np.setdiff1d(ion, ion[rows])
    reason[bare] = np.where(seeker.signal(best[bare], hits.rt_s[best[bare]]) > 0, NO_PEAK, NO_SIGNAL)
    if len(run.rt_s):
        reason[bare[~run.nearest_scans(hits.rt_s[best[bare]])[1]]] = CUT_PEAK
    peakless, rising = np.setdiff1d(np.arange(len(ion)), rows), np.zeros(len(names))
    np.maximum.at(rising, ion[peakless], seeker.height_at_end(peakless))
    reason[rising > 0] = CUT_PEAK
    reason[ion[rows]] = SHARED_PEAK
    chosen = chosen[
        places_within(peaks.apex_point[chosen].astype(int), sign * hits.score[best[ion[rows[chosen]]]]) == 1
    ]
    rows, peaks, level = rows[chosen], take(peaks, chosen), level[chosen]
    # A whole small peak must not stand in for the ion's main one, which the run's end cut off.
    peaks = peaks._replace(hidden=np.where(rising[ion[rows]] > peaks.height, 1.0, peaks.hidden))
    reason[ion[rows]] = np.where(peaks.is_cut, CUT_PEAK, "")
    mz = seeker.mz[rows]
    if seeker.traits.resolves_isotopes and len(rows):
        traits = _drifting(seeker.traits, peaks.rt_s, 1e6 * (peaks.mz / mz - 1))
        scatter = spread((peaks.mz - traits.as_measured(mz, peaks.rt_s)) / traits.tolerance.at(mz))
        seeker.traits = traits._replace(mass_scatter=max(scatter, 0.02))
    own = IdentifiedPeaks(
        hits.take(best[ion[rows]]),
        mz if seeker.traits.resolves_isotopes else peaks.mz,
        peaks,
        seeker.crowding(rows, peaks, level),
    )
    return Measured(own, seeker.traits, dict(Counter(filter(None, reason[is_target].tolist()))))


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
