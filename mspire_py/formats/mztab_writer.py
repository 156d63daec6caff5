"""Writes mzTab 1.0: PSMs, the accepted protein groups, and the quantities of proteins and peptides."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import isnan, sqrt
from statistics import fmean, stdev
from urllib.parse import quote

from mspire_py.formats.findings import Findings, ProteinGroup, Quantities, Values
from mspire_py.formats.mztab import DECOY, RANK, SCAN, SEARCH
from mspire_py.formats.psi_terms import UNLISTED_SOFTWARE, reagent_term, software_term
from mspire_py.formats.search_settings import SearchedModification, searched_modifications, states_modifications
from mspire_py.formats.writer_records import Outgoing, known_modification, sites_of
from mspire_py.model.masses import C_TERM, N_TERM, mz_of
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.version import VERSION

_SOURCE = "database", "database_version", "search_engine"
_BEST_SCORE = "best_search_engine_score[1]"
_OF_PROTEIN = ["accession", "description", "taxid", "species", *_SOURCE, _BEST_SCORE]
_OF_PROTEIN += ["ambiguity_members", "modifications", "protein_coverage"]
_OF_PEPTIDE = ["sequence", "accession", "unique", *_SOURCE, _BEST_SCORE, "modifications"]
_OF_PEPTIDE += ["retention_time", "retention_time_window", "charge", "mass_to_charge", "spectra_ref"]
_OF_PSM = "modifications", "retention_time", "charge", "exp_mass_to_charge", "calc_mass_to_charge", "spectra_ref"
_TERMINI = {N_TERM: "N-term", C_TERM: "C-term"}
_METHODS = {
    "": ("MS:1001834", "LC-MS label-free quantitation analysis"),
    "tmt": ("MS:1002010", "TMT quantitation analysis"),
    "itraq": ("MS:1001837", "iTRAQ quantitation analysis"),
    "SILAC": ("MS:1001835", "SILAC quantitation analysis"),
    "dimethyl": ("MS:1002018", "MS1 label-based analysis"),
}


def write(searches: Sequence[Outgoing], findings: Findings) -> Iterator[str]:
    quantities, groups = findings.quantities, [each for each in findings.groups if findings.accepts_group(each)]
    if not groups and quantities and (groups := [each for each in findings.groups if _is_quantified(each, quantities)]):
        searches[0].warn("no protein group is accepted, so those of the matrix are listed, each with its q-value")
    measured = [run for each in (quantities.assays if quantities else ()) for run in each.runs]
    runs = {
        name: at for at, name in enumerate(dict.fromkeys([*(each.search.run or "" for each in searches), *measured]), 1)
    }
    scores = list(
        dict.fromkeys(name for each in searches for name in (each.main_score, *each.search.score_names) if name)
    )
    metadata = _metadata(searches, findings, runs, scores, has_proteins=bool(groups))
    yield "".join(_line("MTD", *pair) for pair in metadata)
    engines = "|".join(dict.fromkeys(_software(each.search.engine) for each in searches if each.search.engine))
    databases = {each.search.database for each in searches}
    source, abundances = (databases.pop() if len(databases) == 1 else None, None, engines), _Abundances(quantities)
    if groups:
        yield "\n" + _line("PRH", *_OF_PROTEIN, *abundances.columns("protein"))
    for group in groups:
        first, *others = group.leading
        values = abundances.cells(quantities.proteins.get(";".join(group.leading), {}) if quantities else {})
        described = first, group.description, None, None, *source, group.q_value, ",".join(others), None, None
        yield _line("PRT", *described, *values)
    if quantities:
        yield "\n" + _line("PEH", *_OF_PEPTIDE, *abundances.columns("peptide"))
        for ion in quantities.ions():
            cells: list[object] = [int(len(ion.proteins) == 1), *source, ion.q_value, _modifications(ion.proforma)]
            cells += [None, None, ion.charge, None, None, *abundances.cells(ion.values)]
            yield from (_line("PEP", residues_of(ion.proforma), protein, *cells) for protein in ion.proteins)
    yield from _psms(searches, runs, scores)


def _is_quantified(group: ProteinGroup, quantities: Quantities) -> bool:
    return not group.is_decoy and ";".join(group.leading) in quantities.proteins


def _line(*cells: object) -> str:
    return "\t".join("null" if cell is None or cell == "" else " ".join(str(cell).split()) for cell in cells) + "\n"


def _parameter(accession: str, name: str, value: object = "") -> str:
    """With no accession, it is one of the user's own."""
    name, value = (re.sub(r"[][,]", "_", str(each)) for each in (name, value))
    return f"[{accession.partition(':')[0]}, {accession}, {name}, {value}]"


def _software(name: str | None, version: str | None = None) -> str:
    return _parameter(*software_term(name) or ("", name or "not stated"), version or "")


def _accession(site: str, shift: float) -> str:
    known = known_modification(site, shift)
    return f"UNIMOD:{known.unimod}" if known else f"CHEMMOD:{shift:+.4f}"


def _modifications(proforma: str) -> str:
    sites = sites_of(proforma)
    marks = [f"{at}-{_accession(site, shift)}" for at, site, shift in sites.shifts]
    marks += [f"null-{_accession('', shift)}" for shift in sites.unlocalised]
    return ",".join(
        marks + [f"{at}-{label if label.startswith('UNIMOD') else 'CHEMMOD:' + label}" for at, label in sites.labels]
    )


def _metadata(
    searches: Sequence[Outgoing], findings: Findings, runs: dict[str, int], scores: list[str], *, has_proteins: bool
) -> Iterator[tuple[str, object]]:
    quantities = findings.quantities
    yield from {"mzTab-version": "1.0.0", "mzTab-mode": "Summary"}.items()
    yield "mzTab-type", "Quantification" if quantities else "Identification"
    yield "description", "Results from mspire"
    yield "software[1]", _parameter(*UNLISTED_SOFTWARE, f"mspire {VERSION}")
    yield from ((f"software[1]-setting[{at}]", each) for at, each in enumerate(findings.filters, 1))
    engines = dict.fromkeys(
        _software(each.search.engine, each.search.engine_version) for each in searches if each.search.engine
    )
    yield from ((f"software[{at}]", each) for at, each in enumerate(engines, 2))
    if has_proteins:
        yield "protein_search_engine_score[1]", _parameter("MS:1002373", "protein group-level q-value")
    if quantities:
        yield "peptide_search_engine_score[1]", _parameter("MS:1001868", "distinct peptide-level q-value")
    for at, name in enumerate(scores or ["none"], 1):
        yield f"psm_search_engine_score[{at}]", _parameter("MS:1001153", "search engine specific score", name)
    rates = [_parameter("MS:1002260", "PSM:FDR threshold", findings.threshold)] if findings.is_cut else []
    if any(map(findings.accepts_group, findings.groups)):
        rates.append(_parameter("MS:1001447", "prot:FDR threshold", findings.protein_threshold))
    if rates:
        yield "false_discovery_rate", "|".join(rates)
    yield from _searched(searches)
    searched = {each.search.run: each for each in searches}
    for run, at in runs.items():
        file_format, id_format = own.spectra_terms() if (own := searched.get(run)) else (None, None)
        if file_format:
            yield f"ms_run[{at}]-format", _parameter(*file_format)
        yield f"ms_run[{at}]-location", f"file://{quote(run)}{own.spectra_suffix if own else ''}"
        if file_format and id_format:  # The standard has the second only with the first.
            yield f"ms_run[{at}]-id_format", _parameter(*id_format)
    if quantities:
        yield from _design(quantities, runs)


def _searched(searches: Sequence[Outgoing]) -> Iterator[tuple[str, str]]:
    every = dict.fromkeys(own for each in searches for own in searched_modifications(each))
    for kind, none in (("fixed", "MS:1002453"), ("variable", "MS:1002454")):
        chosen = [each for each in every if each.is_fixed == (kind == "fixed")]
        for at, each in enumerate(chosen, 1):
            yield from ((f"{kind}_mod[{at}]{part}", value) for part, value in _described(each))
        if not chosen and all(map(states_modifications, searches)):
            yield f"{kind}_mod[1]", _parameter(none, f"No {kind} modifications searched")
        elif not chosen:
            yield f"{kind}_mod[1]", _parameter("", "not stated by the search")


def _described(searched: SearchedModification) -> Iterator[tuple[str, str]]:
    site, shift = searched[:2]
    known = known_modification(site, shift)
    yield "", _parameter(_accession(site, shift), known.name if known else f"unknown modification of {shift:+.4f} Da")
    if site:
        yield "-site", _TERMINI.get(site, site)
    if terminus := _TERMINI.get(site) or _TERMINI.get(searched.terminus):
        yield "-position", f"{'Protein' if searched.is_of_protein else 'Any'} {terminus}"


def _variables(quantities: Quantities) -> dict[str, list[int]]:
    """The assays of each condition, numbered from 1. One with no condition stands alone."""
    found: dict[str, list[int]] = {}
    for at, each in enumerate(quantities.assays, 1):
        found.setdefault(each.condition or each.name, []).append(at)
    return found


def _design(quantities: Quantities, runs: dict[str, int]) -> Iterator[tuple[str, str]]:
    yield (
        "quantification_method",
        _parameter(*_METHODS[max(each for each in _METHODS if (quantities.label or "").startswith(each))]),
    )
    for level in ("protein", "peptide"):
        yield f"{level}-quantification_unit", _parameter("PRIDE:0000330", "Arbitrary quantification unit")
    yield from ((f"sample[{at}]-description", each.name) for at, each in enumerate(quantities.assays, 1))
    for at, each in enumerate(quantities.assays, 1):
        reagent = ("", each.reagent) if each.reagent else ("MS:1002038", "label free sample")
        reagent = reagent_term(quantities.label or "", reagent[1].rpartition(" ")[2]) or reagent
        yield f"assay[{at}]-quantification_reagent", _parameter(*reagent)
        yield f"assay[{at}]-sample_ref", f"sample[{at}]"
        yield f"assay[{at}]-ms_run_ref", ",".join(f"ms_run[{runs[run]}]" for run in each.runs)
    for at, (name, assays) in enumerate(_variables(quantities).items(), 1):
        yield f"study_variable[{at}]-assay_refs", ",".join(f"assay[{each}]" for each in assays)
        yield f"study_variable[{at}]-description", name


class _Abundances:
    """The columns of quantities: each assay's, each condition's mean with its spread, and each assay's evidence."""

    def __init__(self, quantities: Quantities | None) -> None:
        self.names = [each.name for each in quantities.assays] if quantities else []
        self.variables = list(_variables(quantities).values()) if quantities else []

    def columns(self, level: str) -> Iterator[str]:
        assays = range(1, len(self.names) + 1)
        yield from (f"{level}_abundance_assay[{at}]" for at in assays)
        for at in range(1, len(self.variables) + 1):
            yield from (f"{level}_abundance{kind}_study_variable[{at}]" for kind in ("", "_stdev", "_std_error"))
        yield from (f"opt_assay[{at}]_evidence" for at in assays)

    def cells(self, values: Values) -> Iterator[object]:
        own = [values.get(name, (None, None)) for name in self.names]
        yield from (each[0] for each in own)
        for assays in self.variables:
            seen = [float(value) for at in assays if (value := own[at - 1][0])]
            yield fmean(seen) if seen else None
            yield from ((spread := stdev(seen)), spread / sqrt(len(seen))) if len(seen) > 1 else (None, None)
        yield from (each[1] if each[0] else None for each in own)


def _psms(searches: Sequence[Outgoing], runs: dict[str, int], names: list[str]) -> Iterable[str]:
    """A row for each protein of each hit."""
    score_columns = (f"search_engine_score[{at + 1}]" for at in range(len(names) or 1))
    yield "\n" + _line(
        "PSH",
        "sequence",
        "PSM_ID",
        "accession",
        "unique",
        *_SOURCE,
        *score_columns,
        *_OF_PSM,
        "pre",
        "post",
        "start",
        "end",
        DECOY,
        RANK,
        SCAN,
        SEARCH,
    )
    number = 0
    for place, outgoing in enumerate(searches, 1):
        search = outgoing.search
        source = search.database, None, search.engine and _software(search.engine)
        for query, hits in outgoing.spectra():
            reference = f"ms_run[{runs[search.run or '']}]:{outgoing.id_of(query) or f'scan={outgoing.scan_of(query)}'}"
            for hit, scores, _ in hits:
                (sequence, proforma, mass), number = hit.peptidoform, number + 1
                mz = mz_of(mass, query.charge) if query.charge and not isnan(mass) else None
                cells = [*source, *(scores.get(name) for name in names or [""]), _modifications(proforma)]
                cells += [query.rt_s, query.charge, query.precursor_mz, mz, reference]
                cells += [hit.previous_residue, hit.next_residue, None, None]
                cells += [int(bool(hit.flagged_decoy)), hit.rank, query.scan, place]
                for protein in hit.proteins or [""]:
                    yield _line("PSM", sequence, number, protein, int(len(hit.proteins) == 1), *cells)
