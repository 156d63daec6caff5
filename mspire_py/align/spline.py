"""A smoothing spline that chooses its own stiffness."""

import numpy as np
from scipy.linalg.lapack import dpbsv

from mspire_py.model.arrays import Floats

_STRENGTHS = np.geomspace(1e-2, 1e7, 46)


class Spline:
    """Straight between even knots, with a penalty on bending whose strength is chosen by marginal likelihood."""

    def __init__(self, x: Floats, knots: int) -> None:
        self.x, self.knots = x, np.linspace(x.min(), x.max(), knots)
        place = (x - x.min()) / (self.knots[1] - self.knots[0])
        self.left = np.minimum(place.astype(int), knots - 2)
        self.share = place - self.left
        self.stiffness = np.ones(knots - 2)
        self.values, self.variance, self.freedom = np.zeros(knots), np.zeros(knots), 2.0

    @property
    def bends(self) -> Floats:
        return np.diff(self.values, 2)

    def summed(self, weight: Floats) -> Floats:
        size = len(self.knots)
        left: Floats = np.bincount(self.left, weight * (1 - self.share), size).astype(float)
        return left + np.bincount(self.left + 1, weight * self.share, size)

    def fit(self, y: Floats, weight: Floats, scale: float) -> Floats:
        size, weight = len(self.knots), weight / scale**2
        beside = np.bincount(self.left, weight * self.share * (1 - self.share), size - 1)
        # Both matrices are banded, and are kept as their diagonal and the two below it.
        gram, penalty = np.zeros((2, 3, size))
        gram[0], gram[1, :-1] = self.summed(weight) - np.r_[beside, 0] - np.r_[0, beside], beside
        for below, pattern in enumerate(([1, 4, 1], [-2, -2], [1])):
            penalty[below, : size - below] = np.convolve(self.stiffness, pattern)
        penalty[0] += 1e-10
        penalty *= gram[0].mean()
        moments = self.summed(weight * y)
        strength = _STRENGTHS[_evidence(gram, penalty, moments, _STRENGTHS).argmax()]
        inverse = dpbsv(gram + strength * penalty, np.eye(size), lower=1)[1]
        self.values, self.variance = (inverse * moments).sum(axis=1), inverse.diagonal()
        self.freedom = float(gram[0] @ self.variance + 2 * beside @ inverse.diagonal(1))
        # A bend far beyond the usual is a real event, such as a stall, and is not held back.
        bends = self.bends**2
        self.stiffness = 1 / (1 + bends / (9 * np.median(bends) + 0.25 * scale**2))
        return np.asarray(np.interp(self.x, self.knots, self.values))


def _evidence(gram: Floats, penalty: Floats, moments: Floats, strengths: Floats) -> Floats:
    """For each strength. Their systems lie end to end in one band, and are solved in one call."""
    size, count = len(moments), len(strengths)
    bands = (gram[:, None] + strengths[:, None] * penalty[:, None]).reshape(3, -1)
    factor, values, failed = dpbsv(bands, np.tile(moments, count), lower=1)
    if failed:
        unsolved = (failed - 1) // size
        found = np.full(count, -np.inf)
        if count > 1:
            found[np.arange(count) != unsolved] = _evidence(gram, penalty, moments, np.delete(strengths, unsolved))
        return found
    log_determinants = 2 * np.log(factor[0]).reshape(count, size).sum(axis=1)
    return np.asarray(values.reshape(count, size) @ moments - log_determinants + (size - 2) * np.log(strengths))
