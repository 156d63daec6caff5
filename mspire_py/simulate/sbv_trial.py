"""Sample bias validation of one simulated study, beside its truth."""

from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import q_values
from mspire_py.model.arrays import Floats
from mspire_py.sbv.estimate import RankedHits, Validator, validate
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits

THRESHOLDS = (0.01, 0.05, 0.1)
_LOW_RANKED_HITS = 10_000


class Trial(NamedTuple):
    truth: Floats
    """The share of false PSMs at each threshold."""
    estimates: Floats
    """By validator; FIR, low and high; and threshold. NaN where withheld."""


def bias_trial(settings: HitSettings, seed: int, background_error: float = 0.2) -> Trial:
    """`background_error`: how far low-ranked hits typically differ from false top hits, in log odds."""
    rng = np.random.default_rng(seed)
    hits = simulate_hits(settings, rng)
    is_decoy, score = hits.decoy_score >= hits.target_score, np.maximum(hits.decoy_score, hits.target_score)
    rows = np.flatnonzero(~is_decoy)
    rows = rows[np.argsort(-score[rows], kind="stable")]
    entry, peptide = (
        np.searchsorted(THRESHOLDS, q_values(score, is_decoy, settings.decoy_ratio)[rows]),
        hits.target_peptide[rows],
    )
    validators = []
    for marks in (
        hits.has_cysteine,
        *(np.repeat(each, PEPTIDES_IN_PROTEIN) for each in (hits.is_membrane, hits.abundance < 1)),
    ):
        share = rng.choice(marks, _LOW_RANKED_HITS).mean()
        odds = share / (1 - share) * rng.lognormal(0, background_error)
        validators.append(Validator(marks[peptide], odds / (1 + odds), _LOW_RANKED_HITS))
    found = validate(RankedHits(peptide, peptide // PEPTIDES_IN_PROTEIN), validators, entry, len(THRESHOLDS), seed=seed)
    false = np.cumsum(np.bincount(entry, ~hits.is_true[rows], len(THRESHOLDS) + 1))[:-1]
    withheld = np.full((3, len(THRESHOLDS)), np.nan)
    intervals = [*(verdict.estimate for verdict in found.verdicts), found.combined]
    return Trial(
        false / np.maximum(found.accepted, 1), np.array([withheld if each is None else each for each in intervals])
    )
