"""pepXML from any engine, with PeptideProphet and iProphet results."""

import re
from collections.abc import Iterator
from typing import Any

from mspire_py.formats.hit_batches import HitCollector
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.pepxml_modifications import ModificationTable, declared_in
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.masses import mz_of
from mspire_py.model.names import run_name
from mspire_py.model.records import Hit, HitBatch, Query, Search

# The attributes of a hit that have a place of their own. All others are kept as scores.
_STRUCTURAL = (
    *("hit_rank", "peptide", "protein", "protein_descr", "peptide_prev_aa", "peptide_next_aa"),
    *("calc_neutral_pep_mass", "num_tot_proteins"),
)
_SCAN_IN_TITLE = re.compile(r"\.(\d{1,9})\.\d+\.\d+(?:\.dta)?(?:\s|$)|\bscans?[=: ]+(\d{1,9})", re.IGNORECASE)
_PEPTIDE = re.compile("[A-Z]+")


def recognise(head: str) -> bool:
    return root_name(head) == "msms_pipeline_analysis"


def read(source: Source) -> Iterator[HitBatch]:
    searches: dict[str | None, _SearchReader] = {}
    # The earliest files have no spectrum_query: search_result describes the spectrum itself.
    query_tag = "search_result" if re.search(r"<search_result\s+spectrum=", source.head) else "spectrum_query"
    for name, element in elements(source, (query_tag, "search_summary", "msms_run_summary")):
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
    constraint = summary.find("{*}enzymatic_search_constraint")
    if constraint is not None:
        parameters |= dict(constraint.attrib)
    return Search(
        run=run_name(run.get("base_name", "")) or None,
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
            {"site": mod.site, "shift": mod.shift, "fixed": mod.fixed} for mod in declared
        ]
        self.modifications = ModificationTable(declared, average=search.average_masses)
        self.collector = HitCollector(source, search, text_allowed=True)
        namespace = str(summary.tag).removesuffix("search_summary")
        self.hit_tag = namespace + "search_hit"

    def add(self, query: Element, result: Element) -> None:
        number = self.collector.add_query(_query(query))
        for hit in result.iterchildren(self.hit_tag):
            try:
                self.add_hit(hit, number)
            except ValueError as error:
                raise self.source.error(place_of(hit), str(error)) from None

    def add_hit(self, element: Element, query: int) -> None:
        scores = dict(element.items())
        pop = scores.pop
        rank, sequence, protein, description, before, after, mass, _ = [pop(name, None) for name in _STRUCTURAL]
        if not sequence or not _PEPTIDE.fullmatch(sequence):
            raise ValueError(f'the peptide "{sequence or ""}" is not a sequence of capital letters')
        proteins = [self.accession(protein, description)]
        masses: list[tuple[int, float]] = []
        for child in element:
            if (name := child.get("name")) is not None:
                scores[name] = child.get("value", "")
            elif (other := child.get("protein")) is not None:
                proteins.append(self.accession(other, child.get("protein_descr")))
            elif local_name(child) == "modification_info":
                masses += _modified_masses(child)
            else:
                scores |= _analysis_results(child)
        reported = real("calc_neutral_pep_mass", mass)
        peptidoform, misplaced = self.modifications.peptidoform(sequence, masses, (before, after), reported)
        if misplaced:
            message = "a modification has no position, or an impossible one, and is kept unlocalised"
            self.source.warn(message, place_of(element))
        named = tuple(proteins) if len(proteins) == 1 and protein else tuple(filter(None, dict.fromkeys(proteins)))
        hit = Hit(query, whole("hit_rank", rank), peptidoform, reported, before, after, named, None)
        self.collector.add_hit(hit, tuple(scores), scores.values(), element.sourceline)

    def accession(self, protein: str | None, description: str | None) -> str:
        """Some engines give the whole FASTA header."""
        if protein and " " in protein:
            protein, _, rest = protein.strip().partition(" ")
            description = description or rest
        if protein and description:
            self.collector.descriptions[protein] = description
        return protein or ""


def _query(element: Element) -> Query:
    get = element.get
    title, scan = get("spectrum"), whole("start_scan", get("start_scan"))
    if not scan and (in_title := _SCAN_IN_TITLE.search(title or "")):  # Mascot writes 0 for every scan.
        scan = int(in_title[1] or in_title[2])
    elif scan == 0:
        scan = None
    charge = whole("assumed_charge", get("assumed_charge")) or None
    mass = real("precursor_neutral_mass", get("precursor_neutral_mass"))
    native_id = get("spectrumNativeID") or get("native_id")
    rt_s = real("retention_time_sec", get("retention_time_sec"))
    return Query(title, scan, native_id, charge, mz_of(mass, charge) if mass and charge else None, rt_s)


def _modified_masses(info: Element) -> Iterator[tuple[int, float]]:
    for position, name in ((0, "mod_nterm_mass"), (-1, "mod_cterm_mass")):
        if mass := real(name, info.get(name)):
            yield position, mass
    for site in info.iterchildren("{*}mod_aminoacid_mass"):
        at, mass = whole("position", site.get("position")), real("mass", site.get("mass"))
        if at is None or mass is None:
            raise ValueError("a modification lacks its position or its mass")
        yield at if at > 0 else -2, mass


def _analysis_results(analysis: Element) -> dict[str, str]:
    """Results such as peptideprophet_result, as peptideprophet_probability, peptideprophet_fval and so on."""
    scores = {}
    for result in analysis:
        prefix = local_name(result).removesuffix("result")
        scores |= {prefix + name: value for name, value in result.items() if name != "all_ntt_prob"}
        scores |= {prefix + each.get("name", ""): each.get("value", "") for each in result.iter("{*}parameter")}
    return scores
