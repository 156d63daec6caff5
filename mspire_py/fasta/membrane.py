"""Membrane-spanning helices from hydropathy alone."""

from collections.abc import Sequence

import numpy as np

# The free energy of inserting each residue, in kcal/mol (Hessa et al. 2005). On yeast it agrees with DeepTMHMM better
# than Kyte and Doolittle's scale, which mistakes the cores of abundant soluble proteins for helices.
_INSERTION = {"I": -0.60, "L": -0.55, "F": -0.32, "V": -0.31, "C": -0.13, "M": -0.10, "A": 0.11, "W": 0.30, "T": 0.52}
_INSERTION |= {"Y": 0.68, "G": 0.74, "S": 0.84, "N": 2.05, "H": 2.06, "P": 2.23, "Q": 2.36, "R": 2.58, "E": 2.68}
_INSERTION |= {"K": 2.71, "D": 3.49}
_BY_CODE = np.array([_INSERTION.get(chr(code), 1.0) for code in range(256)])
_WINDOW, _THRESHOLD = 19, 0.1
# A signal peptide is as hydrophobic as a helix, and is cut off. So a lone stretch that starts this early is no helix.
_SIGNAL_END = 12
_LEAST_OVERLAP = 0.8


def count_helices(sequence: str) -> int:
    return len(predicted_helices(sequence))


def lies_in_helix(peptide: str, sequence: str, helices: Sequence[Sequence[int]]) -> bool:
    start = sequence.replace("I", "L").find(peptide.replace("I", "L")) + 1
    inside = sum(max(min(start + len(peptide) - 1, last) - max(start, first) + 1, 0) for first, last in helices)
    return start > 0 and inside >= _LEAST_OVERLAP * len(peptide)


def predicted_helices(sequence: str) -> list[tuple[int, int]]:
    """Stretches of 19 residues, apart from each other, that cost at most 0.1 kcal/mol a residue to insert.

    Each is its first and last residue, from 1.
    """
    sums = np.cumsum(np.r_[0, _BY_CODE[np.frombuffer(sequence.encode(), np.uint8)]])
    starts: list[int] = []
    for start in np.flatnonzero(sums[_WINDOW:] - sums[:-_WINDOW] <= _WINDOW * _THRESHOLD + 1e-9).tolist():
        if not starts or start >= starts[-1] + _WINDOW:
            starts.append(start)
    return [] if len(starts) == 1 and starts[0] < _SIGNAL_END else [(each + 1, each + _WINDOW) for each in starts]
