import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mspire_py.fir.competition import acceptance, q_values, winners
from mspire_py.model.peptide_sort import dense_ranks

hits = st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=40)


def test_a_hand_worked_case():
    is_decoy = np.array([label == "D" for label in "TTTTDTTD"])
    assert q_values(-np.arange(8.0), is_decoy) == pytest.approx([1 / 4] * 4 + [2 / 6] * 3 + [3 / 6])


@given(hits, st.sampled_from([0.5, 1, 4]))
def test_q_values_equal_their_definition(pairs, ratio):
    def fir(threshold):
        above = [decoy for score, decoy in pairs if score >= threshold]
        targets = above.count(False)
        return min(1, (above.count(True) + 1) / (ratio * targets)) if targets else 1

    expected = [min(fir(threshold) for threshold in range(score + 1)) for score, _ in pairs]
    score, is_decoy = map(np.array, zip(*pairs, strict=True))
    assert q_values(score.astype(float), is_decoy, ratio) == pytest.approx(expected)


@pytest.mark.parametrize("is_decoy", [[False, True], [True, False]])
def test_a_tie_goes_to_the_decoy_in_either_order(is_decoy):
    assert list(winners(np.zeros(2, int), np.ones(2), np.array(is_decoy))) == [is_decoy.index(True)]


def test_a_hit_with_no_score_cannot_win():
    assert list(winners(np.array([0, 0, 1]), np.array([np.nan, -5, np.nan]), np.zeros(3, bool))) == [1]


@pytest.mark.parametrize(("targets", "accepted"), [(99, 0), (100, 100)])
def test_one_percent_needs_a_hundred_targets(targets, accepted):
    is_decoy = np.arange(targets + 5) >= targets
    found = acceptance(q_values(-np.arange(targets + 5.0), is_decoy), is_decoy, 0.01)
    assert (found.accepted, found.lowest_q) == (accepted, 1 / targets)


@pytest.mark.parametrize("ratio", [0.5, 1, 8])
def test_the_mean_true_error_is_the_threshold(ratio):
    rng, errors = np.random.default_rng(0), []
    for _ in range(200):
        is_true = rng.random(3000) < 0.4
        is_decoy = ~is_true & (rng.random(3000) < ratio / (1 + ratio))
        accepted = (q_values(rng.normal(3.0 * is_true), is_decoy, ratio) <= 0.05) & ~is_decoy
        errors.append((~is_true[accepted]).mean())
    assert 0.045 < np.mean(errors) < 0.052


@given(
    st.lists(st.builds(str.__add__, st.sampled_from(["", "A" * 11, "A" * 12, "C" * 13]), st.text("ACY", max_size=3)))
)
def test_peptides_are_numbered_in_alphabetical_order(peptides):
    found = dense_ranks(pa.chunked_array([peptides[:2], peptides[2:]], pa.large_string()))
    assert found.tolist() == [sorted(set(peptides)).index(each) for each in peptides]
