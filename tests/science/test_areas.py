"""Areas of peaks as instruments give them. Each run holds sixty ions of known area."""

import numpy as np
import pytest

from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import ISOTOPE_SPACING, PROTON
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.surveys import Surveys
from mspire_py.transfer.identified_peaks import CUT_PEAK, identified_peaks

MZ, APEX_S = np.linspace(400, 1100, 60) + 0.21, np.linspace(100, 1000, 60)


def bell(after_s):
    return np.exp(-0.5 * (after_s / 4) ** 2)


def tailing(after_s):
    return np.where(after_s < 4, bell(after_s), bell(4) * np.exp(-(after_s - 4).clip(0) / 12))


def run_of(shape=bell, ppm=0.0, gap=(0, 0), end_s=1200):
    times, rng, scans = np.arange(0.0, end_s), np.random.default_rng(0), []
    times = times[(times <= gap[0]) | (times >= gap[1])]
    for time in times:
        level = 1e7 * shape(time - APEX_S)
        mz = np.r_[MZ, MZ + ISOTOPE_SPACING / 2] * (1 + 1e-6 * (ppm + rng.normal(0, 0.5, 120)))
        mz, level = np.r_[mz, rng.uniform(300, 1500, 20)], np.r_[level, 0.6 * level, np.full(20, 4e3)]
        order = np.argsort(mz)
        scans.append(np.array([mz, level], np.float32)[:, order[level[order] > 3e3]])
    return Surveys(times, np.cumsum([0, *(each.shape[1] for each in scans)]), *np.concatenate(scans, axis=1))


def measured(run, *delays_s):
    """Each ion has a PSM at each delay after its apex, and the first is the best."""
    names = np.array([f"P{at}/2" for at in range(60)] * len(delays_s), object)
    mz, ones = np.tile(MZ, len(delays_s)), np.ones(len(names))
    times, scores = np.concatenate([APEX_S + each for each in delays_s]), -np.arange(len(names), dtype=float)
    hits = Identifications(
        names,
        names,
        ones < 0,
        2 * ones,
        times,
        mz,
        2 * (mz - PROTON),
        np.nan * ones,
        ones,
        0 * ones,
        scores,
        ones,
        ones,
    )
    return identified_peaks(run, hits, 1)


def true_area(shape):
    return 1e7 * shape(np.arange(-100.0, 200)).sum()


@pytest.mark.parametrize("delays_s", [(0,), (50,), (50, 1)])
def test_a_psm_anywhere_on_the_tail_gives_the_same_area(delays_s):
    found = measured(run_of(tailing), *delays_s)
    assert len(found.own.mz) == 60 and found.own.peak.area == pytest.approx(true_area(tailing), rel=0.04)


def test_an_ion_that_elutes_twice_gets_its_larger_peak_whichever_psm_is_best():
    found = measured(run_of(lambda after_s: bell(after_s) + 0.2 * bell(after_s - 60)), 60, 0)
    assert len(found.own.mz) == 60 and found.own.peak.area == pytest.approx(true_area(bell), rel=0.03)


@pytest.mark.parametrize("ppm", [-35, 25])
def test_the_mass_offset_comes_from_the_spectra_when_the_search_was_recalibrated(ppm):
    found = measured(run_of(ppm=ppm), 0)
    assert len(found.own.mz) == 60 and np.median(found.characteristics.drift_ppm) == pytest.approx(ppm, abs=1)


def test_a_gap_is_not_signal():
    found = measured(run_of(gap=(APEX_S[20] + 1, APEX_S[30] - 1)), 0)
    whole = ~found.own.peak.is_cut
    assert found.own.peak.area[whole] == pytest.approx(true_area(bell), rel=0.05)
    assert whole.sum() == 49 and found.lost == {CUT_PEAK: 11}


def test_a_small_early_peak_does_not_stand_in_for_one_that_the_end_of_the_run_cuts_off():
    found = measured(run_of(lambda after_s: bell(after_s) + 0.1 * bell(after_s + 60), end_s=APEX_S[-1] - 1), -60, -4)
    assert found.lost == {CUT_PEAK: 1}
    assert found.own.peak.area[~found.own.peak.is_cut] == pytest.approx(true_area(bell), rel=0.05)


def with_scans(scans):
    """Each is its time, m/z, intensities and mobilities."""
    scans = sorted(scans, key=lambda each: each[0])
    offsets = np.cumsum([0, *(len(each[1]) for each in scans)])
    columns = [np.concatenate([each[at] for each in scans]).astype(np.float32) for at in range(1, len(scans[0]))]
    return Surveys(np.array([each[0] for each in scans]), offsets, *columns)


def test_lock_mass_scans_are_left_out_though_the_file_does_not_mark_them():
    run = run_of()
    scans = [(time, *run.scan(at)) for at, time in enumerate(run.rt_s)]
    locks = [(time + 0.5, [556.2771, 557.28], [1e6, 3e5]) for time in run.rt_s[5::15]]
    assert whole_cycles(with_scans(scans + locks)).rt_s.tolist() == run.rt_s.tolist()


def test_the_mobility_scans_of_a_frame_are_joined():
    run = run_of(end_s=300)
    halves = [
        (time, run.scan(at)[0], run.scan(at)[1] / 2, np.full(len(run.scan(at)[0]), mobility))
        for at, time in enumerate(run.rt_s)
        for mobility in (0.9, 0.91)
    ]
    found = measured(whole_cycles(with_scans(halves)), 0).own.peak
    assert len(found.area) > 10 and found.area[~found.is_cut] == pytest.approx(true_area(bell), rel=0.05)


def test_close_faims_voltages_make_one_cycle():
    run = run_of(end_s=100)
    assert len(whole_cycles(run, np.tile([-45.0, -47.0], 50)).rt_s) == 50
