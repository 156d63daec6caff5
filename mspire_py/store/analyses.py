"""Saves and finds analyses: the immutable record behind every computed result."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.version import VERSION
from mspire_py.store import bulk
from mspire_py.store.tables import analyses, analysis_files, experiments, source_files
from mspire_py.store.user_and_time import as_text, current_user, now


def save_analysis(
    connection: Connection,
    experiment_id: int | None,
    kind: str,
    *,
    parameters: dict[str, Any],
    inputs: dict[str, Any],
    summary: dict[str, Any],
    file_ids: Collection[int],
    seed: int | None = None,
) -> Analysis:
    values = {"kind": kind, "parameters": parameters, "inputs": inputs, "summary": summary, "seed": seed}
    made = {
        "experiment_id": experiment_id,
        "version": VERSION,
        "created_by": current_user(connection),
        "created_at": now(),
    }
    analysis_id = connection.execute(analyses.insert().returning(analyses.c.id), values | made).scalar_one()
    bulk.insert(connection, analysis_files, {"source_file_id": sorted(file_ids)}, analysis_id=analysis_id)
    return analysis_by_id(connection, analysis_id)


def analysis_by_id(connection: Connection, analysis_id: int) -> Analysis:
    found = _matching(connection, analyses.c.id == analysis_id)
    if not found:
        raise MspireError(f"there is no analysis {analysis_id}. See mspire list analyses.")
    return found[0]


def newest_analysis(connection: Connection, experiment_id: int, kinds: Sequence[str]) -> Analysis | None:
    found = _matching(connection, analyses.c.experiment_id == experiment_id, analyses.c.kind.in_(kinds))
    return found[-1] if found else None


def analyses_of(connection: Connection, experiment_ids: Collection[int]) -> list[Analysis]:
    """Those of these experiments, alone or with others."""
    resting = (
        select(analysis_files.c.analysis_id).join(source_files).where(source_files.c.experiment_id.in_(experiment_ids))
    )
    return _matching(connection, analyses.c.experiment_id.in_(experiment_ids) | analyses.c.id.in_(resting))


def _matching(connection: Connection, *conditions: Any) -> list[Analysis]:
    columns = select(*(column for column in analyses.c if column.name != "experiment_id"))
    statement = columns.add_columns(experiments.c.name.label("experiment")).outerjoin_from(analyses, experiments)
    rows = connection.execute(statement.where(*conditions).order_by(analyses.c.id)).mappings()
    return [Analysis(**{**row, "created_at": as_text(row["created_at"])}) for row in rows]
