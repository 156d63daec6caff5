"""Bioworks' XML export, which lists proteins and repeats a hit under each."""

import re
from collections.abc import Iterator
from itertools import groupby

from mspire_py.formats import notation, sequest_params
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import named_protein
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.formats.xml_stream import Element, elements, line_of, local_name, place_of, root_name
from mspire_py.model.names import run_name
from mspire_py.model.records import HitBatch, Query, Search

_FILE = re.compile(r"(?:(.+),\s*)?(\d{1,9})(?:\s*-\s*\d+)?")
_HEADER = ("origfilename", "bioworksinfo", "database", "enzyme", "modifications")


def recognise(head: str) -> bool:
    return root_name(head) == "sequestresults"


def read(source: Source) -> Iterator[HitBatch]:
    header: dict[str, str] = {}
    searches: dict[str | None, Search] = {}
    hits: dict[tuple[object, ...], TextHit] = {}
    for name, element in elements(source, ("protein", *_HEADER)):
        if name != "protein":
            header[name] = (element.text or "").strip()
            continue
        accession, description = named_protein(element.findtext("{*}reference") or "")
        for peptide in element.iterfind("{*}peptide"):
            try:
                hit = _hit(peptide, header, searches)
            except ValueError as error:
                raise source.error(place_of(peptide), str(error)) from None
            kept = hits.setdefault((hit.search, hit.query, hit.written[:2]), hit)
            hits[hit.search, hit.query, hit.written[:2]] = kept._replace(
                proteins={**kept.proteins, accession: description}
            )
    source.notes.append("Bioworks exports only the hits that passed its filters, and they are ranked here by xcorr")
    return batches_of(
        source,
        _ranked(list(hits.values())),
        MassModel(symbols=sequest_params.stated_symbols(header.get("modifications", ""))),
    )


def _hit(element: Element, header: dict[str, str], searches: dict[str | None, Search]) -> TextHit:
    fields = {local_name(child): (child.text or "").strip() for child in element}
    if not (file := _FILE.fullmatch(fields.pop("file", ""))):
        raise ValueError("a peptide does not name its scan")
    if (run := run_name(file[1] or header.get("origfilename", "")) or None) not in searches:
        enzyme, database = sequest_params.enzyme_of(header.get("enzyme")), header.get("database") or None
        searches[run] = Search(
            run,
            "SEQUEST",
            f"Bioworks {header.get('bioworksinfo', '')}".strip(),
            database,
            enzyme,
            parameters=dict(header),
        )
    query = Query(None, int(file[2]), None, whole("the charge", fields.pop("charge", None)) or None, None, None)
    written, mass = notation.parse(fields.pop("sequence", "")), real("the mass", fields.pop("mass", None))
    fields["matched_ions"], _, fields["total_ions"] = fields.pop("ions", "").partition("/")
    real("xcorr", fields.get("xcorr"))
    return TextHit(searches[run], query, None, written, mass, {}, fields, line_of(element))


def _ranked(hits: list[TextHit]) -> Iterator[TextHit]:
    hits.sort(
        key=lambda each: (
            each.search.run or "",
            each.query.scan,
            each.query.charge or 0,
            -(real("xcorr", each.scores.get("xcorr")) or 0),
        )
    )
    for _, group in groupby(hits, lambda each: (each.search, each.query)):
        yield from (hit._replace(rank=rank) for rank, hit in enumerate(group, 1))
