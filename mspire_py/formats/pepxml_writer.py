"""Writes pepXML."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from math import isnan

from mspire_py.formats.pepxml_parts import UNKNOWN_ENZYME, UNLOCALISED
from mspire_py.formats.search_settings import searched_modifications
from mspire_py.formats.writer_records import Outgoing, Scored, sites_of, tag
from mspire_py.model.masses import C_TERM, MONOISOTOPIC, N_TERM, PROTON
from mspire_py.model.records import Query

_SCHEMA = "http://regis-web.systemsbiology.net/pepXML"
# The schema has these as attributes of a hit, and they are read back as scores.
_ATTRIBUTES = ("num_tot_proteins", "massdiff")

# Engines spell these in many ways, and readers refuse a name that they do not know.
_ENZYMES = {
    r"trypsin/p|trypsin\(kr\)|stricttrypsin": "stricttrypsin",
    r"(semi)?tryp": "trypsin",
    r"chymotryp": "chymotrypsin",
    r"lys.?c": "lys-c",
    r"lys.?n": "lys-n",
    r"arg.?c": "arg-c",
    r"asp.?n": "asp-n",
    r"glu.?c": "glutamyl endopeptidase",
    r"pepsin": "pepsina",
    r"cnbr": "cnbr",
    r"nonspecific|unspecific|no.?enzyme": "nonspecific",
}


def write(searches: Sequence[Outgoing]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield tag("msms_pipeline_analysis", xmlns=_SCHEMA, date=f"{datetime.now():%Y-%m-%dT%H:%M:%S}", summary_xml="")
    for each in searches:
        yield from _summary(each)
        for number, (query, hits) in enumerate(each.spectra(), 1):
            yield _query(each, query, hits, number)
        yield "</msms_run_summary>\n"
    yield "</msms_pipeline_analysis>\n"


def _summary(outgoing: Outgoing) -> Iterator[str]:
    """Every modification is declared variable, and spelt out in each hit."""
    search, masses = outgoing.search, dict.fromkeys(("precursor_mass_type", "fragment_mass_type"), "monoisotopic")
    yield tag(
        "msms_run_summary", base_name=search.run, raw_data_type="raw", raw_data=outgoing.spectra_suffix or ".mzML"
    )
    enzyme = next(
        (name for pattern, name in _ENZYMES.items() if re.match(pattern, (search.enzyme or "").lower())), None
    )
    if not enzyme:
        outgoing.warn("pepXML must name an enzyme, and the search names none that it knows, so it says nonspecific")
    yield tag("sample_enzyme", "/>", name=enzyme or "nonspecific", description=None if enzyme else UNKNOWN_ENZYME)
    engine = {"search_engine": search.engine or "", "search_engine_version": search.engine_version}
    yield tag("search_summary", base_name=search.run, **engine, **masses, search_id=1)
    yield tag("search_database", "/>", local_path=search.database, type="AA") if search.database else ""
    searched = sorted(searched_modifications(outgoing), key=lambda each: each.site in (N_TERM, C_TERM))
    for site, shift, is_fixed, terminus, is_of_protein in searched:
        shared = {"massdiff": shift, "mass": _site_mass(site, shift), "variable": "N" if is_fixed else "Y"}
        if site in (N_TERM, C_TERM):
            yield tag(
                "terminal_modification",
                "/>",
                terminus=site.upper(),
                **shared,
                protein_terminus="Y" if is_of_protein else "N",
            )
        elif site:
            yield tag("aminoacid_modification", "/>", aminoacid=site, **shared, peptide_terminus=terminus or None)
    parameters = {name: value for name, value in search.parameters.items() if isinstance(value, str)}
    for name, value in (parameters | {"decoy_prefix": outgoing.decoy_tag}).items():
        yield tag("parameter", "/>", name=name, value=value)
    yield "</search_summary>\n"


def _site_mass(site: str, shift: float) -> str:
    return f"{MONOISOTOPIC.get(site, 0) + shift:.6f}"


def _query(outgoing: Outgoing, query: Query, hits: list[Scored], number: int) -> str:
    scan, charge = query.scan or 0, query.charge or 0
    mass = query.precursor_mz * abs(charge) - charge * PROTON if query.precursor_mz else 0.0
    opening = tag(
        "spectrum_query",
        spectrum=query.title
        or (f"{outgoing.search.run}.{scan:05}.{scan:05}.{charge}" if scan else query.native_id or f"query {number}"),
        spectrumNativeID=query.native_id,
        start_scan=scan,
        end_scan=scan,
        precursor_neutral_mass=f"{mass:.6f}",
        assumed_charge=charge,
        index=number,
        retention_time_sec=query.rt_s,
    )
    body = "".join(part for each in hits for part in _hit(outgoing, each, mass))
    return f"{opening}<search_result>\n{body}</search_result>\n</spectrum_query>\n"


def _hit(outgoing: Outgoing, scored: Scored, observed: float) -> Iterator[str]:
    hit, (first, *others) = scored.hit, outgoing.tagged(scored.hit) or [""]
    sequence, proforma, mass = hit.peptidoform
    mass = (hit.reported_mass or 0.0) if isnan(mass) else mass
    yield tag(
        "search_hit",
        hit_rank=hit.rank or 1,
        peptide=sequence,
        peptide_prev_aa=hit.previous_residue,
        peptide_next_aa=hit.next_residue,
        protein=first,
        num_tot_proteins=1 + len(others),
        calc_neutral_pep_mass=f"{mass:.6f}",
        massdiff=f"{observed - mass if observed and mass else 0:.6f}",
    )
    yield from (tag("alternative_protein", "/>", protein=protein) for protein in others)
    if proforma != sequence:
        sites = sites_of(proforma)
        if sites.labels:
            outgoing.warn("pepXML cannot hold a modification of unknown mass, so only modified_peptide shows it")
        ends = {
            f"mod_{site}term_mass": _site_mass(site, shift)
            for _, site, shift in sites.shifts
            if site in (N_TERM, C_TERM)
        }
        yield tag("modification_info", **ends, modified_peptide=proforma if sites.labels else None)
        for position, site, shift in sites.shifts:
            if site not in (N_TERM, C_TERM):
                yield tag("mod_aminoacid_mass", "/>", position=position, mass=_site_mass(site, shift))
        yield "</modification_info>\n"
    for name, value in (scored.scores | scored.texts).items():
        if name not in _ATTRIBUTES:
            yield tag("search_score", "/>", name=name, value=value)
    for shift in sites_of(proforma).unlocalised if "?" in proforma else ():
        yield tag("parameter", "/>", name=UNLOCALISED, value=shift)
    yield "</search_hit>\n"
