"""Masses of residues and peptides, in daltons.

They are worked out here from compositions because pyteomics takes a second to import; tests hold the two together.
"""

import re
from math import nan

PROTON = 1.007276466621
HEAVIEST = 1e7
"""No peptide or modification weighs this much."""
ISOTOPE_SPACING = 1.003354835
# A peptide has one heavy atom, on average, for this much mass.
DALTONS_PER_HEAVY_ATOM = 1850

# Monoisotopic and average mass of each element or isotope.
_ATOMS = {
    "H": (1.00782503207, 1.00794),
    "[2H]": (2.0141017778, 2.0141017778),
    "C": (12.0, 12.0107),
    "[13C]": (13.0033548378, 13.0033548378),
    "N": (14.0030740048, 14.0067),
    "[15N]": (15.0001088982, 15.0001088982),
    "O": (15.99491461956, 15.9994),
    "P": (30.97376163, 30.973762),
    "S": (31.972071, 32.065),
    "Se": (79.9165213, 78.96),
}

_RESIDUES = {
    "A": "C3 H5 N O",
    "C": "C3 H5 N O S",
    "D": "C4 H5 N O3",
    "E": "C5 H7 N O3",
    "F": "C9 H9 N O",
    "G": "C2 H3 N O",
    "H": "C6 H7 N3 O",
    "I": "C6 H11 N O",
    "J": "C6 H11 N O",
    "K": "C6 H12 N2 O",
    "L": "C6 H11 N O",
    "M": "C5 H9 N O S",
    "N": "C4 H6 N2 O2",
    "O": "C12 H19 N3 O2",
    "P": "C5 H7 N O",
    "Q": "C5 H8 N2 O2",
    "R": "C6 H12 N4 O",
    "S": "C3 H5 N O2",
    "T": "C4 H7 N O2",
    "U": "C3 H5 N O Se",
    "V": "C5 H9 N O",
    "W": "C11 H10 N2 O",
    "Y": "C9 H9 N O2",
}

# A site is a residue's letter, or one of these.
N_TERM, C_TERM = "n", "c"


def formula_mass(formula: str, *, average: bool = False) -> float:
    """The mass of a composition such as "C2 H-1 [13C]6"."""
    atoms = re.findall(r"(\[\w+\]|[A-Z][a-z]?)(-?\d*)", formula)
    return sum(_ATOMS[atom][average] * int(count or 1) for atom, count in atoms)


_SITES = _RESIDUES | {N_TERM: "H", C_TERM: "O H"}
MONOISOTOPIC = {site: formula_mass(formula) for site, formula in _SITES.items()}
AVERAGE = {site: formula_mass(formula, average=True) for site, formula in _SITES.items()}
WATER = formula_mass("H2 O")


def summable(mass: float) -> float:
    """Rounded by under 1e-11 Da, so that the sum of a peptide's parts is exact, and the same in any order."""
    return round(mass * 2**36) / 2**36


_SUMMABLE = [{site: summable(mass) for site, mass in table.items()} for table in (MONOISOTOPIC, AVERAGE)]
RESIDUE_MASSES = [_SUMMABLE[0].get(chr(code), nan) if chr(code).isupper() else nan for code in range(256)]
"""By the code of its letter."""


def peptide_mass(sequence: str, *, average: bool = False) -> float:
    """The neutral mass of plain letters; NaN if one of them (B, X, Z) has no mass."""
    table = _SUMMABLE[average]
    try:
        return sum(map(table.__getitem__, sequence), table[N_TERM] + table[C_TERM])
    except KeyError:
        return nan


def mz_of(neutral_mass: float, charge: int) -> float:
    return (neutral_mass + charge * PROTON) / abs(charge)
