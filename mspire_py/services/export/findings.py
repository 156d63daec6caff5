"""Gathers what mzIdentML and mzTab say beyond the hits: thresholds, protein groups, sequences and quantities."""

from collections.abc import Collection, Iterator
from dataclasses import fields, replace
from functools import partial

from mspire_py.formats.findings import Assay, Findings, ProteinGroup, QuantifiedIon, Quantities
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.records import Protein
from mspire_py.model.run_kinds import is_label
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import listed
from mspire_py.services.differential.inputs import runs_of
from mspire_py.services.provenance.lookup import find
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.tables import by_item
from mspire_py.store import export_records, hits
from mspire_py.store.groups import group_table
from mspire_py.store.hit_scope import HitScope


def findings_of(scope: Scope, chosen: HitScope, *, with_quantities: bool) -> Findings:
    """Groups and quantities are given only if they were made from the q-values that the hits have."""
    wanted = chosen.wanted
    found = Findings(filters=list(_in_words(wanted)), sequences=partial(_sequences, scope))
    if not chosen.analysis_ids:
        return found
    q_values = scope.analysis(chosen.analysis_ids[scope.experiment.id])
    found.is_cut = wanted.max_q is not None and wanted.max_q < 1
    found.threshold = wanted.max_q if found.is_cut else q_values.parameters.get("threshold", Thresholds().psm)
    if not (groups := _made_from(scope, roles.GROUPS, q_values)):
        log.warning(
            "there are no protein groups of these q-values, so none are written. Run mspire fir --level protein first."
        )
        return found
    found.protein_threshold = groups.parameters["threshold"]
    found.groups = [
        ProteinGroup(
            row["proteins"].split(";"),
            row["contained"].split(";") if row["contained"] else [],
            row["is_decoy"],
            row["q_value"],
            row["description"],
        )
        for row in group_table(scope.store, groups.id, None, wanted.decoys).records()
    ]
    if replace(wanted, max_q=None, max_rank=None, decoys=wanted.decoys or None) != HitFilter():
        seen = {row["protein"] for row in hits.protein_table(scope.store, chosen, [scope.experiment.id], {}).records()}
        found.groups = [each for each in found.groups if not seen.isdisjoint(each.leading)]
    elif with_quantities and (quantities := _made_from(scope, roles.QUANTITIES, q_values)):
        found.quantities = _quantities(scope, quantities, chosen)
    return found


def _made_from(scope: Scope, role: str, q_values: Analysis) -> Analysis | None:
    found = find(scope, role)
    return found if found and q_values.id in found.parent_ids(roles.Q_VALUES) else None


def _in_words(wanted: HitFilter) -> Iterator[str]:
    """The choice of runs and searches is no filter, since the file lists them."""
    for each in fields(wanted):
        if each.name not in ("runs", "searches") and (value := getattr(wanted, each.name)) != each.default:
            yield f"{each.name} = {', '.join(map(str, value)) if isinstance(value, list | tuple) else value}"


def _sequences(scope: Scope, accessions: Collection[str]) -> dict[str, Protein]:
    data = scope.experiment
    named = filter(None, map(data.database_of, data.searches))
    files = {each.source_file_id for each in (*data.databases, *named)}
    found: dict[str, Protein] = {}
    differing = set()
    with scope.store.reading() as connection:
        for each in export_records.proteins_of(connection, files, None):
            if each.accession in accessions and found.setdefault(each.accession, each).sequence != each.sequence:
                differing.add(each.accession)
    if not files:
        log.warning("no FASTA is stored, so the proteins have no sequences. Add it with mspire ingest.")
    return {name: each for name, each in found.items() if name not in differing}


def _added_up(runs: list[RunFacts]) -> str | None:
    labels = sorted({kind for run in runs for kind in run.kinds if is_label(kind)})
    return f"{listed(labels)} with all channels added up" if labels else None


def _quantities(scope: Scope, analysis: Analysis, chosen: HitScope) -> Quantities | None:
    if not (samples := [each for each in analysis.summary["samples"] if each["ions"]]):
        return None
    label = analysis.summary.get("label")
    assays = [
        Assay(
            each["run"],
            each["condition"],
            [run.name for run in runs],
            f"{label} {each['channel']}" if label else _added_up(runs),
        )
        for each, runs in zip(samples, runs_of(scope, samples), strict=True)
    ]

    def ions() -> Iterator[QuantifiedIon]:
        peptides = hits.peptide_table(scope.store, replace(chosen, wanted=HitFilter(max_q=1, decoys=False)))
        q_values = {row["peptide"]: row["q_value"] for row in peptides.records()}
        for (proteins, proforma, charge), values, _ in by_item(scope.store, analysis, "ion"):
            if any(each[0] for each in values.values()):
                yield QuantifiedIon(proteins.split(";"), proforma, charge, q_values.get(residues_of(proforma)), values)

    return Quantities(
        label, assays, {each.key[0]: each.values for each in by_item(scope.store, analysis, "protein")}, ions
    )
