"""The b and y ions of a peptidoform."""

import re
from math import nan

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.masses import MONOISOTOPIC, PROTON, WATER

_PART = re.compile(r"([A-Z])|\[([-+][\d.]+)\](\?)?")


def fragment_mz(proforma: str) -> Floats:
    """Singly charged. A shift of unknown place is left out, and a letter with no mass gives NaN."""
    residues: list[float] = []
    leading = 0.0
    for letter, shift, unplaced in _PART.findall(proforma):
        if letter:
            residues.append(MONOISOTOPIC.get(letter, nan) + leading * (not residues))
        elif residues:
            residues[-1] += float(shift)
        elif not unplaced:
            leading += float(shift)
    return np.asarray(PROTON + np.r_[np.cumsum(residues)[:-1], np.cumsum(residues[::-1])[:-1] + WATER])
