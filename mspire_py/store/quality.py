"""Reads what run quality is made from, and the stored figures."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, and_, exists, func, select

from mspire_py.store.tables import (
    acquisitions,
    experiments,
    protein_sets,
    psm_results,
    psms,
    run_quality,
    runs,
    searches,
)
from mspire_py.store.views import SAME_PROTEIN_SET

_ID_COLUMNS = ("analysis_id", "run_id")


def contaminant_psms(connection: Connection, analysis_id: int, run_id: int, max_q: float) -> int:
    """The accepted targets that have a contaminant among their proteins."""
    search_ids = select(searches.c.id).where(searches.c.run_id == run_id)
    if not connection.scalar(
        select(exists().where(protein_sets.c.search_id.in_(search_ids), protein_sets.c.is_contaminant))
    ):
        return 0
    hits = psm_results.join(psms, and_(psms.c.search_id == psm_results.c.search_id, psms.c.psm == psm_results.c.psm))
    chosen = (
        psm_results.c.analysis_id == analysis_id,
        psm_results.c.search_id.in_(search_ids),
        psm_results.c.q_value <= max_q,
        ~psms.c.is_decoy,
        exists().where(SAME_PROTEIN_SET, protein_sets.c.is_contaminant),
    )
    return int(connection.scalar(select(func.count()).select_from(hits).where(*chosen)) or 0)


def quality_rows(connection: Connection, analysis_ids: Collection[int]) -> list[dict[str, Any]]:
    """Each with its run, experiment, instrument and date."""
    columns = select(
        experiments.c.name.label("experiment"),
        runs.c.name.label("run"),
        *acquisitions.c["instrument", "acquired_at"],
        run_quality.c.analysis_id.label("analysis"),
        *(each for each in run_quality.c if each.name not in (*_ID_COLUMNS, "withheld")),
    )
    joined = run_quality.join(runs).join(experiments).outerjoin(acquisitions, acquisitions.c.run_id == runs.c.id)
    statement = columns.select_from(joined).where(run_quality.c.analysis_id.in_(analysis_ids))
    return [dict(row) for row in connection.execute(statement.order_by(experiments.c.id, runs.c.name)).mappings()]


def withheld_ions(connection: Connection, analysis_id: int, run_id: int) -> set[tuple[str, str, int]]:
    """The peptide, peptidoform and charge of each."""
    chosen = run_quality.c.analysis_id == analysis_id, run_quality.c.run_id == run_id
    return set(map(tuple, connection.scalar(select(run_quality.c.withheld).where(*chosen)) or ()))
