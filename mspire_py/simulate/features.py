"""Feature tables with known matches: drifting, heavy-tailed, crowded with isomers, and each missing some peptides."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.features import Features, Fragments

_IONS_IN_PEPTIDE = 12


@dataclass(frozen=True)
class FeatureSettings:
    runs: int = 3
    peptides: int = 3000
    gradient_s: float = 3600.0
    ppm: float = 4.0
    jitter_s: float = 8.0
    drift_s: float = 60.0
    isomer_share: float = 0.15
    """Of the peptides: those with the very mass of another, and a time near its."""
    noise_share: float = 0.15
    """Features of one run alone, for each peptide."""
    seed: int = 0


class SimulatedFeatures(NamedTuple):
    features: Features
    mobility: Floats
    fragments: Fragments
    peptide: Ints
    """The truth."""


def simulate_features(settings: FeatureSettings) -> SimulatedFeatures:
    rng, count, span = np.random.default_rng(settings.seed), settings.peptides, settings.gradient_s
    lone = int(count * settings.noise_share)
    total = count + lone * settings.runs
    charge, nominal = rng.choice([1, 2, 3], total, p=[0.1, 0.6, 0.3]), np.round(rng.lognormal(7.25, 0.3, total))
    mz = (nominal * 1.0005 + rng.normal(0, 0.05, total)) / charge + 1.007
    rt_s = span * np.clip(rng.beta(2, 2, total) + 0.3 * (np.log(nominal) - 7.25), 0.01, None)
    isomers = np.flatnonzero(rng.random(count) < settings.isomer_share)
    twins = rng.integers(count, size=len(isomers))
    mz[isomers], charge[isomers] = mz[twins], charge[twins]
    rt_s[isomers] = np.abs(rt_s[twins] + rng.normal(0, span / 12, len(isomers)))
    mobility = 0.1 * mz + 8 * charge + rng.normal(0, 4, total)
    height = rng.normal(0, 1.5, total) - 1.5 * (np.arange(total) >= count)
    ions = rng.uniform(150, 1400, (total, _IONS_IN_PEPTIDE)).astype(np.float32)
    strengths = rng.standard_exponential(ions.shape, np.float32)

    seen = [np.flatnonzero(rng.random(count) < 1 / (1 + np.exp(-1.5 - height[:count]))) for _ in range(settings.runs)]
    members = [rng.permutation(np.r_[each, count + lone * run + np.arange(lone)]) for run, each in enumerate(seen)]
    run, peptide = np.repeat(np.arange(settings.runs), list(map(len, members))), np.concatenate(members)

    def error(size: float) -> Floats:
        return size * rng.standard_t(4, len(run))

    def by_run(size: float) -> Floats:
        return size * rng.normal(size=settings.runs)[run]

    phase = np.pi * rt_s[peptide] / span
    drift = (
        by_run(settings.drift_s) * np.sin(phase)
        + by_run(settings.drift_s / 3) * np.sin(3 * phase)
        + by_run(settings.drift_s)
    )
    features = Features(
        run,
        mz[peptide] * (1 + 1e-6 * (by_run(settings.ppm) + error(settings.ppm))),
        rt_s[peptide] * (1 + by_run(0.02)) + drift + error(settings.jitter_s),
        np.exp(12 + height[peptide] + by_run(0.3) + error(0.3)),
        charge[peptide],
    )
    # A third of the product ions are other peptides'.
    shape = len(run), _IONS_IN_PEPTIDE
    products = np.where(rng.random(shape) < 1 / 3, rng.uniform(150, 1400, shape), ions[peptide]).astype(np.float32)
    intensities = (strengths[peptide] * rng.lognormal(0, 0.5, shape)).astype(np.float32)
    fragments = Fragments(np.arange(len(run) + 1) * _IONS_IN_PEPTIDE, products.ravel(), intensities.ravel())
    return SimulatedFeatures(features, mobility[peptide] * (1 + by_run(0.02)) + error(0.4), fragments, peptide)


def judged_matches(
    study: SimulatedFeatures, group: Ints, is_anchor: Bools, probability: Floats
) -> tuple[Floats, Bools, float]:
    """Each match's probability and whether it is right, and the share of the possible matches that are made."""
    anchor = np.zeros(group.max() + 1, int)
    anchor[group[is_anchor]] = np.flatnonzero(is_anchor)
    right = (study.peptide == study.peptide[anchor[group]])[~is_anchor]
    return probability[~is_anchor], right, float(right.sum() / (len(group) - len(np.unique(study.peptide))))
