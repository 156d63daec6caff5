"""The ions in a sample: what elutes when, and how strongly."""

from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.masses import PROTON
from mspire_py.simulate.proteome import Proteome
from mspire_py.simulate.run_effects import Clock

UNKNOWN = -1
PHOSPHO = 79.966331
_MEMBRANE_YIELD, _CYSTEINE_YIELD = 0.02, 0.005


class Ions(NamedTuple):
    candidate: Ints
    """Its peptide in the proteome; UNKNOWN for an ion that no search can name."""
    mz: Floats
    charge: Ints
    apex_s: Floats
    width_s: Floats
    """One standard deviation."""
    height: Floats

    def take(self, rows: Ints) -> "Ions":
        return take(self, rows)


def simulate_ions(
    proteome: Proteome, count: int, unknown_share: float, gradient_s: float, rng: np.random.Generator
) -> Ions:
    """The strongest peptides of the proteome, among ions from outside it."""
    targets = np.flatnonzero(~proteome.is_decoy)
    response = proteome.abundance[proteome.protein[targets]] * rng.lognormal(0, 1.0, len(targets))
    # The sample is a soluble fraction whose cysteines were not protected.
    response *= np.where(proteome.is_membrane[proteome.protein[targets]], _MEMBRANE_YIELD, 1)
    response *= [_CYSTEINE_YIELD if "C" in proteome.candidates[each].peptidoform.sequence else 1 for each in targets]
    strongest = np.argsort(-response)[:count]
    candidate, height = targets[strongest], response[strongest]
    mass = proteome.mass[candidate]
    unknown = rng.random(len(candidate)) < unknown_share
    mass = np.where(unknown, rng.choice(proteome.mass, len(mass)) * (1 + rng.normal(0, 5e-6, len(mass))), mass)
    charge = np.where(mass + rng.normal(0, 300, len(mass)) > 1900, 3, 2)
    return Ions(
        candidate=np.where(unknown, UNKNOWN, candidate),
        mz=mass / charge + PROTON,
        charge=charge,
        apex_s=gradient_s * (0.08 + 0.84 * rng.beta(1.6, 1.6, len(mass))),
        width_s=rng.lognormal(np.log(4.0), 0.15, len(mass)),
        height=2e4 * height / height.min(),
    )


def with_shifted_forms(ions: Ions, share: float, rng: np.random.Generator) -> Ions:
    """They keep the candidate of the plain peptide, and elute a little later."""
    plain = ions.take(np.flatnonzero(rng.random(len(ions.mz)) < share))
    shifted = plain._replace(mz=plain.mz + PHOSPHO / plain.charge, apex_s=plain.apex_s + 10, height=plain.height / 2)
    columns: list[Any] = [np.r_[own, more] for own, more in zip(ions, shifted, strict=True)]
    return Ions(*columns)


def nameless_ions(count: int, gradient_s: float, rng: np.random.Generator, width_s: float = 4.0) -> Ions:
    """Ions of no proteome, with masses that cluster as those of peptides do, and that tend to elute by size."""
    order = rng.beta(1.6, 1.6, count)
    mass = 1.0005 * np.round(700 + 1200 * order + rng.gamma(2, 300, count)) + rng.normal(0, 0.04, count)
    charge = np.where(mass + rng.normal(0, 300, count) > 1900, 3, 2)
    widths, heights = rng.lognormal(np.log(width_s), 0.15, count), rng.lognormal(np.log(6e4), 1.3, count)
    return Ions(
        np.full(count, UNKNOWN), mass / charge + PROTON, charge, gradient_s * (0.08 + 0.84 * order), widths, heights
    )


def as_injected(ions: Ions, clock: Clock, rng: np.random.Generator, jitter_s: float = 0.7) -> Ions:
    """The ions on a run's own clock, with the noise of one injection."""
    loading = rng.lognormal(0, 0.15) * rng.lognormal(0, 0.1, len(ions.mz))
    apex_s = clock(ions.apex_s) + rng.normal(0, jitter_s, len(ions.mz))
    return ions._replace(apex_s=apex_s, width_s=ions.width_s * clock.pace, height=ions.height * loading)
