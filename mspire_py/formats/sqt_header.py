"""The H lines of an SQT file, which every engine spells its own way."""

import re
from dataclasses import dataclass

from mspire_py.formats.infer_modifications import MassModel
from mspire_py.model import modifications
from mspire_py.model.masses import AVERAGE, C_TERM, MONOISOTOPIC, N_TERM
from mspire_py.model.names import run_name
from mspire_py.model.records import Search

_NUMBER = r"[+-]?\d+\.?\d*"
_STATIC = re.compile(rf"\b([A-Z]|(?i:[nc][-_ ]?term\w*))\s*=\s*({_NUMBER})")
_VARIABLE = re.compile(rf"([A-Za-z]*)=?([^\w\s=])\s*=\s*({_NUMBER})")


@dataclass
class Header:
    search: Search
    masses: MassModel
    score_names: tuple[str, str]
    """Of the sixth and seventh fields of an M line."""
    precursor_is_mz: bool


def interpret(lines: list[str]) -> Header:
    """`lines` are the H lines without their H."""
    fields: dict[str, list[str]] = {}
    for line in lines:
        key, value = re.split(r"\s+", line.strip() + " ", maxsplit=1)
        if key == "CometParams":
            key, _, value = (part.strip() for part in value.partition("="))
        if key:
            fields.setdefault(key, []).append(value.strip())

    def first(*keys: str) -> str | None:
        return next((fields[key][0] for key in keys if key in fields), None) or None

    text = "\n".join(lines)
    comet_version = re.search(r"CometVersion\s+(.+)", text)
    average = (first("PrecursorMasses") or "").lower().startswith("av")
    search = Search(
        run=run_name(first("SpectrumFile") or "") or None,
        engine=first("SQTGenerator") or ("ProLuCID" if "ProLuCID" in text else None),
        engine_version=comet_version[1].strip() if comet_version else first("SQTGeneratorVersion"),
        database=first("Database"),
        enzyme=first("EnzymeName", "EnzymeSpec", "Alg-Enzyme"),
        declared_decoy_tag=first("decoy_prefix"),
        parameters={key: "; ".join(values) for key, values in fields.items()},
    )
    masses = MassModel(_fixed(fields, average), _symbols(fields), average=average)
    is_mz = re.search(r"Line fields: S.*precursor m/z", text) is not None
    return Header(search, masses, _score_names(text, first("print_expect_score") == "1"), is_mz)


def _fixed(fields: dict[str, list[str]], average: bool) -> dict[str, float]:
    fixed = {}
    for site, mass in _STATIC.findall(" ".join(fields.get("StaticMod", []))):
        if len(site) == 1:  # The terminal ones are a shift to some engines and a mass to others; the hits will tell.
            fixed[site] = static_shift(site, mass, average)
    for site, key in ((N_TERM, "add_Nterm_peptide"), (C_TERM, "add_Cterm_peptide")):
        if re.fullmatch(_NUMBER, value := fields.get(key, [""])[0]):
            fixed[site] = modifications.canonical(float(value), site, modifications.EXACT)
    return {site: shift for site, shift in fixed.items() if abs(shift) > 0.01}


def static_shift(site: str, text: str, average: bool) -> float:
    """The header gives the residue's whole mass. Crux adds a monoisotopic shift to an average residue."""
    mass = float(text)
    bases = [table.get(site, 0.0) for table in ((AVERAGE, MONOISOTOPIC) if average else (MONOISOTOPIC, AVERAGE))]
    if text[0] in "+-" or mass < bases[0] - 20:
        bases = [0.0]
    tolerance = max(0.003, modifications.printed_tolerance(mass))
    known = (modifications.recognise(mass - base, site, tolerance, average=average) for base in bases)
    return next(filter(None, known), mass - bases[0])


def _symbols(fields: dict[str, list[str]]) -> dict[str, float]:
    symbols: dict[str, float] = {}
    for sites, symbol, shift in _VARIABLE.findall(" ".join(fields.get("DiffMod", []) + fields.get("DynamicMod", []))):
        symbols |= {site + symbol: float(shift) for site in sites}
        symbols.setdefault(symbol, float(shift))
    return symbols


def _score_names(text: str, comet_expect: bool) -> tuple[str, str]:
    if re.search(r"6th field.*percolator score", text, re.IGNORECASE):
        return "percolator_score", "minus_q_value"
    if described := re.search(r"Line fields: M.*deltaCn, *(\S+) score, *(\S+) score", text):
        return described[1].replace("xcorr_score", "xcorr"), described[2]
    return "xcorr", "expect" if comet_expect else "sp"
