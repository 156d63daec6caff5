"""From the reporters of PSMs to usable values: impurities, empty channels, and how complete the labelling is."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.labels import Label
from mspire_py.model.peptidoform import residues_of

Impurities = Mapping[str, list[list[float]]]
"""By channel, for each form of its reporter: how far its mass is from the pure one's, and its share."""
_EMPTY_BELOW = 0.12
_ON_AMINE = re.compile(r"(?:^[A-JL-Z]?|K)\[\+(\d+\.\d+)\]")
_BLOCKED = re.compile(r"[A-Z]?\[(\+42\.01|\+43\.00|-17\.02|-18\.01)")


def mixing_matrix(label: Label, impurities: Impurities, tolerance: float) -> Floats:
    """What share of each row's reagent is read in each column's channel."""
    places = np.array(list(label.channels.values()))
    matrix = np.eye(len(places))
    for name, forms in impurities.items():
        if own := label.channel_called(name):
            row = list(label.channels).index(own)
            matrix[row] = sum(share * (np.abs(places - places[row] - shift) < tolerance) for shift, share in forms)
    return matrix


def corrected(heights: Floats, mixing: Floats) -> Floats:
    """A channel that was not seen stays missing, and so does one that its neighbours' impurities explain."""
    return np.where(heights > 0, np.linalg.solve(mixing.T, heights.T).T.clip(min=0), 0)


def channel_levels(heights: Floats) -> Floats:
    """Each channel's usual height, over that of a usual sample: the third highest, since a carrier may be far above."""
    usual = np.median(heights, axis=0) if len(heights) else np.zeros(heights.shape[1])
    # With only two samples, the third highest would be the impurity of a channel up to two places away.
    beside = sliding_window_view(np.pad(usual, 2), 5).max(axis=1)
    highest = np.sort(usual[usual > _EMPTY_BELOW * beside])[-3:]
    return np.asarray(usual / highest[0] if len(highest) else usual)


def are_empty(levels: Floats) -> Bools:
    """Such a channel still has some percent of its neighbours, from their impurities."""
    return levels < _EMPTY_BELOW


def labelling_efficiency(proformas: Iterable[str], label: Label) -> float | None:
    """The share of N termini and lysines that carry the tag. None if all or none do, as the search then assumed."""
    amines = tags = 0
    for each in proformas:
        own = residues_of(each).count("K") + (not _BLOCKED.match(each))
        amines += own
        tags += min(sum(int(float(shift) / label.tag + 0.01) for shift in _ON_AMINE.findall(each)), own)
    return tags / amines if 0 < tags < amines else None
