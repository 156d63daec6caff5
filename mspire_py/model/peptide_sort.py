"""Numbers millions of peptides in alphabetical order, several times faster than sorting them as text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.model.arrays import Ints, run_starts

_PREFIX = 12
_PLACE_VALUES = 32 ** np.arange(_PREFIX - 1, -1, -1)
_AT_ONCE = 100_000


def dense_ranks(peptides: pa.ChunkedArray) -> Ints:
    """From 0. Twelve capitals fit one integer, and only texts that those do not settle are sorted as text."""
    keys = np.empty(len(peptides), np.int64)
    for start in range(0, len(keys), _AT_ONCE):
        padded = pc.ascii_rpad(
            pc.binary_slice(peptides[start : start + _AT_ONCE].cast(pa.large_binary()), 0, _PREFIX)
            .combine_chunks()
            .view(pa.large_string()),
            _PREFIX,
            "@",
        )
        letters = np.frombuffer(padded.buffers()[2], np.uint8, _PREFIX * len(padded)).reshape(-1, _PREFIX)
        keys[start : start + _AT_ONCE] = (letters & 31) @ _PLACE_VALUES
    order = np.argsort(keys)
    starts = run_starts(keys[order])
    del keys
    shared = np.flatnonzero(~starts | np.r_[~starts[1:], False][: len(starts)])
    if len(shared):
        texts = peptides.take(order[shared]).combine_chunks()
        differs = ~starts[shared][1:] & pc.not_equal(texts[1:], texts[:-1]).to_numpy(zero_copy_only=False)
        group = np.cumsum(starts[shared])
        mixed = np.flatnonzero(np.isin(group, group[1:][differs]))
        ranks = pc.rank(texts.take(mixed), tiebreaker="dense").to_numpy()
        within = np.lexsort((ranks, group[mixed]))
        order[shared[mixed]] = order[shared[mixed]][within]
        starts[shared[mixed]] |= run_starts(ranks[within])
    codes = np.empty(len(order), np.int64)
    codes[order] = np.cumsum(starts) - 1
    return codes
