"""pepXML from any engine, with PeptideProphet and iProphet results."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

from lxml import etree

from mspire_py.formats.hit_batches import HitCollector, Stretch
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.pepxml_columns import QUERY, read_plain
from mspire_py.formats.pepxml_modifications import ModificationTable, declared_in
from mspire_py.formats.pepxml_parts import (
    LINKED,
    STRUCTURAL,
    UNKNOWN_ENZYME,
    UNLOCALISED,
    accession_of,
    analysis_results,
    query_columns,
)
from mspire_py.formats.pieces import FastPath
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import (
    Element,
    elements_and_pieces,
    line_of,
    place_of,
    root_name,
)
from mspire_py.model.names import run_name
from mspire_py.model.peptidoform import with_unlocalised
from mspire_py.model.records import Hit, HitBatch, Query, Search


def recognise(head: str) -> bool:
    return root_name(head) == "msms_pipeline_analysis"


def read(source: Source) -> Iterator[HitBatch]:
    searches: dict[str | None, _SearchReader] = {}
    # The earliest files have no spectrum_query: search_result describes the spectrum itself.
    query_tag = "search_result" if re.search(r"<search_result\s+spectrum=", source.head) else "spectrum_query"
    last_tag = None

    def fast_path() -> FastPath[Stretch] | None:
        """Hits of several searches may alternate, and are left to lxml."""
        only = next(iter(searches.values())) if len(searches) == 1 else None
        return only.fast_path if only and last_tag == only.query_tag else None

    for found in elements_and_pieces(source, (query_tag, *QUERY.foreign), fast_path):
        if isinstance(found, Stretch):
            yield from next(iter(searches.values())).collector.take_with(found)
            continue
        name, element = found
        last_tag = element.tag
        try:
            if name == "search_summary":
                key = element.get("search_id")
                searches[key if key not in searches else f"{key} again {len(searches)}"] = _SearchReader(
                    source, element
                )
            elif name == "msms_run_summary":
                yield from (search.collector.take() for search in searches.values())
                searches = {}
            elif not searches:
                raise ValueError("a spectrum comes before any search_summary")
            else:
                results = [element] if name == "search_result" else element.findall("{*}search_result") or [element]
                for result in results:
                    search = searches.get(result.get("search_id")) or next(iter(searches.values()))
                    search.add(element, result)
                    if search.collector.full:
                        yield search.collector.take()
        except ValueError as error:
            raise source.error(place_of(element), str(error)) from None
    yield from (search.collector.take() for search in searches.values())


def _search(summary: Element) -> Search:
    run = summary.getparent()
    assert run is not None
    parameters: dict[str, Any] = {each.get("name", ""): each.get("value") for each in summary.iterfind("{*}parameter")}
    engine, version = summary.get("search_engine"), summary.get("search_engine_version")
    if version and "MSFragger" in version:  # It calls itself X! Tandem for the sake of older tools.
        engine, version = "MSFragger", version.removeprefix("MSFragger-")
    database, enzyme = summary.find("{*}search_database"), run.find("{*}sample_enzyme")
    enzyme = None if enzyme is not None and enzyme.get("description") == UNKNOWN_ENZYME else enzyme
    constraint = summary.find("{*}enzymatic_search_constraint")
    if constraint is not None:
        parameters |= dict(constraint.attrib)
    return Search(
        run=run_name(run.get("base_name", "")) or None,
        location=run.get("base_name"),
        engine=engine,
        engine_version=version,
        database=run.get("database") if database is None else database.get("local_path"),
        enzyme=parameters.get("enzyme") or (run.get("sample_enzyme") if enzyme is None else enzyme.get("name")),
        average_masses=summary.get("precursor_mass_type") == "average",
        declared_decoy_tag=parameters.get("decoy_prefix") or parameters.get("decoy-prefix"),
        parameters=parameters,
    )


class _SearchReader:
    def __init__(self, source: Source, summary: Element) -> None:
        self.source = source
        search, declared = _search(summary), declared_in(summary)
        search.parameters["modifications"] = [
            {"site": mod.site, "shift": mod.shift, "fixed": mod.fixed}
            | ({"terminus": mod.terminus} if len(mod.terminus) == 1 else {})
            | ({"protein_terminus": True} if mod.protein_terminus else {})
            for mod in declared
        ]
        self.modifications = ModificationTable(declared, average=search.average_masses)
        self.collector = HitCollector(source, search, text_allowed=True)
        namespace = str(summary.tag).removesuffix("search_summary")
        self.fast_path, self.query_tag = (
            partial(read_plain, ModificationTable(declared, average=search.average_masses)),
            namespace + QUERY.name,
        )
        self.hit_tag, self.score_tag = namespace + "search_hit", namespace + "search_score"
        self.other_tags = [
            namespace + name for name in ("alternative_protein", "modification_info", "analysis_result", "parameter")
        ]
        # XPath gathers the scores of a whole query in C, which is faster than visiting each.
        prefix, known = ("p:", {"p": namespace[1:-1]}) if namespace else ("", {})
        scores = f"{prefix}search_hit/{prefix}search_score"
        self.score_names, self.score_values = (
            etree.XPath(f"{scores}/@{part}", namespaces=known, smart_strings=False) for part in ("name", "value")
        )

    def add(self, query: Element, result: Element) -> None:
        hits = list(result.iterchildren(self.hit_tag))
        if hits and hits[0].get("xlink_type") in LINKED:  # A linear hit below it has lost, and must not win instead.
            self.collector.search.cross_links += 1
            return
        number = self.collector.add_query(Query(*[each[0] for each in query_columns(lambda key: (query.get(key),))]))
        has_links = hits and hits[0].get("xlink_type")
        for hit, names, values in zip(hits, *self.scores_of(result, hits), strict=True):
            if has_links and hit.get("xlink_type") in LINKED:
                continue
            try:
                self.add_hit(hit, number, names, values)
            except ValueError as error:
                raise self.source.error(place_of(hit), str(error)) from None

    def scores_of(self, result: Element, hits: list[Element]) -> tuple[list[tuple[str, ...]], list[list[str]]]:
        """The names and the values of each hit's search_score elements."""
        names, values = self.score_names(result), self.score_values(result)
        each = len(names) // max(len(hits), 1)
        if each and len(values) == len(names) and names == names[:each] * len(hits):
            return [tuple(names[:each])] * len(hits), [values[at : at + each] for at in range(0, len(values), each)]
        scores = [hit.findall(self.score_tag) for hit in hits]
        return (
            [tuple(score.get("name", "") for score in own) for own in scores],
            [[score.get("value", "") for score in own] for own in scores],
        )

    def add_hit(self, element: Element, query: int, names: tuple[str, ...], values: list[str]) -> None:
        attributes = element.values()
        attributes.append("")
        structural, others, other_names = _attribute_layout(tuple(element.keys()))
        rank, sequence, protein, description, before, after, mass = structural(attributes)
        if not (sequence.isupper() and sequence.isalpha() and sequence.isascii()):
            raise ValueError(f'the peptide "{sequence}" is not a sequence of capital letters')
        proteins: tuple[str, ...] = (self.accession(protein, description),) if protein else ()
        masses: list[tuple[int, float]] = []
        unplaced: tuple[float, ...] = ()
        for child in element.iterchildren(self.other_tags) if len(element) > len(names) else ():
            if child.tag == self.other_tags[1]:
                masses += _modified_masses(child)
            elif child.tag == self.other_tags[2]:
                results = analysis_results(child)
                names, values = (*names, *results), [*values, *(part.get(key, "") for part, key in results.values())]
            elif child.tag == self.other_tags[3]:
                unplaced += (real(UNLOCALISED, child.get("value")) or 0,) if child.get("name") == UNLOCALISED else ()
            elif (other := self.accession(child.get("protein"), child.get("protein_descr"))) and other not in proteins:
                proteins += (other,)
        reported = real("calc_neutral_pep_mass", mass)
        peptidoform, misplaced = self.modifications.peptidoform(
            sequence, masses, (before, after), None if unplaced else reported
        )
        if unplaced:
            peptidoform = with_unlocalised(peptidoform, unplaced)
        if misplaced:
            message = "a modification has no position, or an impossible one, and is kept unlocalised"
            self.source.warn(message, place_of(element))
        hit = Hit(query, whole("hit_rank", rank), peptidoform, reported, before or None, after or None, proteins, None)
        values += [attributes[at] for at in others]
        self.collector.add_hit(hit, names + other_names, values, line_of(element))

    def accession(self, protein: str | None, description: str | None) -> str:
        return accession_of(protein, description, self.collector.descriptions)


@lru_cache(maxsize=256)
def _attribute_layout(
    names: tuple[str, ...],
) -> tuple[Callable[[list[str]], tuple[str, ...]], list[int], tuple[str, ...]]:
    """What picks a hit's structural values (the last, if one is missing), and the places and names of the others."""
    others = [at for at, name in enumerate(names) if name not in STRUCTURAL]
    structural = itemgetter(*(names.index(name) if name in names else -1 for name in STRUCTURAL))
    return structural, others, tuple(names[at] for at in others)


def _modified_masses(info: Element) -> Iterator[tuple[int, float]]:
    for position, name in ((0, "mod_nterm_mass"), (-1, "mod_cterm_mass")):
        if mass := real(name, info.get(name)):
            yield position, mass
    for site in info.iterchildren("{*}mod_aminoacid_mass"):
        at, mass = whole("position", site.get("position")), real("mass", site.get("mass"))
        if at is None or mass is None:
            raise ValueError("a modification lacks its position or its mass")
        yield at if at > 0 else -2, mass
