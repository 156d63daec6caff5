"""A straight-line drift between two sparse runs, by a vote of their features.

A curve needs many landmarks. With few it follows chance, most of all toward the ends of the run.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mspire_py.align.landmarks import Landmarks
from mspire_py.model.arrays import Floats, pairs_within
from mspire_py.model.warp import Warp

_SLOPES = np.geomspace(1 / 1.5, 1.5, 81)
# A line that needs no change of pace is the likelier: this is the spread of the log slope.
_USUAL_PACE = 0.1
# In shares of the run's length.
_WINDOW, _BINS_IN_WINDOW = 0.02, 4
_DECOY_SHIFTS = 1.0005 * np.array([-23, -19, -13, -11, -7, -5, 5, 7, 11, 13, 19, 23])


class Line(NamedTuple):
    warp: Warp
    strength: float
    """By how many standard deviations its votes exceed those that it gets with shifted masses."""


class _Votes(NamedTuple):
    own_s: Floats
    other_s: Floats
    weight: Floats


def _votes(own: Landmarks, other: Landmarks, shift: float) -> _Votes:
    """A feature with many partners, as of a background ion, has no more say than one with a single partner."""
    order, reach = np.argsort(other.mz), own.tolerance.at(own.mz)
    here, there = pairs_within(other.mz[order], own.mz + shift - reach, own.mz + shift + reach)
    weight = 1 / np.sqrt(np.bincount(here)[here] * np.bincount(there)[there])
    return _Votes(own.rt_s[here], other.rt_s[order[there]], weight)


def voted_line(own: Landmarks, other: Landmarks) -> Line | None:
    """From the first one's clock to the other's."""
    span_s, centre_s = float(np.ptp(other.rt_s)), float(np.median(own.rt_s))
    if not span_s or not len((votes := _votes(own, other, 0)).weight):
        return None
    step_s = _WINDOW * span_s / _BINS_IN_WINDOW
    edges = np.arange(other.rt_s.min() - span_s / 2, other.rt_s.max() + span_s / 2, step_s)

    def tally(of: _Votes) -> Floats:
        """By slope, and by the time that the centre goes to."""
        rows = [
            np.histogram(of.other_s - each * (of.own_s - centre_s), edges, weights=of.weight)[0] for each in _SLOPES
        ]
        return np.asarray(gaussian_filter1d(np.array(rows, float), _BINS_IN_WINDOW, axis=1))

    decoys = np.array([tally(_votes(own, other, shift)) for shift in _DECOY_SHIFTS])
    found, chance = tally(votes), decoys.mean(axis=0)
    # Votes scatter as counts do, by the root of their number.
    unit = decoys.var(axis=0, ddof=1).sum() / chance.sum() if chance.any() else 0.1
    # Runs that share masses, but at no common time, have more votes everywhere.
    chance = chance * found.sum() / chance.sum() if chance.any() else chance + found.mean()
    strength = (found - chance) / np.sqrt(unit * (chance + chance.max() / 4) + 1e-3)
    likelihood = strength.clip(0) ** 2 - (np.log(_SLOPES)[:, None] / _USUAL_PACE) ** 2
    slope, place = np.unravel_index(likelihood.argmax(), likelihood.shape)
    ends = np.array([-1e6, 1e6])
    moved = edges[place] + step_s / 2 + _SLOPES[slope] * (ends - centre_s)
    return Line(Warp(ends, moved, np.zeros(2), _WINDOW * span_s), float(strength[slope, place]))
