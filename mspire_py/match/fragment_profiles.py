"""Product-ion profiles, and what their likeness says of a match (Benjamin et al. 2013, equations 14 to 17)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mspire_py.model.arrays import Floats, Ints, places_within
from mspire_py.model.features import MOST_FRAGMENTS, Fragments
from mspire_py.signals.compiled import kernel

_BINS = 250
_EDGES = np.linspace(0, 2, 21)
_LEAST_PAIRS = 30
_MOST_LOG_ODDS = 8.0


def bin_edges(mz: Floats) -> Floats:
    """Near even, each moved to the emptiest place within half a bin, so that no ion straddles one."""
    even = np.linspace(mz.min(), mz.max() + 1e-3, _BINS + 1)
    places = even[1:-1, None] + (even[1] - even[0]) * np.linspace(-0.45, 0.45, 181)
    ordered, reach = np.sort(mz), min(0.15, (even[1] - even[0]) / 20)
    crowding = np.searchsorted(ordered, places + reach) - np.searchsorted(ordered, places - reach)
    return np.asarray(places[np.arange(len(places)), (crowding + np.abs(np.linspace(-0.5, 0.5, 181))).argmin(axis=1)])


@dataclass
class Profiles:
    """As published, a profile sums to 1 and distances are exponential. Otherwise it holds the roots of those shares,
    and the distances of like and unlike features are both learned."""

    matrix: csr_array
    published: bool
    rate: float = 1.0
    log_odds: Floats | None = None

    @classmethod
    def of(cls, fragments: Fragments, *, published: bool) -> "Profiles":
        count = len(fragments.offsets) - 1
        owner = np.repeat(np.arange(count), np.diff(fragments.offsets))
        kept = fragments.intensity > 0
        if np.diff(fragments.offsets).max() > MOST_FRAGMENTS:
            kept &= places_within(owner, fragments.intensity) <= MOST_FRAGMENTS
        owner, mz, intensity = owner[kept], fragments.mz[kept], fragments.intensity[kept]
        share = (intensity / np.bincount(owner, intensity, count)[owner]).astype(np.float32)
        matrix = csr_array((share, (owner, np.searchsorted(bin_edges(fragments.mz), mz))), (count, _BINS))
        return cls(matrix if published else matrix.sqrt(), published)

    def distances(self, first: Ints, second: Ints) -> Floats:
        """The sum of squared differences; NaN if either has no product ions."""
        return _distances(self.matrix.indptr.astype(np.int64), self.matrix.indices, self.matrix.data, first, second)

    def evidence(self, first: Ints, second: Ints) -> Floats:
        distance = self.distances(first, second)
        if self.published:
            from_blank = (self.matrix[first] ** 2).sum(axis=1) - 1 / _BINS
            return np.asarray(np.nan_to_num(np.clip(self.rate * (from_blank - distance), -50, 50)))
        if self.log_odds is None:
            return np.zeros(len(first))
        return np.asarray(np.nan_to_num(np.interp(distance, (_EDGES[1:] + _EDGES[:-1]) / 2, self.log_odds)))

    def learn(self, like: Ints, unlike: Ints) -> None:
        """Each has two rows, of pairs of features."""
        near, far = (each[~np.isnan(each)] for each in (self.distances(*like), self.distances(*unlike)))
        self.rate = (1 + len(near)) / (1 + float(near.sum()))
        if min(len(near), len(far)) >= _LEAST_PAIRS:
            shares = [(np.histogram(each.clip(0, 2), _EDGES)[0] + 0.5) / (len(each) + 10) for each in (near, far)]
            ratio = np.log(shares[0] / shares[1])
            # Being more alike never counts against a match.
            self.log_odds = np.maximum.accumulate(ratio[::-1])[::-1].clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)


@kernel
def _distances(offsets: Ints, bins: Ints, values: Floats, first: Ints, second: Ints) -> Floats:
    found, spread = np.full(len(first), np.nan), np.zeros(_BINS)
    for pair in range(len(first)):
        a, b = (
            range(offsets[first[pair]], offsets[first[pair] + 1]),
            range(offsets[second[pair]], offsets[second[pair] + 1]),
        )
        if len(a) and len(b):
            total = 0.0
            for at in a:
                spread[bins[at]], total = values[at], total + values[at] ** 2
            for at in b:
                total += values[at] * (values[at] - 2 * spread[bins[at]])
            for at in a:
                spread[bins[at]] = 0
            found[pair] = total
    return found
