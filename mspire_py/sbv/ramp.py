"""Fits how the kinds of hit change down a ranked list, as false hits take over from true ones.

A hit's kind is the set of marks that it has. At each rank the kinds are a mixture: a share e follows the false hits'
frequencies, which are the same all the way, and the rest those of the true hits, which drift. The two changes differ in
shape. The log odds of e are nearly straight in the score, while the drift is slow, and spread over all the true hits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats

# The priors' deviations, in log odds. First those of where the ramp lies, its slope, and each kind's frequency.
_ONSET_DOUBT, _SLOPE_DOUBT, _KIND_DOUBT = 10.0, 1.5, 2.5
# Of the drift among the best true hits, and among the last.
_DRIFT_DOUBTS = (1.0, 0.3)
# The ramp flattens far above its middle, and may steepen below the kink, which is in widths.
_BEND, _BEND_DOUBT, _STEEPENING_DOUBT, _KINK = -0.2, 0.15, 2.0, 0.5
_EARLY = 0.03
# That of an exponential tail, the gentlest that is usual. Whole real searches give from 1 to 7.
_WIDTHS_IN_DEVIATION, _KNOWN_SLOPE_DOUBT, _WELL_PAST = 1.3, 0.9, -1.0
_ITERATIONS, _SETTLED = 40, 0.02
_SHAPES = 4


class Stretches(NamedTuple):
    """A ranked list, cut into short stretches."""

    counts: Floats
    """By stretch and kind."""
    score: Floats
    """Of each stretch, with a higher one better."""


class Beliefs(NamedTuple):
    """What is known of the kinds before the fit."""

    marks: Floats
    """By kind and mark: how far it has the mark. The true hits' frequencies drift along each."""
    freedom: Floats
    """By mark: 1 for the usual drift."""
    background: Floats
    """The log frequency of each kind among false hits."""
    doubt: Floats
    """Its covariance."""


class Place(NamedTuple):
    """Where a ramp lies: the score at which half of the hits are false, and the rise that divides their odds by e."""

    middle: float
    width: float


@dataclass
class Ramp:
    beliefs: Beliefs
    place: Place
    score: Floats
    """In widths from the middle."""
    true_share: Floats
    """By stretch: how far down the true hits it lies."""
    values: Floats
    prior_mean: Floats
    prior_precision: Floats
    information: Floats
    log_posterior: float = -np.inf

    def __post_init__(self) -> None:
        # Among the worst hits the true ones run out, so the odds rise faster; among the best, they thin out.
        self._below = np.logaddexp(0, -2 * (self.score - _KINK).clip(-8)) / 2
        self._bent = np.hypot(self.score.clip(0), 3) - 3
        self._drift = np.column_stack([np.log(self.true_share + _EARLY), self.true_share**2 - 1])

    def parts(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """e by stretch; and the kinds' frequencies among false hits, and by stretch among true ones.

        `values` may have a leading axis of draws.
        """
        kinds, marks = self.beliefs.marks.shape
        onset, log_slope, bend, lower = (values[..., at, None] for at in range(_SHAPES))
        false, true, slopes = np.split(values[..., _SHAPES:], [kinds, 2 * kinds], axis=-1)
        odds = onset - np.exp(log_slope) * (self.score + bend * self._bent) + lower * self._below
        drifted = self._drift @ (slopes.reshape(*values.shape[:-1], -1, marks) @ self.beliefs.marks.T)
        return _logistic(odds), _softmax(false), _softmax(true[..., None, :] + drifted)

    def false_chance(self, values: Floats) -> Floats:
        """Of a hit, by stretch and kind."""
        error, false, true = self.parts(values)
        wrong = error[..., None] * false[..., None, :]
        return np.asarray(wrong / (wrong + (1 - error[..., None]) * true + 1e-300))

    def expected(self, values: Floats) -> Floats:
        error, false, true = self.parts(values)
        return np.asarray(np.maximum(error[:, None] * false + (1 - error[:, None]) * true, 1e-300))

    def gradients(self) -> Floats:
        """Of the log frequency of each kind in each stretch: a row for each of those, and a column for each value."""
        (error, false, true), wrong = self.parts(self.values), self.false_chance(self.values)[..., None]
        slope, same, marks = np.exp(self.values[1]), np.eye(len(false)), self.beliefs.marks
        shapes = (
            np.ones(len(error)),
            -slope * (self.score + self.values[2] * self._bent),
            -slope * self._bent,
            self._below,
        )
        unusual = (1 - wrong) * (marks - (true @ marks)[:, None, :])
        parts = [
            (wrong - error[:, None, None]) * np.column_stack(shapes)[:, None, :],
            wrong * (same - false),
            (1 - wrong) * (same - true[:, None, :]),
            *(unusual * each[:, None, None] for each in self._drift.T),
        ]
        return np.concatenate(parts, axis=2).reshape(-1, len(self.values))

    def level_stretch(self) -> float:
        """How many widths the best quarter of the true hits lie above the ramp's middle."""
        found = self.place_found()
        score = self.place.middle + self.place.width * np.interp(0.25, self.true_share, self.score)
        return float((score - found.middle) / found.width)

    def place_found(self) -> Place:
        """Where the fit has moved it. Beyond the list's end the odds are carried on straight."""
        error = self.parts(self.values)[0].clip(1e-12, 1 - 1e-12)
        odds, slope = np.maximum.accumulate(np.log(error / (1 - error))), np.exp(self.values[1])
        middle = np.interp(0, odds, self.score) + min(odds[-1], 0) / slope
        return Place(self.place.middle + self.place.width * middle, self.place.width / slope)


def _logistic(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-odds.clip(-40, 40))))


def _softmax(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _slope_belief(score: Floats, false: Floats) -> tuple[float, float]:
    """False hits thin out about as fast as their scores scatter, which a list shows if it holds their bulk."""
    if score[-1] > _WELL_PAST or not (false := false.clip(0)).any():
        return 0.0, _SLOPE_DOUBT
    deviation = np.sqrt(np.average((score - np.average(score, weights=false)) ** 2, weights=false))
    return float(np.log(_WIDTHS_IN_DEVIATION / max(deviation, 0.1))), _KNOWN_SLOPE_DOUBT


def _started(stretches: Stretches, beliefs: Beliefs, place: Place) -> Ramp:
    from scipy.linalg import block_diag

    counts, score = stretches.counts, (stretches.score - place.middle) / place.width
    right = counts.sum(axis=1) * _logistic(score) + 1e-9
    share = (np.cumsum(right) - right / 2) / right.sum()
    top = np.log(_logistic(score - 3) @ counts + 0.5)
    spreads = np.outer(_DRIFT_DOUBTS, beliefs.freedom).ravel()
    log_slope, slope_doubt = _slope_belief(score, counts.sum(axis=1) - right)
    shape_doubts = np.diag([_ONSET_DOUBT, slope_doubt, _BEND_DOUBT, _STEEPENING_DOUBT]) ** 2
    covariance = block_diag(shape_doubts, beliefs.doubt, _KIND_DOUBT**2 * np.eye(len(top)), np.diag(spreads**2))
    mean = np.r_[0, log_slope, _BEND, 0, beliefs.background, top, np.zeros(len(spreads))]
    last = np.log(_logistic(-score - 1) @ counts + 20 * _softmax(beliefs.background))
    values = mean.copy()
    values[1] = 0
    values[_SHAPES : _SHAPES + len(top)] = last - last.mean() + beliefs.background.mean()
    return Ramp(beliefs, place, score, share, values, mean, np.linalg.inv(covariance), np.zeros_like(covariance))


def _climb(ramp: Ramp, counts: Floats, iterations: int = _ITERATIONS) -> Ramp:
    """Fisher's scoring, with shorter steps where a whole one would descend."""

    def height(values: Floats) -> float:
        away = values - ramp.prior_mean
        return float((counts * np.log(ramp.expected(values))).sum() - away @ ramp.prior_precision @ away / 2)

    ramp.log_posterior = height(ramp.values)
    for _ in range(iterations):
        gradients, before = ramp.gradients(), ramp.log_posterior
        due = (counts.sum(axis=1, keepdims=True) * ramp.expected(ramp.values)).reshape(-1, 1)
        ramp.information = gradients.T @ (due * gradients)
        slope = counts.ravel() @ gradients - ramp.prior_precision @ (ramp.values - ramp.prior_mean)
        step = np.linalg.solve(ramp.information + ramp.prior_precision, slope)
        step /= max(1, np.abs(step).max() / 2)
        for _ in range(8):
            if (reached := height(ramp.values + step)) > before:
                ramp.values, ramp.log_posterior = ramp.values + step, reached
                break
            step /= 2
        if ramp.log_posterior - before < _SETTLED:
            break
    return ramp


def fit_ramp(stretches: Stretches, beliefs: Beliefs) -> Ramp:
    """The most probable ramp, sought from several places."""
    counts, score = stretches
    share = np.cumsum(counts.sum(axis=1)) / counts.sum()
    width = max(float(-np.diff(np.interp([0.02, 0.75], share, score))[0]), float(np.ptp(score)) / 20, 1e-9) / 12
    places = [Place(float(np.interp(at, share, score)), width) for at in (0.15, 0.5, 0.8, 1)]
    tried = (_climb(_started(stretches, beliefs, each), counts, 6) for each in places)
    ramp = max(tried, key=lambda each: each.log_posterior)
    # The shapes of the ramp and of the drift are set by where it lies, so they follow it.
    for _ in range(2):
        moved = _started(stretches, beliefs, ramp.place_found())
        moved.values[_SHAPES:] = ramp.values[_SHAPES:]
        ramp = _climb(moved, counts)
    return ramp


def evidence_of_false_hits(ramp: Ramp, counts: Floats) -> float:
    """Twice the log odds of the ramp over the best that drift alone can do."""
    alone = _started(Stretches(counts, np.full(len(counts), 1e3)), ramp.beliefs, Place(0, 1))
    return 2 * (ramp.log_posterior - _climb(alone, counts).log_posterior)
