"""Sample bias validation of one simulated study, beside its truth."""

from typing import Literal, NamedTuple

import numpy as np

from mspire_py.fir.competition import q_values
from mspire_py.model.arrays import Floats
from mspire_py.sbv.fitted import fit_list
from mspire_py.sbv.published import validate
from mspire_py.sbv.siblings import PeptideMap
from mspire_py.sbv.verdicts import RankedHits, Validator
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits

THRESHOLDS = (0.01, 0.05, 0.1)
_LOW_RANKED_HITS = 10_000
Given = Literal["top hits", "cysteine", "annotations"]
"""Top hits with protein names alone; those of a sample that lacks cysteine; or ten ranks and annotations."""

SCENARIOS = {
    "6,000 spectra": HitSettings(),
    "2,000 spectra": HitSettings(2000),
    "40,000 spectra": HitSettings(40_000),
    "True and false scores well apart": HitSettings(separation=10),
    "15% of 20,000 spectra identifiable": HitSettings(20_000, true_share=0.15),
    "Heavy ties": HitSettings(tie_step=1),
    "True indicators score 10% lower": HitSettings(40_000, fading=0.1),
    "Scores follow abundance": HitSettings(20_000, abundance_gain=0.15),
    "They follow it strongly": HitSettings(40_000, separation=8, abundance_gain=0.3),
}
UNSUPPORTED = {
    "A few hundred hits": (HitSettings(400), 1.0),
    "HLA peptides": (HitSettings(proteins=30_000, abundance_spread=0), 1.0),
    "A tiny database": (HitSettings(proteins=40, abundance_spread=0.5), 1.0),
    "A single protein": (HitSettings(proteins=1), 1.0),
    "Filtered at 0.2%": (HitSettings(20_000, separation=8), 0.002),
    "No true hits": (HitSettings(true_share=0), 1.0),
}
"""Each with the highest q-value that its list holds."""


class Trial(NamedTuple):
    truth: Floats
    """The share of false PSMs at each threshold."""
    estimates: Floats
    """By validator, with their combination last; FIR, low and high; and threshold. NaN where withheld."""
    reasons: list[str | None]


def bias_trial(
    settings: HitSettings,
    seed: int,
    background_error: float = 0.2,
    *,
    given: Given = "annotations",
    published: bool = False,
    claimed_ratio: float = 1.0,
    cut_at: float = 1.0,
) -> Trial:
    """`background_error`: how far low-ranked hits typically differ from false top hits, in log odds.

    The decoys understate the error `claimed_ratio` times. The list holds only q-values up to `cut_at`.
    """
    rng = np.random.default_rng(seed)
    hits = simulate_hits(settings, rng)
    is_decoy, score = hits.decoy_score >= hits.target_score, np.maximum(hits.decoy_score, hits.target_score)
    q = q_values(score, is_decoy, settings.decoy_ratio * claimed_ratio)
    rows = np.flatnonzero(~is_decoy & (q <= cut_at))
    rows = rows[np.argsort(-score[rows], kind="stable")]
    entry, peptide = np.searchsorted(THRESHOLDS, q[rows]), hits.target_peptide[rows]
    validators = [Validator(hits.has_cysteine[peptide], np.nan, 0)] if given == "cysteine" else []
    of_proteins = (np.repeat(each, PEPTIDES_IN_PROTEIN) for each in (hits.is_membrane, hits.abundance < 1))
    for marks in (hits.has_cysteine, *of_proteins) if given == "annotations" else ():
        share = rng.choice(marks, _LOW_RANKED_HITS).mean()
        odds = share / (1 - share) * rng.lognormal(0, background_error)
        validators.append(Validator(marks[peptide], odds / (1 + odds), _LOW_RANKED_HITS))
    ranked, sets = RankedHits(peptide, peptide // PEPTIDES_IN_PROTEIN), len(THRESHOLDS)
    if published:
        found = validate(ranked, validators, entry, sets, seed=seed)
    else:
        low_ranked = rng.integers(len(hits.has_cysteine), size=_LOW_RANKED_HITS if given == "annotations" else 0)
        every = np.unique(np.r_[peptide, low_ranked])
        peptides = PeptideMap(None, every, every // PEPTIDES_IN_PROTEIN, low_ranked)
        found = fit_list(ranked, score[rows], validators, peptides, seed=seed).judge(entry, sets)
    false = np.cumsum(np.bincount(entry, ~hits.is_true[rows], sets + 1))[:-1]
    intervals = [*(verdict.estimate for verdict in found.verdicts), found.combined]
    estimates = np.array([np.full((3, sets), np.nan) if each is None else each for each in intervals])
    return Trial(false / np.maximum(found.accepted, 1), estimates, [each.left_out for each in found.verdicts])
