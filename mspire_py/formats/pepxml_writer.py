"""Writes pepXML."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import isnan
from pathlib import Path
from xml.sax.saxutils import quoteattr

from mspire_py.model.masses import MONOISOTOPIC, PROTON
from mspire_py.model.records import Hit, HitBatch, Query, Search

_RESIDUE = re.compile(r"([A-Z])(?:\[([+-][\d.]+)\])?")


def write(path: Path, batches: Iterable[HitBatch]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write(
            _tag("msms_pipeline_analysis", xmlns="http://regis-web.systemsbiology.net/pepXML", summary_xml=path.name)
        )
        for search, group in groupby(batches, lambda batch: batch.search):
            out.write(_summary(search))
            first = 0
            for batch in group:
                out.writelines(_queries(batch, first))
                first += len(batch.queries)
            out.write("</msms_run_summary>\n")
        out.write("</msms_pipeline_analysis>\n")


def _tag(element: str, end: str = ">", /, **attributes: object) -> str:
    written = "".join(f" {name}={quoteattr(str(value))}" for name, value in attributes.items() if value is not None)
    return f"<{element}{written}{end}\n"


def _summary(search: Search) -> str:
    masses = {"precursor_mass_type": "monoisotopic", "fragment_mass_type": "monoisotopic"}
    parts = [
        _tag("msms_run_summary", base_name=search.run, raw_data_type="raw", raw_data=".mzML"),
        _tag("sample_enzyme", "/>", name=search.enzyme or "unknown"),
        _tag("search_summary", base_name=search.run, search_engine=search.engine, **masses, search_id=1),
        _tag("search_database", "/>", local_path=search.database, type="AA"),
    ]
    for mod in search.parameters.get("modifications", ()):
        mass, variable = f"{MONOISOTOPIC[mod['site']] + mod['shift']:.6f}", "N" if mod["fixed"] else "Y"
        parts.append(
            _tag(
                "aminoacid_modification",
                "/>",
                aminoacid=mod["site"],
                massdiff=mod["shift"],
                mass=mass,
                variable=variable,
            )
        )
    return "".join(parts) + "</search_summary>\n"


def _queries(batch: HitBatch, first: int) -> Iterator[str]:
    rows: dict[int, list[int]] = {}
    for row, hit in enumerate(batch.hits):
        rows.setdefault(hit.query, []).append(row)
    for number, query in enumerate(batch.queries, first):
        mass = ((query.precursor_mz or PROTON) - PROTON) * (query.charge or 0)
        yield _query(batch.search, query, number, mass) + "<search_result>\n"
        for row in rows.get(number, ()):
            yield _hit(batch.hits[row], mass, zip(batch.search.score_names, batch.scores[row].tolist(), strict=False))
        yield "</search_result>\n</spectrum_query>\n"


def _query(search: Search, query: Query, number: int, mass: float) -> str:
    scan, charge = query.scan or 0, query.charge or 0
    return _tag(
        "spectrum_query",
        spectrum=query.title or f"{search.run}.{scan:05}.{scan:05}.{charge}",
        spectrumNativeID=query.native_id,
        start_scan=scan,
        end_scan=scan,
        precursor_neutral_mass=f"{mass:.6f}",
        assumed_charge=charge,
        index=number + 1,
        retention_time_sec=query.rt_s,
    )


def _hit(hit: Hit, observed_mass: float, scores: Iterable[tuple[str, float]]) -> str:
    sequence, proforma, mass = hit.peptidoform
    parts = [
        _tag(
            "search_hit",
            hit_rank=hit.rank,
            peptide=sequence,
            peptide_prev_aa=hit.previous_residue,
            peptide_next_aa=hit.next_residue,
            protein=hit.proteins[0],
            num_tot_proteins=len(hit.proteins),
            calc_neutral_pep_mass=f"{mass:.6f}",
            massdiff=f"{observed_mass - mass:.6f}",
        ),
        *(_tag("alternative_protein", "/>", protein=protein) for protein in hit.proteins[1:]),
    ]
    if proforma != sequence:
        parts.append("<modification_info>\n")
        for position, (residue, shift) in enumerate(_RESIDUE.findall(proforma), 1):
            if shift:
                parts.append(
                    _tag(
                        "mod_aminoacid_mass",
                        "/>",
                        position=position,
                        mass=f"{MONOISOTOPIC[residue] + float(shift):.6f}",
                    )
                )
        parts.append("</modification_info>\n")
    parts += (f'<search_score name={quoteattr(name)} value="{value}"/>\n' for name, value in scores if not isnan(value))
    return "".join(parts) + "</search_hit>\n"
