"""Reads stored data back as the records that readers yield and writers take."""

from collections.abc import Collection, Iterator
from datetime import UTC
from functools import lru_cache, partial
from itertools import groupby
from math import nan
from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection, Text, cast, func, select

from mspire_py.model.peptidoform import Peptidoform
from mspire_py.model.query_filters import ScanFilter
from mspire_py.model.records import Acquisition, Hit, HitBatch, Protein, Query, Search, Spectrum
from mspire_py.store import bulk, score_codec
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.expressions import equal, within
from mspire_py.store.hit_scope import HitScope
from mspire_py.store.planner import plan_for
from mspire_py.store.spectra import block_arrays, scan_conditions
from mspire_py.store.tables import (
    acquisitions,
    proteins,
    psm_results,
    psms,
    queries,
    scan_links,
    scans,
    searches,
    sequence_databases,
    source_files,
)
from mspire_py.store.views import HIT_SCAN, HIT_TIME, PROFORMA, PROTEIN_LIST, hits_joined

_HITS_IN_BATCH = 5000
_SPECTRUM_FIELDS = [name for name in Spectrum.__slots__ if name != "arrays"]


def search_record(connection: Connection, stored: StoredSearch, q_value_name: str | None) -> Search:
    version = connection.scalar(select(searches.c.engine_version).where(searches.c.id == stored.id))
    names = [name for name in stored.score_names if name != q_value_name] + ([q_value_name] if q_value_name else [])
    return Search(
        stored.run,
        stored.engine,
        version,
        stored.database,
        stored.enzyme,
        stored.average_masses,
        stored.decoy_tag,
        stored.parameters,
        names,
    )


def peptidoforms(connection: Connection, search_id: int) -> Iterator[str]:
    statement = select(PROFORMA).where(psms.c.search_id == search_id).distinct()
    return (row[0] for row in bulk.stream(connection, statement))


def hit_batches(
    connection: Connection, scope: HitScope, search: Search, q_value_name: str | None
) -> Iterator[HitBatch]:
    """Of the scope's one search. A linked query has its scan's number, id and time."""
    (stored,), count = scope.searches, 0
    query = queries.c.title, HIT_SCAN, func.coalesce(scans.c.native_id, queries.c.native_id), queries.c.charge
    hit = (
        *psms.c["rank", "peptide"],
        PROFORMA,
        *psms.c["calc_mass", "reported_mass", "previous_residue", "next_residue"],
        PROTEIN_LIST,
        psms.c.is_decoy,
    )
    scores = cast(psms.c.scores, Text), cast(psms.c.text_scores, Text), psm_results.c.q_value
    statement = select(
        psms.c.query, *query, func.coalesce(queries.c.precursor_mz, scans.c.precursor_mz), HIT_TIME, *hit, *scores
    )
    statement = statement.select_from(hits_joined(scope.analysis_id)).order_by(psms.c.psm)
    statement = statement.where(*scope.conditions(), *within(psm_results.c.q_value, (None, scope.wanted.max_q)))
    plan_for(connection, statement)
    kept = [at for at, name in enumerate(stored.score_names) if name != q_value_name]

    def batch(groups: list[list[Any]]) -> HitBatch:
        rows = [(number, row) for number, group in enumerate(groups, count) for row in group]
        hits = [
            Hit(
                number,
                rank,
                Peptidoform(peptide, form, nan if mass is None else mass),
                stated,
                before,
                after,
                tuple(filter(None, (names or "").split(";"))),
                is_decoy,
            )
            for number, (rank, peptide, form, mass, stated, before, after, names, is_decoy) in (
                (number, row[7:16]) for number, row in rows
            )
        ]
        values = score_codec.decode([row[16] for _, row in rows], len(stored.score_names))[:, kept]
        values = np.column_stack([values, np.array([row[18] for _, row in rows], float)]) if q_value_name else values
        texts = {at: orjson.loads(row[17]) for at, (_, row) in enumerate(rows) if row[17]}
        return HitBatch(search, [Query(*group[0][1:7]) for group in groups], hits, values, texts)

    groups, size = [], 0
    for _, members in groupby(bulk.stream(connection, statement), lambda row: row[0]):
        groups.append(list(members))
        if (size := size + len(groups[-1])) >= _HITS_IN_BATCH:
            yield batch(groups)
            count, groups, size = count + len(groups), [], 0
    yield from [batch(groups)] if groups else []


def acquisition_of(connection: Connection, run_id: int) -> Acquisition:
    found = Acquisition(
        *connection.execute(
            select(*acquisitions.c[*Acquisition.__slots__]).where(acquisitions.c.run_id == run_id)
        ).one()
    )
    found.acquired_at = found.acquired_at and found.acquired_at.replace(tzinfo=found.acquired_at.tzinfo or UTC)
    return found


def spectra_format(connection: Connection, run_id: int) -> str | None:
    statement = select(source_files.c.format).join(acquisitions).where(acquisitions.c.run_id == run_id)
    return next(map(str, connection.scalars(statement)), None)


def _chosen_scans(run_id: int, wanted: ScanFilter, *, fragments_only: bool) -> list[Any]:
    return scan_conditions([run_id], wanted) + ([scans.c.precursor_mz.is_not(None)] if fragments_only else [])


def scan_count(connection: Connection, run_id: int, wanted: ScanFilter, *, fragments_only: bool) -> int:
    return (
        connection.scalar(select(func.count()).where(*_chosen_scans(run_id, wanted, fragments_only=fragments_only)))
        or 0
    )


def scan_ids(connection: Connection, run_id: int) -> list[tuple[str, int | None]]:
    """The native id and number of each scan, in file order."""
    statement = select(*scans.c["native_id", "scan_number"]).where(scans.c.run_id == run_id).order_by(scans.c.position)
    return [(native_id, scan) for native_id, scan in bulk.stream(connection, statement)]


def dissociation_methods(connection: Connection, run_id: int) -> list[str | None]:
    """Of its MS2 scans."""
    return list(
        connection.scalars(
            select(scans.c.dissociation).where(scans.c.run_id == run_id, scans.c.ms_level == 2).distinct()
        )
    )


def unlinked_queries(connection: Connection, search_ids: Collection[int]) -> int:
    """How many stand for no stored scan."""
    every, linked = (
        connection.scalar(select(func.count()).where(each.c.search_id.in_(search_ids))) or 0
        for each in (queries, scan_links)
    )
    return every - linked


def spectra_of(
    connection: Connection, run_id: int, wanted: ScanFilter, *, fragments_only: bool
) -> Iterator[tuple[int, Spectrum]]:
    """Each with its position, in file order. The MS levels take turns, so a few blocks stay unpacked."""
    unpacked = lru_cache(4)(partial(block_arrays, connection, run_id))
    columns = select(*scans.c["position", "block", "slot", *_SPECTRUM_FIELDS]).order_by(scans.c.position)
    for position, block, slot, *fields in bulk.stream(
        connection, columns.where(*_chosen_scans(run_id, wanted, fragments_only=fragments_only))
    ):
        spectrum, arrays = Spectrum(*fields), {name: joined.of_scan(slot) for name, joined in unpacked(block).items()}
        spectrum.arrays = {name: values for name, values in arrays.items() if values is not None}
        yield position, spectrum


def proteins_of(connection: Connection, file_ids: Collection[int], decoys: bool | None) -> Iterator[Protein]:
    columns = select(*proteins.c[*Protein._fields]).join(sequence_databases).order_by(*proteins.primary_key)
    chosen = sequence_databases.c.source_file_id.in_(file_ids), *equal(proteins.c.is_decoy, decoys)
    return (Protein(*row) for row in bulk.stream(connection, columns.where(*chosen)))
