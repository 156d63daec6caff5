"""The accession and name, in the PSI-MS vocabulary, of what the standard formats must name by a term."""

import re

from mspire_py.model.names import without_compression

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
_INDICES = "MS:1000774", "multiple peak list nativeID format"
_ID_FORMATS = {
    r"scan=\d+": _SCAN_NUMBERS,
    r"index=\d+": _INDICES,
    r"controllerType=\d+ controllerNumber=\d+ scan=\d+": ("MS:1000768", "Thermo nativeID format"),
    r"sample=\d+ period=\d+ cycle=\d+ experiment=\d+": ("MS:1000770", "WIFF nativeID format"),
    r"spectrum=\d+": ("MS:1000777", "spectrum identifier nativeID format"),
}
_REAGENTS = {
    f"MS:{first + at}": pattern.format(channel)
    for first, pattern, channels in (
        (1002612, "SILAC {} reagent", "heavy medium light"),
        (1002616, "TMT reagent {}", "126 127 128 129 130 131"),
        (1002623, "iTRAQ reagent {}", "113 114 115 116 117 118 119 121"),
        (1002763, "TMT reagent {}", "127N 127C 128N 128C 129N 129C 130N 130C"),
    )
    for at, channel in enumerate(channels.split())
}

NO_ID_FORMAT = "MS:1000824", "no nativeID format"
UNLISTED_SOFTWARE = "MS:1000799", "custom unreleased software tool"
SPECTRA_FORMATS: dict[str, tuple[Term, Term]] = {
    ".mzML": (("MS:1000584", "mzML format"), ("MS:1001530", "mzML unique identifier")),
    ".mgf": (("MS:1001062", "Mascot MGF format"), _INDICES),
    ".ms2": (("MS:1001466", "MS2 format"), _SCAN_NUMBERS),
    ".mzXML": (("MS:1000566", "ISB mzXML format"), _SCAN_NUMBERS),
    ".mzData": (("MS:1000564", "PSI mzData format"), ("MS:1000777", "spectrum identifier nativeID format")),
}
"""By suffix: the format of the file, and that of its spectra's ids."""


def software_term(name: str | None) -> Term | None:
    return _among(_SOFTWARE, name)


def enzyme_term(name: str | None) -> Term | None:
    return _among(_ENZYMES, name)


def reagent_term(label: str, channel: str) -> Term | None:
    """The vocabulary has none for TMTpro, dimethyl, or the last channel of TMT 11-plex."""
    family = re.sub(r"\d.*| .*", "", label)
    channel = "131" if channel == "131N" else channel
    return _among(_REAGENTS, f"{family} reagent {channel}") or _among(_REAGENTS, f"{family} {channel} reagent")


def id_format_like(spectrum_id: str) -> Term | None:
    return next((each for pattern, each in _ID_FORMATS.items() if re.fullmatch(pattern, spectrum_id)), None)


def spectra_suffix_of(path: str) -> str | None:
    """As `SPECTRA_FORMATS` spells it, if it is one of those."""
    return next((each for each in SPECTRA_FORMATS if without_compression(path).lower().endswith(each.lower())), None)


def _among(terms: dict[str, str], name: str | None) -> Term | None:
    wanted = _SYNONYMS.get(_key(name or ""), _key(name or ""))
    return next((each for each in terms.items() if _key(each[1]) == wanted), None)


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9+]", "", name.lower())
