"""Gibbs sampling of which latent peptide each feature belongs to.

A latent peptide's position is integrated out. In each dimension a feature's error is drawn from one of a few normals,
which gives heavy tails and keeps the integral exact. No latent peptide holds two features of one run.
"""

from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.signals.compiled import kernel

_ROOT_TAU = np.sqrt(2 * np.pi)


class Points(NamedTuple):
    """A row for each feature, in the order of the first dimension."""

    x: Floats
    """In units of the usual error, on the common axes. NaN is unknown."""
    sparseness: Floats
    """In each dimension, one over the density of unrelated peptides there."""
    run: Ints
    tier: Ints
    """Of intensity. Each has its own tails."""
    is_seed: Bools


class Links(NamedTuple):
    """For each feature, those that it could share a peptide with."""

    degree: Ints
    other: Ints
    evidence: Floats
    """The log odds that charges and product ions add."""


class Errors(NamedTuple):
    variance: Floats
    """By dimension and component."""
    weight: Floats
    """By tier, dimension and component."""


class Prior(NamedTuple):
    """The expected number of peptides in just some runs is a sum over kinds: a weight times the likings for them."""

    least: Floats
    """The least odds of joining a peptide of each size, over starting a new one."""
    liking: Floats
    """By run and kind. The first kind is the peptides of one run alone."""
    weight: Floats
    """By size and kind."""
    usual_odds: float
    """About the highest odds of joining."""

    @classmethod
    def by_size(cls, odds: Floats) -> "Prior":
        return cls(odds, np.empty((len(odds) - 1, 0)), np.empty((len(odds), 0)), float(odds.max()))


class State(NamedTuple):
    latent: Ints
    """Below the number of features."""
    component: Ints


class _Latents(NamedTuple):
    size: Ints
    runs: Any
    """A bit for each."""
    precision: Floats
    moment: Floats
    liking: Floats


def sweep(
    points: Points,
    links: Links,
    errors: Errors,
    prior: Prior,
    state: State,
    sweeps: int,
    seed: int,
    *,
    count: bool = False,
) -> Ints:
    """Moves `state` on. If asked to count, returns in how many sweeps each link's ends were together."""
    size, shape = len(points.x), points.x.shape
    bits = np.zeros((size, int(points.run.max(initial=0)) // 64 + 1), np.int64)
    together = np.zeros(links.other.shape if count else (0, 0), np.int32)
    _sweeps(
        points,
        links,
        errors,
        prior,
        state,
        _Latents(
            np.zeros(size, np.int64), bits, np.zeros(shape), np.zeros(shape), np.ones((size, prior.liking.shape[1]))
        ),
        sweeps,
        seed,
        together,
    )
    return together


@kernel
def _sweeps(
    points: Points,
    links: Links,
    errors: Errors,
    prior: Prior,
    state: State,
    latents: _Latents,
    sweeps: int,
    seed: int,
    together: Ints,
) -> None:
    # One function, since passing these arrays to helpers would take longer than the arithmetic.
    (x, sparseness, run, tier, is_seed), (count, other, evidence) = points, links
    (variance, weight), (latent, component), (size, runs, precision, moment, liked) = errors, state, latents
    least_odds, liking, kind_weight, _ = prior
    np.random.seed(seed)
    total, dimensions = x.shape
    seeds, no_run = np.zeros(total, np.int64), np.zeros(len(liking), np.bool_)
    chances, block = np.empty(variance.shape[1]), np.empty(len(liking), np.int64)

    def move(feature: int, to: int, sign: int) -> None:
        latent[feature] = to
        size[to] += sign
        seeds[to] += sign * is_seed[feature]
        runs[to, run[feature] // 64] ^= 1 << (run[feature] % 64)
        for kind in range(liking.shape[1]):
            factor = liking[run[feature], kind]
            liked[to, kind] = liked[to, kind] * (factor if sign > 0 else 1 / factor) if size[to] else 1.0
        for at in range(dimensions):
            if not np.isnan(x[feature, at]):
                own = sign / variance[at, component[feature, at]]
                precision[to, at] += own
                moment[to, at] += own * x[feature, at]
                if precision[to, at] < 1e-9:
                    precision[to, at] = moment[to, at] = 0.0

    def joining(feature: int, to: int) -> float:
        """The prior odds of this peptide, over one of its own."""
        before = after = 0.0
        for kind in range(liking.shape[1]):
            before += kind_weight[size[to], kind] * liked[to, kind]
            after += kind_weight[size[to] + 1, kind] * liked[to, kind] * liking[run[feature], kind]
        return float(max(least_odds[size[to]], after / (before * liking[run[feature], 0]) if before else 0.0))

    def density(feature: int, to: int, at: int) -> float:
        """It leaves each component's running sum in `chances`."""
        known = precision[to, at] > 0 and not np.isnan(x[feature, at])
        apart = x[feature, at] - moment[to, at] / precision[to, at] if known else 0.0
        found = 0.0
        for part in range(len(chances)):
            share = weight[tier[feature], at, part]
            if known and share > 0:
                spread = variance[at, part] + 1 / precision[to, at]
                exponent = 0.5 * apart * apart / spread
                share *= np.exp(-exponent) / (_ROOT_TAU * np.sqrt(spread)) if exponent < 40 else 1e-30
            found += share
            chances[part] = found
        return found * sparseness[feature, at] if known else 1.0

    def fit(feature: int, to: int, absent: int) -> float:
        """The likelihood ratio of the feature in this peptide, over in one of its own."""
        said, members = 0.0, 0
        for link in range(count[feature]):
            if latent[other[feature, link]] == to and other[feature, link] != absent:
                said, members = said + evidence[feature, link], members + 1
        ratio = np.exp(said / members) if members else 0.0 if size[to] else 1.0
        for at in range(dimensions if members else 0):
            ratio *= density(feature, to, at)
        return ratio

    def join(feature: int, to: int) -> None:
        for at in range(dimensions):
            density(feature, to, at)
            drawn, part = np.random.random() * chances[-1], 0
            while part < len(chances) - 1 and chances[part] <= drawn:
                part += 1
            component[feature, at] = part
        move(feature, to, 1)

    def merging(feature: int, own: int, to: int) -> float:
        """The odds that two peptides are one. The feature is in the first."""
        said, members = 0.0, 0
        for link in range(count[feature]):
            if latent[other[feature, link]] == to:
                said, members = said + evidence[feature, link], members + 1
        first = second = both = 0.0
        for kind in range(liking.shape[1]):
            first += kind_weight[size[own], kind] * liked[own, kind]
            second += kind_weight[size[to], kind] * liked[to, kind]
            both += kind_weight[size[own] + size[to], kind] * liked[own, kind] * liked[to, kind]
        odds = np.exp(said / members) * both / first / second
        for at in range(dimensions):
            if precision[own, at] > 0 and precision[to, at] > 0:
                apart = moment[own, at] / precision[own, at] - moment[to, at] / precision[to, at]
                spread = 1 / precision[own, at] + 1 / precision[to, at]
                odds *= np.exp(-0.5 * apart * apart / spread) / (_ROOT_TAU * np.sqrt(spread)) * sparseness[feature, at]
        return float(odds)

    def on_side(of: int, side: Ints) -> int:
        """How many of its members are of these runs."""
        found = 0
        for each in side:
            found += (runs[of, each // 64] >> (each % 64)) & 1
        return found

    def move_block(members: int, to: int) -> None:
        for member in block[:members]:
            move(member, latent[member], -1)
            move(member, to, 1)

    for feature in range(total):
        move(feature, latent[feature], 1)
    unused = np.empty(total, np.int64)
    spare = len(np.flatnonzero(size == 0))
    unused[:spare] = np.flatnonzero(size == 0)
    seen, tick = np.full(total, -1), 0
    for _ in range(sweeps):
        for feature in range(total):
            home = latent[feature]
            move(feature, home, -1)
            if is_seed[feature]:
                join(feature, home)
                continue
            if not size[home]:
                unused[spare], spare = home, spare + 1
            # Each option takes over with its share of the odds so far, which draws one in proportion.
            chosen, odds, tick = -1, 1.0, tick + 1
            for link in range(count[feature]):
                option = latent[other[feature, link]]
                if seen[option] != tick and not (runs[option, run[feature] // 64] >> (run[feature] % 64)) & 1:
                    seen[option], own = tick, joining(feature, option) * fit(feature, option, -1)
                    odds += own
                    if np.random.random() * odds < own:
                        chosen = option
            if chosen < 0:
                chosen, spare = unused[spare - 1], spare - 1
            join(feature, chosen)
            # Two features of one run can change places only together, since neither leaves a good peptide alone.
            if count[feature]:
                rival = other[feature, int(np.random.random() * count[feature])]
                here, there = latent[feature], latent[rival]
                if run[rival] == run[feature] and not is_seed[rival] and size[here] + size[there] > 2:
                    move(feature, here, -1)
                    move(rival, there, -1)
                    staying = fit(feature, here, rival) * fit(rival, there, feature)
                    swapping = fit(feature, there, rival) * fit(rival, here, feature)
                    if np.random.random() * (staying + swapping) < swapping:
                        here, there = there, here
                    join(feature, here)
                    join(rival, there)
        # One by one, features could not pass between a pair of replicates and another pair. So the members of the
        # runs that one kind likes also move as a block, to any peptide that has none of those runs.
        favours = liking[:, 1 + int(np.random.random() * (liking.shape[1] - 1))] > 1 if liking.shape[1] > 2 else no_run
        side = np.flatnonzero(favours)
        for feature in range(total if len(side) > 1 else 0):
            if not favours[run[feature]]:
                continue
            home, members, seeded, block[0] = latent[feature], 1, is_seed[feature], feature
            for mate in other[feature, : count[feature]]:
                if latent[mate] == home and favours[run[mate]]:
                    block[members], members, seeded = mate, members + 1, seeded or is_seed[mate]
            if members < 2 or block[:members].min() < feature or members != on_side(home, side):
                continue
            if seeded and seeds[home] > is_seed[block[:members]].sum():
                continue
            if size[home] > members:
                home, spare = unused[spare - 1], spare - 1
                move_block(members, home)
            chosen, odds, tick = home, 1.0, tick + 1
            for mate in other[feature, : count[feature]]:
                option = latent[mate]
                if seen[option] != tick and not (seeded and seeds[option]) and not on_side(option, side):
                    seen[option], own = tick, merging(feature, home, option)
                    odds += own
                    if np.random.random() * odds < own:
                        chosen = option
            if chosen != home:
                move_block(members, chosen)
                unused[spare], spare = home, spare + 1
        for feature in range(len(together)):
            for link in range(count[feature]):
                together[feature, link] += latent[other[feature, link]] == latent[feature]
