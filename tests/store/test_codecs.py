import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mspire_py import StoreError
from mspire_py.store import peak_codec, score_codec

any_array = arrays(st.sampled_from(["<f4", "<f8", ">f4", ">f8", "<i4"]), st.integers(0, 20))


@given(st.lists(st.dictionaries(st.sampled_from(["mz", "intensity", "mobility"]), any_array), min_size=1, max_size=5))
def test_any_peaks_come_back_exactly(scans):
    decoded = peak_codec.decode(peak_codec.encode(scans))
    for slot, scan in enumerate(scans):
        for name, joined in decoded.items():
            if name in scan:
                assert np.array_equal(joined.of_scan(slot), scan[name], equal_nan=True)
            else:
                assert joined.of_scan(slot) is None


def test_doubles_are_narrowed_only_where_that_is_exact():
    decoded = peak_codec.decode(peak_codec.encode([{"mz": np.array([0.1]), "intensity": np.array([0.5])}]))
    assert (decoded["mz"].values.itemsize, decoded["intensity"].values.itemsize) == (8, 4)


def test_a_flipped_bit_is_noticed():
    block = bytearray(peak_codec.encode([{"mz": np.random.default_rng(0).random(500)}]))
    block[len(block) // 2] ^= 1
    with pytest.raises(StoreError, match="damaged"):
        peak_codec.decode(bytes(block))


@given(arrays(float, st.tuples(st.integers(1, 5), st.integers(0, 4)), elements=st.floats(allow_infinity=False)))
def test_any_scores_come_back_exactly(scores):
    assert np.array_equal(score_codec.decode(score_codec.encode(scores), scores.shape[1]), scores, equal_nan=True)


def test_an_infinite_score_still_ranks_first():
    decoded = score_codec.decode(score_codec.encode(np.array([[np.inf, 1e300, -np.inf]])), 3)[0]
    assert decoded[0] > decoded[1] > decoded[2]


def test_some_scores_are_read_to_the_last_bit():
    scores = np.random.default_rng(0).integers(0, 2**64, (2000, 3), np.uint64).view(float)
    scores[:3, 2] = 5e-324, np.finfo(float).max, 1e22
    found = score_codec.decode_some("\n".join(score_codec.encode(scores)), [2, 0])
    assert np.array_equal(found, scores[:, [2, 0]], equal_nan=True)


@pytest.mark.parametrize("positions", [[0], [2, 0], [1, 1], [None, 3], []])
def test_some_scores_are_those_of_all(positions):
    texts = ["[1,2.5e-300,null]", "[]", "[-0.1]", "[4, 5, 6, 7]"]
    every = score_codec.decode(texts, 4)
    expected = [every[:, each] if each is not None else np.full(4, np.nan) for each in positions]
    found = score_codec.decode_some("\n".join(texts), positions)
    assert np.array_equal(found, np.reshape(expected, (-1, 4)).T, equal_nan=True)
