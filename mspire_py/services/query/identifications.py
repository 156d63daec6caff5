"""Questions about hits: PSMs, peptides and proteins."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mspire_py.fir.proteins import grouping_q
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.model.wording import listed, percent
from mspire_py.services.fir import protein_prophet
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import ensure, find, q_values_by_experiment
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.sought import Sought, remarked
from mspire_py.store import catalog, hits, imported_ions, peptide_lookup
from mspire_py.store import groups as stored_groups
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.engine import Store
from mspire_py.store.hit_scope import HitScope, plain_sequence


def psms(scope: Scope, wanted: HitFilter, analysis: int | None = None) -> Table:
    return _remarked(scope, hits.psm_table(scope.store, hits_in(scope, wanted, analysis)), wanted)


def _remarked(scope: Scope, table: Table, wanted: HitFilter) -> Table:
    return remarked(scope.store, table, Sought(wanted.protein, wanted.peptide))


def peptides(scope: Scope, wanted: HitFilter, analysis: int | None = None) -> Table:
    """`analysis` may be a pooled one."""
    if analysis and scope.analysis(analysis).kind == steps.PROTEINS.kind:
        chosen = _hits_of_groups(scope, wanted, analysis)[1]
    else:
        _warn_of_union(chosen := hits_in(scope, wanted, analysis))
    return _remarked(scope, hits.peptide_table(scope.store, chosen), wanted)


def _hits_of_groups(scope: Scope, wanted: HitFilter, analysis: int) -> tuple[Scope, HitScope]:
    """With the q-values that these groups were made from."""
    groups = ensure(scope, roles.GROUPS, analysis)
    scope = scope if scope.names else scope.of(*groups.experiments)
    parents = {each.experiments[0]: each for each in map(scope.analysis, groups.parent_ids(roles.Q_VALUES))}
    return scope, replace(_with_q_values(scope, wanted, parents), peptide_analysis_id=groups.id)


def _warn_of_union(scope: HitScope) -> None:
    if scope.wanted.max_q is not None and len(scope.analysis_ids) > 1:
        log.warning(
            "these q-values hold within each experiment, and the union of the lists has a higher FIR. "
            "To pool them, run mspire fir with each -e, and give its --analysis here."
        )


def proteins(scope: Scope, wanted: HitFilter, analysis: int | None = None) -> Table:
    """q-values are those of each experiment's own protein groups, unless `analysis` names others."""
    store = scope.store
    if wanted == HitFilter(max_q=wanted.max_q, decoys=wanted.decoys) and protein_prophet.stand_in(store, scope.names):
        return protein_prophet.inference_table(store, scope.names, wanted.max_q, wanted.decoys)
    if analysis:
        scope, chosen = _hits_of_groups(scope, wanted, analysis)
        chosen = replace(chosen, peptide_analysis_id=None)
    else:
        _warn_of_union(chosen := hits_in(scope := scope.or_all(), wanted, None))
    members = {}
    for each in scope.experiments:
        get = ensure if wanted.max_q is not None and each.id in chosen.analysis_ids else find
        found = scope.analysis(analysis) if analysis else get(scope.of(each.name), roles.GROUPS)
        if found and each.name in found.experiments:
            with store.reading() as connection:
                members[each.name] = stored_groups.memberships(connection, found.id)
    return _remarked(scope, hits.protein_table(store, chosen, [each.id for each in scope.experiments], members), wanted)


def seen(
    store: Store, experiments: Sequence[str], peptide: str | None, protein: str | None, max_q: float | None = None
) -> Table:
    """It computes nothing, so a reader can ask it of the whole lab."""
    if not (peptide or protein):
        raise MspireError("give --peptide or --protein.")
    sought = Sought(protein or None, peptide or None)
    found = sightings(store, experiments, peptide, sought.accessions(store, experiments) if protein else None, max_q)
    return remarked(store, found if max_q is None else with_q_values(found), sought)


def sightings(
    store: Store, experiments: Sequence[str], peptide: str | None, accessions: list[str] | None, max_q: float | None
) -> Table:
    """`max_q` leaves in those that have no q-value."""
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        search_ids, file_ids = catalog.search_ids(connection, within), catalog.ion_table_ids(connection, within)
        in_use = imported_ions.files_in_use(connection) if file_ids else []
    wanted = peptide and plain_sequence(peptide), accessions
    imported = peptide_lookup.imported_select(file_ids, in_use, *wanted) if file_ids else None
    hit_select = peptide_lookup.sightings_select(search_ids, *wanted, max_q)
    return peptide_lookup.sighting_table(store, hit_select, imported, max_q)


def with_q_values(table: Table) -> Table:
    """Of sightings. A warning names where the others were."""
    rows, q_value = list(table.rows), table.names.index("q_value")
    for has_psms, what, remedy in ((True, "top hits", " Run mspire fir there."), (False, "imported ions", "")):
        unjudged = (row for row in rows if row[q_value] is None and bool(row[table.names.index("psms")]) == has_psms)
        if places := dict.fromkeys(f'{row[1]} of "{row[0]}"' for row in unjudged):
            log.warning(f"{what} in {listed(places, 6)} have no q-values, and are left out.{remedy}")
    return Table(table.columns, [row for row in rows if row[q_value] is not None])


def groups(scope: Scope, max_q: float | None = None, decoys: bool | None = None, analysis: int | None = None) -> Table:
    """Several experiments give their pooled groups."""
    if protein_prophet.stand_in(scope.store, scope.names):
        return protein_prophet.inference_table(scope.store, scope.names, max_q, decoys)
    found = ensure(scope, roles.GROUPS, analysis)
    grouped_at = found.parameters.get("peptide_threshold", found.parameters["threshold"])
    if analysis is None and max_q is not None and grouped_at > grouping_q(max_q):
        log.warning(
            f"the current groups, of analysis {found.label}, are made of peptides at {percent(grouped_at)}. "
            "For stricter ones, run mspire fir --level protein again."
        )
    return stored_groups.group_table(scope.store, found.id, max_q, decoys)


def groups_led_by(store: Store, groups: Mapping[str, Analysis], accession: str) -> dict[str, dict[str, Any]]:
    """By experiment: the leading proteins and q-value of the group that it leads, where it leads one."""
    with store.reading() as connection:
        found = stored_groups.groups_led_by(connection, [each.id for each in groups.values()], accession)
    return {
        name: dict(zip(("proteins", "q_value"), found[each.id], strict=True))
        for name, each in groups.items()
        if each.id in found
    }


def hits_in(scope: Scope, wanted: HitFilter, analysis: int | None) -> HitScope:
    """In every experiment, if none is named."""
    chosen = _with_q_values(scope := scope.or_all(), wanted, {})
    if not any(each.searches for each in scope.experiments) and any(each.ion_tables for each in scope.experiments):
        log.warning("there are no PSMs here, only another program's ions. See mspire query ions, or query quantities.")
    found = q_values_by_experiment(scope, analysis, required=wanted.max_q is not None)
    return replace(chosen, analysis_ids=_by_id(scope, found))


def _by_id(scope: Scope, q_values: dict[str, Analysis]) -> dict[int, int]:
    return {each.id: q_values[each.name].id for each in scope.experiments if each.name in q_values}


def _with_q_values(scope: Scope, wanted: HitFilter, q_values: dict[str, Analysis]) -> HitScope:
    if wanted.max_q is not None and not 0 <= wanted.max_q <= 1:
        raise MspireError(f"a q-value lies between 0 and 1, and {wanted.max_q:g} does not. For 1%, give 0.01.")
    within = scope.experiments
    with scope.store.reading() as connection:
        run_ids = catalog.find_runs(connection, within, wanted.runs)
        accessions = (
            accessions_matching(connection, wanted.protein, [each.id for each in within]) if wanted.protein else None
        )
    searches = sorted((search for each in within for search in each.searches), key=lambda each: (each.run, each.file))
    if missing := set(wanted.searches) - {search.id for search in searches}:
        raise MspireError(f"there is no search {min(missing)} here. See mspire list searches.")
    searches = [
        each for each in searches if each.run_id in run_ids and (not wanted.searches or each.id in wanted.searches)
    ]
    return HitScope(searches, wanted, _by_id(scope, q_values), accessions)
