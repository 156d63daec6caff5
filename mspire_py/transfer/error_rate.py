"""The error rate of transfers, counting wrong matches and wrong donors (Solivais et al. 2025).

Each donor is sought where it should be and where it should not, and the two compete. Decoy peptides donate too.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mspire_py.fir.competition import fdr_to_q_values, winners
from mspire_py.fir.rescoring import learn
from mspire_py.model.arrays import Bools, Floats, Ints, run_starts

_NEIGHBOURS, _DRAWS = 40, 12
# Where next to no match is wrong, the worst confident one lies anywhere, and cannot put the folds on one scale.
_ANCHOR = 0.5


class Candidates(NamedTuple):
    contest: Ints
    """Candidates that share one compete."""
    misplaced: Bools
    """Sought at a wrong time or mass."""
    decoy_donor: Bools
    donor_risk: Floats
    """The chance that the donor's identity is false."""
    prior: Floats
    """A score that needs no training."""
    features: Floats


class Rates(NamedTuple):
    q_value: Floats
    from_donors: Floats
    """The part of the FIR that is put down to wrong donors, at each one's own score."""


def wrong_times(mz: Floats, rt_s: Floats, apart_s: Floats, rng: np.random.Generator) -> Floats:
    """For each ion, the time of another of like m/z, where chance peaks are as dense; NaN if none is far enough."""
    order = np.argsort(mz)
    place, chosen = np.argsort(order), np.full(len(mz), np.nan)
    for draw in range(_DRAWS):
        reach = _NEIGHBOURS << max(0, draw - _DRAWS // 2)
        other = rt_s[order[rng.integers(np.maximum(place - reach, 0), np.minimum(place + reach + 1, len(mz)))]]
        chosen = np.where(np.isnan(chosen) & (np.abs(other - rt_s) > apart_s), other, chosen)
    return chosen


def _standardised(features: Floats) -> Floats:
    return np.asarray((features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-9))


def decoy_odds(features: Floats, is_decoy: Bools, expected: Floats, most: float = 1.0) -> Floats:
    """By logistic regression, which has too few parameters to learn single decoys. `expected` centres its prior."""
    design = np.column_stack([np.ones(len(features)), _standardised(features)])
    prior = np.r_[np.log((is_decoy.sum() + 0.5) / ((~is_decoy).sum() + 0.5)), expected]
    weights = prior.copy()
    for _ in range(25):
        chance = expit(design @ weights)
        curvature = design.T @ (design * (chance * (1 - chance))[:, None]) + np.eye(len(prior))
        weights += np.clip(np.linalg.solve(curvature, design.T @ (is_decoy - chance) - weights + prior), -1, 1)
    return np.asarray(np.exp(np.clip(design @ weights, -50, np.log(most))))


def donor_risks(score: Floats, mass_error: Floats, is_decoy: Bools, decoy_ratio: float) -> Floats:
    """From each donor's place by score, and how many deviations its peak lies from its peptide's mass."""
    if not len(score):
        return np.empty(0)
    place = np.searchsorted(np.sort(score), score) / len(score)
    features = np.column_stack([np.sqrt(place), np.log1p(mass_error**2 / 4)])
    return (decoy_odds(features, is_decoy, np.array([-1.0, 0.0])) / decoy_ratio).clip(max=1)


def contest(found: Candidates, seed: int) -> tuple[Ints, Floats]:
    """The winners, and their scores: minus the log of the chance of either error."""
    if not len(found.prior):
        return np.empty(0, int), np.empty(0)
    learned = learn(_standardised(found.features), found.prior, found.contest, found.misplaced, 1.0, seed, _ANCHOR)
    match = learned.score if learned else found.prior
    rows = winners(found.contest, match, found.misplaced)
    # Poor matches are half decoys whatever their score, and would bend the fit where it matters.
    level = np.maximum(match[rows], np.median(match[found.misplaced]) if found.misplaced.any() else -np.inf)
    risk = decoy_odds(level[:, None], found.misplaced[rows], np.array([-2.0]))
    return rows, -np.log(risk + found.donor_risk[rows]) + 1e-6 * match[rows]


def transfer_rates(
    score: Floats, misplaced: Bools, decoy_donor: Bools, decoy_ratio: float, crowding: Floats | float = 0.0
) -> Rates:
    """FIR = (1 + Dt + max(0, Dp - Db) / r + C) / N, in the terms of docs/transfer.md."""
    order = np.argsort(-score, kind="stable")
    tie = np.cumsum(run_starts(score[order])) - 1
    kinds = (~misplaced & ~decoy_donor, misplaced & ~decoy_donor, ~misplaced & decoy_donor, misplaced & decoy_donor)
    targets, wrong_place, wrong_donor, both = (np.cumsum(np.bincount(tie, each[order]))[tie] for each in kinds)
    donors = np.maximum(wrong_donor - both, 0) / decoy_ratio
    wrong_place = wrong_place + np.cumsum(np.bincount(tie, (kinds[0] * crowding)[order]))[tie]
    fir, share = np.empty((2, len(score)))
    fir[order], share[order] = (
        np.minimum((max(1, 1 / decoy_ratio) + wrong_place + donors) / np.maximum(targets, 1), 1),
        donors / np.maximum(targets, 1),
    )
    return Rates(fdr_to_q_values(score, fir), share)
