"""The shapes of chromatographic peaks. An ion's follows from its m/z, so that it is the same in every run."""

from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.simulate.ions import Ions
from mspire_py.simulate.run_effects import Instrument


class Elution(NamedTuple):
    ions: Ions
    tail_s: Floats
    second_share: Floats
    """The relative height of a second, later peak; mostly 0."""
    second_after_s: Floats

    @classmethod
    def of(cls, ions: Ions, instrument: Instrument) -> "Elution":
        tail, split, size, delay = (ions.mz * each % 1 for each in (7919.0, 6163.0, 4447.0, 3571.0))
        return cls(
            ions,
            instrument.tailing * ions.width_s * 2 * tail,
            np.where(split < instrument.split_share, 0.2 + 0.5 * size, 0),
            ions.width_s * (3 + 7 * delay),
        )

    def level(self, time_s: float) -> Floats:
        after = time_s - self.ions.apex_s
        level, split = self._hybrid(after, slice(None)), self.second_share > 0
        level[split] += self.second_share[split] * self._hybrid((after - self.second_after_s)[split], split)
        return np.asarray(self.ions.height * level)

    def _hybrid(self, after_s: Floats, rows: Any) -> Floats:
        """The exponential-Gaussian hybrid of Lan and Jorgenson (2001)."""
        spread = 2 * self.ions.width_s[rows] ** 2 + self.tail_s[rows] * after_s
        return np.asarray(np.exp(-(after_s**2) / np.maximum(spread, 1e-9)))
