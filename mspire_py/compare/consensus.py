"""The consensus of a group of aligned runs (AnSi: Prakash et al. 2006)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mspire_py.align.landmarks import find_landmarks, ratios
from mspire_py.align.signal_maps import merged
from mspire_py.model.arrays import spread
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import Surveys, Tolerance, detection_floor, scan_to_scan_tolerance
from mspire_py.signals.traces import trace_peaks

_LEAST_PPM = 4.0


class Consensus(NamedTuple):
    case: Surveys
    control: Surveys
    tolerance: Tolerance
    width_s: float
    floor: float


def consensus_of(cases: Iterable[Surveys], controls: Iterable[Surveys]) -> Consensus:
    """The runs come on one time axis. Each is brought to the first's loading and mass scale, and averaged."""
    groups: list[Surveys] = []
    floors = []
    for members in (cases, controls):
        for count, surveys in enumerate(members):
            marks = find_landmarks(surveys)
            if not groups:
                first, tolerance = marks, scan_to_scan_tolerance(surveys, _LEAST_PPM)
                peaks = trace_peaks(surveys, marks.tolerance)
                width_s = peaks.usual_width_s if len(peaks.mz) else 5 * surveys.interval_s
            heights, masses = ratios(marks, first, width_s)
            tolerance = tolerance.or_wider(Tolerance(ppm=5e6 * spread(masses - np.median(masses))))
            scaled = surveys._replace(
                mz=surveys.mz / np.float32(np.median(masses)),
                intensity=surveys.intensity / np.float32(np.median(heights)),
            )
            floors.append(detection_floor(scaled))
            groups.append(
                merged(groups.pop(), scaled, Warp.identity(), tolerance, 1 / (count + 1)) if count else scaled
            )
    return Consensus(groups[0], groups[1], tolerance, width_s, max(floors))
