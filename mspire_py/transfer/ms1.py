"""Seeks, in one run, the peak of each ion that other runs identified."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Bools, Floats, Ints, places_within, spread
from mspire_py.model.warp import Warp
from mspire_py.signals.extraction import Peaks, Targets, extract, indexed
from mspire_py.signals.surveys import Surveys
from mspire_py.transfer import error_rate
from mspire_py.transfer.identified_peaks import IdentifiedPeaks, RunCharacteristics, isotope_deviations

LEAST_ANCHORS = 10
_REACH = 4.5
_HIDDEN_SHARE, _MOST_HIDDEN = 0.25, 3000
# True differences in abundance must not count for much against a peak.
_LEAST_LOG_RATIO_SCATTER = 0.7


class Donors(NamedTuple):
    """Times are on the reference's clock."""

    ion: Ints
    run: Ints
    row: Ints
    """Among the run's own peaks."""
    is_decoy: Bools
    risk: Floats
    crowding: Floats
    mz: Floats
    charge: Floats
    rt_s: Floats
    uncertainty_s: Floats
    log_height: Floats
    """Over its run's usual."""
    log_width: Floats
    mobility: Floats


class Tolerances(NamedTuple):
    """How the peaks of ions that the run identified itself differ from their donors'."""

    time_s: float
    usual_uncertainty_s: float
    mass_offset: float
    mass: float
    """These two are in units of the run's m/z tolerance."""
    log_height_offset: float
    log_height: float
    mobility_offset: float
    mobility: float


class Receiver(NamedTuple):
    surveys: Surveys
    characteristics: RunCharacteristics
    warp: Warp
    own: IdentifiedPeaks
    own_ion: Ints
    identified: Ints
    """The ions that it identified, with a peak or not."""


class Found(NamedTuple):
    donor: Donors
    peak: Peaks
    score: Floats
    q_value: Floats
    from_donors: Floats


class Audit(NamedTuple):
    """For each hidden identity that was given a peak."""

    hidden: int
    q_value: Floats
    same_peak: Bools


def _expected(run: Receiver, donors: Donors) -> tuple[Floats, Floats, Floats]:
    """Each donor's time in the run, the warps' uncertainty there, and its m/z."""
    rt_s = run.warp.inverse()(donors.rt_s)
    return (
        rt_s,
        np.nan_to_num(np.hypot(donors.uncertainty_s, run.warp.uncertainty_at(rt_s))),
        run.characteristics.as_measured(donors.mz, rt_s),
    )


def anchors_of(run: Receiver, donors: Donors) -> tuple[Ints, Ints]:
    """Rows of the donors and of the run's own peaks that are the same target ion."""
    _, theirs, own = np.intersect1d(donors.ion, run.own_ion, return_indices=True)
    return theirs[~donors.is_decoy[theirs]], own[~donors.is_decoy[theirs]]


def measure_tolerances(run: Receiver, donors: Donors) -> Tolerances | None:
    theirs, own = anchors_of(run, donors)
    if len(own) < LEAST_ANCHORS:
        return None
    donors, peaks = take(donors, theirs), take(run.own.peak, own)
    rt_s, uncertainty, mz = _expected(run, donors)

    def centred(differences: Floats, least: float) -> tuple[float, float]:
        known = differences[~np.isnan(differences)]
        return (float(np.median(known)), max(spread(known - np.median(known)), least)) if len(known) else (0.0, np.nan)

    late = peaks.rt_s - rt_s
    time_s = max(spread(late), float(np.quantile(np.abs(late), 0.9)) / 3, run.characteristics.width_s / 20)
    mass = centred((peaks.mz - mz) / run.characteristics.tolerance.at(mz), 0.02)
    heights = centred(np.log(peaks.height) - donors.log_height, _LEAST_LOG_RATIO_SCATTER)
    return Tolerances(
        time_s, float(np.median(uncertainty)), *mass, *heights, *centred(peaks.mobility / donors.mobility - 1, 0.002)
    )


def seek(run: Receiver, donors: Donors, within: Tolerances, decoy_ratio: float, seed: int) -> tuple[Found, Audit, int]:
    """Target transfers at every q-value, the audit by hidden identities, and how many target ions were sought."""
    rng = np.random.default_rng(seed)
    theirs, own = anchors_of(run, donors)
    hide = rng.permutation(len(own))[: min(int(_HIDDEN_SHARE * len(own)), _MOST_HIDDEN)]
    lacking = np.flatnonzero(~np.isin(donors.ion, run.identified))
    own_row, donors = np.r_[np.full(len(lacking), -1), own[hide]], take(donors, np.r_[lacking, theirs[hide]])
    targets, sigma_s = _targets(run, donors, within)
    elsewhere = error_rate.wrong_times(targets.mz, targets.rt_s, 2 * targets.reach_s + run.characteristics.width_s, rng)
    # An ion that cannot be sought at a wrong time would escape the count of errors.
    sought = np.flatnonzero(
        ~np.isnan(elsewhere) & (targets.rt_s >= run.surveys.rt_s[0]) & (targets.rt_s <= run.surveys.rt_s[-1])
    )
    both = joined([take(targets, sought), take(targets._replace(rt_s=elsewhere), sought)])
    index, peaks = extract(indexed(run.surveys), both, run.characteristics.width_s)
    donor = np.r_[sought, sought][index]

    own_point = np.r_[run.own.peak.apex_point, np.nan][own_row]
    free = ~np.isin(peaks.apex_point, run.own.peak.apex_point) | (peaks.apex_point == own_point[donor])
    free &= ~peaks.is_cut
    index, donor, peaks = index[free], donor[free], take(peaks, free)
    prior, features = _features(
        run.characteristics, take(both, index), take(donors, donor), peaks, sigma_s[donor], within
    )
    found = error_rate.Candidates(
        donor, index >= len(sought), donors.is_decoy[donor], donors.risk[donor], prior, features
    )
    rows, score = error_rate.contest(found, seed)

    hidden = own_row[donor[rows]] >= 0
    claims = ~hidden & (places_within(peaks.apex_point[rows].astype(int), np.where(hidden, -np.inf, score)) == 1)
    kinds = found.misplaced[rows[claims]], found.decoy_donor[rows[claims]]
    rates = error_rate.transfer_rates(score[claims], *kinds, decoy_ratio, donors.crowding[donor[rows[claims]]])
    transfers = Found(take(donors, donor[rows[claims]]), take(peaks, rows[claims]), score[claims], *rates)
    tried, order = hidden & ~found.misplaced[rows], np.argsort(score[claims])
    q_values = np.r_[1.0, rates.q_value[order]][np.searchsorted(score[claims][order], score[tried], side="right")]
    same = (
        np.abs(peaks.rt_s[rows[tried]] - run.own.peak.rt_s[own_row[donor[rows[tried]]]])
        <= run.characteristics.width_s / 2
    )
    audit = Audit(int((own_row[sought] >= 0).sum()), q_values, same)
    return (
        take(transfers, ~(found.misplaced | found.decoy_donor)[rows[claims]]),
        audit,
        int(((own_row < 0) & ~donors.is_decoy)[sought].sum()),
    )


def _targets(run: Receiver, donors: Donors, within: Tolerances) -> tuple[Targets, Floats]:
    rt_s, uncertainty, mz = _expected(run, donors)
    sigma_s = np.sqrt(within.time_s**2 + np.maximum(uncertainty**2 - within.usual_uncertainty_s**2, 0))
    reach_s = np.maximum(np.minimum(_REACH * sigma_s, np.ptp(run.surveys.rt_s) / 8), run.characteristics.width_s / 2)
    unit, mobility = run.characteristics.tolerance.at(mz), donors.mobility * (1 + within.mobility_offset)
    return Targets(
        mz + within.mass_offset * unit,
        donors.charge,
        rt_s,
        reach_s,
        unit,
        mobility,
        max(_REACH * within.mobility, 0.03) * mobility,
    ), sigma_s


def _features(
    characteristics: RunCharacteristics,
    targets: Targets,
    donors: Donors,
    peaks: Peaks,
    sigma_s: Floats,
    within: Tolerances,
) -> tuple[Floats, Floats]:
    """A score from the deviations alone, and all that a learned score may use."""
    deviations = [
        (peaks.rt_s - targets.rt_s) / sigma_s,
        (peaks.mz - targets.mz) / targets.reach_mz / within.mass,
        np.nan_to_num((peaks.mobility / targets.mobility - 1) / within.mobility),
        (np.log(peaks.height) - donors.log_height - within.log_height_offset) / within.log_height,
        (np.log(peaks.width_s / characteristics.width_s) - donors.log_width) / 0.25,
    ]
    others = [np.log(peaks.height), np.log(peaks.points), np.log(1.005 - peaks.shape)]
    deviations += isotope_deviations(peaks, targets.mz * targets.charge, characteristics)
    if characteristics.resolves_isotopes:
        others.append(peaks.coelution)
    misfits = np.log1p(np.column_stack(deviations) ** 2 / 4)
    return -2.5 * misfits.sum(axis=1) + others[1], np.column_stack([misfits, *others])
