import numpy as np
import pytest

from mspire_py.quant import lfq

NAN = np.nan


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


def test_with_hundreds_of_samples_a_few_partners_each_give_the_same_levels():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 1, 400)
    logs = rng.normal(15, 1, (8, 1)) + truth + rng.normal(0, 0.1, (8, 400))
    logs[rng.random(logs.shape) < 0.3] = np.nan
    errors = np.log(lfq.max_lfq(logs, np.zeros(8, int), 1, 1)[0]) - truth
    assert np.isnan(errors).sum() <= np.isnan(logs).all(axis=0).sum() and np.nanstd(errors) < 0.06
