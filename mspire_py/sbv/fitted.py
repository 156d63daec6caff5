"""Sample bias validation by a fitted ramp: each validator alone, and then the mean of those that tell something."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.wording import counted
from mspire_py.sbv.fit import Fit, on_even_scale
from mspire_py.sbv.kinds import kinds_by_mark, kinds_by_siblings
from mspire_py.sbv.selection import of_picked
from mspire_py.sbv.siblings import PeptideMap
from mspire_py.sbv.verdicts import Interval, RankedHits, Validation, Validator, Verdict

LEAST_HITS = 600
_LEAST_PEPTIDES, _LEAST_PROTEINS, _LEAST_SCORES = 100, 20, 8
# A score whose best values are so many times its median is tried as a logarithm too.
_SKEWED = 30
_FIRST_CONFIDENT, _CONFIDENT_ERROR = 0.12, 0.1
_LEAST_EVIDENCE, _CONFIRMING_EVIDENCE, _LEAST_ODDS_RATIO, _MOSTLY_FALSE = 18.0, 4.0, 2.5, 0.8
_MOST_ERROR_AT_TOP = 0.05
_LEAST_LEVEL_STRETCH, _MOST_ON_THE_RAMP = 4.5, 0.5
_LEAST_LONE_AMONG_FALSE, _MOST_LONE_AMONG_TRUE = 0.08, 0.55
# In ranks, as a share of the hits that the engine's own score puts first.
_MOST_DEMOTION = 0.2
# Of a validator's variance: the part that even one with unrelated indicators has too.
_COMMON_ERROR = 0.5
_TOO_FEW_TRUE = f"false hits set in before {_LEAST_PEPTIDES} true peptides have shown what true hits are like"


@dataclass(frozen=True)
class FittedList:
    """The fits to one ranked list, by which any sets of its hits are judged."""

    fits: list[Fit]
    """One for each validator; none if the list is too little to fit."""
    reasons: Sequence[str | None]
    """Why each validator is left out, if it is."""

    def judge(self, entry: Ints, sets: int, members: Ints | None = None) -> Validation:
        """`entry` is the first of the nested sets that holds each hit; or each of `members`, which are places."""
        fits, reasons = self.fits, self.reasons
        accepted = np.cumsum(np.bincount(entry, minlength=sets + 1))[:sets]
        if not fits:
            return Validation(0, accepted, [Verdict(np.full(sets, np.nan), np.nan, each) for each in reasons], None)
        chosen = np.arange(len(entry)) if members is None else members
        verdicts = [_verdict(fit, reason, chosen, entry, accepted) for fit, reason in zip(fits, reasons, strict=True)]
        usable = sorted((at for at in range(len(fits)) if not reasons[at]), key=lambda at: -fits[at].evidence)
        if not usable:
            return Validation(0, accepted, verdicts, None)
        best, is_leading = fits[usable[0]], (np.diff(entry) >= 0).all()
        weights = np.array([fits[at].contrast(_confident(best)) for at in usable])
        weights /= weights.sum()
        for at, weight in zip(usable, weights, strict=True):
            fit, verdict = fits[at], verdicts[at]
            if members is not None:
                verdict.estimate = of_picked(fit, members, entry, sets)
            else:
                verdict.estimate = fit.of_leading(entry, sets) if is_leading else fit.of_any(entry, sets)
            verdict.weight = np.full(sets, weight)
        overlap = np.abs(np.corrcoef([fits[at].pulls for at in usable])).reshape(len(usable), -1)
        combined = _combined(np.array([verdicts[at].estimate for at in usable]), weights, overlap, accepted)
        error = weights @ np.array([fits[at].error for at in usable])
        is_guess = not best.kinds.source and best.error[-1] < _MOSTLY_FALSE
        return Validation(_confident(best), accepted, verdicts, combined, error, bool(is_guess))


def fit_list(
    hits: RankedHits,
    score: Floats,
    validators: Sequence[Validator],
    peptides: PeptideMap | None,
    *,
    engine_score: Floats | None = None,
    seed: int = 0,
) -> FittedList:
    """With `peptides`, lone peptides are a further validator, which comes first.

    `engine_score` is given where `score` was learned from it.
    """
    if reason := _too_little(hits, score):
        return FittedList([], [reason] * (len(validators) + (peptides is not None)))
    even = on_even_scale(score)
    fits = [Fit.of(hits, even, kinds_by_mark(each), seed) for each in validators]
    if peptides:
        fits.insert(0, _of_lone_peptides(hits, even, peptides, seed))

    def objections(least_evidence: float) -> list[str | None]:
        lone = fits[0] if peptides else None
        reasons = [_objection(each, engine_score, least_evidence, is_lone=each is lone) for each in fits]
        return _with_weak_ones_overruled(fits, reasons)

    # Once one validator shows that false hits set in, the others need not prove it again.
    if not all(objections(_LEAST_EVIDENCE)):
        return FittedList(fits, objections(_CONFIRMING_EVIDENCE))
    if score.min() > 0 and np.quantile(score, 0.99) > _SKEWED * np.median(score):
        logs = np.log(score / score.min()) + 2  # Clear of the range of a probability.
        return fit_list(hits, logs, validators, peptides, engine_score=engine_score, seed=seed)
    return FittedList(fits, objections(_LEAST_EVIDENCE))


def _with_weak_ones_overruled(fits: Sequence[Fit], reasons: list[str | None]) -> list[str | None]:
    """Where a clear ramp lies at the very top of the list, a faint one further down is only the false hits' drift."""
    clear = [reason for fit, reason in zip(fits, reasons, strict=True) if fit.evidence >= _LEAST_EVIDENCE]
    if _TOO_FEW_TRUE not in clear or None in clear:
        return reasons
    return [each or "its trend is faint, and a clearer validator finds false hits far higher up" for each in reasons]


def _combined(estimates: Floats, weights: Floats, overlap: Floats, accepted: Ints) -> Interval:
    """By validator; FIR, low and high; and set.

    Validators share their hits and the ramp's shape, so much of their error is common to all. The rest goes together
    as far as they `overlap`, by marking the same proteins. Where they disagree, the interval widens.
    """
    fir, low, high = np.tensordot(weights, estimates, 1)
    apart = weights @ np.maximum(np.maximum(estimates[:, 1] - fir, fir - estimates[:, 2]), 0) ** 2
    kept = _COMMON_ERROR + (1 - _COMMON_ERROR) * weights @ overlap @ weights
    below, above = (np.sqrt(kept * each**2 + 4 * apart) for each in (fir - low, high - fir))
    # False hits are whole, and a short list may well have none. The margin is for errors of rounding.
    count = np.maximum(accepted, 1)
    low, high = np.floor((fir - below) * count + 1e-6) / count, np.ceil((fir + above) * count - 1e-6) / count
    return Interval(fir, np.clip(low, 0, fir), np.clip(high, fir, 1))


def _too_little(hits: RankedHits, score: Floats) -> str | None:
    if len(score) < LEAST_HITS:
        return f"there are only {counted(len(score), 'target hit')}, and a trend shows only among {LEAST_HITS} or more"
    if len(np.unique(score)) < _LEAST_SCORES:
        return "nearly all the hits have the same score, so there is no trend to follow"
    even = np.linspace(score[0], score[-1], len(score))
    if np.abs(score - even).max() < 0.02 * np.ptp(score):
        return "the scores are spread evenly, like ranks, which hides where false hits set in. Rank by the engine's own"
    return None


def _confident(fit: Fit) -> int:
    return int(np.searchsorted(np.maximum.accumulate(fit.error), _CONFIDENT_ERROR))


def _of_lone_peptides(hits: RankedHits, score: Floats, peptides: PeptideMap, seed: int) -> Fit:
    """The best hits are confident to begin with, and then those that the fit finds so. Decoys play no part."""
    confident, fit = int(_FIRST_CONFIDENT * len(score)), None
    for _ in range(3):
        kinds = kinds_by_siblings(hits.peptide, np.unique(hits.peptide[:confident]), peptides)
        fit = Fit.of(hits, score, kinds, seed)
        # Where no ramp shows yet, more confident peptides may bring one out.
        more = _confident(fit) if fit.parts[0][0] < _MOST_ERROR_AT_TOP else 2 * confident
        if more < 1.1 * confident:
            break
        confident = min(more, len(score))
    assert fit
    return fit


def _shares(fit: Fit) -> tuple[float, float]:
    """b, and c where the confident hits end."""
    _, false, true = fit.parts
    return float(false[0]), float(true[fit.stretch[max(_confident(fit) - 1, 0)], 0])


def _objection(fit: Fit, engine_score: Floats | None, least_evidence: float, *, is_lone: bool) -> str | None:
    (b, c), hits, is_measured = _shares(fit), fit.hits, bool(fit.kinds.source)
    best, worst = (float((each == 0).mean()) for each in np.array_split(fit.kinds.of_hit, 10)[::9])
    confident = slice(max(_confident(fit), int(_FIRST_CONFIDENT * len(hits.peptide))))
    if (proteins := len(np.unique(hits.protein[confident]))) < _LEAST_PROTEINS:
        return f"the confident hits come from {counted(proteins, 'protein')}, and it takes {_LEAST_PROTEINS}"
    if is_lone and min(best, c) > _MOST_LONE_AMONG_TRUE:
        return (
            f"{best:.0%} even of the best hits are lone, as among HLA peptides or in a shallow run, "
            "so being lone is no sign of being false"
        )
    if is_lone and (max(worst, b) < _LEAST_LONE_AMONG_FALSE or worst < _LEAST_LONE_AMONG_FALSE / 8):
        return (
            f"only {worst:.1%} even of the worst hits are lone. Either nearly every protein that was searched is in "
            "the sample, or the list is filtered already"
        )
    odds = b * (1 - c) / max(c * (1 - b), 1e-12)
    is_near = 1 / _LEAST_ODDS_RATIO < odds < _LEAST_ODDS_RATIO or (is_lone and odds < 1)
    if is_near and (is_measured or fit.evidence >= least_evidence):
        shares = f"{c:.1%} of the confident hits and {b:.1%} of false ones"
        return f"indicators are {shares}, which is too near to tell the two apart"
    # A drift has no reason to end just at the share that was measured among false hits.
    if is_measured and fit.error[-1] > _MOSTLY_FALSE:
        least_evidence = min(least_evidence, _CONFIRMING_EVIDENCE)
    if fit.evidence < least_evidence or is_near:
        return (
            f"indicators are {best:.1%} of the best tenth of the hits and {worst:.1%} of the worst, with no clear ramp "
            "between. The list may be filtered already, or too short, or the sample may lack this bias"
        )
    on_the_ramp = np.mean((fit.error > _CONFIDENT_ERROR) & (fit.error < _MOSTLY_FALSE))
    if not is_measured and fit.ramp.level_stretch() < _LEAST_LEVEL_STRETCH and on_the_ramp > _MOST_ON_THE_RAMP:
        return (
            f"indicators move from {best:.1%} to {worst:.1%} all the way down the list, as weak true hits make them "
            "do, and nothing shows what false hits are like. The list may be filtered already"
        )
    at_top = np.interp(0.1, fit.ramp.true_share, fit.parts[0])
    if at_top > _MOST_ERROR_AT_TOP or len(np.unique(hits.peptide[: _confident(fit)])) < _LEAST_PEPTIDES:
        return _TOO_FEW_TRUE
    is_suspect = (fit.kinds.of_hit == 0) == (odds > 1)
    if engine_score is not None and (shift := _demotion(is_suspect, engine_score, _confident(fit))) > _MOST_DEMOTION:
        return (
            "the learned score has learned this bias itself: among hits that the engine is equally sure of, "
            f"it ranks indicators {shift:.0%} of the way lower"
        )
    return None


def _demotion(is_indicator: Bools, engine_score: Floats, confident: int) -> float:
    """How far indicators surely lie below their equals, among the hits that are true by the engine's score alone."""
    sure = np.argsort(-np.nan_to_num(engine_score, nan=-np.inf), kind="stable")[: confident // 2]
    shifts = []
    for equals in np.array_split(sure, max(len(sure) // 100, 1)):
        place = (np.argsort(np.argsort(equals)) + 0.5) / len(equals)
        shifts += (place - 0.5)[is_indicator[equals]].tolist()
    return float(np.mean(shifts) - 2 * 0.3 / np.sqrt(len(shifts))) if shifts else 0.0


def _verdict(fit: Fit, reason: str | None, chosen: Ints, entry: Ints, accepted: Ints) -> Verdict:
    is_indicator, (b, c), (_, _, true) = fit.kinds.of_hit == 0, _shares(fit), fit.parts
    with np.errstate(invalid="ignore"):
        share = np.cumsum(np.bincount(entry, is_indicator[chosen], len(accepted) + 1))[: len(accepted)] / accepted
    fitted = fit.ramp.expected(fit.ramp.values)[fit.stretch, 0], true[fit.stretch, 0]
    return Verdict(
        share,
        c,
        reason,
        background=b,
        indicator=is_indicator,
        fitted=None if reason else fitted,
        source=fit.kinds.source,
    )
