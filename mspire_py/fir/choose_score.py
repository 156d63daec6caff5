"""Finds the score that accepts the most hits, among scores of unknown meaning."""

import numpy as np

from mspire_py.fir.competition import q_values, winners
from mspire_py.fir.diagnostics import DECISIVE, separation
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.hit_columns import HitColumns

# The later ones settle ties. They are fixed, so that the threshold that is asked for does not change the q-values.
_THRESHOLDS = (0.01, 0.05, 0.2)
# Under a fair score, about as many false targets as decoys are worse than the middle decoy.
_LEAST_POOR_TARGETS = 0.05


def most_accepting(hits: HitColumns) -> tuple[int, bool] | None:
    """Its column, and whether higher is better. None if no score tells targets from decoys."""
    merits = {}
    for column, values in enumerate(hits.scores.T):
        strength = separation(values, hits.is_decoy)
        for sign in (1, -1):
            rows = winners(hits.spectrum, sign * values, hits.is_decoy, hits.rank)
            score, is_decoy = sign * values[rows], hits.is_decoy[rows]
            if not is_decoy.any() or _repeats_the_label(score, is_decoy):
                continue
            q = q_values(score, is_decoy)[~is_decoy]
            accepted = [int((q <= each).sum()) for each in _THRESHOLDS]
            if accepted[0] or sign * strength >= DECISIVE:
                merits[column, sign > 0] = (*accepted, sign * strength)
    return max(merits, key=merits.__getitem__, default=None)


def _repeats_the_label(score: Floats, is_decoy: Bools) -> bool:
    """A column that was filled in from the decoy flag would accept every target, false ones included."""
    poor = (score[~is_decoy] <= np.median(score[is_decoy])).sum()
    return bool(poor < _LEAST_POOR_TARGETS * is_decoy.sum() and (is_decoy.sum() >= 20 or len(np.unique(score)) <= 2))
