"""Saves and reads analyses: the immutable record behind every computed result."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Select, func, select

from mspire_py.model.analysis import Analysis, Contents, Note, Parent
from mspire_py.model.errors import MspireError
from mspire_py.model.version import VERSION
from mspire_py.store import bulk, history, holds
from mspire_py.store.tables import (
    analyses,
    analysis_experiments,
    analysis_files,
    analysis_inputs,
    analysis_notes,
    analysis_parents,
    experiments,
    source_files,
)
from mspire_py.store.user_and_time import as_text, current_user, now


def save_analysis(
    connection: Connection,
    experiment_ids: Sequence[int],
    values: Mapping[str, Any],
    *,
    file_ids: Collection[int],
    parents: Collection[Parent],
    watched: Mapping[tuple[int, str], Contents],
    notes: Sequence[Note],
) -> Analysis:
    """`values` are its kind, parameters, inputs, summary and seed. `watched` is by experiment id and input."""
    _check_still_there(connection, experiment_ids, file_ids, {each.id for each in parents})
    made = {
        "experiment_id": experiment_ids[0] if len(experiment_ids) == 1 else None,
        "version": VERSION,
        "created_by": current_user(connection),
        "created_at": now(),
    }
    analysis_id = connection.execute(analyses.insert().returning(analyses.c.id), {**values, **made}).scalar_one()
    bulk.insert(connection, analysis_files, {"source_file_id": sorted(file_ids)}, analysis_id=analysis_id)
    owned: dict[Any, list[dict[str, Any]]] = {
        analysis_experiments: [{"experiment_id": each} for each in experiment_ids],
        analysis_parents: [{"parent_id": each.id, "role": each.role} for each in parents],
        analysis_inputs: [
            {"experiment_id": key[0], "input": key[1], "contents": each} for key, each in watched.items()
        ],
        analysis_notes: [{"position": position, **each._asdict()} for position, each in enumerate(notes)],
    }
    for table, rows in owned.items():
        if rows:
            connection.execute(table.insert().values(analysis_id=analysis_id), rows)
    analysis = analysis_by_id(connection, analysis_id)
    history.record(connection, "compute", experiment_ids, f"analysis {analysis.id} ({analysis.kind})")
    return analysis


def _check_still_there(
    connection: Connection, experiment_ids: Collection[int], file_ids: Collection[int], parent_ids: Collection[int]
) -> None:
    holds.take_turn(connection, experiment_ids)
    for table, ids in ((experiments, experiment_ids), (source_files, file_ids), (analyses, parent_ids)):
        if connection.scalar(select(func.count()).where(table.c.id.in_(ids))) != len(ids):
            raise MspireError(
                "someone removed or replaced data that this command was using, so its result was not stored. "
                "Run it again."
            )


def analysis_by_id(connection: Connection, analysis_id: int) -> Analysis:
    if not (found := _load(connection, [analysis_id])):
        raise MspireError(f"there is no analysis {analysis_id}. See mspire list analyses.")
    return found[0]


def analyses_of(connection: Connection, experiment_ids: Collection[int], kind: str | None = None) -> list[Analysis]:
    """Analyses that involve any of these experiments, oldest first."""
    ids = (
        select(analyses.c.id).join(analysis_experiments).where(analysis_experiments.c.experiment_id.in_(experiment_ids))
    )
    return _load(connection, (ids.where(analyses.c.kind == kind) if kind else ids).correlate(None))


def _load(connection: Connection, ids: Sequence[int] | Select[int]) -> list[Analysis]:
    def by_analysis(table: Any, *columns: Any) -> dict[int, list[Any]]:
        source = table.join(experiments) if "experiment_id" in table.c else table
        statement = select(table.c.analysis_id, *columns).select_from(source).where(table.c.analysis_id.in_(ids))
        found = defaultdict(list)
        for analysis_id, *rest in connection.execute(statement.order_by(*table.primary_key)):
            found[analysis_id].append(rest)
        return found

    names = by_analysis(analysis_experiments, experiments.c.name)
    parents = by_analysis(analysis_parents, *analysis_parents.c["role", "parent_id"])
    watched = by_analysis(analysis_inputs, experiments.c.name, *analysis_inputs.c["input", "contents"])
    notes = by_analysis(analysis_notes, *analysis_notes.c[*Note._fields])
    columns = select(*(column for column in analyses.c if column.name != "experiment_id"))
    return [
        Analysis(
            **{**row, "created_at": as_text(row["created_at"])},
            experiments=[name for (name,) in names[row["id"]]],
            parents=[Parent(*each) for each in parents[row["id"]]],
            watched={(experiment, name): contents for experiment, name, contents in watched[row["id"]]},
            notes=[Note(*each) for each in notes[row["id"]]],
        )
        for row in connection.execute(columns.where(analyses.c.id.in_(ids)).order_by(analyses.c.id)).mappings()
    ]
