import numpy as np
import pytest
from pyteomics.mass import fast_mass

from mspire_py.compare.differences import counterparts
from mspire_py.model.fragments import fragment_mz
from mspire_py.quant import lfq
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.extraction import Targets, extract, indexed
from mspire_py.signals.surveys import Surveys, Tolerance
from mspire_py.transfer.error_rate import transfer_rates, wrong_times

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


def test_the_rate_counts_wrong_places_and_wrong_donors():
    kinds = np.array(list("N" * 200 + "ttppp" + "b" + "N" * 200))
    rates = transfer_rates(
        -np.arange(len(kinds), dtype=float), np.isin(kinds, ["t", "b"]), np.isin(kinds, ["p", "b"]), 2.0
    )
    assert rates.q_value[[0, -1]] == pytest.approx([1 / 200, (1 + 2 + (3 - 1) / 2) / 400])


def test_a_wrong_time_is_far_from_the_right_one_or_not_given():
    rng = np.random.default_rng(0)
    mz, rt_s = rng.uniform(400, 900, (2, 500))
    assert (np.abs(wrong_times(mz, rt_s, np.full(500, 60), rng) - rt_s) > 60).all()
    assert np.isnan(wrong_times(mz, rt_s, np.full(500, 600), rng)).all()


def test_ratios_survive_missing_ions_and_missing_stays_missing():
    ions = np.array([[100, 200, NAN, NAN, NAN], [NAN, 2, 8, NAN, NAN], [10, 20, 80, NAN, NAN], [NAN, NAN, NAN, 5, NAN]])
    (found,) = lfq.max_lfq(np.log(ions), np.zeros(4, int), 1, 1)
    assert found == pytest.approx([*(420 * np.array([1, 2, 8]) / 11), NAN, NAN], nan_ok=True)
    assert np.isfinite(lfq.max_lfq(np.log(ions), np.zeros(4, int), 1, 3)).sum() == 1


@pytest.mark.parametrize("samples", [2, 12])
def test_loadings_ignore_ions_that_change(samples):
    rng = np.random.default_rng(0)
    true = rng.normal(0, 1, samples)
    logs = rng.normal(15, 2, (2000, 1)) + true + rng.normal(0, 0.1, (2000, samples))
    logs[:400, 0] += 2
    logs[rng.random(logs.shape) < 0.3] = NAN
    assert lfq.loadings(logs) == pytest.approx(true - true.mean(), abs=0.02)


def test_fragments_carry_their_modifications():
    expected = [fast_mass("PE", "b", 1) + 42.0106, fast_mass("MK", "y", 1) + 15.9949]
    assert fragment_mz("[+42.0106]-PEM[+15.9949]K")[[1, 4]] == pytest.approx(expected)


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
