"""Small summaries of a ranked list, from which it can be plotted without being read again."""

from typing import Any

import numpy as np

from mspire_py.model.arrays import Bools, Floats

_MOST_POINTS = 400
_BINS = 60
_FIT_POINTS = 100


def acceptance_curve(target_q: Floats) -> tuple[list[float], list[int]]:
    """Targets accepted at each q-value, thinned to points that lie on the true curve."""
    q, counts = np.unique(target_q, return_counts=True)
    kept = np.arange(len(q))
    if len(q) > _MOST_POINTS:
        limits = np.geomspace(max(q[0], 1e-6), q[-1], _MOST_POINTS) * (1 + 1e-9)
        kept = np.unique(np.searchsorted(q, limits, side="right") - 1)
    return q[kept].tolist(), np.cumsum(counts)[kept].tolist()


def score_histogram(scores: Floats, is_decoy: Bools, *, higher_is_better: bool) -> dict[str, Any]:
    """E-values and their like are binned by their negative logarithm, and `floor` then stands in for zero."""
    least, floor = scores.min(initial=np.inf, where=scores > 0), None
    scores = scores.clip(-1e100, 1e100)  # The one copy, which the rest changes in place.
    if not higher_is_better and scores.min() >= 0 and scores.max() / 1e3 > least:
        floor = float(least)
        np.negative(np.log10(scores.clip(floor, out=scores), out=scores), out=scores)
    # A few extreme scores would squeeze all others into a bar or two; they join the outermost bins.
    low, high = np.quantile(scores, 0.002, method="higher"), np.quantile(scores, 0.998, method="lower")
    edges = np.linspace(low, high if high > low else low + max(1.0, abs(float(low))), _BINS + 1)
    scores.clip(edges[0], edges[-1], out=scores)
    targets, decoys = (np.histogram(scores[each], edges)[0] for each in (~is_decoy, is_decoy))
    return {"edges": edges.tolist(), "targets": targets.tolist(), "decoys": decoys.tolist(), "floor": floor}


def decoy_fit(score: Floats, is_decoy: Bools) -> tuple[list[int], list[int]]:
    """The decoys and the targets at or below each of some scores, from the worst up. A higher score is better."""
    decoys, targets = score[is_decoy], score[~is_decoy]
    decoys.sort()
    targets.sort()
    limits = np.unique(decoys[np.linspace(0, len(decoys) - 1, min(_FIT_POINTS, len(decoys))).astype(int)])
    return np.searchsorted(decoys, limits, "right").tolist(), np.searchsorted(targets, limits, "right").tolist()
