import numpy as np
import pytest
from scipy.stats import poisson

from mspire_py.calibrate import self_calibration
from mspire_py.calibrate.self_calibration import Profile, Reference, Tuning
from mspire_py.model.mz_warp import MzWarp
from mspire_py.simulate.profiles import simulate_profile


def test_a_known_cubic_shift_is_recovered_from_another_axis():
    def shift(mz):
        return 2 + 1.5 * ((mz - 5000) / 4000) ** 3 - (mz - 5000) / 3000

    first = Profile(*simulate_profile(np.linspace(1000, 9000, 20_000), seed=1))
    second = Profile(*simulate_profile(np.geomspace(1200, 9500, 26_000), shift, seed=2))
    scale = self_calibration.scale_of(first)
    reference = Reference(self_calibration.prepared(first, scale), scale, Tuning())
    prepared = self_calibration.prepared(second, scale)
    warp, mz = reference.fit(prepared).warp, np.linspace(1600, 8500, 50)
    assert warp.calibrated(mz + shift(mz)) == pytest.approx(mz, abs=0.1)
    (before, far), (after, near) = reference.judge(prepared, None), reference.judge(prepared, warp)
    assert after > 0.98 > before and np.nanmean(near) < np.nanmean(far) / 3


@pytest.mark.parametrize("shift", [0.1, 1.5, -2.0])
def test_a_few_resolved_envelopes_in_much_noise_are_not_matched_an_isotope_off(shift):
    rng, axis = np.random.default_rng(0), np.arange(800, 3000, 0.03)
    isotopes = [
        (mz + 1.003 * n, 500 * poisson.pmf(n, mz / 1800)) for mz in rng.uniform(900, 2900, 15) for n in range(5)
    ]

    def spectrum(shift):
        signal = sum(height * np.exp(-0.5 * ((axis - mz - shift) / 0.1) ** 2) for mz, height in isotopes)
        return self_calibration.prepared(Profile(axis, signal + rng.normal(20, 1, len(axis))), 1.4)

    warp = Reference(spectrum(0), 1.4, Tuning()).fit(spectrum(shift)).warp
    assert warp.shift(np.array([1200.0, 2500])) == pytest.approx(shift, abs=0.02)


def test_a_warp_is_straight_beyond_its_peaks():
    warp = MzWarp(100.0, 300.0, (0.0, 0.0, 0.0, 1.0))
    assert warp.shift(np.array([0.0, 250, 300, 400])) == pytest.approx([-4, 0.125, 1, 4])
