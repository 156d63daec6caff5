"""Profile spectra of one simulated sample, with a baseline, counting noise and a known shift."""

from collections.abc import Callable

import numpy as np

from mspire_py.model.arrays import Floats

_PEAKS, _RESOLUTION = 150, 700


def simulate_profile(
    mz: Floats, shift: Callable[[Floats], Floats] = np.zeros_like, seed: int = 0, sample: int = 0
) -> tuple[Floats, Floats]:
    """Spectra of one `sample` have the same peaks, each higher by `shift` of its true m/z."""
    peaks = np.random.default_rng(sample)
    centres, heights = peaks.uniform(1000, 9000, _PEAKS), peaks.lognormal(7, 1, _PEAKS)
    signal = 2000 * np.exp(-mz / 3000)
    for centre, height in zip(centres + shift(centres), heights, strict=True):
        signal += height * np.exp(-0.5 * np.minimum(np.abs(mz - centre) * 2.355 * _RESOLUTION / centre, 20) ** 2)
    return mz, np.random.default_rng(seed).poisson(signal).astype(float)
