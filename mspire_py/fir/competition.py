"""Target-decoy competition (Elias and Gygi 2007), with the +1 that makes it control the error (He et al. 2015).

Throughout, a higher score is better.
"""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.model.hit_columns import HitColumns

Ties = list[tuple[int, ...]]
"""The search and PSM of each tied hit, and those of its winner."""


class Acceptance(NamedTuple):
    """What a threshold on q-values gives."""

    accepted: int
    decoys: int
    fir: float | None
    """The estimate for the accepted targets; None if there are none."""
    lowest_q: float | None
    accepted_at_lowest_q: int


def winners(group: Ints, score: Floats, is_decoy: Bools, rank: Floats | None = None) -> Ints:
    """The row of each group's best hit, by group. A decoy wins a tie with a target; rank settles other ties."""
    if not len(group):
        return np.empty(0, int)
    dense = group - group.min() if np.ptp(group) < 4 * len(group) else np.unique(group, return_inverse=True)[1]
    best = np.full(dense.max() + 1, np.nan)
    np.fmax.at(best, dense, score)
    tops = np.flatnonzero(score == best[dense])
    chosen = np.full(len(best), -1)
    chosen[dense[tops]] = tops
    # Only the ties need sorting.
    tied = tops[np.bincount(dense[tops])[dense[tops]] > 1]
    tied = tied[np.lexsort(([] if rank is None else [rank[tied]]) + [~is_decoy[tied], dense[tied]])]
    tied = tied[run_starts(dense[tied])]
    chosen[dense[tied]] = tied
    return chosen[chosen >= 0]


def estimated_fir(targets: Ints | int, decoys: Ints | int, decoy_ratio: float) -> Floats:
    """(D + 1) / (r T), and at most 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(np.divide(decoys + 1, decoy_ratio * targets), 1.0))


def q_values(score: Floats, is_decoy: Bools, decoy_ratio: float = 1.0) -> Floats:
    """The least of (D + 1) / (r T) over the thresholds that accept each hit. Tied scores count together."""
    order = np.argsort(-score, kind="stable")
    tie = np.cumsum(run_starts(score[order])) - 1
    decoys = np.cumsum(np.bincount(tie, weights=is_decoy[order]))
    targets = np.cumsum(np.bincount(tie)) - decoys
    fir = estimated_fir(targets, decoys, decoy_ratio)
    q = np.empty(len(score))
    q[order] = np.minimum.accumulate(fir[::-1])[::-1][tie]
    return q


def fdr_to_q_values(score: Floats, fir: Floats) -> Floats:
    """q-values from the FIR at each hit's own score."""
    order = np.argsort(score, kind="stable")
    q = np.empty(len(score))
    q[order] = np.minimum.accumulate(np.clip(fir[order], 0, 1))
    return q


def acceptance(q: Floats, is_decoy: Bools, threshold: float) -> Acceptance:
    targets = q[~is_decoy]
    accepted = targets[targets <= threshold]
    lowest = float(targets.min()) if len(targets) else None
    return Acceptance(
        accepted=len(accepted),
        decoys=int((q[is_decoy] <= threshold).sum()),
        fir=float(accepted.max()) if len(accepted) else None,
        lowest_q=lowest,
        accepted_at_lowest_q=int((targets == lowest).sum()),
    )


def best_of_peptides(psms: HitColumns, sign: int) -> HitColumns:
    return psms.take(winners(2 * psms.peptide_codes() + psms.is_decoy, sign * psms.scores[:, 0], psms.is_decoy))


def ties_with_winners(hits: HitColumns, score: Floats, won: Ints) -> Ties:
    """The hits of other sequences that only chance kept from winning, such as I and L twins."""
    winner = np.full(hits.spectrum.max(initial=0) + 1, -1)
    winner[hits.spectrum[won]] = won
    winner = winner[hits.spectrum]
    rows = np.flatnonzero((winner >= 0) & (score == score[winner]) & (hits.is_decoy == hits.is_decoy[winner]))
    rows = rows[winner[rows] != rows]
    own, theirs = (hits.peptide.take(each).to_pylist() for each in (rows, winner[rows]))
    rows = rows[np.array([a != b for a, b in zip(own, theirs, strict=True)], bool)]
    names = np.c_[hits.search_id, hits.psm]
    return [(*each, *its) for each, its in zip(names[rows].tolist(), names[winner[rows]].tolist(), strict=True)]
