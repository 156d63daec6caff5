"""A data-dependent acquisition of some ions."""

import re
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.masses import ISOTOPE_SPACING, MONOISOTOPIC, PROTON, WATER
from mspire_py.model.records import INTENSITY, MZ, Spectrum
from mspire_py.simulate.ions import UNKNOWN, Ions
from mspire_py.simulate.proteome import Proteome

_CYCLE_S = 1.5
_TOP_N = 6
_MASS_ERROR = 2e-6
_NOISE_LEVEL = 3e3
_FACTORIALS = np.array([1, 1, 2, 6])
# A peptide has one heavy atom, on average, for this much mass.
_DALTONS_PER_HEAVY_ATOM = 1850


class Acquired(NamedTuple):
    spectra: list[Spectrum]
    fragmented: list[tuple[Spectrum, int]]
    """Each MS/MS spectrum and the ion in it."""


def acquire(ions: Ions, proteome: Proteome, gradient_s: float, rng: np.random.Generator) -> Acquired:
    """Survey scans, each followed by MS/MS of the strongest ions that have not had one yet."""
    run = Acquired([], [])
    waiting = np.ones(len(ions.mz), dtype=bool)
    for time in np.arange(0, gradient_s, _CYCLE_S):
        level = ions.height * np.exp(-0.5 * ((time - ions.apex_s) / ions.width_s) ** 2)
        run.spectra.append(_spectrum(len(run.spectra), 1, time, *_survey(ions, level, rng)))
        ready = np.flatnonzero(
            waiting & (level > 0.5 * ions.height) & (level * rng.lognormal(0, 0.7, len(level)) > 8 * _NOISE_LEVEL)
        )
        for slot, ion in enumerate(ready[np.argsort(-level[ready])[:_TOP_N]], 1):
            waiting[ion] = False
            peaks = _fragments(ions, ion, proteome, level[ion], rng)
            spectrum = _spectrum(len(run.spectra), 2, time + slot * _CYCLE_S / (_TOP_N + 1), *peaks)
            spectrum.precursor_mz = round(float(ions.mz[ion] * (1 + rng.normal(0, _MASS_ERROR))), 6)
            spectrum.precursor_charge = int(ions.charge[ion])
            run.spectra.append(spectrum)
            run.fragmented.append((spectrum, int(ion)))
    return run


def _spectrum(position: int, ms_level: int, time: float, mz: Floats, intensity: Floats) -> Spectrum:
    order = np.argsort(mz)
    spectrum = Spectrum(
        f"scan={position + 1}", position + 1, ms_level, round(float(time), 3), polarity=1, centroided=True
    )
    spectrum.arrays = {MZ: mz[order].astype(np.float32), INTENSITY: intensity[order].astype(np.float32)}
    return spectrum


def _survey(ions: Ions, level: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    present = np.flatnonzero(level > _NOISE_LEVEL)
    isotope, charge = np.arange(len(_FACTORIALS)), ions.charge[present, None]
    mz = ions.mz[present, None] + isotope * ISOTOPE_SPACING / charge
    intensity = level[present, None] * (mz[:, :1] * charge / _DALTONS_PER_HEAVY_ATOM) ** isotope / _FACTORIALS
    intensity *= rng.lognormal(0, 0.08, mz.shape)
    seen = intensity > _NOISE_LEVEL
    return _with_noise(mz[seen] * (1 + rng.normal(0, _MASS_ERROR, seen.sum())), intensity[seen], 60, 300, rng)


def _fragments(
    ions: Ions, ion: int, proteome: Proteome, level: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    own = np.random.default_rng(ion)  # An ion breaks the same way in every run.
    if ions.candidate[ion] == UNKNOWN:
        mz = own.uniform(150, ions.mz[ion] * ions.charge[ion], 20)
    else:
        written = re.findall(r"([A-Z])(?:\[(.+?)\])?", proteome.candidates[ions.candidate[ion]].peptidoform.proforma)
        residues = np.array([MONOISOTOPIC[letter] + float(shift or 0) for letter, shift in written])
        mz = PROTON + np.concatenate([np.cumsum(residues)[:-1], np.cumsum(residues[::-1])[:-1] + WATER])
    intensity = 0.2 * level * own.lognormal(0, 0.8, len(mz)) * rng.lognormal(0, 0.25, len(mz))
    seen = intensity > _NOISE_LEVEL
    return _with_noise(mz[seen] * (1 + rng.normal(0, 3 * _MASS_ERROR, seen.sum())), intensity[seen], 15, 100, rng)


def _with_noise(
    mz: Floats, intensity: Floats, count: int, lowest_mz: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    noise = _NOISE_LEVEL * (1 + rng.exponential(0.5, count))
    return np.concatenate([mz, rng.uniform(lowest_mz, 1600, count)]), np.concatenate([intensity, noise])
