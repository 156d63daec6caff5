"""Questions about hits: PSMs, peptides and proteins."""

from collections.abc import Sequence
from dataclasses import replace

from mspire_py.fir.proteins import grouping_q
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.model.wording import listed, percent
from mspire_py.services.fir import protein_prophet
from mspire_py.services.provenance.lookup import PROTEIN_KIND, analysis_of_kind, find_analysis, q_value_analyses
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog, hits, peptide_lookup
from mspire_py.store import groups as stored_groups
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Store
from mspire_py.store.hit_scope import HitScope, plain_sequence


def psms(store: Store, experiments: Sequence[str], wanted: HitFilter, analysis: int | None = None) -> Table:
    return hits.psm_table(store, scope_of(store, experiments, wanted, analysis)[1])


def peptides(store: Store, experiments: Sequence[str], wanted: HitFilter, analysis: int | None = None) -> Table:
    """`analysis` may be a pooled one."""
    with store.reading() as connection:
        given = analyses.analysis_by_id(connection, analysis) if analysis else None
        parents = (
            [analyses.analysis_by_id(connection, each) for each in given.inputs["analyses"]]
            if given and given.kind == PROTEIN_KIND
            else []
        )
    within, scope = scope_of(
        store,
        experiments or (given.experiments if given and parents else ()),
        wanted,
        parents[0].id if parents else analysis,
    )
    if parents:
        by_name = {each.experiment: each.id for each in parents}
        scope = replace(
            scope,
            analysis_ids={each.id: by_name[each.name] for each in within if each.name in by_name},
            peptide_analysis_id=analysis,
        )
    else:
        _warn_of_union(scope)
    return hits.peptide_table(store, scope)


def _warn_of_union(scope: HitScope) -> None:
    if scope.wanted.max_q is not None and len(scope.analysis_ids) > 1:
        log.warning(
            "these q-values hold within each experiment, and the union of the lists has a higher FIR. "
            "To pool them, run mspire fir with each -e, and give its --analysis here."
        )


def proteins(store: Store, experiments: Sequence[str], wanted: HitFilter, analysis: int | None = None) -> Table:
    """q-values are those of each experiment's own protein groups, unless `analysis` names others."""
    if wanted == HitFilter(max_q=wanted.max_q, decoys=wanted.decoys) and protein_prophet.stand_in(store, experiments):
        return protein_prophet.inference_table(store, experiments, wanted.max_q, wanted.decoys)
    given = find_analysis(store, (), PROTEIN_KIND, analysis) if analysis else None
    parent = given.inputs["analyses"][0] if given and given.experiment else None
    within, scope = scope_of(store, experiments or (given.experiments if given else ()), wanted, parent)
    if not given:
        _warn_of_union(scope)
    members = {}
    for each in within:
        found = given or find_analysis(store, [each.name], PROTEIN_KIND)
        if not found and wanted.max_q is not None and each.id in scope.analysis_ids:
            found = _protein_analysis(store, [each.name], None)
        if found and each.name in found.experiments:
            with store.reading() as connection:
                members[each.name] = stored_groups.memberships(connection, found.id)
    return hits.protein_table(store, scope, [each.id for each in within], members)


def seen(
    store: Store, experiments: Sequence[str], peptide: str | None, protein: str | None, max_q: float | None = None
) -> Table:
    """It computes nothing, so a reader can ask it of the whole lab."""
    if not (peptide or protein):
        raise MspireError("give --peptide or --protein.")
    with store.reading() as connection:
        search_ids = catalog.search_ids(connection, catalog.find_experiments(connection, experiments))
        accessions = accessions_matching(connection, protein) if protein else None
    table = peptide_lookup.sighting_table(
        store, peptide_lookup.sightings_select(search_ids, peptide and plain_sequence(peptide), accessions, max_q)
    )
    if max_q is None:
        return table
    rows, q_value = list(table.rows), table.names.index("q_value")
    if unjudged := dict.fromkeys(f'{row[1]} of "{row[0]}"' for row in rows if row[q_value] is None):
        log.warning(f"top hits in {listed(unjudged, 6)} have no q-values, and are left out. Run mspire fir there.")
    return Table(table.columns, [row for row in rows if row[q_value] is not None])


def groups(
    store: Store,
    experiments: Sequence[str],
    max_q: float | None = None,
    decoys: bool | None = None,
    analysis: int | None = None,
) -> Table:
    """Several experiments give their pooled groups."""
    if protein_prophet.stand_in(store, experiments):
        return protein_prophet.inference_table(store, experiments, max_q, decoys)
    found = _protein_analysis(store, experiments, analysis)
    if analysis is None and max_q is not None and found.parameters["threshold"] > grouping_q(max_q):
        log.warning(
            f"the newest groups, of analysis {found.label}, are made of peptides at "
            f"{percent(found.parameters['threshold'])}. For stricter ones, run mspire fir --level protein again."
        )
    return stored_groups.group_table(store, found.id, max_q, decoys)


def _protein_analysis(store: Store, experiments: Sequence[str], analysis: int | None) -> Analysis:
    def compute() -> Analysis:
        from mspire_py.services.fir.proteins import protein_fir

        return protein_fir(store, experiments)

    return analysis_of_kind(store, experiments, PROTEIN_KIND, analysis, compute)


def scope_of(
    store: Store, experiments: Sequence[str], wanted: HitFilter, analysis: int | None
) -> tuple[list[Experiment], HitScope]:
    if wanted.max_q is not None and not 0 <= wanted.max_q <= 1:
        raise MspireError(f"a q-value lies between 0 and 1, and {wanted.max_q:g} does not. For 1%, give 0.01.")
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        run_ids = catalog.find_runs(connection, within, wanted.runs)
        searches = catalog.stored_searches(connection, within)
        accessions = accessions_matching(connection, wanted.protein) if wanted.protein else None
    if missing := set(wanted.searches) - {search.id for search in searches}:
        raise MspireError(f"there is no search {min(missing)} here. See mspire list searches.")
    searches = [
        each for each in searches if each.run_id in run_ids and (not wanted.searches or each.id in wanted.searches)
    ]
    found = q_value_analyses(store, within, analysis, required=wanted.max_q is not None)
    return within, HitScope(searches, wanted, {key: each.id for key, each in found.items()}, accessions)
