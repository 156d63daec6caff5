import numpy as np
import pytest
from pyteomics.mass import fast_mass

from mspire_py.model.fragments import fragment_mz
from mspire_py.transfer.error_rate import transfer_rates, wrong_times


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
