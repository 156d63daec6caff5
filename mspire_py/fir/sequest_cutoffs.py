"""Cutoffs on xcorr by charge, deltaCn and mass error, and a search for the best ones (Prince 2008, chapter 3)."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import winners
from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Bools, Floats, Ints, run_starts

# Bioworks gives this to a spectrum's last hit.
NO_NEXT_HIT = 1.1
_ROUNDS, _TRIES, _ELITE = 4, 500, 25
_MOST_TO_TUNE_ON = 200_000


@dataclass(frozen=True)
class Cutoffs:
    xcorr: tuple[float, ...] = (-inf,)
    """The least at charge 1, 2 and so on; the last holds for all higher charges."""
    min_deltacn: float = -inf
    """Bioworks' definition: how far the next hit is below the top one."""
    max_deltacn: float = 0.0
    """The original definition: how far this hit is below the top one. Above 0, lower hits may stand in."""
    ppm: float = inf


class FilterHits(NamedTuple):
    spectrum: Ints
    is_decoy: Bools
    charge: Ints
    xcorr: Floats
    deltacn: Floats
    """Bioworks' definition."""
    behind_top: Floats
    """The original definition."""
    ppm: Floats

    def take(self, rows: Ints | Bools) -> "FilterHits":
        return take(self, rows)


def delta_cns(query: Ints, xcorr: Floats) -> tuple[Floats, Floats]:
    """deltaCn of each hit among those of its query: by the original definition, and by Bioworks'."""
    order = np.lexsort((-xcorr, query))
    starts, ordered = run_starts(query[order]), xcorr[order]
    top = ordered[starts][np.cumsum(starts) - 1]
    behind = (top - ordered) / np.maximum(np.abs(top), 1e-9)
    original, bioworks = np.empty(len(order)), np.empty(len(order))
    original[order], bioworks[order] = behind, np.where(np.roll(starts, -1), NO_NEXT_HIT, np.roll(behind, -1))
    return original, bioworks


def _passes(hits: FilterHits, cutoffs: Cutoffs) -> Bools:
    least = np.array(cutoffs.xcorr)[np.clip(hits.charge, 1, len(cutoffs.xcorr)) - 1]
    close = np.True_ if cutoffs.ppm == inf else np.abs(hits.ppm) <= cutoffs.ppm
    return np.asarray((hits.xcorr >= least) & (hits.deltacn >= cutoffs.min_deltacn - 1e-12) & close)


def top_hits(hits: FilterHits) -> Ints:
    return winners(hits.spectrum, hits.xcorr, hits.is_decoy)


def accepted_by(hits: FilterHits, cutoffs: Cutoffs) -> Ints:
    """Rows of the hits that pass, targets and decoys together, at most one for a spectrum."""
    if cutoffs.max_deltacn <= 0:
        rows = top_hits(hits)
        return rows[_passes(hits.take(rows), cutoffs)]
    rows = np.flatnonzero(_passes(hits, cutoffs) & (hits.behind_top <= cutoffs.max_deltacn + 1e-12))
    return rows[top_hits(hits.take(rows))]


def halves(spectrum: Ints, seed: int) -> Bools:
    """True for the hits of a random half of the spectra."""
    spectra, inverse = np.unique(spectrum, return_inverse=True)
    return np.asarray(np.random.default_rng(seed).permutation(len(spectra))[inverse] % 2 == 0)


def best_cutoffs(hits: FilterHits, fir: float, decoy_ratio: float, seed: int) -> Cutoffs | None:
    """The cutoffs that keep most targets at this FIR; None if none that were tried reach it.

    As in the dissertation, random filters are drawn, then drawn again in the range of the best, and the xcorr cutoff
    never falls with charge.
    """
    rng = np.random.default_rng(seed)
    top = hits.take(rng.permutation(top_hits(hits))[:_MOST_TO_TUNE_ON])
    if not len(top.xcorr):
        return None
    errors = np.abs(top.ppm[~np.isnan(top.ppm)])
    measured = len(errors) > 0.9 * len(top.ppm)
    widest = float(errors.max()) + 1e-3 if measured else 1.0
    tightest = max(float(np.quantile(errors, 0.1)), widest / 1e4) if measured else 1.0
    low = np.array([*[np.quantile(top.xcorr, 0.05)] * 3, 0, np.log(tightest)])
    high = np.array([*[np.quantile(top.xcorr, 0.98)] * 3, 0.5, np.log(widest)])

    def cutoffs_at(point: Floats) -> Cutoffs:
        ppm = float(f"{np.exp(point[4]):.3g}") if measured else inf
        return Cutoffs(tuple(np.round(point[:3], 3).tolist()), round(float(point[3]), 3), 0.0, ppm)

    def merit(point: Floats) -> float:
        passed = top.is_decoy[_passes(top, cutoffs_at(point))]
        decoys = int(passed.sum())
        rate = (decoys + 1) / (decoy_ratio * max(len(passed) - decoys, 1e-9))
        return len(passed) - decoys if rate <= fir else -rate

    elite: list[tuple[float, Floats]] = []
    for _ in range(_ROUNDS):
        points = rng.uniform(low, high, (_TRIES, len(low)))
        points[:, :3].sort(axis=1)
        elite = sorted([*elite, *((merit(point), point) for point in points)], key=lambda pair: -pair[0])[:_ELITE]
        best = np.array([point for _, point in elite])
        margin = 0.1 * np.ptp(best, axis=0)
        low, high = np.maximum(best.min(axis=0) - margin, [-inf, -inf, -inf, 0, -inf]), best.max(axis=0) + margin
    return cutoffs_at(elite[0][1]) if elite[0][0] > 0 else None
