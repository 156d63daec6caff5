import numpy as np
import pytest

from mspire_py.sbv.plateau import find_plateau
from mspire_py.sbv.published import validate
from mspire_py.sbv.verdicts import RankedHits, Validator


@pytest.mark.parametrize("enriched", [False, True])
def test_the_bias_formula_by_hand(enriched):
    indicator = np.zeros(2000, bool)
    indicator[:1000:50], indicator[1000::10] = True, True  # c = 0.02, and a = 0.06 over all.
    validator = Validator(indicator ^ enriched, 0.58 if enriched else 0.42, 1e6)
    found = validate(RankedHits(np.arange(2000), np.arange(2000)), [validator], np.zeros(2000, int), 1, plateau=1000)
    assert found.combined.fir == pytest.approx((0.06 - 0.02) / (0.42 - 0.02))
    assert found.combined.low < found.combined.fir < found.combined.high


def test_hits_of_one_protein_are_not_independent_evidence():
    def width(protein):
        indicator = (np.arange(4000) // 10 % 10 == 0) & (np.arange(4000) >= 2000)
        found = validate(
            RankedHits(np.arange(4000), protein), [Validator(indicator, 0.5, 1e6)], np.zeros(4000, int), 1, plateau=2000
        )
        return (found.combined.high - found.combined.low)[0]

    assert width(np.arange(4000) // 10) > 1.5 * width(np.arange(4000))


def test_the_plateau_ends_before_the_rise():
    rng = np.random.default_rng(0)
    share = np.interp(np.arange(5000), [3000, 4000], [0.02, 0.5])
    assert 1500 < find_plateau((rng.random(5000) < share)[:, None], np.array([0.5])) < 3000


def test_a_share_that_never_levels_off_has_no_plateau():
    rng = np.random.default_rng(0)
    steady, sloped = (
        rng.random(6000) < 0.01 + 0.4 * (np.arange(6000) > 4000),
        rng.random(6000) < np.linspace(0.6, 0, 6000) ** 2,
    )
    found = validate(
        RankedHits(np.arange(6000), np.arange(6000)),
        [Validator(steady, 0.41, 1e4), Validator(sloped, 0.9, 1e4)],
        np.zeros(6000, int),
        1,
    )
    assert found.verdicts[0].left_out is None
    assert "no plateau" in found.verdicts[1].left_out
