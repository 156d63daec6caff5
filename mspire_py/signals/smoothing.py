"""Gaussian smoothing of a trace, inside a kernel."""

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.signals.compiled import inner_kernel


def gaussian_window(sigma: float) -> Floats:
    reach = int(3 * sigma) + 1
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(window / window.sum())


@inner_kernel
def smooth_into(smooth: Floats, raw: Floats, size: int, window: Floats) -> None:
    """The first `size` points. Past its ends, the trace is taken to stay level."""
    reach = len(window) // 2
    for at in range(size):
        total = 0.0
        if reach <= at < size - reach:
            for step in range(len(window)):
                total += window[np.uint64(step)] * raw[np.uint64(at - reach + step)]
        else:
            for step in range(len(window)):
                total += window[step] * raw[min(max(at - reach + step, 0), size - 1)]
        smooth[at] = total
