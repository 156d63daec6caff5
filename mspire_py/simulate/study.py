"""A whole simulated study: a proteome, runs of two conditions, and a search of each."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from mspire_py.model.records import HitBatch, Query, Spectrum
from mspire_py.simulate.ions import UNKNOWN, Ions, as_injected, simulate_ions, with_shifted_forms
from mspire_py.simulate.proteome import Label, Proteome, simulate_proteome
from mspire_py.simulate.run_effects import Clock, Instrument
from mspire_py.simulate.search import simulate_search
from mspire_py.simulate.spectra import Acquired, acquire


@dataclass(frozen=True)
class StudySettings:
    seed: int = 0
    proteins: int = 600
    ions: int = 2500
    unknown_share: float = 0.35
    """Of the ions: those that are in no database."""
    gradient_s: float = 900.0
    conditions: str = "AB"
    """A letter for each. All but the first have a tenth of their proteins doubled."""
    absent_share: float = 0.0
    """Of the proteins: those that the first condition lacks."""
    replicates: int = 2
    drift_s: float = 20.0
    decoy_ratio: float = 1.0
    ranks: int = 5
    jitter_s: float = 0.7
    instrument: Instrument = field(default_factory=Instrument)
    sample: int = 0
    """Studies that differ only in this are different samples of one proteome."""
    searched_twice: bool = False
    fractions: int = 1
    label: Label = None
    """Only the peptides carry it: `simulate.plexes` gives a study with samples in its channels."""
    shifted_share: float = 0.0
    """Of the ions: those that also come phosphorylated, which only an open search's mass difference shows."""
    faulty: tuple[tuple[str, Instrument], ...] = ()
    """Runs by name, each with an instrument of its own."""


@dataclass
class SimulatedRun:
    name: str
    condition: str
    replicate: int
    clock: Clock
    ions: Ions
    spectra: list[Spectrum]
    hits: HitBatch
    true_peptides: dict[int | None, str]
    """By scan number, for the spectra that have one."""
    second_hits: HitBatch | None = None
    """By a less sensitive engine."""
    fraction: int | None = None


@dataclass
class Study:
    proteome: Proteome
    runs: list[SimulatedRun]
    folds: dict[str, dict[str, int]]
    """By condition and accession: a protein's amount over that in the first condition, where that has it."""
    sheet: list[tuple[object, ...]] = field(default_factory=list)
    """With its header, if its runs have channels."""

    def apexes(self) -> dict[tuple[str, str, int], float]:
        """The true time of each named ion, by run, peptidoform and charge."""
        return {
            (run.name, self.proteome.candidates[candidate].peptidoform.proforma, charge): apex_s
            for run in self.runs
            for candidate, charge, apex_s in zip(
                run.ions.candidate, run.ions.charge.tolist(), run.ions.apex_s.tolist(), strict=True
            )
            if candidate != UNKNOWN
        }


def simulate_study(settings: StudySettings) -> Study:
    rng = np.random.default_rng(settings.seed)
    proteome = simulate_proteome(settings.proteins, settings.decoy_ratio, rng, settings.label)
    rng = np.random.default_rng([settings.seed, settings.sample]) if settings.sample else rng
    ions = simulate_ions(proteome, settings.ions, settings.unknown_share, settings.gradient_s, rng)
    ions = with_shifted_forms(ions, settings.shifted_share, rng) if settings.shifted_share else ions
    runs, folds = [], {}
    for index, condition in enumerate(settings.conditions):
        doubled = (rng.random(settings.proteins) < 0.1) & (index > 0)
        folds[condition] = {
            each.accession: 1 + int(is_doubled) for each, is_doubled in zip(proteome.proteins, doubled, strict=False)
        }
        fold = np.where(ions.candidate == UNKNOWN, 1, 1 + doubled[proteome.protein[ions.candidate] % settings.proteins])
        absent = (
            (ions.candidate != UNKNOWN)
            & (proteome.protein[ions.candidate] % 20 < 20 * settings.absent_share)
            & (index == 0)
        )
        sample = ions._replace(height=ions.height * fold).take(np.flatnonzero(~absent))
        in_fraction = (sample.mz * sample.charge).astype(int) % settings.fractions + 1
        for replicate, fraction in product(range(1, settings.replicates + 1), range(1, settings.fractions + 1)):
            own = sample.take(np.flatnonzero(in_fraction == fraction))
            runs.append(
                _run(condition, replicate, fraction if settings.fractions > 1 else None, own, proteome, settings, rng)
            )
    return Study(proteome, runs, folds)


def _run(
    condition: str,
    replicate: int,
    fraction: int | None,
    ions: Ions,
    proteome: Proteome,
    settings: StudySettings,
    rng: np.random.Generator,
) -> SimulatedRun:
    clock = Clock(
        settings.gradient_s, (settings.drift_s * rng.uniform(-1, 1), settings.drift_s * rng.uniform(-0.4, 0.4))
    )
    ions = as_injected(ions, clock, rng, settings.jitter_s)
    name = f"{condition}{replicate}" + (f"_F{fraction}" if fraction else "")
    instrument = replace(dict(settings.faulty).get(name, settings.instrument), mass_offset_ppm=rng.normal(0, 2))
    acquired = acquire(ions, proteome, settings.gradient_s, instrument, rng)
    run = searched_run(name, clock, ions, acquired, proteome, settings, rng)
    return replace(run, condition=condition, replicate=replicate, fraction=fraction)


def searched_run(
    name: str,
    clock: Clock,
    ions: Ions,
    acquired: Acquired,
    proteome: Proteome,
    settings: StudySettings,
    rng: np.random.Generator,
) -> SimulatedRun:
    spectra, fragmented = acquired
    queries = [
        Query(None, each.scan_number, each.native_id, each.precursor_charge, each.precursor_mz, each.rt_s)
        for each, _ in fragmented
    ]
    chosen = np.array([ion for _, ion in fragmented], dtype=int)
    truths = ions.candidate[chosen].tolist()
    quality = rng.gamma(4, 0.25, len(chosen)) * (1.0 + 0.35 * np.log(ions.height[chosen] / ions.height.min()))
    hits = simulate_search(name, queries, truths, quality.tolist(), proteome, settings.ranks, rng)
    true_peptides = {
        query.scan: proteome.candidates[truth].peptidoform.sequence
        for query, truth in zip(queries, truths, strict=True)
        if truth != UNKNOWN
    }
    run = SimulatedRun(name, "", 1, clock, ions, spectra, hits, true_peptides)
    if settings.searched_twice:
        run.second_hits = simulate_search(
            name, queries, truths, (0.6 * quality).tolist(), proteome, settings.ranks - 1, rng
        )
        run.second_hits.search.engine = "simulated, less sensitive"
    return run
