import numpy as np
import pytest

from mspire_py.compare.differences import counterparts
from mspire_py.model.records import PeakBlock
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.extraction import Targets, extract, indexed
from mspire_py.signals.surveys import Surveys, Tolerance, gather, strongest

NAN = np.nan


def run_of(*ions):
    """Each ion is its m/z, apex, height and mobility. Its standard deviation is 4 s."""
    mz, apex, height, mobility = np.array(sorted(ions), float).T
    rt_s = np.arange(200.0)
    intensity = height * np.exp(-0.5 * ((rt_s[:, None] - apex) / 4) ** 2)
    return Surveys(
        rt_s,
        np.arange(201) * len(ions),
        *(np.float32(np.broadcast_to(each, intensity.shape).ravel()) for each in (mz, intensity, mobility)),
    )


def sought(run, mobility=NAN):
    return extract(indexed(run), Targets(*np.array([[500], [2], [100], [40], [0.005], [mobility], [0.03]])), 9.4)[1]


def test_a_peak_is_measured_with_its_isotopes():
    peaks = sought(run_of((500, 100.4, 1e6, 1), (500.5017, 100.4, 5e5, 1), (500.02, 100, 9e6, 1)))
    assert (peaks.rt_s[0], peaks.first[0], peaks.before[0]) == pytest.approx((100.4, 0.5, 0), abs=0.05)
    assert peaks.area == pytest.approx([1e6 * 4 * np.sqrt(2 * np.pi)], rel=0.01)


def test_neighbouring_peaks_are_told_apart_by_time_or_by_mobility():
    assert sought(run_of((500, 90, 1e6, 1), (500, 108, 5e5, 1))).rt_s == pytest.approx([90, 108], abs=0.5)
    assert sought(run_of((500, 100, 1e6, 0.8), (500, 104, 9e6, 1)), 0.8).rt_s == pytest.approx([100], abs=0.1)


def test_scans_that_take_turns_are_joined():
    whole = run_of((500, 100, 1e6, 1), (800, 100, 1e6, 1))._replace(intensity=np.ones(400, np.float32))
    assert whole_cycles(whole) is whole
    turns = Surveys(whole.rt_s, np.arange(201), whole.mz[:200], whole.intensity[:200])
    assert (len(whole_cycles(turns).rt_s), whole_cycles(turns).scan(7)[0].tolist()) == (100, [500, 800])


def test_what_the_other_run_did_not_scan_is_no_difference():
    run, other = run_of((500, 100, 1e6, 1), (950, 100, 1e6, 1)), run_of((400, 100, 1e6, 1), (900, 100, 1e6, 1))
    assert counterparts(run, other, Tolerance(ppm=10), np.array([200, 201]), 9.0) == pytest.approx(
        [0, NAN], nan_ok=True
    )


def test_thinning_a_gathered_run_keeps_what_thinning_as_it_is_read_keeps():
    rng, counts = np.random.default_rng(0), [0, 3, 40, 10, 25]
    mz = np.concatenate([np.sort(rng.uniform(300, 900, count)) for count in counts])
    tied = rng.integers(1, 6, len(mz)) + 1e-12 * rng.random(len(mz))
    block = PeakBlock([None] * 5, [True] * 5, np.arange(5.0), np.cumsum([0, *counts]), mz, tied, mz / 1000)
    thinned = strongest(gather([block]), 10)
    assert np.diff(thinned.offsets).tolist() == [0, 3, 10, 10, 10]
    assert all(map(np.array_equal, thinned, gather([block], 10)))
