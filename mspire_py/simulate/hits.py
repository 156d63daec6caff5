"""Search results alone, as arrays: quick enough to draw hundreds of studies, or one of ten million hits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints

PEPTIDES_IN_PROTEIN = 40
_CYSTEINE_SHARE, _MEMBRANE_SHARE = 0.15, 0.2


@dataclass(frozen=True)
class HitSettings:
    spectra: int = 6000
    proteins: int = 3000
    true_share: float = 0.6
    """Of the spectra: those whose peptide is in the database."""
    separation: float = 5.0
    """How far the mean true score lies above that of a chance match."""
    decoy_ratio: float = 1.0
    tie_step: float = 0.0
    """Scores are rounded to this."""
    cysteine_yield: float = 0.05
    membrane_yield: float = 0.1
    """How often such peptides are seen, relative to others. Above 1 is enrichment."""
    fading: float = 0.0
    """The share of its lead over chance that a true peptide loses by a cysteine, and by a membrane protein."""
    abundance_spread: float = 2.0
    """The deviation of the proteins' logarithms."""
    abundance_gain: float = 0.0
    """A true peptide's lead over chance grows as this power of its amount."""


class SimulatedHits(NamedTuple):
    """A row for each spectrum. Peptide p belongs to protein p // PEPTIDES_IN_PROTEIN."""

    target_score: Floats
    target_peptide: Ints
    is_true: Bools
    decoy_score: Floats
    decoy_peptide: Ints
    """Numbered as the targets are, with a further round of proteins for each copy of the database."""
    has_cysteine: Bools
    """For each target peptide."""
    is_membrane: Bools
    abundance: Floats
    """These two have a row for each protein."""


def simulate_hits(settings: HitSettings, rng: np.random.Generator) -> SimulatedHits:
    """Chance matches have Gumbel scores, so the best of r times as many candidates is higher by log r."""
    count, peptides = settings.spectra, settings.proteins * PEPTIDES_IN_PROTEIN
    has_cysteine, is_membrane = rng.random(peptides) < _CYSTEINE_SHARE, rng.random(settings.proteins) < _MEMBRANE_SHARE
    abundance = rng.lognormal(0, settings.abundance_spread, settings.proteins)
    # The abundance table is itself only a measurement.
    amount = abundance * rng.lognormal(0, 0.7, settings.proteins) * np.where(is_membrane, settings.membrane_yield, 1)
    chance = np.repeat(np.minimum(amount, np.quantile(amount, 0.98)), PEPTIDES_IN_PROTEIN) * rng.lognormal(
        0, 1.5, peptides
    )
    chance *= np.where(has_cysteine, settings.cysteine_yield, 1)
    own = rng.choice(peptides, count, p=chance / chance.sum())
    strength = (1 - settings.fading) ** (1 * has_cysteine[own] + is_membrane[own // PEPTIDES_IN_PROTEIN])
    gain = chance[own] ** settings.abundance_gain
    strength = strength * gain / gain.mean()
    own_score = np.where(
        rng.random(count) < settings.true_share,
        strength * rng.gamma(4, settings.separation / 4, count) + rng.gumbel(0, 1, count),
        -np.inf,
    )
    wrong_score, decoy_score = rng.gumbel(0, 1, count), rng.gumbel(np.log(settings.decoy_ratio), 1, count)
    is_true, target_score = own_score > wrong_score, np.maximum(own_score, wrong_score)
    if step := settings.tie_step:
        target_score, decoy_score = (np.round(each / step) * step for each in (target_score, decoy_score))
    target_peptide = np.where(is_true, own, rng.integers(peptides, size=count))
    decoy_peptide = rng.integers(round(peptides * settings.decoy_ratio), size=count)
    return SimulatedHits(
        target_score, target_peptide, is_true, decoy_score, decoy_peptide, has_cysteine, is_membrane, abundance
    )
