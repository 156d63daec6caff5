"""Reads gradients, parameter files and ProteinProphet's results."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.store.tables import (
    experiments,
    gradients,
    inferences,
    inferred_proteins,
    parameter_files,
    runs,
    source_files,
)
from mspire_py.store.views import EXPERIMENT, RUN

_FILE = source_files.c.name.label("file")


def _records(connection: Connection, statement: Any) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(statement).mappings()]


def stored_gradients(connection: Connection, run_ids: Collection[int]) -> list[dict[str, Any]]:
    joined = gradients.join(runs).join(experiments).join(source_files, source_files.c.id == gradients.c.source_file_id)
    columns = select(EXPERIMENT, RUN, _FILE, *gradients.c["pump", "steps"]).select_from(joined)
    return _records(connection, columns.where(runs.c.id.in_(run_ids)).order_by(EXPERIMENT, RUN, gradients.c.pump))


def stored_parameter_files(connection: Connection, experiment_id: int) -> list[dict[str, Any]]:
    columns = select(_FILE, source_files.c.path, *parameter_files.c["run", "parameters"]).join_from(
        parameter_files, source_files
    )
    return _records(
        connection, columns.where(source_files.c.experiment_id == experiment_id).order_by(source_files.c.name)
    )


def stored_inferences(connection: Connection, experiment_id: int) -> list[dict[str, Any]]:
    columns = select(inferences, _FILE).join_from(inferences, source_files)
    return _records(
        connection, columns.where(source_files.c.experiment_id == experiment_id).order_by(source_files.c.name)
    )


def inferred(connection: Connection, inference_id: int) -> list[dict[str, Any]]:
    return _records(
        connection,
        select(inferred_proteins)
        .where(inferred_proteins.c.inference_id == inference_id)
        .order_by(inferred_proteins.c.position),
    )
