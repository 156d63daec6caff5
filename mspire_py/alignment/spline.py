"""A smoothing spline that chooses its own stiffness."""

import numpy as np
from scipy.linalg import eigh

from mspire_py.model.arrays import Floats


class Spline:
    """Straight between even knots, with a penalty on bending whose strength is chosen by marginal likelihood."""

    def __init__(self, x: Floats, knots: int) -> None:
        self.x, self.knots = x, np.linspace(x.min(), x.max(), knots)
        place = (x - x.min()) / (self.knots[1] - self.knots[0])
        self.left = np.minimum(place.astype(int), knots - 2)
        self.share = place - self.left
        self.bends = np.diff(np.eye(knots), 2, axis=0)
        self.stiffness = np.ones(knots - 2)
        self.values, self.variance, self.freedom = np.zeros(knots), np.zeros(knots), 2.0

    def summed(self, weight: Floats) -> Floats:
        size = len(self.knots)
        left: Floats = np.bincount(self.left, weight * (1 - self.share), size).astype(float)
        return left + np.bincount(self.left + 1, weight * self.share, size)

    def fit(self, y: Floats, weight: Floats, scale: float) -> Floats:
        size, weight = len(self.knots), weight / scale**2
        beside = np.bincount(self.left, weight * self.share * (1 - self.share), size - 1)
        gram = (
            np.diag(self.summed(weight) - np.r_[beside, 0] - np.r_[0, beside])
            + np.diag(beside, 1)
            + np.diag(beside, -1)
        )
        penalty = self.bends.T @ (self.stiffness[:, None] * self.bends) * (np.trace(gram) / size)
        # In this basis the data's precision is `seen` and the penalty's 1 - seen, so every strength is tried at once.
        seen, basis = eigh(gram, gram + penalty + 1e-10 * np.trace(gram) / size * np.eye(size))
        seen, projected = seen.clip(0, 1), basis.T @ self.summed(weight * y)
        strengths = np.geomspace(1e-2, 1e7, 46)[:, None]
        precision = seen + strengths * (1 - seen) + 1e-12
        evidence = (projected**2 / precision - np.log(precision)).sum(axis=1) + (size - 2) * np.log(strengths[:, 0])
        best = int(evidence.argmax())
        self.values, self.variance = basis @ (projected / precision[best]), basis**2 @ (1 / precision[best])
        self.freedom = float((seen / precision[best]).sum())
        # A bend far beyond the usual is a real event, such as a stall, and is not held back.
        bends = (self.bends @ self.values) ** 2
        self.stiffness = 1 / (1 + bends / (9 * np.median(bends) + 0.25 * scale**2))
        return np.asarray(np.interp(self.x, self.knots, self.values))
