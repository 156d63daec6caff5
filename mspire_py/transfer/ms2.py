"""Names MS/MS spectra by their likeness to identified ones (Prakash et al. 2006)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints, pairs_within, spread
from mspire_py.model.fragments import fragment_mz
from mspire_py.model.masses import PROTON
from mspire_py.signals.compiled import kernel
from mspire_py.signals.surveys import Surveys
from mspire_py.transfer import error_rate

PEAKS_KEPT = 60
PRECURSOR_REACH, SCANS_APART = 0.5, 100
_LARGEST, _LEAST_FRAGMENTS = 5, 4
_PAPER_WINDOW = 0.5
# Beyond any isolation window, and a whole number of the steps at which peptide masses cluster.
_WRONG_MASS = 10.005


class Spectra(NamedTuple):
    precursor_mz: Floats
    charge: Floats
    rt_s: Floats
    """On the reference's clock."""
    mz: Floats
    intensity: Floats
    """These two have a row for each spectrum: its strongest peaks by m/z, then zeros."""


class Named(NamedTuple):
    spectrum: Ints
    donor: Ints
    similarity: Floats
    without_largest: Floats
    q_value: Floats


def padded(scans: Surveys) -> tuple[Floats, Floats]:
    mz, intensity = np.zeros((2, len(scans.rt_s), PEAKS_KEPT), np.float32)
    scan = scans.scan_of_peak
    slot = np.arange(len(scan)) - scans.offsets[scan]
    mz[scan, slot], intensity[scan, slot] = scans.mz, scans.intensity
    return mz, intensity


def _without_largest(intensity: Floats) -> Floats:
    return np.where(intensity >= np.sort(intensity, axis=1)[:, [-_LARGEST]], np.float32(0), intensity)


@kernel
def _product(mz: Floats, intensity: Floats, other_mz: Floats, other_intensity: Floats, window: float) -> float:
    total, start = 0.0, 0
    for peak in range(len(mz)):
        while start < len(other_mz) and 0 < other_mz[start] < mz[peak] - window:
            start += 1
        other = start
        while other < len(other_mz) and 0 < other_mz[other] <= mz[peak] + window:
            total, other = total + np.float64(intensity[peak]) * other_intensity[other], other + 1
    return total


@kernel
def _similarities(
    mz: Floats, intensity: Floats, other_mz: Floats, other_intensity: Floats, rows: Ints, others: Ints, window: float
) -> Floats:
    """The signal map's s(i, j), for the given pairs."""
    result = np.zeros(len(rows))
    for pair in range(len(rows)):
        a, x, b, y = mz[rows[pair]], intensity[rows[pair]], other_mz[others[pair]], other_intensity[others[pair]]
        shared = _product(a, x, b, y, window)
        if shared > 0:
            span = max(float(max(a.max() - a[0], b.max() - b[0])), 100.0)
            chance = 2 * window / span * np.float64(x.sum()) * y.sum()
            result[pair] = max(shared - chance, 0.0) / np.sqrt(
                _product(a, x, a, x, window) * _product(b, y, b, y, window)
            )
    return result


def own_fragments(library: Spectra, proformas: Sequence[str], window: float) -> Floats:
    """1 for each peak that is a b or y ion of the spectrum's peptide, else 0."""
    explained = np.zeros(library.mz.shape, np.float32)
    for row, proforma in enumerate(proformas):
        ions = fragment_mz(proforma)
        ions = np.r_[ions, (ions + PROTON) / 2] if library.charge[row] > 2 else ions
        explained[row] = (np.abs(library.mz[row, :, None] - ions) <= 2 * window).any(axis=1)
    return explained


@kernel
def _recurring(mz: Floats, other_mz: Floats, explained: Floats, rows: Ints, others: Ints, window: float) -> Floats:
    ones = np.ones(mz.shape[1], np.float32)
    return np.array(
        [
            _product(mz[rows[pair]], ones, other_mz[others[pair]], explained[others[pair]], window)
            for pair in range(len(rows))
        ]
    )


def tolerances(first: Spectra, second: Spectra) -> tuple[float, float, float]:
    """The fragments' window, and the scatter of precursors and of times, from pairs of spectra of one ion."""
    if len(first.mz) < 5:
        return _PAPER_WINDOW, PRECURSOR_REACH / 2, np.inf
    strongest = np.take_along_axis(first.mz, np.argsort(first.intensity, axis=1)[:, -10:], axis=1)
    gaps = np.abs(strongest[:, :, None] - second.mz[:, None, :]).min(axis=2)[strongest > 0]
    window = float(np.clip(6 * np.median(np.r_[gaps[gaps < _PAPER_WINDOW], _PAPER_WINDOW]), 0.01, _PAPER_WINDOW))
    return (
        window,
        max(spread(first.precursor_mz - second.precursor_mz), 5e-4),
        max(spread(first.rt_s - second.rt_s), 1.0),
    )


def name_spectra(
    unknown: Spectra,
    library: Spectra,
    explained: Floats,
    decoy: Bools,
    risk: Floats,
    within: tuple[float, float, float],
    reach_s: float,
    decoy_ratio: float,
    seed: int,
) -> Named:
    """Each spectrum also meets the donors of a wrong precursor mass, which counts the chance matches."""
    window, mass_scatter, time_scatter = within
    order, count = np.argsort(library.precursor_mz), len(unknown.rt_s)
    sought = np.r_[unknown.precursor_mz, unknown.precursor_mz + _WRONG_MASS * (1 - 2 * (np.arange(count) % 2))]
    reach = min(PRECURSOR_REACH, 20 * mass_scatter)
    index, place = pairs_within(library.precursor_mz[order], sought - reach, sought + reach)
    donor, spectrum = (
        order[place],
        index % max(count, 1),
    )
    late = unknown.rt_s[spectrum] - library.rt_s[donor]
    near = (np.abs(late) <= reach_s) & ~(np.abs(unknown.charge[spectrum] - library.charge[donor]) > 0)
    # A donor's spectrum may hold two peptides, and a likeness in the other one must not pass for this one.
    recurring = _recurring(unknown.mz, library.mz, explained, spectrum, donor, window)
    share = recurring / np.maximum(explained.sum(axis=1), 1)[donor]
    near &= recurring >= _LEAST_FRAGMENTS
    share, recurring = share[near], recurring[near]
    index, donor, spectrum, late = index[near], donor[near], spectrum[near], late[near]
    whole, minor = (
        _similarities(unknown.mz, thin(unknown.intensity), library.mz, thin(library.intensity), spectrum, donor, window)
        for thin in (np.asarray, _without_largest)
    )
    misfits = np.log1p(
        np.column_stack([(sought[index] - library.precursor_mz[donor]) / mass_scatter, late / time_scatter]) ** 2 / 4
    )
    prior = 5 * (np.sqrt(whole) + np.sqrt(minor) + share) - misfits.sum(axis=1)
    found = error_rate.Candidates(
        spectrum,
        index >= count,
        decoy[donor],
        risk[donor],
        prior,
        np.column_stack([np.sqrt(whole), np.sqrt(minor), share, np.log(recurring), misfits]),
    )
    rows, score = error_rate.contest(found, seed)
    q_value = error_rate.transfer_rates(score, found.misplaced[rows], found.decoy_donor[rows], decoy_ratio).q_value
    kept = ~(found.misplaced | found.decoy_donor)[rows]
    return Named(spectrum[rows[kept]], donor[rows[kept]], whole[rows[kept]], minor[rows[kept]], q_value[kept])
