"""Pairs of runs that are hard to align, with the truth."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.records import INTENSITY, MZ, PeakBlock, Spectrum
from mspire_py.simulate.ions import Ions, as_injected, nameless_ions
from mspire_py.simulate.run_effects import Clock, Instrument
from mspire_py.simulate.spectra import acquire

GRADIENT_S = 1200.0
_PLAIN = Clock(GRADIENT_S, (25, -10))


@dataclass(frozen=True)
class Scenario:
    """The second run's flaws. The first has an even clock, and shares only the background and the kind of analyser."""

    clock: Clock = _PLAIN
    instrument: Instrument = field(default_factory=Instrument)
    shared: float = 1.0
    """Of each run's ions."""


SCENARIOS = {
    "plain": Scenario(),
    "empty lead-in and wash": Scenario(replace(_PLAIN, lead_in_s=400), Instrument(wash_s=500)),
    "constant background": Scenario(instrument=Instrument(background_ions=150)),
    "drift of minutes": Scenario(Clock(GRADIENT_S, (180, -40), lead_in_s=60)),
    "stall": Scenario(replace(_PLAIN, stall=(550, 180))),
    "longer gradient, slower scans": Scenario(replace(_PLAIN, pace=1.7), Instrument(cycle_s=3.5)),
    "cut short, faster scans": Scenario(instrument=Instrument(cycle_s=0.5, wash_s=-400)),
    "gaps between scans": Scenario(instrument=Instrument(gaps=((300, 360), (700, 800)))),
    "scans out of order": Scenario(instrument=Instrument(shuffled=True)),
    "adjacent fractions": Scenario(shared=0.2),
}


class RunPair(NamedTuple):
    reference: list[Spectrum]
    run: list[Spectrum]
    run_s: Floats
    reference_s: Floats
    """True pairs of times, wherever both runs have signal."""


def survey_run(ions: Ions, clock: Clock, instrument: Instrument, rng: np.random.Generator) -> list[Spectrum]:
    duration_s = float(clock(np.array(clock.gradient_s)))
    return acquire(as_injected(ions, clock, rng), None, duration_s, instrument, rng).spectra


def simulate_pair(scenario: Scenario, seed: int, *, ion_trap: bool = False, ions: int = 2000) -> RunPair:
    rng = np.random.default_rng(seed)
    apart = round(ions * (1 - scenario.shared))
    pool = nameless_ions(ions + apart, GRADIENT_S, rng, width_s=6.0)
    second = replace(scenario.instrument, ion_trap=ion_trap, noise_peaks=400 if ion_trap else 60, mass_offset_ppm=4)
    first = Instrument(ion_trap=ion_trap, noise_peaks=second.noise_peaks, background_ions=second.background_ions)
    reference = survey_run(pool.take(np.arange(ions)), Clock(GRADIENT_S), first, rng)
    run = survey_run(pool.take(np.arange(ions) + apart), scenario.clock, second, rng)
    common = np.linspace(0.14, 0.86, 200) * GRADIENT_S
    common = common[scenario.clock(common) < max(each.rt_s or 0 for each in run) - 20]
    return RunPair(reference, run, scenario.clock(common), common)


def as_block(spectra: list[Spectrum]) -> PeakBlock:
    """The survey scans, as the store would give them."""
    scans = [each for each in spectra if each.ms_level == 1]
    mz, intensity = (np.concatenate([each.arrays[name] for each in scans]) for name in (MZ, INTENSITY))
    offsets = np.cumsum([0, *(len(each.arrays[MZ]) for each in scans)])
    times = np.array([each.rt_s for each in scans])
    return PeakBlock(
        [each.scan_number for each in scans], [each.centroided for each in scans], times, offsets, mz, intensity
    )
