import numpy as np
import pynumpress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mspire_py.formats.numpress import decode


@given(st.lists(st.floats(0, 1e9), min_size=3, max_size=300))
def test_what_the_reference_library_encodes_is_decoded_as_it_does(values):
    values = np.array(values)
    mz = np.sort(values) / 1e6 + 50
    for kind, packed, theirs in (
        ("pic", pynumpress.encode_pic(values), pynumpress.decode_pic),
        ("slof", pynumpress.encode_slof(values, 3000.0), pynumpress.decode_slof),
        ("linear", pynumpress.encode_linear(mz, pynumpress.optimal_linear_fixed_point(mz)), pynumpress.decode_linear),
    ):
        assert decode(packed.tobytes(), kind) == pytest.approx(theirs(packed), rel=1e-12)


def test_data_that_ends_inside_a_number_is_refused():
    assert decode(bytes([0x61, 0x20]), "pic").tolist() == [0x21]
    with pytest.raises(ValueError, match="cut short"):
        decode(bytes([0x41, 0x20]), "pic")
