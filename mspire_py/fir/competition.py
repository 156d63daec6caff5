"""Target-decoy competition (Elias and Gygi 2007), with the +1 that makes it control the error (He et al. 2015).

Throughout, a higher score is better.
"""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.model.hit_columns import HitColumns

Ties = list[tuple[int, ...]]
"""The search and PSM of each tied hit, and those of its winner."""
_AT_ONCE, _SAMPLED = 250_000, 5000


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
    # It works a stretch at a time, and keeps only the steps of the curve, so that ten million take little memory.
    targets, decoys = score[~is_decoy], score[is_decoy]
    targets.sort()
    decoys.sort()
    curves = [_least_so_far(each, targets, decoys, decoy_ratio) for each in (targets, decoys)]
    del targets, decoys
    q = np.ones(len(score))
    for at in range(0, len(score), _AT_ONCE):
        order = at + np.argsort(score[at : at + _AT_ONCE])
        q[order] = np.minimum(*(fir[np.searchsorted(cutoff, score[order], "right")] for cutoff, fir in curves))
    return q


def _least_so_far(cutoffs: Floats, targets: Floats, decoys: Floats, decoy_ratio: float) -> tuple[Floats, Floats]:
    """The rising cutoffs whose FIR is below that of all before them; and 1, followed by those FIRs."""
    kept, firs, least = list[Floats]([np.empty(0)]), list[Floats]([np.ones(1)]), 1.0
    for own in np.split(cutoffs, range(_AT_ONCE, len(cutoffs), _AT_ONCE)):
        counts = [len(each) - np.searchsorted(each, own) for each in (targets, decoys)]
        running = np.minimum.accumulate(np.r_[least, estimated_fir(counts[0], counts[1], decoy_ratio)])
        is_lower, least = running[1:] < running[:-1], running[-1]
        kept.append(own[is_lower])
        firs.append(running[1:][is_lower])
    return np.concatenate(kept), np.concatenate(firs)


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
    """In alphabetical order. Many are taken a stretch of the alphabet at a time."""
    step = len(psms.psm) // _SAMPLED + 1
    sample = sorted(psms.peptide.take(np.arange(0, len(psms.psm), step)).to_pylist())
    stretch = np.zeros(len(psms.psm), np.uint8)
    stretches = min(len(stretch) // _AT_ONCE + 1, 255)
    for at in range(1, stretches):
        stretch += pc.greater_equal(psms.peptide, sample[at * len(sample) // stretches]).to_numpy()
    best = []
    for rows in (np.flatnonzero(stretch == at) for at in range(stretches)):
        own = psms.take(rows)
        best.append(rows[winners(2 * own.peptide_codes() + own.is_decoy, sign * own.scores[:, 0], own.is_decoy)])
    return psms.take(np.concatenate(best))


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
