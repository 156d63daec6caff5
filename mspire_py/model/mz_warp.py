"""A warp of a spectrum's m/z axis onto a reference's."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from mspire_py.model.arrays import Floats


class MzWarp(NamedTuple):
    """A cubic between the first and the last calibration peak, and straight beyond them."""

    low_mz: float
    high_mz: float
    coefficients: tuple[float, ...]
    """Of rising powers of a variable that runs from -1 to 1 between those two."""

    def shift(self, reference_mz: Floats) -> Floats:
        """How much higher the spectrum has what the reference has at each m/z."""
        cubic, inside = (
            Polynomial(self.coefficients, (self.low_mz, self.high_mz)),
            np.clip(reference_mz, self.low_mz, self.high_mz),
        )
        low, high = cubic.deriv()(np.array([self.low_mz, self.high_mz]))
        return np.asarray(cubic(inside) + np.where(reference_mz < inside, low, high) * (reference_mz - inside))

    def calibrated(self, mz: Floats) -> Floats:
        """The reference's m/z for each of the spectrum's own. A shift changes slowly, so this converges at once."""
        found = mz = np.asarray(mz, float)
        for _ in range(8):
            found = mz - self.shift(found)
        return found

    def is_plausible(self, axis: Floats, reach: int) -> bool:
        """Whether it keeps order and, even at its straight ends, stays within twice the points that were searched."""
        rows = np.linspace(0, len(axis) - 2, 100).astype(int)
        shift = self.shift(axis[rows])
        gentle = np.abs(np.diff(shift)) <= 0.1 * np.diff(axis[rows])
        return bool(
            gentle.all() and (np.abs(shift) <= 2 * reach * np.gradient(axis[rows], rows + 1e-9 * np.arange(100))).all()
        )
