"""The kinds of run that must not be taken for label-free, data-dependent runs with a closed search."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.labels import FAMILIES

DIA, CROSS_LINKS, OPEN_SEARCH = "DIA", "cross-links", "open search"
ISOBARIC, HEAVY, CHANNELS = "isobaric labels", "heavy labels", "channels"
"""Where a file does not say which."""
CAVEATS = {
    DIA: "its intensities come from the survey scans alone, and a spectrum counts once for each precursor found in it",
    CROSS_LINKS: "only its linear peptides are stored, and the error rate says nothing of the links",
    OPEN_SEARCH: "a shifted peptide is an ion of its own. The FIR is that of all shifts, and a rare one's is higher",
}
"""Every other kind is a label."""
# The sites, where they matter, and the shift.
_LABELS = (
    *(("TMTpro", "", shift) for shift in (304.2071, 295.1896, 313.2310)),
    *(("mTRAQ", "", shift) for shift in (140.0950, 148.1092)),
    ("18O", "", 4.0085),
    ("iTRAQ", "", 304.2054),
    ("iTRAQ", "", 304.1990),
    ("iTRAQ", "", 144.1021),
    *(("TMT", "", shift) for shift in (229.1629, 225.1558, 224.1525)),
    *(("SILAC", sites, shift) for sites, shift in (("K", 8.0142), ("R", 10.0083), ("KRL", 6.0201), ("K", 4.0251))),
    *(("dimethyl", "", shift) for shift in (32.0564, 34.0631, 36.0757)),
)
_SAME_SHIFT = 0.01
_SHIFT = re.compile(r"([A-Z]?)\[\+(\d+\.\d+)\](?!\?)")
# Cells dimethylate K and R themselves, so the light label is known by the N terminus. An engine may put that on the
# first residue, where it is summed with a lysine's own.
_LIGHT_DIMETHYL = re.compile(r"(?:\[[^\]]+\]\?)?(?:[A-JL-QS-Z]?\[\+28\.03\d*\](?!\?)|K\[\+56\.06\d*\])")
# DIA-NN names its channels in the peptide: K(SILAC-K-H).
_NAMED_LABEL = re.compile(r"INFO:(silac|mtraq|dimethyl)", re.IGNORECASE)
_LEAST_LABELLED, _FEW = 0.1, 3
_LEAST_CYCLES, _WIDER_THAN_DDA = 5, 4.5


def is_label(kind: str) -> bool:
    return kind not in CAVEATS


@lru_cache(maxsize=4096)
def _label_of(site: str, shift: str) -> str | None:
    name, sites, mass = min(_LABELS, key=lambda each: abs(each[2] - float(shift)))
    return name if abs(mass - float(shift)) <= _SAME_SHIFT and (not sites or (site and site in sites)) else None


def _labels_on(proforma: str) -> set[str | None]:
    light = "dimethyl" if _LIGHT_DIMETHYL.match(proforma) else None
    named = HEAVY if "INFO:" in proforma and _NAMED_LABEL.search(proforma) else None
    return {light, named, *(_label_of(*found) for found in _SHIFT.findall(proforma))}


def labels_among(proformas: Sequence[str]) -> list[str]:
    """Those that a tenth of the peptides carry. A few spiked standards do not make a run labelled."""
    counts = Counter(label for each in proformas if "[" in each for label in _labels_on(each))
    least = max(_LEAST_LABELLED * len(proformas), min(_FEW, len(proformas)))
    return sorted(label for label, count in counts.items() if label and count >= least)


def labels_in_columns(names: Iterable[str]) -> list[str]:
    """MaxQuant leaves labels out of its sequences, and has columns for their channels."""
    text = "\n".join(names).lower()
    patterns = {ISOBARIC: r"^reporter intensity", HEAVY: r"^(intensity h|ratio h/l)$"}
    return [kind for kind, pattern in patterns.items() if re.search(pattern, text, re.MULTILINE)]


def kinds_in_sheet(attributes: dict[str, str]) -> list[str]:
    """By SDRF's label and acquisition method, or the data type in FragPipe's manifest."""
    stated = {name.lower(): value for name, value in attributes.items()}
    label = stated.get("comment[label]", "").lower()
    method = stated.get("data type") or stated.get("comment[proteomics data acquisition method]", "")
    is_dia = re.search(r"(?i)\bdia|data.independent", method) is not None
    families = [name for name in ("TMT", "iTRAQ", "mTRAQ", "SILAC", "dimethyl") if name.lower() in label]
    return (["TMTpro"] if re.search("tmt.*13[2-5]", label) else families) + ([DIA] if is_dia else [])


def is_data_independent(low_mz: Floats, high_mz: Floats) -> bool:
    """Whether the fragment scans cycle through fixed windows that are wide, or that tile a range. PRM's do neither."""
    known = ~np.isnan(low_mz + high_mz)
    if not known.any():
        return False
    windows, counts = np.unique(np.round(np.c_[low_mz[known], high_mz[known]], 2), axis=0, return_counts=True)
    if counts[counts >= _LEAST_CYCLES].sum() < 0.9 * len(low_mz):
        return False
    low, high = windows[counts >= _LEAST_CYCLES].T
    return bool(np.median(high - low) > _WIDER_THAN_DDA or (len(low) > 4 and np.mean(low[1:] <= high[:-1] + 0.1) > 0.9))


def is_isobaric(family: str | None) -> bool:
    return family in FAMILIES or family == ISOBARIC
