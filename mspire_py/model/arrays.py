"""Names for the array types that cross layers, and the grouping that they all need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def run_starts(*sorted_keys: NDArray[Any]) -> Bools:
    """True at the first row of each stretch of equal keys."""
    starts = np.zeros(len(sorted_keys[0]), dtype=bool)
    starts[:1] = True
    for key in sorted_keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def places_within(group: Ints, score: Floats) -> Ints:
    """Each row's place in its group, from 1, by falling score."""
    order = np.lexsort((-score, group))
    starts = run_starts(group[order])
    places = np.empty(len(order), int)
    places[order] = np.arange(1, len(order) + 1) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
    return places


def pairs_within(sorted_values: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Every pair of a range and a value in it, as the index of each."""
    first, last = np.searchsorted(sorted_values, low), np.searchsorted(sorted_values, high)
    own = np.repeat(np.arange(len(first)), last - first)
    return own, first[own] + np.arange(len(own)) - np.cumsum(np.r_[0, last - first])[own]


def spread(values: Floats) -> float:
    """A robust standard deviation about 0."""
    return float(1.4826 * np.median(np.abs(values)))
