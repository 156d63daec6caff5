"""Reads annotations, and the proteins that they may join."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from mspire_py.model.records import Protein
from mspire_py.store import bulk
from mspire_py.store.tables import (
    annotation_values,
    annotations,
    protein_sets,
    proteins,
    runs,
    searches,
    sequence_databases,
    source_files,
)


class StoredAnnotation(NamedTuple):
    id: int
    source_file_id: int
    file: str
    kind: str
    settings: dict[str, Any]


def stored_annotations(connection: Connection, experiment_id: int) -> list[StoredAnnotation]:
    columns = select(*annotations.c["id", "source_file_id"], source_files.c.name, *annotations.c["kind", "settings"])
    statement = columns.join_from(annotations, source_files).where(source_files.c.experiment_id == experiment_id)
    return [StoredAnnotation._make(row) for row in connection.execute(statement.order_by(annotations.c.id))]


def annotation_rows(connection: Connection, annotation_id: int) -> tuple[tuple[str, ...], tuple[float, ...]]:
    statement = select(*annotation_values.c["identifier", "value"]).where(
        annotation_values.c.annotation_id == annotation_id
    )
    identifiers, values = bulk.fetch_columns(connection, statement.order_by(annotation_values.c.position))
    return identifiers, values


def placed_segments(connection: Connection, annotation_id: int) -> dict[str, list[list[int]]]:
    columns = select(*annotation_values.c["identifier", "segments"]).where(annotation_values.c.segments.is_not(None))
    return dict(connection.execute(columns.where(annotation_values.c.annotation_id == annotation_id)).all())


def target_proteins(connection: Connection, file_ids: Collection[int]) -> list[Protein]:
    """The targets of these FASTA files, each once."""
    columns = select(*proteins.c["accession", "description", "sequence"]).join(sequence_databases)
    chosen = sequence_databases.c.source_file_id.in_(file_ids), ~proteins.c.is_decoy
    rows = connection.execute(columns.where(*chosen).order_by(*proteins.primary_key))
    return list({row[0]: Protein(*row) for row in rows}.values())


def hit_accessions(connection: Connection, experiment_id: int) -> list[str]:
    """The target proteins that an experiment's hits name."""
    statement = select(protein_sets.c.accession).distinct().select_from(protein_sets.join(searches).join(runs))
    return sorted(connection.scalars(statement.where(runs.c.experiment_id == experiment_id, ~protein_sets.c.is_decoy)))
