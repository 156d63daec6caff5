"""Reads what each run holds, and its row of the sample sheet."""

from typing import Any

from sqlalchemy import Connection, func, select

from mspire_py.model.runs import RunFacts
from mspire_py.store.tables import acquisitions, feature_sets, runs, samples, searches, source_files


def run_facts(connection: Connection, experiment_id: int) -> list[RunFacts]:
    """By name. A run that is only a row of a sample sheet is left out."""
    own = runs.c.experiment_id == experiment_id
    files: dict[int, dict[int, str]] = {}
    for table in (acquisitions, searches, samples, feature_sets):
        joined = table.join(runs).join(source_files, source_files.c.id == table.c.source_file_id)
        for run_id, file_id, name in connection.execute(
            select(runs.c.id, source_files.c.id, source_files.c.name).select_from(joined).where(own)
        ):
            files.setdefault(run_id, {})[file_id] = name
    searched = select(searches.c.id).where(searches.c.run_id == runs.c.id).exists()
    with_features = (
        select(feature_sets.c.id)
        .where(feature_sets.c.run_id == runs.c.id, feature_sets.c.source_file_id.is_not(None))
        .exists()
    )
    columns = select(
        runs.c.id,
        runs.c.name,
        func.coalesce(acquisitions.c.ms1_count, 0),
        searched,
        with_features,
        *samples.c["condition", "replicate", "fraction", "transfer_group"],
        func.coalesce(samples.c.role, "") == "blank",
    )
    rows = connection.execute(
        columns.select_from(runs.outerjoin(acquisitions).outerjoin(samples)).where(
            own, searched | with_features | acquisitions.c.run_id.is_not(None)
        )
    )
    return sorted((RunFacts(*tuple[Any, ...]((*row, files[row[0]]))) for row in rows), key=lambda each: each.name)
