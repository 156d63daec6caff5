"""What a search was run with, from the names that each engine gives its parameters."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any, NamedTuple

from mspire_py.formats.writer_records import Outgoing, sites_of
from mspire_py.model import modifications
from mspire_py.model.masses import C_TERM, N_TERM
from mspire_py.model.peptidoform import residues_of

PPM, DALTON = "ppm", "Da"
_UNITS = {"ppm": (PPM, 1.0), "parts per million": (PPM, 1.0), "%": (PPM, 1e4), "mmu": (DALTON, 1e-3)}
_UNITS |= dict.fromkeys(("da", "dalton", "daltons", "amu", "mass"), (DALTON, 1.0))
_OF_SEQUEST, _OF_MSFRAGGER = {"0": "da", "1": "mmu", "2": "ppm"}, {"0": "da", "1": "ppm"}
_OF_TANDEM_PARENT = "spectrum, parent monoisotopic mass error"
_OF_TANDEM_FRAGMENT = "spectrum, fragment monoisotopic mass error"
_LEAST_SITES, _ROUNDING = 20, 0.0101


class SearchTolerance(NamedTuple):
    below: float
    above: float
    unit: str


class _Spelling(NamedTuple):
    below: str
    above: str
    unit: str = ""
    """The parameter that has it, unless it follows the number."""
    unit_codes: Mapping[str, str] = {}


def _of_mzid(element: str) -> _Spelling:
    return _Spelling(f"{element} search tolerance minus value", f"{element} search tolerance plus value")


def _symmetric(name: str, unit: str, codes: Mapping[str, str] | None = None) -> _Spelling:
    return _Spelling(name, name, unit, codes or {})


_PRECURSOR = (
    _of_mzid("ParentTolerance"),
    _Spelling("precursor_mass_lower", "precursor_mass_upper", "precursor_mass_units", _OF_MSFRAGGER),
    _Spelling("peptide_mass_tolerance_lower", "peptide_mass_tolerance_upper", "peptide_mass_units", _OF_SEQUEST),
    _Spelling(f"{_OF_TANDEM_PARENT} minus", f"{_OF_TANDEM_PARENT} plus", f"{_OF_TANDEM_PARENT} units"),
    _symmetric("peptide_mass_tolerance", "peptide_mass_units", _OF_SEQUEST),
    _symmetric("TOL", "TOLU"),
    _symmetric("precursor-window", "precursor-window-type"),
)
# The bin width of SEQUEST and its heirs is no tolerance.
_FRAGMENT = (
    _of_mzid("FragmentTolerance"),
    _symmetric("fragment_mass_tolerance", "fragment_mass_units", _OF_MSFRAGGER),
    _symmetric(_OF_TANDEM_FRAGMENT, f"{_OF_TANDEM_FRAGMENT} units"),
    _symmetric("ITOL", "ITOLU"),
)


class SearchedModification(NamedTuple):
    site: str
    """A residue, a terminus, or nothing if it is not localised."""
    shift: float
    is_fixed: bool
    terminus: str = ""
    """The one that it is confined to."""
    is_of_protein: bool = False
    """Whether that is the protein's."""


def tolerances(parameters: Mapping[str, Any]) -> tuple[SearchTolerance | None, SearchTolerance | None]:
    """Of precursors and of fragments. None unless both the number and its unit are stated."""

    def first(spellings: Iterable[_Spelling]) -> SearchTolerance | None:
        return next(filter(None, (_tolerance(parameters, each) for each in spellings)), None)

    return first(_PRECURSOR), first(_FRAGMENT)


def _tolerance(parameters: Mapping[str, Any], spelling: _Spelling) -> SearchTolerance | None:
    below, above, unit = (str(parameters.get(each) or "").strip().lower() for each in spelling[:3])
    unit = re.sub(r"\.0*$", "", unit) or above.partition(" ")[2].strip()
    try:
        name, factor = _UNITS[spelling.unit_codes.get(unit, unit)]
        low, high = (factor * float(each.partition(" ")[0]) for each in (below, above))
    except (KeyError, ValueError):
        return None
    # Where these are the window's ends, the lower is negative.
    low = -low if "lower" in spelling.below else abs(low)
    return SearchTolerance(low, high, name) if low + high > 0 and isfinite(low + high) else None


class Digestion(NamedTuple):
    """Each is None unless the search states it."""

    enzyme: str | None
    missed_cleavages: int | None
    is_semi_specific: bool | None


def digestion(enzyme: str | None, parameters: Mapping[str, Any]) -> Digestion:
    if enzyme == "default":  # MSFragger's word for the one among its parameters.
        enzyme = parameters.get("search_enzyme_name") or parameters.get("search_enzyme_name_1")
    missed, termini = (str(parameters.get(each)) for each in ("max_num_internal_cleavages", "min_number_termini"))
    return Digestion(enzyme, int(missed) if missed.isdecimal() else None, {"1": True, "2": False}.get(termini))


def states_modifications(outgoing: Outgoing) -> bool:
    return bool(declared_modifications(outgoing.search.parameters, outgoing.search.average_masses))


def declared_modifications(
    parameters: Mapping[str, Any], is_average: bool, occurring: Sequence[tuple[str, float]] = ()
) -> list[SearchedModification]:
    """A header may round a shift, so each is given as the hits have it, or else as Unimod does."""
    found = []
    for each in (each for each in parameters.get("modifications") or () if isinstance(each, dict) and each["shift"]):
        site, tolerance = each["site"], max(_ROUNDING, modifications.printed_tolerance(each["shift"]))
        shift = modifications.canonical(each["shift"], site, tolerance, average=is_average)
        shift = next((own for at, own in occurring if at == site and abs(own - shift) < tolerance), round(shift, 4))
        found.append(
            SearchedModification(
                site, shift, each["fixed"], each.get("terminus", ""), each.get("protein_terminus", False)
            )
        )
    return list(dict.fromkeys(found))


def searched_modifications(outgoing: Outgoing) -> list[SearchedModification]:
    """Those that the search declares, and any other that its hits have.

    If it declares none, one is taken as fixed if every such site of every hit has it.
    """
    occurring, search = outgoing.modifications(), outgoing.search
    if not states_modifications(outgoing):
        fixed = _on_every_site(outgoing.peptidoforms()) if occurring else set()
        for site, shift in sorted(fixed):
            place = {N_TERM: "N terminus", C_TERM: "C terminus"}.get(site, site)
            outgoing.warn(f"a search states no modifications. {shift:+.4f} is on every {place}, so it is called fixed")
        return [SearchedModification(*each, each in fixed) for each in occurring]
    declared = declared_modifications(search.parameters, search.average_masses, occurring)
    known = {each[:2] for each in declared}
    return [*declared, *(SearchedModification(*each, False) for each in occurring if each not in known)]


def _on_every_site(proformas: Iterable[str]) -> set[tuple[str, float]]:
    sites, modified = Counter[str](), Counter[tuple[str, float]]()
    for each in proformas:
        sites.update(N_TERM + residues_of(each) + C_TERM)
        modified.update((site, shift) for _, site, shift in (sites_of(each).shifts if "[" in each else ()))
    return {key for key, count in modified.items() if count == sites[key[0]] >= _LEAST_SITES}
