"""Gives features their identities: those of their tables, and those of the PSMs that lie on them.

Features come as columns by name, which are changed in place.
"""

from typing import Any

import numpy as np

from mspire_py.fir.competition import q_values
from mspire_py.match.detection import nearest_features
from mspire_py.match.identities import Labels
from mspire_py.match.initial_alignment import UNIT_RESOLUTION
from mspire_py.model.arrays import places_within
from mspire_py.model.identifications import Identifications
from mspire_py.model.masses import PROTON, peptide_mass

_USUAL_REACH_S, _REACH_WIDTHS = 45.0, 1.25
_LEAST_TO_CALIBRATE = 30
_HIGH_RESOLUTION_PPM, _LOW_RESOLUTION_MZ = 25e-6, 0.8


def drop_unsupported_names(own: dict[str, Any], donor_q: float) -> bool:
    """Drops the identities that its decoys do not support.

    Returns whether it has identities and no way to check them.
    """
    named, own["q_value"] = np.flatnonzero(np.not_equal(own["proforma"], None)), np.full(len(own["mz"]), np.nan)  # type: ignore[call-overload]
    if not own["is_decoy"][named].any():
        return bool(len(named))
    own["q_value"][named] = q_values(np.nan_to_num(own["score"][named], nan=-np.inf), own["is_decoy"][named])
    own["proforma"][own["q_value"] > donor_q] = None
    return False


def name_by_hits(own: dict[str, Any], hits: Identifications) -> None:
    """A feature that its table does not name takes its best PSM."""
    hits = hits.take(np.argsort(-hits.q_value, kind="stable"))
    with np.errstate(invalid="ignore", divide="ignore"):
        mz = np.where(np.isnan(hits.calc_mass + hits.charge), hits.precursor_mz, hits.calc_mass / hits.charge + PROTON)
    off = np.abs(mz - hits.precursor_mz)
    is_coarse = (off >= 0).any() and np.nanmedian(off) > UNIT_RESOLUTION
    reach_s = np.where(own["width_s"] > 0, _REACH_WIDTHS * own["width_s"], _USUAL_REACH_S)
    reach = np.full(len(mz), _LOW_RESOLUTION_MZ) if is_coarse else _HIGH_RESOLUTION_PPM * mz
    places = own["mz"], own["rt_s"], own["charge"], reach_s
    owner = nearest_features(places, mz, hits.rt_s, hits.charge, reach)
    if not is_coarse and (owner >= 0).sum() >= _LEAST_TO_CALIBRATE:
        # A hit whose own feature was missed must not name a neighbour, so the run's own accuracy narrows the window.
        ratio = (own["mz"][owner] / mz)[owner >= 0]
        spread = max(float(np.quantile(np.abs(ratio - np.median(ratio)), 0.8)), 5e-7)
        owner = nearest_features(
            places, mz * np.median(ratio), hits.rt_s, hits.charge, np.minimum(reach, 3 * spread * mz)
        )
    rows = np.flatnonzero(owner >= 0)
    rows = rows[np.equal(own["proforma"][owner[rows]], None)]  # type: ignore[call-overload]
    values = {
        "proforma": [ion.rpartition("/")[0] for ion in hits.ion[rows]],
        "peptide": hits.peptide[rows],
        "proteins": None,
    }
    values |= {
        "is_decoy": hits.is_decoy[rows],
        "q_value": hits.q_value[rows],
        "ion_charge": np.nan_to_num(hits.charge[rows]),
    }
    for name, each in values.items():
        own[name][owner[rows]] = each


def labels_of(every: dict[str, Any]) -> Labels:
    """I and L weigh the same, so they name one ion. Of a run's features with one identity, the strongest keeps it."""
    named, ion = np.flatnonzero(np.not_equal(every["proforma"], None)), np.full(len(every["mz"]), -1)  # type: ignore[call-overload]
    for row in named[every["ion_charge"][named] == 0]:
        every["ion_charge"][row] = np.nan_to_num(np.round(peptide_mass(every["peptide"][row]) / every["mz"][row]))
    numbers: dict[tuple[str, int, bool], int] = {}
    keys = zip(
        every["proforma"][named], every["ion_charge"][named].tolist(), every["is_decoy"][named].tolist(), strict=True
    )
    ion[named] = [
        numbers.setdefault((form.replace("I", "L"), charge, decoy), len(numbers)) for form, charge, decoy in keys
    ]
    place = places_within(
        ion[named] * (every["run"].max() + 1) + every["run"][named], np.nan_to_num(every["intensity"][named])
    )
    ion[named[place > 1]] = -1
    return Labels(ion, every["is_decoy"] & (ion >= 0), every["q_value"])
