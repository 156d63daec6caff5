"""How a precursor was broken. Several methods at once are joined by +, as in ETD+HCD."""

from collections.abc import Iterable
from functools import lru_cache

TERMS = {
    "ETD": ("MS:1000598", "electron transfer dissociation"),
    "ECD": ("MS:1000250", "electron capture dissociation"),
    "EAD": ("MS:1003294", "electron activated dissociation"),
    "NETD": ("MS:1003247", "negative electron transfer dissociation"),
    "UVPD": ("MS:1003246", "ultraviolet photodissociation"),
    "IRMPD": ("MS:1000262", "infrared multiphoton dissociation"),
    "PD": ("MS:1000435", "photodissociation"),
    "HCD": ("MS:1000422", "beam-type collision-induced dissociation"),
    "CID": ("MS:1000133", "collision-induced dissociation"),
    "PQD": ("MS:1000599", "pulsed q dissociation"),
    "ISD": ("MS:1001880", "in-source collision-induced dissociation"),
    "PSD": ("MS:1000135", "post-source decay"),
    "SID": ("MS:1000136", "surface-induced dissociation"),
    "BIRD": ("MS:1000242", "blackbody infrared radiative dissociation"),
    "SORI": ("MS:1000282", "sustained off-resonance irradiation"),
    "LIFT": ("MS:1002000", "LIFT"),
}
"""The accession and name of each in the PSI-MS vocabulary."""
_BY_ACCESSION = {accession: name for name, (accession, _) in TERMS.items()}
_BY_ACCESSION |= dict.fromkeys(("MS:1002481", "MS:1002678"), "HCD")
_BY_ACCESSION |= dict.fromkeys(("MS:1002472", "MS:1002679", "MS:1000433"), "CID")
_COMBINED = {"MS:1002631": "ETD+HCD", "MS:1003182": "ETD+CID", "ETHCD": "ETD+HCD", "ETCID": "ETD+CID"}
_COMBINED |= {"ETD+SA": "ETD+CID"}
_BY_ELECTRONS = {"ETD", "ECD", "EAD"}


def dissociation_of(words: Iterable[str | None]) -> str | None:
    """From accessions or abbreviations. Anything else among them is passed over."""
    return _named_by(tuple(words))


@lru_cache(maxsize=256)
def _named_by(words: tuple[str | None, ...]) -> str | None:
    known = (_BY_ACCESSION.get(each) or _COMBINED.get(each.upper(), each.upper()) for each in words if each)
    methods = {part for each in known for part in each.split("+")}
    return "+".join(name for name in TERMS if name in methods) or None


def ion_series(dissociation: str | None) -> str:
    """The letters of the fragments to look for."""
    methods = set(dissociation.split("+")) if dissociation else {"CID"}
    if methods & {"UVPD", "EAD"}:
        return "bycz"
    return ("by" if methods - _BY_ELECTRONS else "") + ("cz" if methods & _BY_ELECTRONS else "")
