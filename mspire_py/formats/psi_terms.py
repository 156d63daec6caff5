"""The accession and name, in the PSI-MS vocabulary, of what the standard formats must name by a term."""

import re

Term = tuple[str, str]

_SOFTWARE = {
    "MS:1000533": "Bioworks",
    "MS:1000650": "Proteome Discoverer",
    "MS:1001207": "Mascot",
    "MS:1001208": "SEQUEST",
    "MS:1001475": "OMSSA",
    "MS:1001476": "X!Tandem",
    "MS:1001477": "SpectraST",
    "MS:1001490": "Percolator",
    "MS:1001583": "MaxQuant",
    "MS:1001585": "MyriMatch",
    "MS:1002048": "MS-GF+",
    "MS:1002251": "Comet",
    "MS:1002261": "Byonic",
    "MS:1002336": "Amanda",
    "MS:1002337": "Andromeda",
    "MS:1002575": "Tide",
    "MS:1002596": "ProLuCID",
    "MS:1002826": "MetaMorpheus",
    "MS:1003014": "MSFragger",
    "MS:1003429": "FragPipe",
    "MS:1004007": "Sage",
}
_ENZYMES = {
    "MS:1001251": "Trypsin",
    "MS:1001303": "Arg-C",
    "MS:1001304": "Asp-N",
    "MS:1001306": "Chymotrypsin",
    "MS:1001307": "CNBr",
    "MS:1001309": "Lys-C",
    "MS:1001310": "Lys-C/P",
    "MS:1001311": "PepsinA",
    "MS:1001313": "Trypsin/P",
    "MS:1001917": "glutamyl endopeptidase",
    "MS:1001955": "no cleavage",
    "MS:1001956": "unspecific cleavage",
    "MS:1003093": "Lys-N",
}
_SYNONYMS = {"stricttrypsin": "trypsinp", "gluc": "glutamylendopeptidase", "nonspecific": "unspecificcleavage"}
_SYNONYMS |= {"msamanda": "amanda", "xtandemkscore": "xtandem", "xtandemnative": "xtandem"}
_SCAN_NUMBERS = "MS:1000776", "scan number only nativeID format"

UNLISTED_SOFTWARE = "MS:1000799", "custom unreleased software tool"
SPECTRA_FORMATS: dict[str, tuple[Term, Term]] = {
    ".mzML": (("MS:1000584", "mzML format"), ("MS:1001530", "mzML unique identifier")),
    ".mgf": (("MS:1001062", "Mascot MGF format"), ("MS:1000774", "multiple peak list nativeID format")),
    ".ms2": (("MS:1001466", "MS2 format"), _SCAN_NUMBERS),
    ".mzXML": (("MS:1000566", "ISB mzXML format"), _SCAN_NUMBERS),
    ".mzData": (("MS:1000564", "PSI mzData format"), ("MS:1000777", "spectrum identifier nativeID format")),
}
"""By suffix: the format of the file, and that of its spectra's ids."""


def software_term(name: str | None) -> Term | None:
    return _among(_SOFTWARE, name)


def enzyme_term(name: str | None) -> Term | None:
    return _among(_ENZYMES, name)


def _among(terms: dict[str, str], name: str | None) -> Term | None:
    wanted = _SYNONYMS.get(_key(name or ""), _key(name or ""))
    return next((each for each in terms.items() if _key(each[1]) == wanted), None)


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9+]", "", name.lower())
