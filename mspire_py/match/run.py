"""The whole method: place the runs, learn the mixture on a sample of the m/z axis, then sample every split."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mspire_py.match import neighbours
from mspire_py.match.axes import MZ, TIME, Axes
from mspire_py.match.fragment_profiles import Profiles
from mspire_py.match.grouping import Groups, greedy
from mspire_py.match.initial_alignment import Start, start_from
from mspire_py.match.mixture import Mixture
from mspire_py.match.sampler import State, periods_by_doubt, sweep
from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.features import Features, Fragments

_LEARNING_FEATURES, _LEARNING_IN_RUN = 24_000, 1500
_LEARNING_JOBS = 4
_WARM_ROUNDS, _COOLING_ROUNDS, _SWEEPS_IN_ROUND = 14, 8, 2
_GATHERING_SWEEPS, _BURN_IN_SWEEPS = 3, 12
_SEED_ERRORS = 8.0
_LEAST_PROBABILITY = 0.1

Runner = Callable[[Iterable[Callable[[], Any]]], Iterator[Any]]


@dataclass(frozen=True)
class Method:
    dimensions: tuple[str, ...] = (MZ, TIME)
    """The numeric ones. The first must be known for every feature."""
    published: bool = False
    sweeps: int = 100
    seed: int = 0


@dataclass
class Matching:
    groups: Groups
    aligned_rt_s: Floats
    placed_by: list[str | None]
    family: Ints
    """For each run. Only those of one family are tied to each other."""
    seed_group: Ints
    """Without the outliers."""
    errors: dict[str, float]
    """The median error of one feature in each dimension. That of m/z is in ppm."""
    splits: int


def in_turn(jobs: Iterable[Callable[[], Any]]) -> Iterator[Any]:
    return (job() for job in jobs)


def match(
    features: Features,
    further: Mapping[str, Floats],
    fragments: Fragments | None,
    seed_group: Ints,
    method: Method,
    run_jobs: Runner = in_turn,
) -> Matching:
    """Runs are numbered from 0. Features with one `seed_group` of 0 or more are known to match, and are of different
    runs."""
    start = start_from(features, seed_group, curved=not method.published)
    columns = {name: {MZ: start.mz, TIME: start.rt_s, **further}[name] for name in method.dimensions}
    axes = Axes.of(columns, features.run, start.pairs, curved=not method.published)
    seed_group = _without_outliers(seed_group, start)
    profiles = Profiles.of(fragments, published=method.published) if fragments and len(fragments.mz) else None
    mixture, rng = Mixture(features, axes, profiles, seed_group, method.published), np.random.default_rng(method.seed)
    _learn(mixture, rng, run_jobs)
    scaled = axes.scaled(np.arange(len(features.run)))
    x = axes.whitened(scaled)
    parts = _split(x[:, 0], seed_group)
    seeds = rng.integers(2**31, size=len(parts)).tolist()
    found = list(
        run_jobs(
            partial(_sample, mixture, rows, x[rows], method.sweeps, seed)
            for rows, seed in zip(parts, seeds, strict=True)
        )
    )
    groups = take(joined(found), np.argsort(np.concatenate(parts)))
    # Groups are numbered from 1, along the first dimension.
    anchors, number = np.flatnonzero(groups.is_anchor), np.zeros(len(x), int)
    number[anchors[np.argsort(x[anchors, 0], kind="stable")]] = np.arange(1, len(anchors) + 1)
    times = scaled[:, axes.names.index(TIME)] * axes.error[axes.names.index(TIME)] if TIME in axes.names else start.rt_s
    return Matching(
        groups._replace(group=number[groups.group]),
        times,
        start.placed_by,
        start.family,
        seed_group,
        _median_errors(mixture),
        len(parts),
    )


def _without_outliers(seed_group: Ints, start: Start) -> Ints:
    """A seed goes whole if any member lies far from the others in m/z or in time."""
    rows = np.flatnonzero(seed_group >= 0)
    group = np.unique(seed_group[rows], return_inverse=True)[1]
    size = np.bincount(group)[group]
    astray = size < 2
    for values in (np.log(start.mz), start.rt_s):
        apart = np.abs(values[rows] - np.bincount(group, values[rows])[group] / size)
        usual = np.abs(np.diff(values[start.pairs], axis=0)).ravel()
        astray |= apart > _SEED_ERRORS / 2 * (np.median(usual) if len(usual) else 0) + 1e-9 * np.abs(values[rows])
    kept = np.full(len(seed_group), -1)
    kept[rows] = np.where(np.bincount(group, astray)[group] > 0, -1, group)
    return kept


def _split(x: Floats, seed_group: Ints) -> list[Ints]:
    order = np.argsort(x, kind="stable")
    # No cut may part the members of a seed.
    places = np.flatnonzero(seed_group[order] >= 0)
    last = np.zeros(seed_group.max() + 1, int)
    last[seed_group[order[places]]] = places
    reaches = np.arange(len(x))
    reaches[places] = last[seed_group[order[places]]]
    return [order[each] for each in neighbours.splits(x[order], np.maximum.accumulate(reaches) == np.arange(len(x)))]


def _learn(mixture: Mixture, rng: np.random.Generator, run_jobs: Runner) -> None:
    axes, wanted = mixture.axes, max(_LEARNING_FEATURES, _LEARNING_IN_RUN * mixture.runs)
    parts = _split(axes.values[:, 0] / axes.error[0], mixture.seed_group)
    chosen = np.unique(
        np.linspace(0, len(parts), int(np.ceil(len(parts) * wanted / mixture.total)) + 2)[1:-1].astype(int)
    )
    jobs = np.array_split(chosen, min(len(chosen), _LEARNING_JOBS))
    rows = [np.concatenate([parts[each] for each in own]) for own in jobs]
    states = list(map(mixture.first_state, rows))
    for temperature in np.r_[np.ones(_WARM_ROUNDS), np.linspace(1, 0, _COOLING_ROUNDS) ** 2]:
        seeds = rng.integers(2**31, size=len(rows)).tolist()
        swept = run_jobs(partial(_round, mixture, *each) for each in zip(rows, states, seeds, strict=True))
        rows, scaled, states = map(list, zip(*swept, strict=True))
        firsts = np.cumsum([0, *map(len, rows)])
        apart = [each._replace(latent=each.latent + first) for each, first in zip(states, firsts, strict=False)]
        mixture.learn(np.concatenate(rows), np.concatenate(scaled), joined(apart), temperature, rng)


def _round(mixture: Mixture, rows: Ints, state: State, seed: int) -> tuple[Ints, Floats, State]:
    """The rows come back in their order on the axes as they now are."""
    scaled = mixture.axes.scaled(rows)
    order = np.argsort(scaled[:, 0], kind="stable")
    rows, scaled, state = rows[order], scaled[order], take(state, order)
    points, links = mixture.problem(rows, mixture.axes.whitened(scaled))
    sweep(points, links, mixture.errors, mixture.prior, state, _SWEEPS_IN_ROUND, seed)
    return rows, scaled, state


def _sample(mixture: Mixture, rows: Ints, x: Floats, sweeps: int, seed: int) -> Groups:
    (points, links), state, errors = mixture.problem(rows, x), mixture.first_state(rows), mixture.errors
    # The learned prior may make small groups so unlikely that no large one would form.
    sweep(
        points,
        links,
        errors,
        mixture.prior._replace(least=mixture.restaurant.least),
        state,
        _GATHERING_SWEEPS,
        seed,
    )
    doubt = sweep(points, links, errors, mixture.prior, state, _BURN_IN_SWEEPS, seed + 1).doubt
    # So many sweeps cannot show that a match is certain.
    least_doubt = 0.1 / sweeps
    periods = periods_by_doubt(points, links, state, doubt, least_doubt)
    together = sweep(
        points, links, errors, mixture.prior, state, sweeps, seed + 2, count=True, periods=periods
    ).together
    group, probability, is_anchor = greedy(points.run, links.degree, links.other, together / sweeps, _LEAST_PROBABILITY)
    return Groups(rows[group], np.minimum(probability, 1 - least_doubt), is_anchor)


def _median_errors(mixture: Mixture) -> dict[str, float]:
    axes, (variance, weight), found = mixture.axes, mixture.errors, {}
    for at, name in enumerate(axes.names):
        shares = weight[:, at].mean(axis=0)
        error = (
            0.6745 * np.exp(np.interp(0.5, np.cumsum(shares) - shares / 2, np.log(variance[at]) / 2)) * axes.error[at]
        )
        found[name] = float(
            error * (1e6 / (1 if axes.mz_is_logged else np.median(mixture.features.mz)) if name == MZ else 1)
        )
    return found
