"""Common modifications, so that 16, 15.99 and 15.994915 on methionine all become one mass shift."""

from functools import lru_cache
from math import inf
from typing import NamedTuple

from mspire_py.model.masses import formula_mass


class Modification(NamedTuple):
    name: str
    unimod: int
    sites: str
    monoisotopic: float
    average: float


def _known(name: str, unimod: int, sites: str, formula: str) -> Modification:
    return Modification(name, unimod, sites, formula_mass(formula), formula_mass(formula, average=True))


# Where a rounded mass fits two of these, the earlier and commoner one is meant.
KNOWN = (
    _known("Oxidation", 35, "MWHPKCFY", "O"),
    _known("Carbamidomethyl", 4, "CKn", "C2 H3 N O"),
    _known("Acetyl", 1, "nKSTM", "C2 H2 O"),
    _known("Phospho", 21, "STYH", "H P O3"),
    _known("Deamidated", 7, "NQR", "H-1 N-1 O"),
    _known("Gln->pyro-Glu", 28, "Qn", "H-3 N-1"),
    _known("Glu->pyro-Glu", 27, "En", "H-2 O-1"),
    _known("Ammonia-loss", 385, "CN", "H-3 N-1"),
    _known("Dehydrated", 23, "STD", "H-2 O-1"),
    _known("Pyro-carbamidomethyl", 26, "C", "C2 O"),
    _known("Amidated", 2, "c", "H N O-1"),
    _known("Carbamyl", 5, "nKRC", "C H N O"),
    _known("Carboxymethyl", 6, "C", "C2 H2 O2"),
    _known("Propionamide", 24, "C", "C3 H5 N O"),
    _known("Methylthio", 39, "C", "C H2 S"),
    _known("Nethylmaleimide", 108, "C", "C6 H7 N O2"),
    _known("Cysteinyl", 312, "C", "C3 H5 N O2 S"),
    _known("Methyl", 34, "KRHDEnc", "C H2"),
    _known("Dimethyl", 36, "KRn", "C2 H4"),
    _known("Dimethyl:2H(4)", 199, "Kn", "C2 [2H]4"),
    _known("Dimethyl:2H(6)13C(2)", 330, "Kn", "H-2 [2H]6 [13C]2"),
    _known("Trimethyl", 37, "K", "C3 H6"),
    _known("Formyl", 122, "nKST", "C O"),
    _known("Propionyl", 58, "nK", "C3 H4 O"),
    _known("Succinyl", 64, "nK", "C4 H4 O3"),
    _known("Malonyl", 747, "K", "C3 H2 O3"),
    _known("GG", 121, "K", "C4 H6 N2 O2"),
    _known("Biotin", 3, "nK", "C10 H14 N2 O2 S"),
    _known("Dioxidation", 425, "MWC", "O2"),
    _known("Trioxidation", 345, "C", "O3"),
    _known("Nitro", 354, "YW", "H-1 N O2"),
    _known("Sulfo", 40, "STY", "S O3"),
    _known("Hex", 41, "KNSTW", "C6 H10 O5"),
    _known("HexNAc", 43, "NST", "C8 H13 N O5"),
    _known("Label:2H(4)", 481, "K", "H-4 [2H]4"),
    _known("Label:13C(6)", 188, "KRL", "C-6 [13C]6"),
    _known("Label:13C(6)15N(2)", 259, "K", "C-6 [13C]6 N-2 [15N]2"),
    _known("Label:13C(6)15N(4)", 267, "R", "C-6 [13C]6 N-4 [15N]4"),
    _known("TMT6plex", 737, "nKSTYH", "C8 [13C]4 H20 N [15N] O2"),
    _known("TMTpro", 2016, "nKSTYH", "C8 [13C]7 H25 N [15N]2 O3"),
    _known("TMT2plex", 738, "nK", "C11 [13C] H20 N2 O2"),
    _known("TMT", 739, "nK", "C12 H20 N2 O2"),
    _known("iTRAQ4plex", 214, "nKY", "C4 [13C]3 H12 N [15N] O"),
    _known("iTRAQ8plex", 730, "nKY", "C7 [13C]7 H24 N3 [15N] O3"),
)

_BY_NAME = {key: mod for mod in KNOWN for key in (mod.name.lower(), f"unimod:{mod.unimod}")}

# Engines' own residue tables differ by this much.
EXACT = 0.001
# A search on average masses cannot tell shifts apart more finely.
AVERAGE_TOLERANCE = 0.1


def named(name: str) -> Modification | None:
    """The modification called "Oxidation" or "UNIMOD:35"."""
    return _BY_NAME.get(name.lower().removeprefix("u:"))


def printed_tolerance(shift: float) -> float:
    """How far from the truth a shift may be, going by how round it is."""
    for digits in (0, 1, 2):
        if abs(shift - round(shift, digits)) < 1e-4:
            return 0.5 * 10**-digits + EXACT
    return EXACT


@lru_cache(maxsize=4096)
def recognise(shift: float, site: str, tolerance: float, *, average: bool = False) -> float | None:
    """The monoisotopic shift of the known modification that `shift` stands for at this site, if any."""
    exact = min(KNOWN, key=lambda mod: abs(mod.monoisotopic - shift))
    if abs(exact.monoisotopic - shift) <= EXACT:
        return exact.monoisotopic
    for mod in KNOWN:
        off_average = abs(mod.average - shift) if average else inf
        close = off_average <= max(tolerance, AVERAGE_TOLERANCE) or abs(mod.monoisotopic - shift) <= tolerance
        if off_average <= EXACT or (close and site in mod.sites):
            return mod.monoisotopic
    return None


def canonical(shift: float, site: str, tolerance: float, *, average: bool = False) -> float:
    """A known modification's exact shift, else the shift as it was given."""
    return recognise(shift, site, tolerance, average=average) or shift
