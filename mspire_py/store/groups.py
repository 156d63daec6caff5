"""Reads the peptides that protein groups are built from, and saves and lists the groups."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection, Text, and_, cast, func, select, tuple_

from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.expressions import JoinedInOrder, equal, within
from mspire_py.store.protein_search import databases_of
from mspire_py.store.remembered import remembered
from mspire_py.store.select_to_table import table_of
from mspire_py.store.tables import (
    analysis_experiments,
    experiments,
    group_members,
    peptide_results,
    protein_groups,
    protein_sets,
    proteins,
    psm_results,
    psms,
    searches,
    tied_hits,
)
from mspire_py.store.views import OF_HIT, SAME_GROUP, SAME_PROTEIN_SET


class Membership(NamedTuple):
    group: int
    q_value: float | None
    is_leading: bool


Memberships = dict[tuple[str, bool], Membership]
"""By accession and decoy flag."""

_BYTES_IN_PAIR = 250


def peptide_proteins(connection: Connection, analysis_ids: Collection[int], search_ids: Collection[int]) -> list[Any]:
    """Each peptide that won, whether it is a decoy, a protein of it, and that protein's target.

    A target peptide's decoy proteins are left out. The spectrum does not tell it from a hit that tied with its best
    one, nor from a winner that differs only in I and L, so it has their proteins too.
    """
    key = "peptide proteins", frozenset(analysis_ids), frozenset(search_ids)
    read = partial(_peptide_proteins, connection, analysis_ids, search_ids)
    return remembered(connection.engine, key, read, lambda pairs: _BYTES_IN_PAIR * len(pairs))


def _peptide_proteins(connection: Connection, analysis_ids: Collection[int], search_ids: Collection[int]) -> list[Any]:
    columns = select(*psms.c["peptide", "is_decoy"], *protein_sets.c["accession", "target_accession"]).distinct()
    statement = columns.select_from(psm_results.join(psms, OF_HIT).join(protein_sets, SAME_PROTEIN_SET))
    chosen = psm_results.c.analysis_id.in_(analysis_ids), psm_results.c.search_id.in_(search_ids)
    of_its_kind = protein_sets.c.is_decoy == psms.c.is_decoy
    peptides, are_decoys, *proteins = bulk.fetch_unordered(connection, statement.where(*chosen, of_its_kind))
    pairs = dict.fromkeys(zip(peptides, map(bool, are_decoys), *proteins, strict=True))
    of_tie = and_(tied_hits.c.search_id == psms.c.search_id, tied_hits.c.psm == psms.c.psm)
    tied = select(tied_hits.c.winner, *list(columns.selected_columns)[1:]).distinct()
    tied = tied.select_from(tied_hits.join(psms, of_tie).join(protein_sets, SAME_PROTEIN_SET))
    # A tied hit may be in a search of the same run that did not compete.
    run_ids = select(searches.c.run_id).where(searches.c.id.in_(search_ids))
    of_runs = tied_hits.c.search_id.in_(select(searches.c.id).where(searches.c.run_id.in_(run_ids.correlate(None))))
    tied = tied.where(tied_hits.c.analysis_id.in_(analysis_ids), of_runs, of_its_kind)
    winners = {pair[:2] for pair in pairs}
    pairs.update((tuple(row), None) for row in bulk.stream(connection, tied) if tuple(row[:2]) in winners)
    twins: dict[tuple[str, bool], list[str]] = {}
    for peptide, is_decoy in sorted(winners):
        twins.setdefault((peptide.replace("I", "L"), is_decoy), []).append(peptide)
    return list({(twin, *rest): None for peptide, *rest in pairs for twin in twins[peptide.replace("I", "L"), rest[0]]})


def save_groups(
    connection: Connection, analysis_id: int, groups: bulk.Columns, members: Sequence[tuple[int, int, str, bool]]
) -> None:
    bulk.insert(connection, protein_groups, groups, analysis_id=analysis_id)
    if members:
        columns = dict(
            zip(("protein_group", "position", "accession", "is_leading"), zip(*members, strict=True), strict=True)
        )
        bulk.insert(connection, group_members, columns, analysis_id=analysis_id)


def memberships(connection: Connection, analysis_id: int) -> Memberships:
    columns = select(
        group_members.c.accession, *protein_groups.c["is_decoy", "protein_group", "q_value"], group_members.c.is_leading
    )
    rows = connection.execute(
        columns.join_from(protein_groups, group_members, SAME_GROUP).where(protein_groups.c.analysis_id == analysis_id)
    )
    return {(accession, is_decoy): Membership(*rest) for accession, is_decoy, *rest in rows}


def _description(analysis_id: int) -> Any:
    """Of a group's first protein: from its experiments' newest FASTA, else from the search of its best hit."""
    first, best = and_(SAME_GROUP, group_members.c.position == 0), peptide_results
    in_fasta = (
        select(proteins.c.description)
        .join_from(group_members, proteins, proteins.c.accession == group_members.c.accession)
        .order_by((proteins.c.database_id + 0).desc())
        .limit(1)
    )
    covered = select(analysis_experiments.c.experiment_id).where(analysis_experiments.c.analysis_id == analysis_id)
    # The sum keeps SQLite to the index of accessions.
    in_fasta = in_fasta.where((proteins.c.database_id + 0).in_(databases_of(experiments.c.id.in_(covered))))
    of_best = best.c.analysis_id == protein_groups.c.analysis_id, best.c.peptide == protein_groups.c.best_peptide
    same = protein_sets.c.search_id == best.c.search_id, protein_sets.c.accession == group_members.c.accession
    in_search = select(func.min(protein_sets.c.description)).select_from(
        group_members.join(best, best.c.analysis_id == group_members.c.analysis_id).join(protein_sets, and_(*same))
    )
    found = (
        each.where(first).correlate(protein_groups).scalar_subquery() for each in (in_fasta, in_search.where(*of_best))
    )
    return func.coalesce(*found, type_=Text)


def groups_led_by(connection: Connection, analysis_ids: Collection[int], accession: str) -> dict[int, Any]:
    """By analysis: the leading proteins and the q-value of the target group that it leads."""
    own = group_members.alias("own")
    names = select(JoinedInOrder(group_members.c.accession, group_members.c.position))
    names = names.where(SAME_GROUP, group_members.c.is_leading)
    holding = select(*own.c["analysis_id", "protein_group"]).where(
        own.c.analysis_id.in_(analysis_ids), own.c.accession == accession, own.c.is_leading
    )
    columns = select(protein_groups.c.analysis_id, cast(names.scalar_subquery(), Text), protein_groups.c.q_value)
    found = columns.where(tuple_(*protein_groups.primary_key).in_(holding), ~protein_groups.c.is_decoy)
    return {analysis_id: rest for analysis_id, *rest in connection.execute(found)}


def group_table(store: Store, analysis_id: int, max_q: float | None, decoys: bool | None) -> Table:
    def members(leading: bool, name: str) -> Any:
        joined = select(JoinedInOrder(group_members.c.accession, group_members.c.position))
        return cast(joined.where(SAME_GROUP, group_members.c.is_leading == leading).scalar_subquery(), Text).label(name)

    statement = select(
        protein_groups.c.protein_group.label("group"),
        members(True, "proteins"),
        *protein_groups.c["is_decoy", "q_value", "peptides", "unique_peptides", "score", "best_peptide"],
        members(False, "contained"),
        _description(analysis_id).label("description"),
    )
    wanted = *within(protein_groups.c.q_value, (None, max_q)), *equal(protein_groups.c.is_decoy, decoys)
    return table_of(
        store,
        statement.where(protein_groups.c.analysis_id == analysis_id, *wanted).order_by(protein_groups.c.protein_group),
    )
