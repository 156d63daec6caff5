"""The few rows that a report reads of many: a sample of the winners, and the lists that it pools."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection, and_, case, func, literal, select

from mspire_py.model.arrays import Bools, Floats
from mspire_py.store import bulk
from mspire_py.store.tables import (
    group_members,
    peptide_results,
    protein_groups,
    protein_sets,
    psm_results,
    psms,
    queries,
    scans,
)
from mspire_py.store.views import HIT_TIME, PROFORMA, SAME_GROUP, SAME_PROTEIN_SET, hits_joined

# Primes, so that the sample follows neither rank nor time.
_LOTS, _STRIDE = 9973, 6163


class SampledHits(NamedTuple):
    is_decoy: Bools
    q_value: Floats
    charge: Floats
    rt_s: Floats
    precursor_mz: Floats
    peptide_mass: Floats
    peptide: Any
    proforma: Any


class RankedList(NamedTuple):
    """Peptides or protein groups."""

    name: pa.ChunkedArray
    origin: pa.ChunkedArray
    """For a decoy protein the target that it was made from; otherwise the name again."""
    is_decoy: Bools
    score: Floats
    """Higher is better."""
    q_value: Floats


class ListSource(NamedTuple):
    level: str
    analysis_id: int
    psm_analysis_id: int
    sign: int | None
    """What turns the score so that higher is better; None to rank by the q-value of the best PSM."""


def sampled_winners(
    connection: Connection,
    analysis_id: int,
    search_id: int,
    max_q: float,
    shares: tuple[float, float],
    *,
    average: bool,
) -> SampledHits:
    """`shares` are those taken of the hits within `max_q`, and of the others."""
    lot, (within, beyond) = (
        psm_results.c.psm % _LOTS * _STRIDE % _LOTS,
        (int(np.ceil(_LOTS * min(each, 1))) for each in shares),
    )
    columns = select(
        psms.c.is_decoy,
        psm_results.c.q_value,
        queries.c.charge,
        HIT_TIME,
        func.coalesce(queries.c.precursor_mz, scans.c.precursor_mz),
        psms.c.reported_mass if average else psms.c.calc_mass,
        psms.c.peptide,
        PROFORMA,
    )
    # Winners are few among the hits, so their own table leads.
    chosen = psm_results.c.search_id == search_id, psm_results.c.q_value.is_not(None)
    is_drawn = lot < case((psm_results.c.q_value <= max_q, within), else_=beyond)
    statement = columns.select_from(hits_joined(literal(analysis_id)))
    is_decoy, *numbers, peptide, proforma = bulk.fetch_columns(
        connection, statement.where(*chosen, is_drawn).order_by(psm_results.c.psm)
    )
    texts = np.array(peptide, object), np.array(proforma, object)
    return SampledHits(np.array(is_decoy, bool), *(np.array(each, float) for each in numbers), *texts)  # type: ignore[call-arg]


def _list_parts(source: ListSource) -> tuple[Any, Any, Any]:
    """The list's table, that table with each row's best hit if the score needs it, and the score."""
    table = peptide_results if source.level == "peptide" else protein_groups
    if source.sign:
        return table, table, source.sign * table.c.score
    best = peptide_results if table is peptide_results else peptide_results.alias("best")
    joined = table if table is best else table.join(best, _best_of_group(best))
    of_hit = psm_results.c.analysis_id == source.psm_analysis_id, psm_results.c.search_id == best.c.search_id
    return table, joined.join(psm_results, and_(*of_hit, psm_results.c.psm == best.c.psm)), -psm_results.c.q_value


def _best_of_group(best: Any) -> Any:
    same = best.c.analysis_id == protein_groups.c.analysis_id, best.c.is_decoy == protein_groups.c.is_decoy
    return and_(*same, best.c.peptide == protein_groups.c.best_peptide)


def worst_score(connection: Connection, source: ListSource, max_q: float) -> float | None:
    table, joined, score = _list_parts(source)
    chosen = table.c.analysis_id == source.analysis_id, table.c.q_value <= max_q
    return connection.scalar(select(func.min(score)).select_from(joined).where(*chosen))  # type: ignore[no-any-return]


def ranked_list(connection: Connection, source: ListSource, least_score: float | None) -> RankedList:
    """A group is named by its first leading protein."""
    table, joined, score = _list_parts(source)
    texts: list[Any] = [peptide_results.c.peptide]
    if table is protein_groups:
        joined = joined.join(group_members, and_(SAME_GROUP, group_members.c.position == 0))
        hit = and_(psms.c.search_id == peptide_results.c.search_id, psms.c.psm == peptide_results.c.psm)
        target = (
            select(func.min(protein_sets.c.target_accession))
            .select_from(peptide_results.join(psms, hit).join(protein_sets, SAME_PROTEIN_SET))
            .where(_best_of_group(peptide_results), protein_sets.c.accession == group_members.c.accession)
            .correlate(protein_groups, group_members)
        )
        origin = func.coalesce(case((table.c.is_decoy, target.scalar_subquery())), group_members.c.accession)
        texts = [group_members.c.accession, origin]
    statement = select(table.c.is_decoy, score, table.c.q_value, *texts).select_from(joined)
    chosen = [table.c.analysis_id == source.analysis_id] + ([] if least_score is None else [score >= least_score])
    numbers, names, origins = [np.empty((3, 0))], [], []
    for batch in bulk.column_batches(connection, statement.where(*chosen)):
        numbers.append(np.array(batch[:3], dtype=float))
        names.append(pa.array(batch[3], pa.string()))
        origins.append(pa.array(batch[4], pa.string()) if batch[4:] else names[-1])
    is_decoy, scores, q_value = np.concatenate(numbers, axis=1)
    name, origin = (pa.chunked_array(each, pa.string()) for each in (names, origins))
    return RankedList(name, origin, is_decoy.astype(bool), scores, q_value)
