"""Sample bias validation as published (Prince 2008, chapter 3), with intervals.

With a the share of indicator peptides among accepted hits, b among false hits and c among true ones,
FIR = (a - c) / (b - c). docs/sample-bias.md explains the interval.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.sbv.plateau import LEAST_HITS, find_plateau, grid, step_evidence
from mspire_py.sbv.verdicts import Interval, RankedHits, Validation, Validator, Verdict

_REPLICATES = 1000
_LEAST_PROTEINS = 20
_LEAST_ODDS_RATIO = 2.5
_LEAST_STANDARD_ERRORS = 4.0
_SLOPE_EVIDENCE = 20.0
_SUREST = 0.65
# Low-ranked hits only stand in for false top hits. This is the doubt that b keeps for it, in log odds.
_BACKGROUND_DOUBT = 0.2


def validate(
    hits: RankedHits,
    validators: Sequence[Validator],
    entry: Ints,
    sets: int,
    *,
    plateau: int | None = None,
    seed: int = 0,
) -> Validation:
    """Judge nested sets of hits. `entry` is the first set that holds each hit, or `sets` if none does."""
    accepted = np.cumsum(np.bincount(entry, minlength=sets + 1))[:sets]
    rng = np.random.default_rng(seed)
    size, reasons = _settle_plateau(hits, validators, plateau, rng)
    verdicts = []
    for validator, reason in zip(validators, reasons, strict=True):
        with np.errstate(invalid="ignore"):
            share = np.cumsum(np.bincount(entry, validator.indicator, sets + 1))[:sets] / accepted
        verdicts.append(Verdict(share, float(validator.indicator[:size].mean()) if size else np.nan, reason))
    usable = [
        (validator, verdict) for validator, verdict in zip(validators, verdicts, strict=True) if not verdict.left_out
    ]
    if not usable:
        return Validation(size, accepted, verdicts, None)

    b, c = (
        np.array(values)[:, None] for values in zip(*((v.background, d.plateau_share) for v, d in usable), strict=True)
    )
    point = (np.array([verdict.share for _, verdict in usable]) - c) / (b - c)
    draws = _resample(hits, [validator for validator, _ in usable], entry, sets, size, rng)
    repeats = size / len(np.unique(hits.peptide[:size]))
    weights = _weights(point, b, c, np.maximum(accepted, 1), size, repeats)
    combined = _combined(point, draws, weights, accepted)
    drifts = np.array([validator.drifts for validator, _ in usable])
    if drifts.any() and not drifts.all():
        steady = _combined(point[~drifts], _Draws(*(each[~drifts] for each in draws)), weights[~drifts], accepted)
        weights[drifts[:, None] & (point > steady.high)] = 0
        weights /= weights.sum(axis=0)
        combined = _combined(point, draws, weights, accepted)
        combined = combined._replace(low=np.minimum(combined.low, steady.low))
    for index, (_, verdict) in enumerate(usable):
        verdict.estimate = _interval(point[index], _Draws(*(each[index] for each in draws)), accepted)
        verdict.weight = weights[index]
    return Validation(size, accepted, verdicts, combined)


def _settle_plateau(
    hits: RankedHits, validators: Sequence[Validator], asked: int | None, rng: np.random.Generator
) -> tuple[int, list[str | None]]:
    """The plateau's size, and why each validator says nothing, if it does."""
    # One hit stands for each peptide. Its best would put the often seen, and so the abundant, first.
    shuffled = rng.permutation(len(hits.peptide))
    sample = np.sort(shuffled[np.unique(hits.peptide[shuffled], return_index=True)[1]])
    if len(sample) < LEAST_HITS:
        return 0, [f"there are only {len(sample)} peptides, and a plateau needs {LEAST_HITS}"] * len(validators)

    def found(among: Sequence[Validator]) -> int:
        indicators = np.column_stack([each.indicator[sample] for each in among])
        return find_plateau(indicators, np.array([each.background for each in among]))

    if asked is not None or not validators:
        size = min(asked or 0, len(hits.peptide))
    else:
        # A validator that says nothing may still drift, and must not cut the others' plateau short.
        telling = [each for each in validators if not _too_near(each, sample[: max(found([each]), LEAST_HITS)])]
        size = int(sample[found(telling or validators)])
    return size, [
        _objection(hits, each, sample[sample < size], size, chosen_by_user=asked is not None) for each in validators
    ]


def _too_near(validator: Validator, rows: Ints) -> bool:
    b, c = np.clip(validator.background, 1e-9, 1 - 1e-9), (validator.indicator[rows].sum() + 0.5) / (len(rows) + 1)
    error = np.sqrt(max(b * (1 - b), 1 / len(rows)) * (1 / len(rows) + 1 / validator.background_count))
    return bool(abs(_logit(b) - _logit(c)) < np.log(_LEAST_ODDS_RATIO) or abs(b - c) < _LEAST_STANDARD_ERRORS * error)


def _objection(hits: RankedHits, validator: Validator, rows: Ints, size: int, *, chosen_by_user: bool) -> str | None:
    if not len(rows) or (len(rows) < LEAST_HITS and not chosen_by_user):
        return f"there is no plateau: the share of indicators is level over fewer than {LEAST_HITS} peptides"
    if (proteins := len(np.unique(hits.protein[:size]))) < _LEAST_PROTEINS:
        return f"the confident hits come from {proteins} proteins, and an interval needs {_LEAST_PROTEINS}"
    if _too_near(validator, rows):
        shares = (
            f"{validator.indicator[:size].mean():.1%} of {size:,} confident hits and {validator.background:.1%} "
            "of false ones"
        )
        return f"indicators are {shares}, which is too near to tell the two apart"
    if (
        not chosen_by_user
        and step_evidence(validator.indicator[rows], grid(len(rows)))[0][:, -1].max() > _SLOPE_EVIDENCE
    ):
        return "there is no plateau: the share of indicators changes among the most confident hits"
    return None


class _Draws(NamedTuple):
    """Resampled FIRs: by validator, replicate and set."""

    fir: Floats
    floor: Floats
    """With half an indicator more on the plateau, as in Jeffreys' prior: seeing none proves little."""
    raised: Floats
    """With half an indicator more among the accepted hits."""
    stricter: Floats
    """With c from the surest part of the plateau, in case the rest holds false hits."""
    ceiling: Floats
    """With no true indicators at all, which no error in the plateau can pass."""


def _resample(
    hits: RankedHits, validators: Sequence[Validator], entry: Ints, sets: int, size: int, rng: np.random.Generator
) -> _Draws:
    """A Bayesian bootstrap of proteins."""
    from scipy.sparse import csr_array

    protein = np.unique(hits.protein, return_inverse=True)[1]
    part = np.searchsorted([int(size * _SUREST), size], np.arange(len(entry)), side="right")
    cell, shape = part * (sets + 1) + entry, (3 * (sets + 1), int(protein.max()) + 1)
    weights = rng.standard_exponential((shape[1], _REPLICATES), dtype=np.float32)

    def totals(counted: Bools) -> Floats:
        """By replicate, part of the list, and entry."""
        table = csr_array((np.ones(counted.sum(), np.float32), (cell[counted], protein[counted])), shape)
        return np.asarray(table @ weights, dtype=float).T.reshape(_REPLICATES, 3, sets + 1)

    everything = totals(np.ones(len(entry), bool))
    accepted = np.maximum(np.cumsum(everything.sum(axis=1), axis=1)[:, :sets], 0.5)
    drawn = []
    for validator in validators:
        # For enrichment, hits that lack the mark are the indicators. The FIR is the same.
        depleted = validator.indicator[:size].mean() < validator.background
        marked, b = (
            totals(validator.indicator == depleted),
            validator.background if depleted else 1 - validator.background,
        )
        b = float(np.clip(b, 1e-6, 1 - 1e-6))
        doubt = np.sqrt(_BACKGROUND_DOUBT**2 + 1 / (validator.background_count * b * (1 - b)))
        backgrounds = 1 / (1 + np.exp(-rng.normal(_logit(b), doubt, (_REPLICATES, 1))))
        half, count = rng.gamma(0.5, size=(_REPLICATES, 1)), np.cumsum(marked.sum(axis=1), axis=1)[:, :sets]
        a, raised = count / accepted, (count + half) / accepted
        c, stricter = (_on_plateau(marked, parts) / _on_plateau(everything, parts) for parts in (2, 1))
        pairs = (a, c), (a, c + half / size), (raised, c), (raised, stricter), (raised, 0.0)
        drawn.append([(share - true) / np.maximum(backgrounds - true, 1e-6) for share, true in pairs])
    return _Draws(*np.swapaxes(drawn, 0, 1))


def _combined(point: Floats, draws: _Draws, weights: Floats, accepted: Ints) -> Interval:
    weights = weights / weights.sum(axis=0)
    pooled = (weights * point).sum(axis=0)
    together = _Draws(*((weights[:, None, :] * each).sum(axis=0) for each in draws))
    together = together._replace(ceiling=np.minimum(together.ceiling, _tightest(draws.ceiling)))
    return _interval(pooled, together, accepted, _discord(point, pooled, draws.raised, weights > 0))


def _on_plateau(totals: Floats, parts: int) -> Floats:
    return np.asarray(totals[:, :parts].sum(axis=(1, 2))[:, None])


def _tightest(ceilings: Floats) -> Floats:
    """For each set, the replicates of the validator whose ceiling is lowest."""
    lowest = np.nan_to_num(np.quantile(ceilings, 0.975, axis=1)).argmin(axis=0)
    return np.asarray(ceilings[lowest, :, np.arange(ceilings.shape[2])].T)


def _weights(point: Floats, b: Floats, c: Floats, accepted: Ints, plateau: int, repeats: float) -> Floats:
    """Inverse variances at a common FIR. Each validator's own estimate would favour whichever came out low."""
    fir, c = (
        np.clip(np.median(np.nan_to_num(point), axis=0), 1 / accepted, 1),
        np.clip(c, 0.5 / plateau, 1 - 0.5 / plateau),
    )
    variance = fir * b * (1 - b) / accepted + (fir * _BACKGROUND_DOUBT * b * (1 - b)) ** 2
    variance += repeats * c * (1 - c) * (1 - fir) * (np.abs(1 / accepted - 1 / plateau) + 0.1 / plateau)
    inverse = (b - c) ** 2 / np.maximum(variance, 1e-18)
    return np.asarray(inverse / inverse.sum(axis=0))


def _discord(point: Floats, pooled: Floats, draws: Floats, counted: Bools) -> Floats:
    """The factor by which validators scatter beyond their own errors, if they do (Birge's ratio)."""
    misfit = np.where(counted, (point - pooled) ** 2 / np.maximum(draws.var(axis=1), 1e-18), 0)
    return np.asarray(np.sqrt(np.maximum(misfit.sum(axis=0) / np.maximum(counted.sum(axis=0), 1), 1)))


def _interval(point: Floats, draws: _Draws, accepted: Ints, widening: Floats | float = 1.0) -> Interval:
    fir = np.clip(point, 0, 1)
    # Resampling also varies how many hits are false, but the question is about these very hits.
    own_share = fir * (1 - fir) / np.maximum(accepted, 1) / np.maximum(draws.fir.var(axis=0), 1e-18)
    scale = widening * np.sqrt(np.clip(1 - own_share, 0.4, 1))
    low = np.quantile(draws.floor, 0.025, axis=0)
    high = np.quantile(np.maximum(draws.raised, np.minimum(draws.stricter, draws.ceiling)), 0.975, axis=0)
    low, high = point - scale * (point - low), fir + scale * (high - np.minimum(point, fir))
    return Interval(fir, np.clip(low, 0, fir), np.clip(high, fir, 1))


def _logit(share: float) -> float:
    return float(np.log(share / (1 - share)))
