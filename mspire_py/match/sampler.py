"""Gibbs sampling of which latent peptide each feature belongs to.

A latent peptide's position is integrated out. In each dimension a feature's error is drawn from one of a few normals,
which gives heavy tails and keeps the integral exact. No latent peptide holds two features of one run.
"""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.signals.compiled import awaits_caching, bare_kernel, inlined_kernel

_ROOT_TAU = np.sqrt(2 * np.pi)
_SURE_DOUBT, _PERIOD_OF_THE_SURE = 0.01, 5
_IN, _OUT = np.array([1, -1])  # Plain constants would each have a function compiled for them.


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

    @property
    def are_real(self) -> Bools:
        return np.arange(self.other.shape[1]) < self.degree[:, None]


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
    seeds: Ints
    runs: Ints
    """A bit for each."""
    precision: Floats
    moment: Floats
    liked: Floats
    """By kind, the product of the members' likings."""


class _Chain(NamedTuple):
    points: Points
    links: Links
    errors: Errors
    prior: Prior
    state: State
    latents: _Latents
    unused: Ints
    """A stack of the empty latent peptides. Its first element is its height."""
    seen: Ints
    """The last draw in which each latent peptide was an option. The last element is the present draw."""
    chances: Floats
    block: Ints
    doubt: Floats


class Swept(NamedTuple):
    together: Ints
    """In how many sweeps each link's ends were together, if that was counted."""
    doubt: Floats
    """The mean chance, over the later half of the sweeps, that a feature would leave its peptide."""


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
    periods: Ints | None = None,
) -> Swept:
    """Moves `state` on. A feature is drawn anew once in its period of sweeps, and never if that is 0."""
    total, (runs, kinds) = len(points.x), prior.liking.shape
    size, seeds, unused, seen = (np.zeros(total + extra, np.int64) for extra in (0, 0, 1, 1))
    bits = np.zeros((total, int(points.run.max(initial=0)) // 64 + 1), np.int64)
    latents = _Latents(size, seeds, bits, np.zeros(points.x.shape), np.zeros(points.x.shape), np.ones((total, kinds)))
    chances, block, doubt = np.empty(errors.variance.shape), np.empty(runs, np.int64), np.zeros(total)
    together = np.zeros(links.other.shape if count else (0, 0), np.int32)
    chain = _Chain(points, links, errors, prior, state, latents, unused, seen, chances, block, doubt)
    periods = np.ones(total, np.int64) if periods is None else periods
    _sweeps(chain, np.flatnonzero(periods), periods, sweeps, seed, together)
    if count:
        together[periods == 0] = sweeps * links.are_real[periods == 0]
    return Swept(together, doubt / (sweeps - sweeps // 2))


def awaits_compiling() -> bool:
    return awaits_caching(_sweeps)


def periods_by_doubt(points: Points, links: Links, state: State, doubt: Floats, least_doubt: float) -> Ints:
    """A peptide that no member may leave, and that has no rival, needs no more sweeps.

    In the others, the surer members are drawn less often. That leaves the chain's distribution as it is.
    """
    own, link = np.nonzero(links.are_real & (state.latent[links.other] != state.latent[:, None]))
    rival = links.other[own, link]
    is_unsettled = np.isin(state.latent, state.latent[np.r_[own, rival, np.flatnonzero(doubt > least_doubt)]])
    is_unsure = doubt > _SURE_DOUBT
    is_unsure[own[points.run[own] == points.run[rival]]] = True  # They may change places.
    return np.where(is_unsure, 1, _PERIOD_OF_THE_SURE) * is_unsettled


@bare_kernel
def _sweeps(chain: _Chain, moving: Ints, periods: Ints, sweeps: int, seed: int, together: Ints) -> None:
    np.random.seed(seed)
    latent, links, kinds = chain.state.latent, chain.links, chain.prior.liking.shape[1]
    for feature in range(len(latent)):
        _move(chain, feature, latent[feature], _IN)
    for each in range(len(latent)):
        _release(chain, each)
    for done in range(sweeps):
        for feature in moving:
            if periods[feature] > 1 and (feature + done) % periods[feature]:
                continue
            chain.doubt[feature] += _reassign(chain, feature) * (done >= sweeps // 2)
            if links.degree[feature] and not chain.points.is_seed[feature]:
                _swap(chain, feature, links.other[feature, int(np.random.random() * links.degree[feature])])
        if kinds > 2:
            kind = 1 + int(np.random.random() * (kinds - 1))
            for feature in moving:
                _reassign_block(chain, feature, kind)
        for feature in moving:
            for link in range(links.degree[feature] if len(together) else 0):
                together[feature, link] += latent[links.other[feature, link]] == latent[feature]


@inlined_kernel
def _reassign(chain: _Chain, feature: int) -> float:
    """Returns the chance that it had of leaving."""
    latent, links, home = chain.state.latent, chain.links, chain.state.latent[feature]
    chosen, fitted, odds, staying = home, -1, 1.0, 1.0
    _move(chain, feature, chosen, _OUT)
    if not chain.points.is_seed[feature]:
        _release(chain, chosen)
        # Each option takes over with its share of the odds so far, which draws one in proportion.
        chosen = -1
        chain.seen[-1] += 1
        for link in range(links.degree[feature]):
            option = latent[links.other[feature, link]]
            if _is_new(chain, option) and not _has_run(chain, option, chain.points.run[feature]):
                own = _joining(chain, feature, option) * _fit(chain, feature, option, feature)
                fitted, odds, staying = option, odds + own, own if option == home else staying
                if np.random.random() * odds < own:
                    chosen = option
        if chosen < 0:
            chosen = _claim(chain)
    if chosen == fitted:
        _join_as_fitted(chain, feature, chosen)
    else:
        _join(chain, feature, chosen)
    return 1 - staying / odds


@inlined_kernel
def _swap(chain: _Chain, feature: int, rival: int) -> None:
    """Two features of one run can change places only together, since neither leaves a good peptide alone."""
    points, size = chain.points, chain.latents.size
    here, there = chain.state.latent[feature], chain.state.latent[rival]
    if points.run[rival] != points.run[feature] or points.is_seed[rival] or size[here] + size[there] <= 2:
        return
    _move(chain, feature, here, _OUT)
    _move(chain, rival, there, _OUT)
    staying = _fit(chain, feature, here, rival) * _fit(chain, rival, there, feature)
    swapping = _fit(chain, feature, there, rival) * _fit(chain, rival, here, feature)
    if np.random.random() * (staying + swapping) < swapping:
        here, there = there, here
    _join(chain, feature, here)
    _join(chain, rival, there)


@inlined_kernel
def _reassign_block(chain: _Chain, feature: int, kind: int) -> None:
    """One by one, features could not pass between a pair of replicates and another pair. So the members of the runs
    that one kind likes also move as a block, to any peptide that has none of those runs. The first of them leads."""
    points, links, latent, liking = chain.points, chain.links, chain.state.latent, chain.prior.liking
    if liking[points.run[feature], kind] <= 1:
        return
    home, members, seeds, chain.block[0] = latent[feature], 1, int(points.is_seed[feature]), feature
    for link in range(links.degree[feature]):
        mate = links.other[feature, link]
        if latent[mate] == home and liking[points.run[mate], kind] > 1:
            if mate < feature:
                return
            chain.block[members], members, seeds = mate, members + 1, seeds + points.is_seed[mate]
    if members < 2 or members != _liked_members(chain, home, kind) or 0 < seeds < chain.latents.seeds[home]:
        return
    if chain.latents.size[home] > members:
        home = _claim(chain)
        _move_block(chain, members, home)
    chosen, odds = home, 1.0
    chain.seen[-1] += 1
    for link in range(links.degree[feature]):
        option = latent[links.other[feature, link]]
        if _is_new(chain, option) and not (
            (seeds and chain.latents.seeds[option]) or _liked_members(chain, option, kind)
        ):
            own = _merging(chain, feature, home, option)
            odds += own
            if np.random.random() * odds < own:
                chosen = option
    if chosen != home:
        _move_block(chain, members, chosen)
        _release(chain, home)


@inlined_kernel
def _joining(chain: _Chain, feature: int, to: int) -> float:
    """The prior odds of this peptide, over one of its own."""
    (least, liking, weight, _), run = chain.prior, chain.points.run[feature]
    size, liked = chain.latents.size[to], chain.latents.liked
    before = after = 0.0
    for kind in range(liking.shape[1]):
        before += weight[size, kind] * liked[to, kind]
        after += weight[size + 1, kind] * liked[to, kind] * liking[run, kind]
    return float(max(least[size], after / (before * liking[run, 0]) if before else 0.0))


@inlined_kernel
def _evidence(chain: _Chain, feature: int, to: int, absent: int) -> float:
    """The odds that charges and product ions add, from the mean over the members. Zero if it is linked to none."""
    (degree, other, evidence), said, members = chain.links, 0.0, 0
    for link in range(degree[feature]):
        if chain.state.latent[other[feature, link]] == to and other[feature, link] != absent:
            said, members = said + evidence[feature, link], members + 1
    return float(np.exp(said / members)) if members else 0.0


@inlined_kernel
def _fit(chain: _Chain, feature: int, to: int, absent: int) -> float:
    """The likelihood ratio of the feature in this peptide, over in one of its own."""
    if not chain.latents.size[to]:
        return 1.0
    ratio = _evidence(chain, feature, to, absent)
    for at in range(chain.points.x.shape[1] if ratio else 0):
        ratio *= _density(chain, feature, to, at)
    return ratio


@inlined_kernel
def _density(chain: _Chain, feature: int, to: int, at: int) -> float:
    """It leaves each component's running sum in `chances`."""
    (variance, weight), x, precision = chain.errors, chain.points.x[feature, at], chain.latents.precision[to, at]
    known = precision > 0 and not np.isnan(x)
    apart = x - chain.latents.moment[to, at] / precision if known else 0.0
    found = 0.0
    for part in range(chain.chances.shape[1]):
        share = weight[chain.points.tier[feature], at, part]
        if known and share > 0:
            spread = variance[at, part] + 1 / precision
            exponent = 0.5 * apart * apart / spread
            share *= np.exp(-exponent) / (_ROOT_TAU * np.sqrt(spread)) if exponent < 40 else 1e-30
        found += share
        chain.chances[at, part] = found
    return found * chain.points.sparseness[feature, at] if known else 1.0


@inlined_kernel
def _merging(chain: _Chain, feature: int, own: int, to: int) -> float:
    """The odds that two peptides are one. The feature is in the first."""
    (size, _, _, precision, moment, liked), weight = chain.latents, chain.prior.weight
    first = second = both = 0.0
    for kind in range(liked.shape[1]):
        first += weight[size[own], kind] * liked[own, kind]
        second += weight[size[to], kind] * liked[to, kind]
        both += weight[size[own] + size[to], kind] * liked[own, kind] * liked[to, kind]
    odds = _evidence(chain, feature, to, feature) * both / first / second
    for at in range(precision.shape[1]):
        if precision[own, at] > 0 and precision[to, at] > 0:
            apart = moment[own, at] / precision[own, at] - moment[to, at] / precision[to, at]
            spread = 1 / precision[own, at] + 1 / precision[to, at]
            density = np.exp(-0.5 * apart * apart / spread) / (_ROOT_TAU * np.sqrt(spread))
            odds *= density * chain.points.sparseness[feature, at]
    return float(odds)


@inlined_kernel
def _join(chain: _Chain, feature: int, to: int) -> None:
    for at in range(chain.points.x.shape[1]):
        _density(chain, feature, to, at)
    _join_as_fitted(chain, feature, to)


@inlined_kernel
def _join_as_fitted(chain: _Chain, feature: int, to: int) -> None:
    """Draws the components of its errors from the `chances` that its fit there left, and moves it in."""
    chances, last = chain.chances, chain.chances.shape[1] - 1
    for at in range(chain.points.x.shape[1]):
        drawn, part = np.random.random() * chances[at, last], 0
        while part < last and chances[at, part] <= drawn:
            part += 1
        chain.state.component[feature, at] = part
    _move(chain, feature, to, _IN)


@inlined_kernel
def _move(chain: _Chain, feature: int, to: int, sign: int) -> None:
    (size, seeds, runs, precision, moment, liked), x, run = chain.latents, chain.points.x, chain.points.run[feature]
    chain.state.latent[feature] = to
    size[to] += sign
    seeds[to] += sign * chain.points.is_seed[feature]
    runs[to, run // 64] ^= 1 << (run % 64)
    for kind in range(liked.shape[1]):
        factor = chain.prior.liking[run, kind]
        liked[to, kind] = liked[to, kind] * (factor if sign > 0 else 1 / factor) if size[to] else 1.0
    for at in range(x.shape[1]):
        if not np.isnan(x[feature, at]):
            own = sign / chain.errors.variance[at, chain.state.component[feature, at]]
            precision[to, at] += own
            moment[to, at] += own * x[feature, at]
            if precision[to, at] < 1e-9:
                precision[to, at] = moment[to, at] = 0.0


@inlined_kernel
def _move_block(chain: _Chain, members: int, to: int) -> None:
    for at in range(members):
        _move(chain, chain.block[at], chain.state.latent[chain.block[at]], _OUT)
        _move(chain, chain.block[at], to, _IN)


@inlined_kernel
def _has_run(chain: _Chain, of: int, run: int) -> int:
    return int(chain.latents.runs[of, run // 64] >> (run % 64)) & 1


@inlined_kernel
def _liked_members(chain: _Chain, of: int, kind: int) -> int:
    liking, found = chain.prior.liking, 0
    for run in range(len(liking)):
        found += liking[run, kind] > 1 and _has_run(chain, of, run)
    return found


@inlined_kernel
def _is_new(chain: _Chain, option: int) -> bool:
    """True just once in a draw."""
    last, chain.seen[option] = chain.seen[option], chain.seen[-1]
    return bool(last != chain.seen[-1])


@inlined_kernel
def _release(chain: _Chain, latent: int) -> None:
    """If it is empty."""
    if not chain.latents.size[latent]:
        chain.unused[0] += 1
        chain.unused[chain.unused[0]] = latent


@inlined_kernel
def _claim(chain: _Chain) -> int:
    chain.unused[0] -= 1
    return int(chain.unused[chain.unused[0] + 1])
