"""Checks of what target-decoy competition assumes. A higher score is better."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats

# In standard errors. It is high because the best of many scores is tested, and hits are not quite independent.
DECISIVE = 4.0
_TAIL_SHARE = 0.25
_LEAST_IN_TAIL = 50
_TOLERATED_FACTOR = 1.4


class Tail(NamedTuple):
    """The worst-scoring winners. Nearly all are false, so decoys and targets should stand in the databases' ratio."""

    targets: int
    decoys: int

    @property
    def ratio(self) -> float:
        return (self.decoys + 0.5) / (self.targets + 0.5)

    def distance(self, decoy_ratio: float) -> float:
        return abs(log(self.ratio / decoy_ratio))

    def contradicts(self, decoy_ratio: float) -> bool:
        count, expected = self.targets + self.decoys, decoy_ratio / (1 + decoy_ratio)
        surprise = abs(self.decoys - count * expected) / sqrt(max(count, 1) * expected * (1 - expected))
        return surprise > DECISIVE and self.distance(decoy_ratio) > log(_TOLERATED_FACTOR)


def tail(score: Floats, is_decoy: Bools) -> Tail:
    if not len(score):
        return Tail(0, 0)
    share = max(_TAIL_SHARE, min(0.5, _LEAST_IN_TAIL / len(score)))
    worst = is_decoy[score <= np.quantile(score, share, method="lower")]
    return Tail(int((~worst).sum()), int(worst.sum()))


def separation(score: Floats, is_decoy: Bools) -> float:
    """How much richer in targets the highest tenth of scores is than the lowest, in standard errors."""
    score, is_target = score[~np.isnan(score)], ~is_decoy[~np.isnan(score)]
    if not len(score) or is_target.all() or not is_target.any():
        return 0.0
    high = is_target[score >= np.quantile(score, 0.9, method="higher")]
    low = is_target[score <= np.quantile(score, 0.1, method="lower")]
    share = is_target.mean()
    return float((high.mean() - low.mean()) / sqrt(share * (1 - share) * (1 / len(high) + 1 / len(low))))
