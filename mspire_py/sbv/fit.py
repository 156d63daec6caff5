"""One fitted ramp over a list of hits, and the FIR that it gives any set of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.sbv.kinds import Kinds
from mspire_py.sbv.ramp import Ramp, Stretches, evidence_of_false_hits, fit_ramp
from mspire_py.sbv.verdicts import Interval, RankedHits

_MOST_STRETCHES, _LEAST_IN_STRETCH = 150, 8
_DRAWS = 400
_LEAST_REPEATS = 3
# In log odds: how far the true hits of a chosen set may differ from all those with their scores.
_SELECTION_DOUBT = 0.25
# As a factor's logarithm. No real list follows the ramp exactly, however long it is.
MODEL_DOUBT = 0.12
# The share of false hits at which validators are weighed: about that at the end of a list with a FIR of 2%.
_WEIGHED_AT = 0.15
# Where the data say little, the most probable ramp errs low, and the mean of the likely ones a little high.
_TOWARDS_MEAN = 0.75


def on_even_scale(score: Floats) -> Floats:
    """On which the log odds of a false hit are nearly straight. Higher is better, so an e-value comes negated."""
    if np.mean((score >= 0) & (score <= 1)) > 0.95:
        return _log(score.clip(0, 1)) - _log(1 - score.clip(0, 1))
    if score.max() <= 0:
        return -_log(-score) + (_log(1 + score) if score.min() >= -1 else 0)
    lowest, spread = np.unique(score)[:2], np.ptp(np.quantile(score, [0.25, 0.9]))
    if np.ptp(lowest) > spread:  # A placeholder for the worst hits, such as -999.
        score = score.clip(lowest[-1])
    return np.asarray(score.clip(*np.quantile(score, [0.001, 0.999])))


def _log(values: Floats) -> Floats:
    """A zero was rounded from half of the least value that is not."""
    return np.asarray(np.log(np.maximum(values, values[values > 0].min(initial=1) / 2 + 1e-300)))


@dataclass
class Fit:
    hits: RankedHits
    kinds: Kinds
    stretch: Ints
    weight: Floats
    """These two are by hit."""
    repeats: float
    """How many hits make one independent piece of evidence."""
    counts: Floats
    ramp: Ramp
    seed: int

    @classmethod
    def of(cls, hits: RankedHits, score: Floats, kinds: Kinds, seed: int) -> "Fit":
        """`score` is on an even scale."""
        stretches = int(np.clip(len(score) // _LEAST_IN_STRETCH, 1, _MOST_STRETCHES))
        size = len(kinds.beliefs.background)
        # Finer towards the end, where a filtered list has all its false hits.
        place = np.arange(len(score)) / len(score)
        stretch = np.unique((stretches * (0.8 * place + 0.2 * place**12)).astype(int), return_inverse=True)[1]
        # A true indicator that is seen a hundred times must not outweigh a hundred false ones.
        times = np.bincount(hits.peptide)[hits.peptide]
        last = np.unique(hits.peptide[len(score) * 9 // 10 :], return_counts=True)[1]
        most = max(_LEAST_REPEATS, 2 * np.quantile(last, 0.9))
        weight = np.minimum(1, most / times)
        repeats = float(np.average(np.minimum(times, most), weights=weight * (0.1 + (kinds.of_hit == 0))))
        cells = np.bincount(stretch * size + kinds.of_hit, weight / repeats, (stretch[-1] + 1) * size)
        counts = cells.reshape(-1, size).astype(float)
        ramp = fit_ramp(Stretches(counts, np.bincount(stretch, score) / np.bincount(stretch)), kinds.beliefs)
        return cls(hits, kinds, stretch, weight, repeats, counts, ramp, seed)

    @cached_property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.ramp.parts(self.ramp.values)

    @property
    def error(self) -> Floats:
        """For each hit, the share of false hits at its place."""
        return self.parts[0][self.stretch]

    @cached_property
    def evidence(self) -> float:
        return evidence_of_false_hits(self.ramp, self.counts)

    @property
    def _cell(self) -> Ints:
        return np.asarray(self.stretch * self.counts.shape[1] + self.kinds.of_hit)

    @cached_property
    def draws(self) -> Floats:
        """Of the ramp's values. Hits that share a protein vary together, which the sandwich covariance allows for."""
        from scipy.sparse import csr_array

        ramp, protein = self.ramp, self.hits.protein
        table = csr_array((self.weight / self.repeats, (protein, self._cell)), (protein.max() + 1, self.counts.size))
        pulls = table @ ramp.gradients()
        bread = np.linalg.inv(ramp.information + ramp.prior_precision)
        covariance = bread @ (pulls.T @ pulls + ramp.prior_precision) @ bread
        variance, axes = np.linalg.eigh(covariance)
        normal = np.random.default_rng(self.seed).standard_normal((_DRAWS // 2, len(variance)))
        return np.asarray(ramp.values + np.vstack([normal, -normal]) @ ((axes * np.sqrt(variance.clip(0))) @ axes.T))

    def contrast(self, confident: int) -> float:
        """How well the kinds tell the worst tenth of the hits from the confident ones: a hit's information.

        It ignores the fit. A steep ramp seems precise and a high b telling, and both give a low FIR, so weights by
        those would err low.
        """

        def shares(part: slice) -> Floats:
            seen = np.bincount(self.kinds.of_hit[part], self.weight[part], self.counts.shape[1]) + 0.5
            return np.asarray(seen / seen.sum())

        true, worst = shares(slice(confident)), shares(slice(len(self.weight) * 9 // 10, None))
        return float(((worst - true) ** 2 / (true + _WEIGHED_AT * (worst - true))).sum() / self.repeats)

    @property
    def pulls(self) -> Floats:
        """By protein: how many more false hits its kinds suggest than its scores do."""
        surprise = self.ramp.false_chance(self.ramp.values).ravel()[self._cell] - self.error
        return np.asarray(np.bincount(self.hits.protein, self.weight * surprise), float)

    def of_leading(self, entry: Ints, sets: int) -> Interval:
        """For sets that each end at some score: the mean of their hits' chances of being false."""
        from scipy.sparse import csr_array

        table = csr_array((self.weight, (entry, self._cell)), (sets + 1, self.counts.size))
        accepted = np.maximum(np.cumsum(np.bincount(entry, minlength=sets + 1))[:sets], 1e-9)

        def counted(chances: Floats) -> Floats:
            return np.asarray(np.cumsum(table @ chances.reshape(-1, self.counts.size).T, axis=0)[:sets].T)

        chances = self.ramp.false_chance(self.draws)
        expected, rng = counted(chances), np.random.default_rng(self.seed)
        # How many of these very hits are false varies about the expected number.
        spread = self.repeats * counted(chances * (1 - chances)) / np.maximum(expected, 1e-12)
        drawn = rng.gamma(expected / (spread + 1e-9) + 0.5) * (spread + 1e-9)
        likeliest = counted(self.ramp.false_chance(self.ramp.values))[0]
        fir = likeliest + _TOWARDS_MEAN * (expected.mean(axis=0) - likeliest)
        drawn *= rng.lognormal(0, MODEL_DOUBT, (_DRAWS, 1))
        low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
        return bounded(fir / accepted, np.floor(low) / accepted, np.ceil(high) / accepted, accepted)

    def telling_kinds(self, stretches: Ints) -> Bools:
        """Those that tell most among hits of these stretches. For one mark, it is the side that false hits favour."""
        _, false, true = self.parts
        favour = false / true[stretches].mean(axis=0)
        return np.asarray(favour > np.sqrt(favour.max()))

    def of_any(self, entry: Ints, sets: int) -> Interval:
        """For any sets: (a - c) / (b - c), with the c that the fit gives hits of their scores."""
        from scipy.sparse import csr_array

        is_indicator = self.telling_kinds(self.stretch)
        _, b, c = self.ramp.parts(np.vstack([self.ramp.values, self.draws]))
        b, c = b[:, is_indicator].sum(axis=1, keepdims=True), c[..., is_indicator].sum(axis=2)
        rng, protein = np.random.default_rng(self.seed), self.hits.protein
        resampled = np.vstack([np.ones(protein.max() + 1), rng.standard_exponential((_DRAWS, protein.max() + 1))])

        def totals(values: Floats, by: Ints, counted: Floats) -> Floats:
            table = csr_array((counted, (entry, by)), (sets + 1, values.shape[1]))
            return np.asarray(np.cumsum(table @ values.T, axis=0)[:sets].T)

        each = np.ones(len(entry))
        accepted = np.maximum(np.cumsum(np.bincount(entry, minlength=sets + 1))[:sets], 1e-9)
        marked = totals(resampled, protein, 1.0 * is_indicator[self.kinds.of_hit])
        marked[1:] += rng.gamma(0.5, size=(_DRAWS, 1))
        a, c = (
            marked / np.maximum(totals(resampled, protein, each), 1e-9),
            totals(c, self.stretch, each) / accepted,
        )
        odds = c / (1 - c + 1e-12) * np.r_[1, rng.lognormal(0, _SELECTION_DOUBT, _DRAWS)][:, None]
        firs = (a - odds / (1 + odds)) / np.maximum(b - odds / (1 + odds), 1e-6)
        low, high = np.quantile(firs[1:], [0.025, 0.975], axis=0)
        return bounded(firs[0], low, high - np.minimum(firs[0], 0), accepted)


def bounded(fir: Floats, low: Floats, high: Floats, accepted: Floats) -> Interval:
    fir = np.where(accepted >= 1, fir.clip(0, 1), np.nan)
    return Interval(fir, np.clip(low, 0, fir), np.clip(high, fir, 1))
