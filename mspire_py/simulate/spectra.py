"""A data-dependent acquisition of some ions."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.fragments import fragment_mz
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING
from mspire_py.model.records import INTENSITY, MZ, Spectrum
from mspire_py.simulate.elution import Elution
from mspire_py.simulate.ions import UNKNOWN, Ions
from mspire_py.simulate.proteome import Proteome
from mspire_py.simulate.run_effects import Instrument

_TRAP_ERROR = 0.07
_PROFILE_STEP = 6e-6
_MASS_ERROR = 2e-6
_NOISE_LEVEL = 3e3
_ION_TARGET, _LONGEST_INJECTION_MS = 1e8, 100.0
_FACTORIALS = np.array([1, 1, 2, 6])


class Acquired(NamedTuple):
    spectra: list[Spectrum]
    fragmented: list[tuple[Spectrum, int]]
    """Each MS/MS spectrum and the ion in it."""


def acquire(
    ions: Ions,
    proteome: Proteome | None,
    duration_s: float,
    instrument: Instrument,
    rng: np.random.Generator,
    elution: Elution | None = None,
) -> Acquired:
    """Survey scans, each followed by MS/MS of the strongest ions that have not had one yet. That needs the proteome."""
    run = Acquired([], [])
    waiting = np.ones(len(ions.mz), dtype=bool)
    # The solvent's ions are the same in every run.
    background = np.random.default_rng(0).uniform(
        np.c_[[300, 2e5]], np.c_[[1200, 5e6]], (2, instrument.background_ions)
    )
    elution = elution or Elution.of(ions, instrument)
    saturates = instrument.saturated_share and len(ions.mz)
    ceiling = np.quantile(ions.height, 1 - instrument.saturated_share) if saturates else np.inf
    for time in np.arange(0, duration_s + instrument.wash_s, instrument.cycle_s):
        if any(start <= time < end for start, end in instrument.gaps):
            continue
        spray = min((left for start, end, left in instrument.spray_failures if start <= time < end), default=1.0)
        level, solvent = spray * elution.level(time), background * [[1], [spray]]
        mz, intensity = _survey(ions, level, solvent, instrument, rng)
        run.spectra.append(
            _spectrum(len(run.spectra), 1, time, mz, intensity if instrument.profile else intensity.clip(max=ceiling))
        )
        run.spectra[-1].injection_ms = _injection_ms(intensity.sum())
        run.spectra[-1].centroided = not instrument.profile
        if proteome is None:
            continue
        ready = np.flatnonzero(
            waiting & (level > 0.5 * ions.height) & (level * rng.lognormal(0, 0.7, len(level)) > 8 * _NOISE_LEVEL)
        )
        for slot, ion in enumerate(ready[np.argsort(-level[ready])[: instrument.top_n]], 1):
            waiting[ion] = False
            peaks = _fragments(ions, ion, proteome, level[ion], rng)
            spectrum = _spectrum(len(run.spectra), 2, time + slot * instrument.cycle_s / (instrument.top_n + 1), *peaks)
            # A trap sees the isotopes as one peak, at their mean.
            mz = ions.mz[[ion]] * (1 + instrument.ion_trap / DALTONS_PER_HEAVY_ATOM)
            spectrum.precursor_mz = round(float(_measured(mz, instrument, rng)[0]), 6)
            spectrum.precursor_charge, spectrum.injection_ms = int(ions.charge[ion]), _injection_ms(30 * level[ion])
            run.spectra.append(spectrum)
            run.fragmented.append((spectrum, int(ion)))
    if instrument.shuffled:
        run.spectra[:] = [run.spectra[index] for index in rng.permutation(len(run.spectra))]
    return run


def _injection_ms(current: float) -> float:
    return round(min(_ION_TARGET / max(float(current), 1.0), _LONGEST_INJECTION_MS), 2)


def _measured(mz: Floats, instrument: Instrument, rng: np.random.Generator) -> Floats:
    error = _TRAP_ERROR if instrument.ion_trap else _MASS_ERROR * mz
    return np.asarray(mz * (1 + 1e-6 * instrument.mass_offset_ppm) + error * rng.normal(size=len(mz)))


def _spectrum(position: int, ms_level: int, time: float, mz: Floats, intensity: Floats) -> Spectrum:
    order = np.argsort(mz)
    spectrum = Spectrum(
        f"scan={position + 1}", position + 1, ms_level, round(float(time), 3), polarity=1, centroided=True
    )
    spectrum.arrays = {MZ: mz[order].astype(np.float32), INTENSITY: intensity[order].astype(np.float32)}
    return spectrum


def _survey(
    ions: Ions, level: Floats, background: Floats, instrument: Instrument, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    present = np.flatnonzero(level > _NOISE_LEVEL)
    isotope, charge = np.arange(len(_FACTORIALS)), ions.charge[present, None]
    mz = ions.mz[present, None] + isotope * ISOTOPE_SPACING / charge
    intensity = level[present, None] * (mz[:, :1] * charge / DALTONS_PER_HEAVY_ATOM) ** isotope / _FACTORIALS
    if instrument.ion_trap:  # It does not resolve the isotopes.
        mz, intensity = (mz * intensity).sum(axis=1) / intensity.sum(axis=1), intensity.sum(axis=1)
    mz, intensity = np.r_[mz.ravel(), background[0]], np.r_[intensity.ravel(), background[1]]
    intensity *= rng.lognormal(0, 0.25 if instrument.ion_trap else 0.08, len(mz))
    seen = intensity > _NOISE_LEVEL
    mz, intensity = _with_noise(_measured(mz[seen], instrument, rng), intensity[seen], instrument.noise_peaks, 300, rng)
    return _as_profile(mz, intensity) if instrument.profile else (mz, intensity)


def _as_profile(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Gaussians on a grid that is even in ppm, kept only near peaks."""
    place = np.log(mz)[:, None] / _PROFILE_STEP
    points = np.round(place) + np.arange(-6, 7)
    grid, inverse = np.unique(points, return_inverse=True)
    shape = np.exp(-0.5 * ((points - place) / 1.5) ** 2) / (1.5 * np.sqrt(2 * np.pi))
    return np.exp(grid * _PROFILE_STEP), np.bincount(inverse.ravel(), (intensity[:, None] * shape).ravel()).astype(
        float
    )


def _fragments(
    ions: Ions, ion: int, proteome: Proteome, level: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    own = np.random.default_rng(ion)  # An ion breaks the same way in every run.
    if ions.candidate[ion] == UNKNOWN:
        mz: Floats = own.uniform(150, ions.mz[ion] * ions.charge[ion], 20)
    else:
        mz = fragment_mz(proteome.candidates[ions.candidate[ion]].peptidoform.proforma)
    intensity = 0.2 * level * own.lognormal(0, 0.8, len(mz)) * rng.lognormal(0, 0.25, len(mz))
    seen = intensity > _NOISE_LEVEL
    return _with_noise(mz[seen] * (1 + rng.normal(0, 3 * _MASS_ERROR, seen.sum())), intensity[seen], 15, 100, rng)


def _with_noise(
    mz: Floats, intensity: Floats, count: int, lowest_mz: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    noise = _NOISE_LEVEL * (1 + rng.exponential(0.5, count))
    return np.concatenate([mz, rng.uniform(lowest_mz, 1600, count)]), np.concatenate([intensity, noise])
