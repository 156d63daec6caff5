"""The mixture's parameters, and how each is learned from a sampled matching."""

from dataclasses import dataclass, field

import numpy as np

from mspire_py.match import neighbours
from mspire_py.match.axes import MZ, Axes
from mspire_py.match.crowding import crowding
from mspire_py.match.fragment_profiles import Profiles
from mspire_py.match.presence import Presence
from mspire_py.match.sampler import Errors, Links, Points, Prior, State
from mspire_py.model.arrays import Floats, Ints, places_within
from mspire_py.model.features import Features

_TIERS = 3
_DEVIATIONS = 2.0 ** np.arange(-2, 5)
_FIRST_WEIGHTS = np.array([0.08, 0.25, 0.4, 0.17, 0.07, 0.025, 0.005])
_PRIOR_FEATURES = 20
_LEAST_LINKS = 12


@dataclass
class Mixture:
    """As published it has normal errors, a Chinese restaurant prior and a wide normal base, and ignores charge."""

    features: Features
    axes: Axes
    profiles: Profiles | None
    seed_group: Ints
    published: bool
    errors: Errors = field(init=False)
    other_charge: float = field(init=False)
    """The likelihood ratio of a match between features of different charges."""

    def __post_init__(self) -> None:
        features, dimensions = self.features, len(self.axes.names)
        self.runs, self.total = int(features.run.max()) + 1, len(features.run)
        place = places_within(features.run, np.nan_to_num(features.intensity)) - 1
        tiers = 1 if self.published or not (features.intensity > 0).any() else _TIERS
        self.tier = tiers * place // np.bincount(features.run)[features.run]
        deviations, weights = (np.ones(1), np.ones(1)) if self.published else (_DEVIATIONS, _FIRST_WEIGHTS)
        self.prior = self.restaurant = Prior.by_size(np.arange(self.runs + 1) / self.total)
        self.errors = Errors(np.tile(deviations**2, (dimensions, 1)), np.tile(weights, (tiers, dimensions, 1)))
        self.other_charge = 1.0 if self.published else 0.02
        self.sparseness, overlap = self._sparseness_and_overlap()
        self.presence = Presence(overlap, np.random.default_rng(0))

    def _sparseness_and_overlap(self) -> tuple[Floats, Floats]:
        scaled = self.axes.scaled(np.arange(self.total))
        if self.published:
            widths = np.sqrt(2 * np.pi * self.total * np.maximum(np.nanvar(scaled, axis=0), 1))
            return np.tile(widths, (self.total, 1)), np.ones(self.runs)
        values, unit = self.axes.natural(scaled)
        density, overlap = crowding(
            values,
            self.features.run,
            self.features.charge,
            np.median(unit, axis=0),
            first_is_mz=self.axes.names[0] == MZ,
        )
        return 1 / (density * unit), overlap

    def problem(self, rows: Ints, x: Floats) -> tuple[Points, Links]:
        """`x` has these rows' whitened places, in order."""
        points = Points(
            np.ascontiguousarray(x),
            self.sparseness[rows],
            self.features.run[rows],
            self.tier[rows],
            self.seed_group[rows] >= 0,
        )
        count, other = neighbours.candidates(points, self.errors, self.prior.usual_odds, 2 * self.runs + _LEAST_LINKS)
        # Small types, since there are millions of links.
        charge, penalty = self.features.charge[rows].astype(np.int16), np.float32(np.log(self.other_charge))
        theirs, own_charge = charge.take(other), charge[:, None]
        links = Links(count, other, penalty * ((theirs != own_charge) & (theirs != 0) & (own_charge != 0)))
        if self.profiles:
            own, link = np.nonzero(links.are_real)
            links.evidence[own, link] += self.profiles.evidence(rows[own], rows[other[own, link]])
        return points, links

    def first_state(self, rows: Ints) -> State:
        """Seeds are together, and every other feature alone."""
        groups = self.seed_group[rows]
        latent = np.unique(np.where(groups >= 0, groups, -1 - np.arange(len(rows))), return_inverse=True)[1]
        usual = int(np.abs(self.errors.variance[0] - 1).argmin())
        return State(latent.astype(np.int64), np.full((len(rows), len(self.axes.names)), usual, np.int64))

    def _charges_differ(self, first: Ints, second: Ints) -> Ints:
        a, b = self.features.charge[first], self.features.charge[second]
        return np.asarray((a != b) & (a * b != 0), int)

    def learn(self, rows: Ints, scaled: Floats, state: State, temperature: float, rng: np.random.Generator) -> None:
        """Each parameter is drawn from about its conditional; at a temperature of 0 it takes its mode."""
        size = np.bincount(state.latent)
        shared = size[state.latent] > 1
        if not self.published:
            self.prior = self.presence.learn(state.latent, self.features.run[rows], self.total / len(rows))
        if not shared.any():
            return
        rows, scaled, latent, component = rows[shared], scaled[shared], state.latent[shared], state.component[shared]
        variance = np.take_along_axis(self.errors.variance.T, component, axis=0)
        residual, weight = _left_out(scaled, variance, latent)
        noise = np.sqrt(temperature) * rng.standard_normal((self.runs, len(self.axes.names), 2))
        self.axes.learn_covariance(residual, weight)
        self._learn_errors(self.axes.whitened(residual), weight, variance, self.tier[rows])
        self.axes.learn_drift(rows, residual, weight, 1 - 1 / size[latent].mean(), noise)
        order = np.argsort(latent, kind="stable")
        like = rows[np.array([order[:-1], order[1:]])[:, np.diff(latent[order]) == 0]]
        by_run = rows[np.argsort(self.features.run[rows], kind="stable")]
        if not self.published:
            self.other_charge = min(1.0, 2 * (self._charges_differ(*like).sum() + 0.2) / (like.shape[1] + 20))
        if self.profiles:
            self.profiles.learn(like, np.array([by_run[:-1], by_run[1:]]))

    def _learn_errors(self, residual: Floats, weight: Floats, own_variance: Floats, tier: Ints) -> None:
        """The components' weights, by some steps of expectation and maximisation; as published, the one variance."""
        variance, weights = self.errors
        for at in range(len(variance)):
            used = weight[:, at] > 0
            squares, others = residual[used, at] ** 2, 1 / weight[used, at] - own_variance[used, at]
            if self.published:
                variance[at] *= (squares @ weight[used, at] + _PRIOR_FEATURES) / (used.sum() + _PRIOR_FEATURES)
                continue
            spread = others[:, None] + variance[at]
            density = np.exp(-0.5 * squares[:, None] / spread) / np.sqrt(spread) + 1e-300
            for level, shares in enumerate(weights[:, at]):
                own = density[tier[used] == level]
                for _ in range(2):
                    expected = shares * (own.T @ (1 / (own @ shares)))
                    shares[:] = (expected + _PRIOR_FEATURES * _FIRST_WEIGHTS) / (len(own) + _PRIOR_FEATURES)


def _left_out(x: Floats, variance: Floats, latent: Ints) -> tuple[Floats, Floats]:
    """Each feature's distance from the other members of its peptide, and the precision of that."""
    precision = np.where(np.isnan(x), 0, 1 / variance)
    moment = precision * np.nan_to_num(x)
    others, moments = (
        np.column_stack([np.bincount(latent, each)[latent] - each for each in both.T]) for both in (precision, moment)
    )
    known = (others > 1e-9) & (precision > 0)
    others = np.where(known, others, 1)
    return np.where(known, x - moments / others, np.nan), known / (variance + 1 / others)
