"""Percolator's semi-supervised rescoring (Käll et al. 2007), cross-validated by spectrum (Granholm et al. 2012).

Confident targets are set against all decoys, a linear SVM is fitted, and its scores pick the next confident targets.
"""

from typing import NamedTuple

import numpy as np

from mspire_py.fir import svm
from mspire_py.fir.competition import q_values
from mspire_py.model.arrays import Bools, Floats, Ints, run_starts

FOLDS = 3
LEAST_POSITIVES = 75
LEAST_DECOYS = 100
# The first of these that gives enough positives is used.
_TRAINING_FIRS = (0.01, 0.02, 0.05)
_ITERATIONS = 10
_MOST_TRAINING_HITS = 300_000
# The cost of a misplaced target, and how many times that a misplaced decoy costs.
_COSTS = ((0.1, 1.0), (0.1, 3.0), (0.1, 10.0), (0.005, 3.0))


class Learned(NamedTuple):
    score: Floats
    """Of each hit, from a model that never saw its spectrum. The threshold is near 0, the median decoy near -1."""
    weights: Floats
    """The mean over the folds, on standardised features."""


class _Training:
    """Hits in order of spectrum, with decoys first so that they win ties."""

    def __init__(self, features: Floats, spectrum: Ints, is_decoy: Bools, decoy_ratio: float) -> None:
        self.features, self.is_decoy, self.decoy_ratio = features, is_decoy, decoy_ratio
        first = run_starts(spectrum)
        self.starts, self.group = np.flatnonzero(first), np.cumsum(first) - 1

    def confident(self, score: Floats, fir: float) -> Ints:
        """The targets that win their spectrum and pass."""
        best = np.flatnonzero(score == np.maximum.reduceat(score, self.starts)[self.group])
        won = best[run_starts(self.group[best])]
        return won[(q_values(score[won], self.is_decoy[won], self.decoy_ratio) <= fir) & ~self.is_decoy[won]]

    def fit(self, positives: Ints, costs: tuple[float, float], start: Floats) -> Floats:
        rows = np.concatenate([positives, np.flatnonzero(self.is_decoy)])
        is_decoy = self.is_decoy[rows]
        return svm.fit(self.features[rows], 1.0 - 2 * is_decoy, costs[0] * np.where(is_decoy, costs[1], 1.0), start)


def learn(
    features: Floats,
    initial: Floats,
    spectrum: Ints,
    is_decoy: Bools,
    decoy_ratio: float,
    seed: int,
    anchor: float = 0.0,
) -> Learned | None:
    """None if there are too few confident targets or decoys. `features` are standardised.

    The folds' scores are made to agree at the median decoy, and at the quantile `anchor` of the confident targets.
    """
    spectra, inverse = np.unique(spectrum, return_inverse=True)
    shuffled = np.random.default_rng(seed).permutation(len(spectra))[inverse]
    order = np.lexsort((~is_decoy, shuffled))
    score, weights = np.empty(len(initial)), []
    for fold in range(FOLDS):
        rows = order[shuffled[order] % FOLDS != fold][:_MOST_TRAINING_HITS]
        with_bias = np.column_stack([features[rows].astype(float), np.ones(len(rows))])
        model = _train(_Training(with_bias, shuffled[rows], is_decoy[rows], decoy_ratio), initial[rows], anchor)
        if model is None:
            return None
        held_out = shuffled % FOLDS == fold
        score[held_out] = features[held_out] @ model[:-1] + model[-1]
        weights.append(model[:-1])
    return Learned(score, np.mean(weights, axis=0))


def _train(data: _Training, initial: Floats, anchor: float) -> Floats | None:
    if data.is_decoy.sum() < LEAST_DECOYS:
        return None
    fir = next((fir for fir in _TRAINING_FIRS if len(data.confident(initial, fir)) >= LEAST_POSITIVES), None)
    if fir is None:
        return None
    positives = data.confident(initial, fir)
    weights: Floats = np.zeros(data.features.shape[1])
    costs = _COSTS[1]
    for iteration in range(_ITERATIONS):
        # The costs are chosen once, when the positives no longer echo the initial score.
        trials = [(data.fit(positives, each, weights), each) for each in (_COSTS if iteration == 2 else [costs])]
        found = [data.confident(data.features @ each, fir) for each, _ in trials]
        best = int(np.argmax([len(each) for each in found]))
        (weights, costs), changed = trials[best], len(np.setxor1d(found[best], positives))
        if len(found[best]) < LEAST_POSITIVES / 2:
            break
        positives = found[best]
        if iteration > 2 and changed <= 0.001 * len(positives):
            break
    # The folds' scores are put on one scale, from the training hits alone.
    score = data.features @ weights
    threshold = np.quantile(score[positives], anchor)
    weights[-1] -= threshold
    return np.asarray(weights / max(threshold - np.median(score[data.is_decoy]), 1e-6))
