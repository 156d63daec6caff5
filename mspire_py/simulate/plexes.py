"""A simulated study of two conditions whose runs each hold several labelled samples."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats
from mspire_py.model.labels import LABELS, Label
from mspire_py.model.masses import ISOTOPE_SPACING
from mspire_py.model.records import INTENSITY, MZ, Spectrum
from mspire_py.simulate.elution import Elution
from mspire_py.simulate.ions import UNKNOWN, Ions, as_injected, simulate_ions
from mspire_py.simulate.proteome import FORMS, Proteome, simulate_proteome
from mspire_py.simulate.run_effects import Clock
from mspire_py.simulate.spectra import Acquired, acquire
from mspire_py.simulate.study import SimulatedRun, Study, StudySettings, searched_run

IMPURITIES = {-1: 0.015, 1: 0.07}
"""Of every reagent: the shares with one 13C fewer, and one more."""
_HALF_WINDOW = 0.7
_ONE_ION, _LEAST_REPORTER = 100.0, 500.0
# What is left of the co-isolated ions after a second isolation.
_LEFT_IN_MS3 = 0.1


@dataclass(frozen=True)
class PlexSettings:
    label: str = "tmt10"
    """An isobaric one, SILAC or dimethyl. With the last two, every second run has its labels swapped."""
    plexes: int = 2
    study: StudySettings = field(
        default_factory=lambda: StudySettings(proteins=400, ions=1600, gradient_s=400, ranks=2)
    )
    changed_share: float = 0.15
    """Of the proteins: those that are doubled in B."""
    scatter: float = 0.12
    """Between subjects, of the log of a protein's amount."""
    has_reference: bool = True
    empty: int = 0
    """The last so many channels hold nothing."""
    co_isolation: float = 0.15
    """The mean share of an isolation window that other ions have."""
    is_impure: bool = True
    by_ms3: bool = False
    incorporation: float = 1.0


def simulate_plexes(settings: PlexSettings) -> Study:
    given, kit = settings.study, LABELS.get(settings.label)
    rng = np.random.default_rng(given.seed)
    proteome = simulate_proteome(given.proteins, 1.0, rng, kit.family if kit else settings.label)  # type: ignore[arg-type]
    heavy_of = _heavy_forms(proteome)
    lightest = replace(
        proteome, is_decoy=proteome.is_decoy | np.isin(np.arange(len(proteome.mass)), list(heavy_of.values()))
    )
    ions = simulate_ions(lightest, given.ions, given.unknown_share, given.gradient_s, rng)
    protein = np.where(
        ions.candidate == UNKNOWN,
        rng.integers(given.proteins, size=len(ions.mz)),
        proteome.protein[ions.candidate] % given.proteins,
    )
    fold = 1 + (rng.random(given.proteins) < settings.changed_share)
    runs, sheet = [], [("run", "channel", "plex", "fraction", "condition", "replicate", "role")]
    for plex in range(1, settings.plexes + 1):
        channels = list(kit.channels) if kit else ["light", "heavy"]
        held = [(each, "AB"[(at + plex + 1) % 2]) for at, each in enumerate(channels[: len(channels) - settings.empty])]
        held[0] = (held[0][0], "pool") if kit and settings.has_reference else held[0]
        amounts = np.zeros((given.proteins, len(channels)))
        for at, (_, condition) in enumerate(held):
            usual = (1 + (fold - 1) * {"A": 0, "B": 1, "pool": 0.5}[condition]) * rng.lognormal(0, 0.15)
            amounts[:, at] = usual * rng.lognormal(0, settings.scatter * (condition != "pool"), given.proteins)
        for fraction in range(1, given.fractions + 1):
            name, rows = (
                f"plex{plex}_F{fraction}" if given.fractions > 1 else f"plex{plex}",
                np.flatnonzero(np.arange(len(protein)) % given.fractions + 1 == fraction),
            )
            clock = Clock(given.gradient_s, (given.drift_s * rng.uniform(-1, 1), 0))
            injected, own = as_injected(ions.take(rows), clock, rng), amounts[protein[rows]]
            if kit:
                runs.append(_isobaric_run(name, clock, injected, own, kit, proteome, settings, rng))
            else:
                runs.append(_heavy_run(name, clock, injected, own, heavy_of, proteome, settings, rng))
            for channel, condition in held:
                described = (
                    ("", "", "reference") if condition == "pool" else (condition, f"mouse{plex}{channel}", "sample")
                )
                sheet.append((name, channel, f"plex{plex}", str(fraction) if given.fractions > 1 else "", *described))
    folds = {each.accession: int(own) for each, own in zip(proteome.proteins, fold, strict=False)}
    return Study(proteome, runs, {"B": folds}, list(sheet))


def _heavy_forms(proteome: Proteome) -> dict[int, int]:
    """By the candidate of the light form."""
    first: dict[tuple[str, bool], int] = {}
    found = {}
    for at, each in enumerate(proteome.candidates):
        if (light := first.setdefault((each.peptidoform.sequence, "[+15.99" in each.peptidoform.proforma), at)) != at:
            found[light] = at
    return found


def _heavy_run(
    name: str,
    clock: Clock,
    ions: Ions,
    amounts: Floats,
    heavy_of: dict[int, int],
    proteome: Proteome,
    settings: PlexSettings,
    rng: np.random.Generator,
) -> SimulatedRun:
    """Each site of the heavy sample is heavy only by the chance of incorporation."""
    p, (light, heavy) = settings.incorporation, FORMS[settings.label]  # type: ignore[index]
    forms = []
    for row, candidate in enumerate(ions.candidate.tolist()):
        sequence = "K" if candidate == UNKNOWN else proteome.candidates[candidate].peptidoform.sequence
        steps = [heavy[site] - light.get(site, 0) for site in "n" + sequence if site in heavy]
        for is_heavy in (
            product((False, True), repeat=len(steps))
            if p < 1
            else dict.fromkeys([(False,) * len(steps), (True,) * len(steps)])
        ):
            share = p ** sum(is_heavy) * (1 - p) ** (len(steps) - sum(is_heavy))
            named = candidate if not any(is_heavy) else heavy_of.get(candidate, UNKNOWN) if all(is_heavy) else UNKNOWN
            forms.append((row, named, np.dot(steps, is_heavy), amounts[row] @ (not any(is_heavy), share)))
    rows, candidates, shifts, levels = map(np.array, zip(*(each for each in forms if each[3] > 1e-3), strict=True))
    # Partners elute alike.
    elution = take(Elution.of(ions, settings.study.instrument), rows)
    every = elution.ions._replace(
        candidate=candidates, mz=elution.ions.mz + shifts / elution.ions.charge, height=elution.ions.height * levels
    )
    acquired = acquire(
        every, proteome, settings.study.gradient_s, settings.study.instrument, rng, elution._replace(ions=every)
    )
    return searched_run(name, clock, every, acquired, proteome, settings.study, rng)


def _isobaric_run(
    name: str,
    clock: Clock,
    ions: Ions,
    amounts: Floats,
    kit: Label,
    proteome: Proteome,
    settings: PlexSettings,
    rng: np.random.Generator,
) -> SimulatedRun:
    ions, shares = (
        ions._replace(height=ions.height * amounts.mean(axis=1)),
        amounts / amounts.sum(axis=1, keepdims=True),
    )
    # Each ion has a neighbour in its window, of another protein and too faint to be named.
    foreign = (
        rng.beta(1, 1 / settings.co_isolation - 1, len(ions.mz)) if settings.co_isolation else np.zeros(len(ions.mz))
    )
    neighbours = ions._replace(
        candidate=np.full(len(foreign), UNKNOWN),
        mz=ions.mz - 0.21,
        height=np.maximum(ions.height * foreign / (1 - foreign), 1e-3),
    )
    elution = Elution.of(ions, settings.study.instrument)
    both = joined([elution, elution._replace(ions=neighbours)])
    spectra, fragmented = acquire(both.ions, proteome, settings.study.gradient_s, settings.study.instrument, rng, both)
    fragmented = [(spectrum, ion) for spectrum, ion in fragmented if ion < len(foreign)]
    places, later = np.array(list(kit.channels.values())), dict[str, Spectrum]()
    spread = {0: 1 - sum(IMPURITIES.values()), **IMPURITIES} if settings.is_impure else {0: 1.0}
    mz, reagent = np.unique((places[:, None] + ISOTOPE_SPACING * np.array(list(spread))).round(5), return_inverse=True)
    for spectrum, ion in fragmented:
        assert spectrum.precursor_mz
        spectrum.isolation_low_mz, spectrum.isolation_high_mz = (
            spectrum.precursor_mz - _HALF_WINDOW,
            spectrum.precursor_mz + _HALF_WINDOW,
        )
        mixed = foreign[ion] * (_LEFT_IN_MS3 if settings.by_ms3 else 1)
        level = (
            2
            * ions.height[ion]
            * rng.lognormal(0, 0.5)
            * ((1 - mixed) * shares[ion] + mixed * shares[rng.integers(len(shares))])
        )
        heights = _ONE_ION * rng.poisson(
            np.bincount(reagent.ravel(), np.outer(level, list(spread.values())).ravel()) / _ONE_ION
        )
        if settings.by_ms3:
            later[spectrum.native_id] = spectrum = replace(
                spectrum,
                ms_level=3,
                parent_native_id=spectrum.native_id,
                arrays={MZ: np.empty(0), INTENSITY: np.empty(0)},
            )
        _add_peaks(
            spectrum,
            (mz + rng.normal(2e-4, 1.5e-4, len(mz)))[heights > _LEAST_REPORTER],
            heights[heights > _LEAST_REPORTER],
        )
    return searched_run(
        name, clock, ions, Acquired(_with_ms3(spectra, later), fragmented), proteome, settings.study, rng
    )


def _add_peaks(spectrum: Spectrum, mz: Floats, heights: Floats) -> None:
    mz, heights = np.r_[spectrum.arrays[MZ], mz], np.r_[spectrum.arrays[INTENSITY], heights]
    spectrum.arrays = {MZ: np.sort(mz).astype(np.float32), INTENSITY: heights[np.argsort(mz)].astype(np.float32)}


def _with_ms3(spectra: list[Spectrum], later: dict[str, Spectrum]) -> list[Spectrum]:
    """They come at the end of their cycle, so mostly not after their own MS2 scan. All are numbered afresh."""
    found, waiting, new_ids = list[Spectrum](), list[Spectrum](), dict[str | None, str]()
    for each in spectra:
        if each.ms_level == 1:
            found, waiting = found + waiting, []
        found.append(each)
        waiting += filter(None, [later.get(each.native_id)])
    for number, each in enumerate(found := found + waiting, 1):
        new_ids.setdefault(each.native_id, f"scan={number}")
        each.native_id, each.scan_number, each.parent_native_id = (
            f"scan={number}",
            number,
            new_ids.get(each.parent_native_id),
        )
    return found
