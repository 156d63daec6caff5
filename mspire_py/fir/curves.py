"""Small summaries of a ranked list, from which it can be plotted without being read again."""

from typing import Any

import numpy as np

from mspire_py.model.arrays import Bools, Floats

_MOST_POINTS = 400
_BINS = 60
_FIT_POINTS = 100
_OUTERMOST: Any = (0.002, "higher"), (0.998, "lower")


def acceptance_curve(target_q: Floats) -> tuple[list[float], list[int]]:
    """Targets accepted at each q-value, thinned to points that lie on the true curve."""
    target_q = np.sort(target_q)
    ends = np.flatnonzero(np.r_[target_q[1:] != target_q[:-1], True][: len(target_q)])
    q = target_q[ends]
    kept = np.arange(len(q))
    if len(q) > _MOST_POINTS:
        limits = np.geomspace(max(q[0], 1e-6), q[-1], _MOST_POINTS) * (1 + 1e-9)
        kept = np.unique(np.searchsorted(q, limits, side="right") - 1)
    return q[kept].tolist(), (ends + 1)[kept].tolist()


def score_histogram(scores: Floats, is_decoy: Bools, *, higher_is_better: bool) -> dict[str, Any]:
    """E-values and their like are binned by their negative logarithm, and `floor` then stands in for zero."""
    least, floor = scores.min(initial=np.inf, where=scores > 0), None
    if not higher_is_better and scores.min() >= 0 and scores.max() / 1e3 > least:
        floor = float(least)

    def shown(copy: Floats) -> Floats:
        if floor:
            np.negative(np.log10(copy.clip(floor, out=copy), out=copy), out=copy)
        return copy.clip(-1e100, 1e100, out=copy)

    # A few extreme scores would squeeze all others into a bar or two; they join the outermost bins.
    low, high = (
        np.quantile(shown(scores.copy()), share, method=method, overwrite_input=True) for share, method in _OUTERMOST
    )
    edges = np.linspace(low, high if high > low else low + max(1.0, abs(float(low))), _BINS + 1)
    copies = (shown(scores[each]) for each in (~is_decoy, is_decoy))
    targets, decoys = (np.histogram(each.clip(edges[0], edges[-1], out=each), edges)[0] for each in copies)
    return {"edges": edges.tolist(), "targets": targets.tolist(), "decoys": decoys.tolist(), "floor": floor}


def decoy_fit(score: Floats, is_decoy: Bools, sign: int = 1) -> tuple[list[int], list[int]]:
    """The decoys and the targets at or below each of some scores, from the worst up.

    `sign` turns higher into better.
    """
    decoys, targets = score[is_decoy], score[~is_decoy]
    for each in (decoys, targets):
        np.multiply(each, sign, out=each).sort()
    limits = np.unique(decoys[np.linspace(0, len(decoys) - 1, min(_FIT_POINTS, len(decoys))).astype(int)])
    return np.searchsorted(decoys, limits, "right").tolist(), np.searchsorted(targets, limits, "right").tolist()
