import numpy as np
import pytest
from pyteomics.mass import fast_mass

from mspire_py.fir.rescoring import learn
from mspire_py.model.fragments import fragment_mz
from mspire_py.transfer.error_rate import transfer_rates, wrong_times
from mspire_py.transfer.ms1 import Donors
from mspire_py.transfer.same_peak import agreed_times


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


def test_fragments_carry_their_modifications():
    expected = [fast_mass("PE", "b", 1) + 42.0106, fast_mass("MK", "y", 1) + 15.9949]
    assert fragment_mz("[+42.0106]-PEM[+15.9949]K")[[1, 4]] == pytest.approx(expected)


def test_folds_share_a_scale_though_next_to_no_match_is_wrong():
    rng, count = np.random.default_rng(0), 3000
    is_wrong = np.arange(count) % 10 == 0
    features = rng.normal(size=(count, 3)) + 8 * ~is_wrong[:, None]
    features[1:40:10] -= [[4], [6], [8], [14]]  # A few poor true matches, which fall in some folds only.
    features = (features - features.mean(axis=0)) / features.std(axis=0)
    score = learn(features, features[:, 0], np.arange(count), is_wrong, 1.0, 0, anchor=0.5).score
    fold = np.random.default_rng(0).permutation(count) % 3
    assert [np.median(score[~is_wrong & (fold == each)]) for each in range(3)] == pytest.approx([0, 0, 0], abs=0.02)


def test_a_run_is_sent_to_the_peak_that_most_runs_have():
    known = {"ion": np.array([0, 0, 0, 1, 1]), "rt_s": np.array([100, 102, 160, 300, 303.0])}
    known["log_height"] = np.array([0, 0.1, 3, 0, 0])
    moves = agreed_times(Donors(**dict.fromkeys(Donors._fields) | known), 10)
    assert moves == pytest.approx([np.nan, np.nan, 102, np.nan, np.nan], nan_ok=True)
