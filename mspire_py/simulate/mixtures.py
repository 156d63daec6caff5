"""The ions of a quantitative study, as a matrix: quick enough to draw hundreds of studies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.differential.contrasts import Changes, Measured, Model
from mspire_py.differential.design import Design
from mspire_py.differential.steady import least_fold, offsets
from mspire_py.model.arrays import Floats, Ints
from mspire_py.quant import lfq

_LETTERS = str.maketrans("0123456789", "ADEFGHLMNP")


@dataclass(frozen=True)
class MixtureSettings:
    """Deviations and folds are in log2. There are two conditions, A and B."""

    proteins: int = 1500
    replicates: int = 3
    injections: int = 1
    changed_share: float = 0.1
    up_share: float = 0.5
    fold: float = 1.0
    """The usual size of a change."""
    absent_share: float = 0.0
    """Of the proteins: those that B lacks."""
    biological: float = 0.2
    pairing: float = 0.0
    """The deviation that a subject has in both conditions."""
    shallower: float = 0.0
    """How much less of B was loaded, so that more of it goes unseen."""
    most_ions: int = 30
    background: float = 0.0
    """The deviation by which every protein differs in B, as when the two were prepared apart. It is no change."""


class Mixture(NamedTuple):
    logs: Floats
    """By ion and sample; NaN where it went unseen."""
    protein: Ints
    """Of each ion."""
    fold: Floats
    """Of each protein, B over A."""
    design: Design

    def msstats_lines(self) -> Iterator[str]:
        yield "ProteinName,PeptideSequence,PrecursorCharge,Condition,BioReplicate,Run,Intensity\n"
        names = [f"P{own},{f'{at:07d}K'.translate(_LETTERS)},2" for at, own in enumerate(self.protein.tolist())]
        for sample, replicate in enumerate(self.design.replicate.tolist()):
            subject = self.design.blocks[0][replicate] if self.design.blocks else replicate
            run = f"{'AB'[self.design.condition[replicate]]},mouse{subject},run{sample}"
            values = zip(names, np.exp2(self.logs[:, sample]).tolist(), strict=True)
            yield from (f"{name},{run},{value:.0f}\n" for name, value in values if value == value)


def simulate_mixture(settings: MixtureSettings, rng: np.random.Generator) -> Mixture:
    """Weak ions are noisier, and are missed more often. Some are also missed at random, and 2% are far off."""
    count, replicates = settings.proteins, 2 * settings.replicates
    level = rng.normal(20, 2, count)
    ions = np.minimum(1 + rng.poisson(2 * np.exp2((level - 20) / 2)), settings.most_ions)
    protein, condition = np.repeat(np.arange(count), ions), np.repeat([0, 1], settings.replicates)
    size = settings.fold * rng.lognormal(0, 0.3, count) * np.where(rng.random(count) < settings.up_share, 1, -1)
    fold = np.where(rng.random(count) < settings.changed_share, size, 0)
    fold[rng.random(count) < settings.absent_share] = -np.inf
    subject = np.tile(np.arange(settings.replicates), 2)
    scatter = settings.biological * rng.lognormal(0, 0.4, (count, 1)) * rng.normal(size=(count, replicates))
    amount = level[:, None] + np.where(condition, fold[:, None], 0) + scatter
    amount += settings.pairing * rng.normal(size=(count, settings.replicates))[:, subject]
    if settings.background:
        amount += rng.normal(0, settings.background, (count, 1)) * condition
    replicate = np.repeat(np.arange(replicates), settings.injections)
    loading = rng.normal(0, 0.2, len(replicate)) - settings.shallower * condition[replicate]
    logs = amount[protein][:, replicate] + rng.normal(0, 1.5, (len(protein), 1)) + loading
    noise = 0.12 + 0.3 / (1 + np.exp(logs - 19)) + (rng.random(logs.shape) < 0.02)
    logs += noise * rng.normal(size=logs.shape)
    logs[(logs + rng.logistic(0, 0.6, logs.shape) < 17.5) | (rng.random(logs.shape) < 0.03)] = np.nan
    return Mixture(logs, protein, fold, Design(replicate, condition, 2, [subject] if settings.pairing else []))


def differential_trial(settings: MixtureSettings, seed: int, least: float | None = None) -> tuple[Changes, Floats]:
    """B over A, as quant and differential would find it; and the true folds."""
    logs, protein, fold, design = simulate_mixture(settings, np.random.default_rng(seed))
    natural = logs * np.log(2)
    values = np.log2(lfq.max_lfq(natural - lfq.loadings(natural), protein, len(fold), 1))
    ions = np.add.reduceat(1.0 * ~np.isnan(logs), np.flatnonzero(np.diff(protein, prepend=-1)))
    values, ions, fold = (each[ions.any(axis=1)] for each in (values, ions, fold))
    levels, peaks = offsets(values, ions, design, None)
    measured = Measured(values - levels, ions, ions > 0, ions < 0)
    least = float(np.log2(least_fold(peaks.values()))) if least is None else least
    return Model.of(measured, design).contrast(np.array([-1.0, 1.0]), least), fold


class Errors(NamedTuple):
    false_share: float
    """Of the calls at 5%, as a mean over studies. A call in the wrong direction is false."""
    found_share: float
    covered: float
    """The share of finite intervals that hold the truth."""
    absent_found: float


def errors_of(settings: MixtureSettings, seeds: range) -> Errors:
    rows = []
    for changes, fold in (differential_trial(settings, seed) for seed in seeds):
        called, is_right = changes.q_value <= 0.05, np.sign(changes.log2_fold) == np.sign(fold)
        holds = ((changes.log2_low <= fold) & (fold <= changes.log2_high))[
            np.isfinite(changes.log2_low) & np.isfinite(changes.log2_high)
        ]
        shares = (~is_right, called), (called & is_right, fold != 0), (called, np.isinf(fold))
        false, found, absent = (each[among].sum() / max(among.sum(), 1) for each, among in shares)
        rows.append((false, found, holds.mean(), absent))
    return Errors(*np.mean(rows, axis=0).tolist())


SCENARIOS = {
    "No change": MixtureSettings(changed_share=0),
    "No change, two replicates": MixtureSettings(changed_share=0, replicates=2),
    "No change, each injected thrice": MixtureSettings(changed_share=0, injections=3),
    "No change, and a third as much of one condition loaded": MixtureSettings(changed_share=0, shallower=1.6),
    "A tenth change about twofold": MixtureSettings(),
    "So, in ten replicates": MixtureSettings(replicates=10),
    "So, in four pairs": MixtureSettings(replicates=4, pairing=0.7),
    "A third rise": MixtureSettings(changed_share=1 / 3, up_share=1),
    "A twentieth are absent from one condition": MixtureSettings(absent_share=0.05),
}
SHIFTED = MixtureSettings(replicates=5, biological=0.02, background=0.2)
"""Every protein differs a little, so that intervals rightly miss the nominal fold."""
