"""Reads hits as columns for competition, and saves and reads back the winners."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection, Integer, and_, case, cast, func, select

from mspire_py.model.arrays import Bools, Floats, Ints, run_starts
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.spectrum_keys import QueryKeys
from mspire_py.store import bulk, score_codec
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.hit_texts import stretches
from mspire_py.store.remembered import remembered
from mspire_py.store.tables import (
    peptide_results,
    protein_groups,
    psm_results,
    psms,
    queries,
    scan_links,
    tied_hits,
)
from mspire_py.store.views import HAS_REPEATING_SCAN, OF_HIT

_ROWS_IN_INSERT = 100_000
_SAMPLED = 200
_TELLING_SCAN = case((HAS_REPEATING_SCAN, None), else_=queries.c.scan)
_NO_RANK = -1


class Ranked(NamedTuple):
    """The winners of an analysis, as PSMs or as peptides."""

    score: Floats
    is_decoy: Bools
    q_value: Floats


class StoredResults(NamedTuple):
    search_id: Ints
    psm: Ints
    score: Floats
    q_value: Floats


def query_numbers(connection: Connection, search_id: int) -> Floats:
    """A row for each field of `QueryKeys`, with NaN where the scan does not tell a query. It must not be changed."""
    of_link = and_(scan_links.c.search_id == queries.c.search_id, scan_links.c.query == queries.c.query)
    columns = select(_TELLING_SCAN, func.coalesce(scan_links.c.position, -1), *queries.c[*QueryKeys._fields[2:]])
    statement = columns.outerjoin_from(queries, scan_links, of_link).where(queries.c.search_id == search_id)
    read = partial(bulk.fetch_numbers, connection, statement.order_by(queries.c.query))
    return remembered(connection.engine, ("queries", search_id), read, lambda found: found.nbytes)


def query_keys(connection: Connection, search_id: int, titles: dict[str, int]) -> QueryKeys:
    """A query with no scan, or whose id has more than its scan, gets a negative number from `titles`.

    A run's searches share those.
    """
    scan, position, *described = query_numbers(connection, search_id).copy()
    if np.isnan(scan).any():
        named = select(queries.c.query, func.coalesce(queries.c.native_id, queries.c.title))
        untold = named.where(queries.c.search_id == search_id, _TELLING_SCAN.is_(None))
        for query, title in bulk.stream(connection, untold):
            scan[query] = titles.setdefault(title or f"unnamed {len(titles)}", -1 - len(titles))
    return QueryKeys(scan.astype(np.int64), position.astype(np.int64), *described)


def opening_queries(connection: Connection, search_id: int, count: int) -> set[tuple[int, float]]:
    """The scan and rounded precursor of a search's first queries: enough to know a run again."""
    statement = select(queries.c.scan, queries.c.precursor_mz).where(
        queries.c.search_id == search_id, queries.c.query < count
    )
    return {(scan, round(mz, 2)) for scan, mz in connection.execute(statement) if scan is not None and mz}


def has_runners_up(connection: Connection, search_id: int) -> bool:
    """Whether it may list several hits for a spectrum."""
    counts = select(func.count(), func.count(psms.c.query.distinct()), func.max(psms.c.rank))
    hit_count, query_count, last_rank = connection.execute(counts.where(psms.c.search_id == search_id)).one()
    return bool(hit_count > query_count or (last_rank or 1) > 1)


def share_spectra(connection: Connection, first_id: int, second_id: int) -> bool:
    """Whether many of one search's first precursors are in the other, with the same scan or the same time."""
    columns = select(*queries.c["precursor_mz", "scan", "rt_s"]).where(queries.c.precursor_mz.is_not(None))
    sample = connection.execute(columns.where(queries.c.search_id == first_id).limit(_SAMPLED)).all()
    others = np.array(bulk.fetch_numbers(connection, columns.where(queries.c.search_id == second_id)))
    others = others[:, np.argsort(others[0])]
    found = 0
    for mz, scan, rt_s in np.array(sample, float).reshape(-1, 3):
        _, scans, times = others[:, slice(*np.searchsorted(others[0], [mz - 0.005, mz + 0.005]))]
        found += bool((np.abs(scans - scan) <= 1).any() or (np.abs(times - rt_s) < 0.1).any())
    return found > len(sample) / 3


def hit_columns(
    connection: Connection, search: StoredSearch, positions: Sequence[int | None], spectrum: Ints
) -> HitColumns:
    """A search's hits with the scores at these positions; None gives NaN. `spectrum` has a key for each query."""
    count = search.psm_count
    query, rank, is_decoy = np.empty(count, np.int32), np.empty(count, np.float32), np.empty(count, bool)
    scores, peptides = np.empty((count, len(positions))), []
    numbers = psms.c.query, func.coalesce(psms.c.rank, _NO_RANK), cast(psms.c.is_decoy, Integer)
    for each in stretches(connection, search, *numbers, psms.c.peptide, psms.c.scores):
        query[each.rows], rank[each.rows], is_decoy[each.rows] = map(each.integers, range(3))
        peptides.append(each.strings(3))
        scores[each.rows] = score_codec.decode_some(each.texts[4], positions)[each.order]
    rank[rank == _NO_RANK] = np.nan
    ids = np.full(count, search.id, np.int32), np.arange(count, dtype=np.int32)
    return HitColumns(*ids, spectrum[query], rank, is_decoy, pa.chunked_array(peptides, pa.large_string()), scores)


def save_psm_results(
    connection: Connection, analysis_id: int, won: HitColumns, q_values: Floats, pep: Floats | None
) -> None:
    for rows in _in_key_order(won):
        columns = {
            "search_id": won.search_id[rows],
            "psm": won.psm[rows],
            "score": won.scores[rows, 0],
            "q_value": q_values[rows],
        }
        columns |= {} if pep is None else {"pep": pep[rows]}
        bulk.insert(connection, psm_results, columns, analysis_id=analysis_id)


def _in_key_order(won: HitColumns) -> Iterator[Ints]:
    for search_id in np.unique(won.search_id[run_starts(won.search_id)]):
        rows = np.flatnonzero(won.search_id == search_id)
        yield from np.split(rows[np.argsort(won.psm[rows])], range(_ROWS_IN_INSERT, len(rows), _ROWS_IN_INSERT))


def save_ties(connection: Connection, analysis_id: int, ties: Sequence[tuple[int, int, str]]) -> None:
    if ties:
        columns = dict(zip(("search_id", "psm", "winner"), zip(*ties, strict=True), strict=True))
        bulk.insert(connection, tied_hits, columns, analysis_id=analysis_id)


def save_peptide_results(connection: Connection, analysis_id: int, best: HitColumns, q_values: Floats) -> None:
    for start in range(0, len(best.psm), _ROWS_IN_INSERT):
        rows = slice(start, start + _ROWS_IN_INSERT)
        columns = {name: getattr(best, name)[rows] for name in ("is_decoy", "search_id", "psm")}
        columns |= {"peptide": best.peptide[rows].to_pylist(), "score": best.scores[rows, 0], "q_value": q_values[rows]}
        bulk.insert(connection, peptide_results, columns, analysis_id=analysis_id)


def ranked(connection: Connection, analysis_id: int, level: str) -> Ranked:
    table = {"psm": psm_results, "peptide": peptide_results, "protein": protein_groups}[level]
    statement: Any = select(table.c.score, (psms if level == "psm" else table).c.is_decoy, table.c.q_value)
    statement = statement.join_from(table, psms, OF_HIT) if level == "psm" else statement
    score, is_decoy, q_value = bulk.fetch_numbers(
        connection, statement.where(table.c.analysis_id == analysis_id, table.c.q_value.is_not(None))
    )
    return Ranked(score, is_decoy.astype(bool), q_value)


def stored_results(connection: Connection, analysis_id: int, level: str) -> StoredResults:
    """The winning hits, or the best hit of each peptide."""
    table = psm_results if level == "psm" else peptide_results
    statement = select(*table.c[*StoredResults._fields]).where(table.c.analysis_id == analysis_id)
    search_id, psm, score, q_value = bulk.fetch_numbers(connection, statement.order_by(table.c.search_id, table.c.psm))
    return StoredResults(search_id.astype(int), psm.astype(int), score, q_value)


def winning_hits(connection: Connection, analysis_id: int, search_ids: Collection[int], *, by_q: bool) -> HitColumns:
    """An analysis's winners in these searches, with their score or their q-value. Spectra and ranks are not read."""
    columns = select(
        *psms.c["search_id", "psm", "is_decoy"], psm_results.c.q_value if by_q else psm_results.c.score, psms.c.peptide
    )
    chosen = psm_results.c.analysis_id == analysis_id, psm_results.c.search_id.in_(search_ids)
    numbers, peptides = [np.empty((4, 0))], []
    for *batch, peptide in bulk.column_batches(
        connection, columns.join_from(psm_results, psms, OF_HIT).where(*chosen).order_by(*psm_results.primary_key)
    ):
        numbers.append(np.array(batch, dtype=float))
        peptides.append(pa.array(peptide, pa.large_string()))
    search_id, psm, is_decoy, score = np.concatenate(numbers, axis=1)
    unread = np.zeros(len(psm), np.int8), np.zeros(len(psm), np.float32)
    return HitColumns(
        search_id.astype(np.int32),
        psm.astype(np.int32),
        *unread,
        is_decoy.astype(bool),
        pa.chunked_array(peptides, pa.large_string()),
        score[:, None],
    )
