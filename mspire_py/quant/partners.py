"""Measures each labelled ion with its partners in the other channels, over one stretch of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import factorial

from mspire_py.model.arrays import Floats
from mspire_py.model.heavy_labels import Partners
from mspire_py.model.masses import DALTONS_PER_HEAVY_ATOM, ISOTOPE_SPACING
from mspire_py.signals.extraction import Indexed, Targets, areas_between
from mspire_py.signals.surveys import Tolerance

_LEAST_COSINE = 0.6
_MOBILITY_REACH = 0.04
_LEAST_IONS = 10


class Guides(NamedTuple):
    """For each ion, the peak that was identified."""

    mz: Floats
    charge: Floats
    start_s: Floats
    end_s: Floats
    mobility: Floats


def _areas(run: Indexed, guides: Guides, tolerance: Tolerance, shift: Floats) -> Floats:
    """At this many daltons from each guide; 0 unless it elutes as the guide does."""
    mz, middle_s = guides.mz + shift / guides.charge, (guides.start_s + guides.end_s) / 2
    reach = guides.end_s - middle_s + 1e-3, tolerance.at(mz), guides.mobility, _MOBILITY_REACH * guides.mobility
    area, cosine = areas_between(run, Targets(mz, guides.charge, middle_s, *reach), guides.mz)
    return np.where(cosine >= _LEAST_COSINE, area, 0)


def channel_areas(run: Indexed, guides: Guides, partners: Sequence[Partners], tolerance: Tolerance) -> Floats:
    """By ion and channel; 0 where a partner is not seen. The heavier lose what the lighter ones' isotopes add."""
    masses = np.array([[form.mass for form in each.forms] for each in partners])
    shifts = masses - masses[np.arange(len(masses)), [each.channel for each in partners]][:, None]
    areas = np.column_stack([_areas(run, guides, tolerance, each) for each in shifts.T])
    for heavier in range(1, masses.shape[1]):
        for lighter in range(heavier):
            apart = masses[:, heavier] - masses[:, lighter]
            isotope = np.round(apart / ISOTOPE_SPACING)
            overlaps = np.abs(apart - isotope * ISOTOPE_SPACING) / guides.charge < tolerance.at(guides.mz)
            share = (masses[:, lighter] / DALTONS_PER_HEAVY_ATOM) ** isotope / factorial(isotope)
            areas[:, heavier] = np.maximum(areas[:, heavier] - overlaps * share * areas[:, lighter], 0)
    return areas


def incorporation(
    run: Indexed, guides: Guides, partners: Sequence[Partners], tolerance: Tolerance, heavy: Floats
) -> float | None:
    """The share of the heavy cells' sites that are heavy, from peptides with two sites. `heavy` has their areas.

    At a share p, the form with one site of each kind has 2 (1 - p) / p of the heavy form's signal, in any mixture.
    """
    rows = np.flatnonzero([len(each.steps) == 2 and area > 0 for each, area in zip(partners, heavy, strict=True)])
    # In a weak ion the mixed form would lie below the noise, and seem absent.
    rows = rows[np.argsort(-heavy[rows])[: max(len(rows) // 4, _LEAST_IONS)]]
    if len(rows) < _LEAST_IONS:
        return None
    chosen, own = Guides(*(each[rows] for each in guides)), [partners[row] for row in rows.tolist()]
    to_light = np.array([each.forms[0].mass - each.forms[each.channel].mass for each in own])
    steps = np.array([each.steps for each in own])
    first, second = (_areas(run, chosen, tolerance, to_light + each) for each in steps.T)
    mixed = first + second * (steps[:, 0] != steps[:, 1])
    return float(1 / (1 + np.median(mixed / heavy[rows]) / 2))
