"""What differs between one simulated run and the next: its clock and its instrument."""

from dataclasses import dataclass

import numpy as np

from mspire_py.model.arrays import Floats


@dataclass(frozen=True)
class Clock:
    """Maps the common time of a gradient to a run's own."""

    gradient_s: float
    drift_s: tuple[float, float] = (0.0, 0.0)
    """The sizes of a slow and a quicker wave."""
    lead_in_s: float = 0.0
    pace: float = 1.0
    stall: tuple[float, float] = (0.0, 0.0)
    """When the gradient stops, and for how long."""

    def __call__(self, common_s: Floats) -> Floats:
        phase = np.pi * common_s / self.gradient_s
        drift = self.drift_s[0] * np.sin(phase) + self.drift_s[1] * np.sin(2 * phase)
        return np.asarray(self.lead_in_s + self.pace * common_s + drift + self.stall[1] * (common_s > self.stall[0]))


@dataclass(frozen=True)
class Instrument:
    cycle_s: float = 1.5
    top_n: int = 6
    ion_trap: bool = False
    profile: bool = False
    mass_offset_ppm: float = 0.0
    background_ions: int = 0
    """Strong ions that are there all the time."""
    noise_peaks: int = 60
    wash_s: float = 0.0
    """Time after the gradient."""
    gaps: tuple[tuple[float, float], ...] = ()
    """Stretches with no scans."""
    shuffled: bool = False
    """Whether scans are written out of time order."""
    tailing: float = 0.5
    """The mean time constant of a peak's tail, over its standard deviation."""
    split_share: float = 0.05
    """Of the ions: those that elute twice."""
    saturated_share: float = 0.01
    """Of the ions: those whose apex is more than the detector can count."""
    spray_failures: tuple[tuple[float, float, float], ...] = ()
    """The start and end of each, and the share of the signal that is left."""
