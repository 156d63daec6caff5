"""Estimates of the FIR other than competition. A higher score is better."""

from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import fdr_to_q_values
from mspire_py.model.arrays import Bools, Floats

_STOREY_LAMBDA = 0.5
_PEP_BINS = 500
_LEAST_IN_BIN = 20


def mix_max(targets: Floats, decoys: Floats) -> Floats:
    """q-values of the top targets of a separate search, given each spectrum's top decoy (Keich et al. 2015).

    False targets are of two kinds: those of spectra whose peptide is in no database (a share pi0), and those that
    outscore their spectrum's true peptide. A decoy score z stands for the second kind with the chance that a true
    peptide scores below z. It assumes that scores mean the same on every spectrum.
    """
    w, z = np.sort(targets), np.sort(decoys)
    p_values = 1 - np.searchsorted(z, w, side="left") / len(z)
    pi0 = min(1.0, (np.sum(p_values > _STOREY_LAMBDA) + 1) / ((1 - _STOREY_LAMBDA) * len(w)))
    below = np.searchsorted(w, z, side="right") / len(w) / (np.searchsorted(z, z, side="right") / len(z))
    false_weight = np.clip(below, pi0, 1) * len(w) / len(z)
    onward = np.append(np.cumsum(false_weight[::-1])[::-1], 0)
    accepted = len(w) - np.searchsorted(w, targets, side="left")
    return fdr_to_q_values(targets, (onward[np.searchsorted(z, targets, side="left")] + 1) / accepted)


def from_probabilities(probability: Floats, hidden_decoy_ratio: float = 0.0) -> Floats:
    """q-values as the mean of 1 - p.

    If the probabilities were fitted to targets and decoys alike, pass both: the total precision P then becomes
    P (1 + r) / (1 + r P) among the targets (Prince 2008, figure S3.6).
    """
    ordered = np.sort(probability)
    first = np.searchsorted(ordered, probability, side="left")
    precision = np.cumsum(ordered[::-1])[::-1][first] / (len(ordered) - first)
    return fdr_to_q_values(probability, 1 - precision * (1 + hidden_decoy_ratio) / (1 + hidden_decoy_ratio * precision))


def posterior_errors(score: Floats, is_decoy: Bools, decoy_ratio: float = 1.0) -> Floats:
    """The chance that a winning target with each score is false: decoys over r targets nearby, made monotone."""
    from scipy.optimize import isotonic_regression

    ordered = np.sort(score)
    edges = np.unique(ordered[:: max(_LEAST_IN_BIN, len(score) // _PEP_BINS)])
    bins = np.searchsorted(edges, score, side="right") - 1
    counts, decoys = np.bincount(bins).astype(float), np.bincount(bins, is_decoy).astype(float)
    counts[-1], decoys[-1] = counts[-1] + 1, decoys[-1] + 1  # The +1 of the FIR, so that no hit is certain.
    share = isotonic_regression(decoys / counts, weights=counts, increasing=False).x
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(share / (decoy_ratio * (1 - share)), 1)[bins])


class Entrapment(NamedTuple):
    fir: float
    lower_bound: float


def entrapment(accepted: int, foreign: int, size_ratio: float) -> Entrapment:
    """E (1 + 1/k) / N, and E / N, where k is the foreign over the native database's size (Wen et al. 2025)."""
    return Entrapment(min(1.0, foreign * (1 + 1 / size_ratio) / accepted), foreign / accepted)


def as_next_target(score: Floats, q: Floats, is_decoy: Bools) -> Floats:
    """A decoy takes the q-value of the best target that is no better than it."""
    order = np.argsort(score[~is_decoy])
    below = np.searchsorted(score[~is_decoy][order], score, side="right")
    return np.asarray(np.r_[1.0, q[~is_decoy][order]][below])
