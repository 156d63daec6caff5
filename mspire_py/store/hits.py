"""Tables of PSMs, peptides and proteins."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import orjson
from sqlalchemy import Text, and_, case, cast, distinct, func, or_, select, true

from mspire_py.model.query_filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.expressions import Condition, among, equal, within
from mspire_py.store.groups import Memberships
from mspire_py.store.hit_scope import HitScope
from mspire_py.store.planner import plan_for, plan_in_stored_order
from mspire_py.store.select_to_table import column_types, rows_of
from mspire_py.store.tables import (
    experiments,
    peptide_results,
    protein_sets,
    proteins,
    psm_results,
    psms,
    queries,
    runs,
    source_files,
)
from mspire_py.store.views import (
    EXPERIMENT,
    HIT_SPECTRUM,
    PROFORMA,
    PROTEIN_LIST,
    PSM_COLUMNS,
    SAME_PROTEIN_SET,
    VIEWS,
    AnySelect,
    hits_joined,
)

_PEPTIDE_COLUMNS = {"experiment": str, "peptide": str, "proteins": str, "is_decoy": bool, "q_value": float}
_PEPTIDE_COLUMNS |= {"spectra": int, "runs": int, "hits": int, "charges": str, "peptidoforms": str}
_PROTEIN_COLUMNS = {
    "experiment": str,
    "protein": str,
    "is_decoy": bool,
    "q_value": float,
    "group": int,
    "peptides": int,
    "spectra": int,
    "runs": int,
}
_PROTEIN_COLUMNS |= {"hits": int, "best_peptide_q": float, "is_contaminant": bool, "target": str, "length": int}
_PROTEIN_COLUMNS |= {"description": str}

_FIRST_HITS = 1000
_SPECTRUM = cast(runs.c.id, Text) + ":" + HIT_SPECTRUM


def psm_table(store: Store, scope: HitScope) -> Table:
    """Every score has a column under the engine's name; one that a fixed column already has gets "score_" before it."""
    fixed = column_types(PSM_COLUMNS)
    names = list(dict.fromkeys(name for search in scope.searches for name in search.score_names))
    taken = {name for name, _ in fixed}
    columns = fixed + [("score_" + name if name in taken else name, float) for name in names]
    statement = select(*PSM_COLUMNS, cast(psms.c.scores, Text)).select_from(hits_joined(scope.analysis_id))
    statement = statement.where(*within(psm_results.c.q_value, (None, scope.wanted.max_q)))
    in_order = statement.where(*scope.conditions()).order_by(psms.c.search_id, psms.c.psm)
    places = {search.id: [names.index(name) for name in search.score_names] for search in scope.searches}
    search_column = [name for name, _ in fixed].index("search_id")

    def search_by_search() -> Iterator[Sequence[Any]]:
        """SQLite would sort all the hits of several searches before it gave the first."""
        position = psms.c.psm if scope.wanted.max_q is None else psm_results.c.psm
        with store.reading() as connection:
            plan_in_stored_order(connection)
            for search_id in sorted(places):
                yield from bulk.stream(connection, statement.where(*scope.conditions(search_id)).order_by(position))

    def rows() -> Iterator[Sequence[Any]]:
        for *row, text in rows_of(store, in_order) if scope.is_look_up else search_by_search():
            scores: list[float | None] = [None] * len(names)
            for place, score in zip(places[row[search_column]], orjson.loads(text), strict=False):
                scores[place] = score
            yield row + scores

    return Table(columns, rows())


def _with_peptide_results(scope: HitScope, *columns: Any) -> AnySelect:
    of_peptide = and_(
        peptide_results.c.analysis_id == (scope.peptide_analysis_id or scope.analysis_id),
        peptide_results.c.peptide == psms.c.peptide,
        peptide_results.c.is_decoy == psms.c.is_decoy,
    )
    joined = hits_joined(scope.analysis_id).outerjoin(peptide_results, of_peptide)
    statement = select(*columns).select_from(joined).where(*scope.conditions())
    if scope.wanted.max_q is None:
        return statement
    return statement.where(peptide_results.c.q_value <= scope.wanted.max_q, _counts(scope))


def _counts(scope: HitScope) -> Condition:
    """Whether a hit's spectrum counts for its peptide: the hit won it, or with no analysis yet it ranks first."""
    if scope.wanted.max_q is not None:
        # A peptide may pass on a best hit that would not pass among PSMs; that hit still stands for it.
        best = and_(peptide_results.c.search_id == psms.c.search_id, peptide_results.c.psm == psms.c.psm)
        return or_(psm_results.c.q_value <= scope.wanted.max_q, best)
    won, first = psm_results.c.q_value.is_not(None), func.coalesce(psms.c.rank, 1) == 1
    return case((runs.c.experiment_id.in_(scope.analysis_ids), won), else_=first)


def peptide_table(store: Store, scope: HitScope) -> Table:
    keys = EXPERIMENT, psms.c.peptide, psms.c.is_decoy
    details = peptide_results.c.q_value, PROTEIN_LIST, case((_counts(scope), _SPECTRUM)), queries.c.charge, PROFORMA
    statement = _with_peptide_results(scope, *keys, *details)

    def sorted_hits() -> Iterator[Sequence[Any]]:
        """The first peptides are sorted by themselves, so that a page of them need not wait for the rest."""
        with store.reading() as connection:
            plan_for(connection, statement)
            owners = select(func.count(runs.c.experiment_id.distinct()))
            edge = None
            if connection.scalar(owners.where(runs.c.id.in_({each.run_id for each in scope.searches}))) == 1:
                early = select(psms.c.peptide).where(psms.c.search_id == scope.searches[0].id)
                edge = connection.scalar(early.order_by(psms.c.peptide).offset(_FIRST_HITS).limit(1))
            for part in (psms.c.peptide < edge, psms.c.peptide >= edge) if edge else (true(),):
                yield from bulk.stream(connection, statement.where(part).order_by(*keys))

    def rows() -> Iterator[Sequence[Any]]:
        for (experiment, peptide, is_decoy), hits in groupby(sorted_hits(), lambda row: row[:3]):
            q_values, protein_lists, spectra, charges, forms = list(zip(*hits, strict=True))[3:]
            accessions = sorted({name for names in protein_lists for name in (names or "").split(";") if name})
            counted = set(spectra) - {None}
            run_count = len({spectrum.partition(":")[0] for spectrum in counted})
            seen = (";".join(map(str, sorted(set(values) - {None}))) for values in (charges, forms))
            yield (
                experiment,
                peptide,
                ";".join(accessions),
                is_decoy,
                q_values[0],
                len(counted),
                run_count,
                len(spectra),
                *seen,
            )

    return Table(list(_PEPTIDE_COLUMNS.items()), rows())


def protein_table(
    store: Store, scope: HitScope, experiment_ids: Collection[int], groups: Mapping[str, Memberships]
) -> Table:
    """Proteins that hits name, most spectra first, then those of the FASTA files if the filter is not about hits.

    `groups` is by experiment. With a limit on q-values, only the leading proteins of groups that pass are listed.
    """
    max_q = scope.wanted.max_q
    counts = _counts(scope)
    statement = _with_peptide_results(
        replace(scope, wanted=replace(scope.wanted, max_q=None)),
        EXPERIMENT,
        protein_sets.c.accession,
        protein_sets.c.is_decoy,
        func.count(distinct(case((counts, psms.c.peptide)))),
        func.count(distinct(case((counts, _SPECTRUM)))),
        func.count(distinct(case((counts, runs.c.id)))),
        func.count(),
        func.min(peptide_results.c.q_value),
        protein_sets.c.is_contaminant,
        func.min(protein_sets.c.target_accession),
        func.min(protein_sets.c.description),
    ).join(protein_sets, SAME_PROTEIN_SET)
    statement = statement.where(*equal(protein_sets.c.is_decoy, scope.wanted.decoys))
    statement = statement.group_by(experiments.c.name, *protein_sets.c["accession", "is_decoy", "is_contaminant"])
    entries = VIEWS["v_sequences"].select.where(source_files.c.experiment_id.in_(experiment_ids))
    entries = entries.with_only_columns(
        EXPERIMENT, *proteins.c["accession", "is_decoy", "is_contaminant", "target_accession", "length", "description"]
    ).where(*equal(proteins.c.is_decoy, scope.wanted.decoys))
    if scope.accessions is not None:
        statement = statement.where(among(protein_sets.c.accession, scope.accessions))
        entries = entries.where(among(proteins.c.accession, scope.accessions))
    about_hits = scope.wanted != HitFilter(protein=scope.wanted.protein, decoys=scope.wanted.decoys)

    def rows() -> Iterator[Sequence[Any]]:
        described = {tuple(row[:2]): row for row in rows_of(store, entries.order_by(*proteins.primary_key))}
        found = sorted(rows_of(store, statement), key=lambda row: (row[0], -row[4], -row[6], row[1], row[2]))
        for *row, description in found:
            entry = described.get((row[0], row[1]))
            member = groups.get(row[0], {}).get((row[1], row[2]))
            q_value = member.q_value if member and member.is_leading else None
            if max_q is None or (q_value is not None and q_value <= max_q):
                yield (
                    *row[:3],
                    q_value,
                    member and member.group,
                    *row[3:],
                    entry[5] if entry else None,
                    (entry and entry[6]) or description,
                )
        named = {tuple(row[:2]) for row in found}
        for key, (_, _, is_decoy, *rest) in () if about_hits else described.items():
            if key not in named:
                yield *key, is_decoy, None, None, 0, 0, 0, 0, None, *rest

    return Table(list(_PROTEIN_COLUMNS.items()), rows())
