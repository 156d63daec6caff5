"""MaxQuant's modified sequences: _M(Oxidation (M))K_, _M(ox)K_ and _pSK_. Spectronaut's are like the first."""

import re

from mspire_py.formats import notation
from mspire_py.model.masses import N_TERM
from mspire_py.model.peptidoform import site_at

# A short code is the first two letters of a name, so its meaning may depend on the residue.
_NAMES = {
    "ox": "Oxidation",
    "hy": "Oxidation",
    "Hydroxyproline": "Oxidation",
    "ac": "Acetyl",
    "ph": "Phospho",
    "de": "Deamidated",
    "Deamidation": "Deamidated",
    "me": "Methyl",
    "tr": "Trimethyl",
    "GlyGly": "GG",
    "Lys4": "Label:2H(4)",
    "Lys6": "Label:13C(6)",
    "Arg6": "Label:13C(6)",
    "Lys8": "Label:13C(6)15N(2)",
    "Arg10": "Label:13C(6)15N(4)",
}
_BY_SITE = {
    ("gl", "K"): "GG",
    ("gl", "Q"): "Gln->pyro-Glu",
    ("gl", "E"): "Glu->pyro-Glu",
    ("ca", "C"): "Carbamidomethyl",
    ("di", "K"): "Dimethyl",
    ("di", "R"): "Dimethyl",
    ("di", "M"): "Dioxidation",
    ("di", "W"): "Dioxidation",
    ("su", "K"): "Succinyl",
}
_OLD_PHOSPHO = re.compile(r"(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])|p([STY])")


def parse(text: str) -> notation.Written:
    written = notation.parse(_OLD_PHOSPHO.sub(lambda found: found[1] or f"{found[2]}(ph)", text.strip("_")))
    marks = []
    for at, mark in written.marks:
        name = mark.partition(" (")[0]
        if site_at(written.sequence, at) == N_TERM and (name == "gl" or "pyro" in name):
            at = 1  # A cyclisation is the residue's.
        marks.append((at, _BY_SITE.get((name, site_at(written.sequence, at))) or _NAMES.get(name, name)))
    return written._replace(marks=tuple(marks))
