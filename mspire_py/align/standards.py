"""Time standards from shared identifications, and the measures of an alignment (Prince and Marcotte 2006)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mspire_py.align.pair_fit import Fit, Pairs, find_ridge, fit_warp
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.identifications import Identifications
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import Surveys, Tolerance

CONFIDENT_Q = 0.01
LEAST_STANDARDS, LEAST_TO_FIT = 5, 8
# An ion that was sampled more often has a broad peak, and marks a time poorly.
_MOST_SAMPLINGS = 2
_OUTLIER_SD = 5.0
_FOLDS = 5
# With this many standards, a fit that fails does not fail for lack of them.
_ENOUGH_TO_FAIL = 30
_SHUFFLES, _CLEAR_LEAD = 3, 1.2
_PRECURSOR = Tolerance(ppm=20)


class IonTimes(NamedTuple):
    ion: NDArray[Any]
    rt_s: Floats


class Standards(NamedTuple):
    """The times of the same ions in two runs."""

    run_s: Floats
    reference_s: Floats


def candidate_standards(hits: Identifications, surveys: Surveys | None, tolerance: Tolerance) -> IonTimes:
    """Each ion at the time of its survey scan; two samplings are weighted by the precursor's intensity."""
    hits = hits.confident(CONFIDENT_Q).timed()
    ions, index, counts = np.unique(hits.ion, return_inverse=True, return_counts=True)
    times, weights = hits.rt_s, np.ones(len(index))
    if surveys and len(surveys.rt_s):
        scan = (np.searchsorted(surveys.rt_s, times, side="right") - 1).clip(0)
        times, reach = surveys.rt_s[scan], tolerance.or_wider(_PRECURSOR).at(hits.precursor_mz)
        for hit in np.flatnonzero(counts[index] == _MOST_SAMPLINGS):
            mz, intensity = surveys.scan(scan[hit])
            weights[hit] = intensity[np.abs(mz - hits.precursor_mz[hit]) <= reach[hit]].max(initial=1e-6)
    kept = counts <= _MOST_SAMPLINGS
    return IonTimes(ions[kept], (np.bincount(index, weights * times) / np.bincount(index, weights))[kept])


def median_times(hits: Identifications) -> IonTimes:
    hits = hits.timed()
    ions, index, counts = np.unique(hits.ion, return_inverse=True, return_counts=True)
    times, starts = hits.rt_s[np.lexsort((hits.rt_s, index))], np.cumsum(counts) - counts
    return IonTimes(ions, (times[starts + (counts - 1) // 2] + times[starts + counts // 2]) / 2)


def shared(run: IonTimes, reference: IonTimes) -> Standards:
    _, own, other = np.intersect1d(run.ion, reference.ion, assume_unique=True, return_indices=True)
    return Standards(run.rt_s[own], reference.rt_s[other])


def time_standards(run: IonTimes, reference: IonTimes) -> Standards:
    x, y = shared(run, reference)
    kept = _near_the_line(x, y)
    return Standards(x[kept], y[kept])


def _near_the_line(x: Floats, y: Floats) -> Ints:
    """Those far from the regression line are dropped, again and again."""
    kept = np.arange(len(x))
    while len(kept) > 2 and np.ptp(x[kept]):
        residual = y[kept] - np.polynomial.Polynomial.fit(x[kept], y[kept], 1)(x[kept])
        near = np.abs(residual) <= _OUTLIER_SD * residual.std() + 1e-6
        if near.all():
            break
        kept = kept[near]
    return kept


def fit_to_ions(pairs: Standards, span_s: tuple[float, float]) -> Fit | None:
    """None unless the ions are in order far more than shuffled ones are."""
    count = len(pairs.run_s)
    if count < LEAST_TO_FIT:
        return None
    given = Pairs(*pairs, np.ones(count), np.arange(count))
    ridge, rng = find_ridge(given), np.random.default_rng(0)
    shuffled = (given._replace(reference_s=rng.permutation(pairs.reference_s)) for _ in range(_SHUFFLES))
    chance = np.mean([find_ridge(each, ridge).path.total for each in shuffled])
    return fit_warp(given, ridge, span_s) if ridge.path.total > _CLEAR_LEAD * chance else None


def held_out_residuals(run: IonTimes, reference: IonTimes, own: IonTimes, other: IonTimes) -> Floats:
    """The residual of each standard among `own` and `other`, under a fit to `run` and `reference` that left it out."""
    ions, first, second = np.intersect1d(own.ion, other.ion, assume_unique=True, return_indices=True)
    usable = _near_the_line(own.rt_s[first], other.rt_s[second])
    ions, x, y = ions[usable], own.rt_s[first][usable], other.rt_s[second][usable]
    # Charge states of a peptide elute together, so they leave together.
    fold = np.unique([ion.rpartition("/")[0] for ion in ions], return_inverse=True)[1] % _FOLDS
    residuals = np.full(len(ions), np.nan)
    for each in np.unique(fold):
        hidden = {ion.rpartition("/")[0] for ion in ions[fold == each]}
        kept = np.array([ion.rpartition("/")[0] not in hidden for ion in run.ion], bool)
        rest = shared(IonTimes(run.ion[kept], run.rt_s[kept]), reference)
        if fit := fit_to_ions(rest, (x.min(), x.max())):
            residuals[fold == each] = fit.warp(x[fold == each]) - y[fold == each]
        elif len(x) >= _ENOUGH_TO_FAIL:  # Else the warps that chance made would be the ones that go unjudged.
            residuals[fold == each] = (x - y)[fold == each]
    return residuals


def errors(residuals: Floats) -> tuple[float, float]:
    """The average absolute difference (AAD) and the sum of squared residuals (SSR)."""
    return float(np.abs(residuals).mean()), float(residuals @ residuals)


def chromatographic_measures(warp: Warp, span_s: tuple[float, float]) -> tuple[float, float]:
    """The warp as seen from the diagonal: its integral for each second, and the root mean square of its derivative."""
    times = np.linspace(span_s[0], max(span_s[1], span_s[0] + 1), 201)
    shift = warp(times) - times
    return float(np.abs(shift).mean()), float(np.sqrt(np.mean((np.diff(shift) / np.diff(times)) ** 2)))
