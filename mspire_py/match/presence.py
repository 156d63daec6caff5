"""The prior on which runs a peptide is seen in.

Replicates share most of their peptides, and other runs few. So a peptide seen more than once is of one of a few
kinds, and each kind favours its own runs and has its own numbers of them.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from mspire_py.match.sampler import Prior
from mspire_py.model.arrays import Floats, Ints

_MOST_KINDS = 6
_STEPS = 5
_MOST_LOG_LIKING = 7.0


class Presence:
    def __init__(self, overlap: Floats, rng: np.random.Generator) -> None:
        self.overlap, runs = overlap, len(overlap)
        kinds = 1 if runs < 3 else min(runs, _MOST_KINDS)
        self.log_liking = rng.normal(0, 0.5, (kinds, runs))
        self.counts = np.ones((kinds, runs + 1))
        """Of peptides, by kind and number of runs."""

    def learn(self, latent: Ints, run: Ints, scale: float) -> Prior:
        """From a sampled matching of one in `scale` of the features."""
        kinds, runs = self.log_liking.shape
        is_in, size = np.zeros((latent.max() + 1, runs), bool), np.bincount(latent)
        is_in[latent, run] = True
        alone, shared = is_in[size == 1].sum(axis=0) + 1.0, is_in[size > 1]
        as_bytes = np.packbits(shared, axis=1).view(f"V{-(-runs // 8)}").ravel()
        _, examples, times = np.unique(as_bytes, return_index=True, return_counts=True)
        sets = shared[examples]
        sizes = np.eye(runs + 1)[sets.sum(axis=1)]
        for _ in range(_STEPS):
            log_each = np.log(self.counts) - _log_ways(self.log_liking)
            weight = softmax(sets @ self.log_liking.T + sizes @ log_each.T, axis=1).T * times
            # One imagined peptide of each size, with no liking, keeps an unseen set of runs possible.
            self.counts = weight @ sizes + 1 / kinds
            self._fit_likings(weight @ sets + np.arange(2, runs + 1).sum() / runs / kinds)
        weight = scale * self.counts * np.exp(-_log_ways(self.log_liking)) * (np.arange(runs + 1) > 1)
        # Shared peptides lie only where their runs overlap. Else each round would find fewer than the last.
        rivals = scale * alone * self.overlap
        by_size, onward = np.r_[alone.sum(), self.counts.sum(axis=0)[2:]], np.arange(1, runs)
        return Prior(
            np.zeros(runs + 1),
            np.vstack([rivals, np.exp(self.log_liking)]).T.copy(),
            np.vstack([np.arange(runs + 1) == 1, weight]).T.copy(),
            float((by_size[1:] / by_size[:-1] * (onward + 1) / (runs - onward)).max() / rivals.min()),
        )

    def _fit_likings(self, seen: Floats) -> None:
        """One step of iterative scaling, toward how often each kind is seen in each run."""
        runs = self.log_liking.shape[1]
        without = _log_ways(np.where(np.eye(runs, dtype=bool), -np.inf, self.log_liking[:, None, :]))
        each = np.log(self.counts) - _log_ways(self.log_liking)
        log_expected = self.log_liking + logsumexp(without[:, :, 1:-1] + each[:, None, 2:], axis=2)
        moved = self.log_liking + np.log(seen) - log_expected
        limit = min(_MOST_LOG_LIKING, 500 / runs)  # Their product must stay a float.
        self.log_liking = (moved - moved.mean(axis=1, keepdims=True)).clip(-limit, limit)


def _log_ways(log_liking: Floats) -> Floats:
    """For each size from 0, the sum over all sets of that many runs of the product of their likings."""
    ways = np.full((*log_liking.shape[:-1], log_liking.shape[-1] + 1), -np.inf)
    ways[..., 0] = 0
    for each in np.moveaxis(log_liking, -1, 0):
        ways[..., 1:] = np.logaddexp(ways[..., 1:], ways[..., :-1] + each[..., None])
    return ways
