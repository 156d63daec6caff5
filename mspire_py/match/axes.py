"""The dimensions that features are matched in: each run's drift along them, and the size and covariance of errors."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mspire_py.align.spline import Spline
from mspire_py.match.initial_alignment import UNIT_RESOLUTION, robust_line
from mspire_py.model.arrays import Bools, Floats, Ints

MZ, TIME = "mz", "time"
_LEAST_TO_FIT, _PAIRS_IN_KNOT, _MOST_KNOTS = 8, 10, 40


def usual_error(differences: Floats, values: Floats) -> float:
    """Of one feature, from the differences within pairs. Values may be rounded, or the very same."""
    apart, known = np.abs(differences[~np.isnan(differences)]), values[~np.isnan(values)]
    spread = max(float(np.ptp(known)), 1e-3 * float(np.abs(known).max()), 1e-12)
    if not len(apart):
        return 1e-3 * spread
    return max(float(np.median(apart)) / 0.954, float(np.quantile(apart, 0.9)) / 6, 1e-7 * spread)


@dataclass
class Axes:
    names: list[str]
    values: Floats
    """By feature and dimension, after the first placing. An m/z is logged where its error grows with it."""
    run: Ints
    error: Floats
    mz_is_logged: bool
    curved: bool
    drifts: dict[tuple[int, int], tuple[Floats, Floats]] = field(default_factory=dict)
    """By run and dimension: some values, and what is taken off each. It is straight between them."""
    shear: Floats = field(init=False)
    """Takes from each dimension's error what the earlier ones predict of it."""

    def __post_init__(self) -> None:
        self.shear = np.eye(len(self.names))

    @classmethod
    def of(cls, columns: dict[str, Floats], run: Ints, pairs: Ints, *, curved: bool) -> "Axes":
        names, values = list(columns), np.column_stack(list(columns.values()))
        logged = MZ in columns and usual_error(np.diff(columns[MZ][pairs], axis=0)[0], columns[MZ]) < UNIT_RESOLUTION
        if logged:
            values[:, 0] = np.log(values[:, 0])
        apart = (
            np.diff(each[pairs], axis=0)[0] if name in (MZ, TIME) else _rescale(each, run, pairs)
            for name, each in zip(names, values.T, strict=True)
        )
        error = np.array(list(map(usual_error, apart, values.T)))
        return cls(names, values, run, error, logged, curved)

    @cached_property
    def _ends(self) -> Floats:
        return np.array([(np.nanmin(each), np.nanmax(each)) for each in self.values.T])

    @cached_property
    def _is_complete(self) -> Bools:
        return np.asarray(~np.isnan(self.values).any(axis=0))

    def drift(self, rows: Ints) -> Floats:
        found, runs = np.zeros((len(rows), len(self.names))), self.run[rows]
        for run, own in _rows_by_run(runs):
            for at in range(len(self.names)):
                if curve := self.drifts.get((run, at)):
                    found[own, at] = np.interp(self.values[rows[own], at], *curve)
        return found

    def scaled(self, rows: Ints) -> Floats:
        """Without drift, in usual errors."""
        return np.asarray((self.values[rows] - self.drift(rows)) / self.error)

    def whitened(self, scaled: Floats) -> Floats:
        return np.where(np.isnan(scaled), np.nan, np.nan_to_num(scaled) @ self.shear.T)

    def learn_drift(self, rows: Ints, residual: Floats, weight: Floats, step: float, noise: Floats) -> None:
        """`residual` is from the other members of each feature's peptide. They move too, so only `step` of it is taken.

        `noise` has two standard normal draws for each run and dimension, or less as the sampler cools.
        """
        target, runs = self.drift(rows) / self.error + step * residual, self.run[rows]
        for run, own in _rows_by_run(runs):
            for at, name in enumerate(self.names):
                used = own[weight[own, at] > 0]
                x, y, w = self.values[rows[used], at], target[used, at], weight[used, at] / step**2
                if len(used) < _LEAST_TO_FIT or np.ptp(x) == 0:
                    continue
                if name == TIME and self.curved and len(used) >= 4 * _PAIRS_IN_KNOT:
                    spline = Spline(x, min(len(used) // _PAIRS_IN_KNOT, _MOST_KNOTS))
                    spline.fit(y, w, 1.0)
                    self.drifts[run, at] = spline.knots, spline.values * self.error[at]
                    continue
                centre, ends = np.average(x, weights=w), self._ends[at]
                leverage = w @ (x - centre) ** 2
                shift = np.average(y, weights=w) + noise[run, at, 0] / np.sqrt(w.sum())
                scale = (w * y) @ (x - centre) / leverage + noise[run, at, 1] / np.sqrt(leverage)
                self.drifts[run, at] = ends, (shift + scale * (ends - centre)) * self.error[at]

    def learn_covariance(self, residual: Floats, weight: Floats) -> None:
        """Each error is regressed on those of the earlier dimensions that every feature has."""
        complete = np.flatnonzero(self._is_complete)
        for at in range(1, len(self.names)):
            earlier = complete[complete < at]
            w = weight[:, at] * (weight[:, earlier] / weight[:, earlier].max(axis=0, initial=1e-9)).prod(axis=1)
            x, y = np.nan_to_num(residual[:, earlier]), np.nan_to_num(residual[:, at])
            # The ridge is a prior that errors are about independent.
            self.shear[at, earlier] = -np.linalg.solve((x.T * w) @ x + 20 * np.eye(len(earlier)), (x.T * w) @ y)

    def natural(self, scaled: Floats) -> tuple[Floats, Floats]:
        """The values with m/z unlogged, and how many of their units make an error at each."""
        values, unit = scaled * self.error, np.broadcast_to(self.error, scaled.shape).copy()
        if self.mz_is_logged:
            values[:, 0] = np.exp(values[:, 0])
            unit[:, 0] *= values[:, 0]
        return values, unit


def _rows_by_run(runs: Ints) -> Iterator[tuple[int, Ints]]:
    every = np.split(np.argsort(runs.astype(np.uint16), kind="stable"), np.cumsum(np.bincount(runs))[:-1])
    return ((run, rows) for run, rows in enumerate(every) if len(rows))


def _rescale(values: Floats, run: Ints, pairs: Ints) -> Floats:
    """In place, each run onto those before it. Returns the differences that are left.

    Pairs may lead through a run that lacks these values.
    """
    group = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(run),) * 2), directed=False)[1]
    common, left = np.full(len(run), np.nan), [np.empty(0)]
    for each in dict.fromkeys(run[pairs.T[:, ::-1].ravel()].tolist()):
        rows = np.flatnonzero((run == each) & ~np.isnan(values))
        shared = rows[~np.isnan(common[group[rows]])]
        if len(shared) >= _LEAST_TO_FIT:
            own, other = values[shared], common[group[shared]]
            # The mean of the two regressions is not flattened by noise.
            slope = np.sqrt(max(robust_line(own, other)[0], 0) / max(robust_line(other, own)[0], 1e-12)) or 1.0
            values[rows] = slope * values[rows] + np.median(other - slope * own)
        left.append(values[shared] - common[group[shared]])
        common[group[rows]] = values[rows]
    return np.concatenate(left)
