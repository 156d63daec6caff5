"""Reads hits as columns for competition, and saves and reads back the winners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection, Text, and_, cast, func, select

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.hit_columns import HitColumns
from mspire_py.store import bulk, score_codec
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.tables import peptide_results, psm_results, psms, queries, runs, searches

_ROWS_IN_INSERT = 100_000


class Ranked(NamedTuple):
    """The winners of an analysis, as PSMs or as peptides."""

    score: Floats
    is_decoy: Bools
    q_value: Floats


def hit_columns(
    connection: Connection, search: StoredSearch, positions: Sequence[int], names: dict[str, int]
) -> HitColumns:
    """A search's hits with the scores at these positions.

    A spectrum is its scan. One with no scan gets a negative number from `names`, which a run's searches share.
    """
    asked = select(queries.c.scan, func.coalesce(queries.c.native_id, queries.c.title))
    spectra: list[Ints] = [np.empty(0, int)]
    for scans, titles in bulk.column_batches(
        connection, asked.where(queries.c.search_id == search.id).order_by(queries.c.query)
    ):
        if None in scans:
            keys = (title or f"unnamed {len(names)}" for title in titles)
            scans = tuple(
                names.setdefault(key, -1 - len(names)) if scan is None else scan
                for scan, key in zip(scans, keys, strict=True)
            )
        spectra.append(np.array(scans))
    spectrum = np.concatenate(spectra)

    count = search.psm_count
    query, rank, is_decoy = np.empty(count, np.int32), np.empty(count, np.float32), np.empty(count, bool)
    scores, peptides, start = np.empty((count, len(positions))), [], 0
    columns = select(*psms.c["query", "rank", "is_decoy", "peptide"], cast(psms.c.scores, Text))
    for batch in bulk.column_batches(connection, columns.where(psms.c.search_id == search.id).order_by(psms.c.psm)):
        rows = slice(start, start := start + len(batch[0]))
        query[rows], rank[rows], is_decoy[rows] = batch[0], np.array(batch[1], dtype=float), batch[2]
        peptides.append(pa.array(batch[3], pa.large_string()))
        scores[rows] = score_codec.decode(batch[4], len(search.score_names))[:, positions]
    ids = np.full(count, search.id, np.int32), np.arange(count, dtype=np.int32)
    return HitColumns(*ids, spectrum[query], rank, is_decoy, pa.chunked_array(peptides, pa.large_string()), scores)


def save_psm_results(connection: Connection, analysis_id: int, won: HitColumns, q_values: Floats) -> None:
    order = np.lexsort((won.psm, won.search_id))
    for rows in np.split(order, range(_ROWS_IN_INSERT, len(order), _ROWS_IN_INSERT)):
        columns = {
            "search_id": won.search_id[rows],
            "psm": won.psm[rows],
            "score": won.scores[rows, 0],
            "q_value": q_values[rows],
        }
        bulk.insert(connection, psm_results, columns, analysis_id=analysis_id)


def save_peptide_results(connection: Connection, analysis_id: int, best: HitColumns, q_values: Floats) -> None:
    for start in range(0, len(best.psm), _ROWS_IN_INSERT):
        rows = slice(start, start + _ROWS_IN_INSERT)
        columns = {name: getattr(best, name)[rows] for name in ("is_decoy", "search_id", "psm")}
        columns |= {"peptide": best.peptide[rows].to_pylist(), "score": best.scores[rows, 0], "q_value": q_values[rows]}
        bulk.insert(connection, peptide_results, columns, analysis_id=analysis_id)


_OF_HIT = and_(psms.c.search_id == psm_results.c.search_id, psms.c.psm == psm_results.c.psm)


def ranked(connection: Connection, analysis_id: int, level: str) -> Ranked:
    if level == "psm":
        statement = select(psm_results.c.score, psms.c.is_decoy, psm_results.c.q_value).join_from(
            psm_results, psms, _OF_HIT
        )
        statement = statement.where(psm_results.c.analysis_id == analysis_id)
    else:
        statement = select(*peptide_results.c["score", "is_decoy", "q_value"]).where(
            peptide_results.c.analysis_id == analysis_id
        )
    batches = [np.array(batch, dtype=float) for batch in bulk.column_batches(connection, statement)]
    score, is_decoy, q_value = np.concatenate([np.empty((3, 0)), *batches], axis=1)
    return Ranked(score, is_decoy.astype(bool), q_value)


def accepted_by_run(connection: Connection, analysis_id: int, threshold: float) -> dict[str, dict[str, int]]:
    """For each run: the spectra that competed, and the targets, decoys and peptides at the threshold."""
    passed = psm_results.c.q_value <= threshold
    statement = (
        select(
            runs.c.name,
            func.count().label("spectra"),
            func.count().filter(passed, ~psms.c.is_decoy).label("accepted_psms"),
            func.count().filter(passed, psms.c.is_decoy).label("accepted_decoys"),
            func.count(psms.c.peptide.distinct()).filter(passed, ~psms.c.is_decoy).label("peptides_in_them"),
        )
        .select_from(psm_results.join(psms, _OF_HIT).join(searches).join(runs))
        .where(psm_results.c.analysis_id == analysis_id)
        .group_by(runs.c.name)
    )
    return {
        row["name"]: {key: row[key] for key in row if key != "name"} for row in connection.execute(statement).mappings()
    }
