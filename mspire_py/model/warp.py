"""A monotone map from one run's time to another's."""

from dataclasses import dataclass

import numpy as np

from mspire_py.model.arrays import Floats


@dataclass(frozen=True)
class Warp:
    """Straight between its points, which rise strictly on both axes. Beyond them the shift stays as it was."""

    rt_s: Floats
    aligned_rt_s: Floats
    uncertainty_s: Floats
    """One standard error of the warp at each point; NaN if it is not known."""
    scatter_s: float = 0.0
    """How far single ions stray from the warp."""

    @classmethod
    def identity(cls, first_s: float = 0.0, last_s: float = 1.0) -> "Warp":
        ends = np.array([first_s, max(last_s, first_s + 1)])
        return cls(ends, ends, np.zeros(2))

    def __call__(self, rt_s: Floats) -> Floats:
        return np.asarray(rt_s + np.interp(rt_s, self.rt_s, self.aligned_rt_s - self.rt_s))

    def uncertainty_at(self, rt_s: Floats) -> Floats:
        return np.asarray(np.interp(rt_s, self.rt_s, self.uncertainty_s))

    def inverse(self) -> "Warp":
        return Warp(self.aligned_rt_s, self.rt_s, self.uncertainty_s, self.scatter_s)

    def then(self, onward: "Warp") -> "Warp":
        """This warp and then another. The warps' errors add up; an ion's own straying does not."""
        bends = onward.rt_s[(onward.rt_s > self.aligned_rt_s[0]) & (onward.rt_s < self.aligned_rt_s[-1])]
        times = np.unique(np.r_[self.rt_s, self.inverse()(bends)].round(6))
        between = self(times)
        uncertainty = np.hypot(self.uncertainty_at(times), onward.uncertainty_at(between))
        return rising(times, onward(between), uncertainty, max(self.scatter_s, onward.scatter_s))


def rising(rt_s: Floats, aligned_rt_s: Floats, uncertainty_s: Floats, scatter_s: float = 0.0) -> Warp:
    """A warp through those of the points that lie beyond all before them."""
    kept = np.ones(len(rt_s), bool)
    for axis in (rt_s, aligned_rt_s):
        kept[1:] &= axis[1:] > np.maximum.accumulate(axis)[:-1] + 1e-9
    return Warp(rt_s[kept], aligned_rt_s[kept], uncertainty_s[kept], scatter_s)
