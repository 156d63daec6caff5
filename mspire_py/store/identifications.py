"""Reads a run's hits as alignment, transfer and quantification need them."""

from collections.abc import Collection
from functools import partial
from math import inf

import numpy as np
from sqlalchemy import Connection, and_, func, literal, select

from mspire_py.model.identifications import Identifications
from mspire_py.store import bulk
from mspire_py.store.remembered import recalled, remembered
from mspire_py.store.tables import (
    psm_results,
    psms,
    queries,
    scans,
    searches,
)
from mspire_py.store.views import HIT_TIME, OF_HIT, PROFORMA, hits_joined

_BYTES_IN_HIT = 250


def identifications_of(
    connection: Connection, run_id: int, analysis_id: int | None, max_q: float = inf
) -> Identifications:
    """The hits that won their spectra in this analysis; with none, the engines' top hits."""
    key = "identifications", run_id, analysis_id
    if max_q == inf or not analysis_id:
        read = partial(_identifications, connection, run_id, analysis_id, inf)
        return remembered(connection.engine, key, read, lambda hits: _BYTES_IN_HIT * len(hits.ion))
    every: Identifications | None = recalled(connection.engine, key)
    return every.take(every.q_value <= max_q) if every else _identifications(connection, run_id, analysis_id, max_q)


def _identifications(connection: Connection, run_id: int, analysis_id: int | None, max_q: float) -> Identifications:
    columns = select(
        PROFORMA,
        *psms.c["peptide", "is_decoy"],
        queries.c.charge,
        HIT_TIME,
        func.coalesce(queries.c.precursor_mz, scans.c.precursor_mz),
        psms.c.calc_mass,
        *scans.c["mobility", "position"],
        *psm_results.c["q_value", "score"],
        *psms.c["search_id", "psm"],
    )
    # Winners are few among the hits, so their own table leads.
    leading, won = (
        (psm_results, psm_results.c.q_value <= max_q) if analysis_id else (psms, func.coalesce(psms.c.rank, 1) == 1)
    )
    search_ids = connection.scalars(select(searches.c.id).where(searches.c.run_id == run_id)).all()
    statement = columns.select_from(hits_joined(literal(analysis_id or 0))).where(
        leading.c.search_id.in_(search_ids), won
    )
    proforma, peptide, is_decoy, *numbers = bulk.fetch_columns(
        connection, statement.order_by(*leading.c["search_id", "psm"])
    )
    ions = [f"{form}/{charge or 0}" for form, charge in zip(proforma, numbers[0], strict=True)]
    return Identifications(
        np.array(ions, object),
        np.array(peptide, object),
        np.array(is_decoy, bool),
        *(np.array(each, float) for each in numbers),
    )


def accepted_ions(
    connection: Connection, analysis_id: int, max_q: float, run_ids: Collection[int] | None = None
) -> list[tuple[str, str, int]]:
    """The peptide, peptidoform and charge of the accepted targets of these runs, or of all."""
    of_query = and_(queries.c.search_id == psms.c.search_id, queries.c.query == psms.c.query)
    columns = select(psms.c.peptide, PROFORMA, func.coalesce(queries.c.charge, 0)).distinct()
    chosen = [psm_results.c.analysis_id == analysis_id, psm_results.c.q_value <= max_q, ~psms.c.is_decoy]
    if run_ids is not None:
        chosen.append(psm_results.c.search_id.in_(select(searches.c.id).where(searches.c.run_id.in_(run_ids))))
    statement = columns.select_from(psm_results.join(psms, OF_HIT).join(queries, of_query)).where(*chosen)
    return list(zip(*bulk.fetch_columns(connection, statement), strict=True))
