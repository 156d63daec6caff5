"""Removes things from the store, with all that rests on them."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import Connection, Select, func, or_, select, union

from mspire_py.model.wording import counted
from mspire_py.store import checksums, former_methods, holds, removed_rows
from mspire_py.store.current import IS_LAST
from mspire_py.store.design import SHEET_IDS, settle_design
from mspire_py.store.links import forget_links
from mspire_py.store.ownership import BULK
from mspire_py.store.removed_rows import Ids
from mspire_py.store.tables import (
    acquisitions,
    analyses,
    analysis_experiments,
    analysis_files,
    analysis_parents,
    analysis_roles,
    assays,
    experiments,
    feature_sets,
    gradients,
    ion_sets,
    removals,
    runs,
    searches,
    sequence_databases,
    source_files,
)
from mspire_py.store.user_and_time import current_user, now

PLURALS = {"search": "searches", "analysis": "analyses"}


class Label(NamedTuple):
    """What a removal is restored by."""

    kind: str
    name: str
    experiment_id: int


@dataclass
class Removal:
    """Ids of what is to go."""

    experiments: set[int] = field(default_factory=set)
    runs: set[int] = field(default_factory=set)
    searches: set[int] = field(default_factory=set)
    files: set[int] = field(default_factory=set)
    analyses: set[int] = field(default_factory=set)
    partial_files: set[int] = field(default_factory=set)
    """Files that lose some of their runs or searches, and stay."""


def with_dependants(connection: Connection, asked: Removal) -> Removal:
    def ids(statement: Select[int]) -> set[int]:
        return set(connection.scalars(statement))

    run_ids = asked.runs | ids(select(runs.c.id).where(runs.c.experiment_id.in_(asked.experiments)))
    files = asked.files | ids(select(source_files.c.id).where(source_files.c.experiment_id.in_(asked.experiments)))
    files |= ids(select(acquisitions.c.source_file_id).where(acquisitions.c.run_id.in_(run_ids)))
    going = or_(searches.c.id.in_(asked.searches), searches.c.run_id.in_(run_ids), searches.c.source_file_id.in_(files))
    search_ids = ids(select(searches.c.id).where(going))
    touched = ids(select(searches.c.source_file_id).where(going))
    staying = ids(select(searches.c.source_file_id).where(~going))
    for table in (assays, feature_sets, gradients, ion_sets):
        of_files = select(table.c.source_file_id).where(table.c.source_file_id.is_not(None))
        touched |= ids(of_files.where(table.c.run_id.in_(run_ids)))
        staying |= ids(of_files.where(table.c.run_id.not_in(run_ids)))
    files |= touched - staying
    # A sample sheet holds no data: a result that used its design only goes stale.
    lost = (files | touched) - ids(SHEET_IDS)
    resting = asked.analyses | ids(
        select(analysis_files.c.analysis_id).where(analysis_files.c.source_file_id.in_(lost))
    )
    covering = analysis_experiments.c.experiment_id.in_(asked.experiments)
    resting |= ids(select(analysis_experiments.c.analysis_id).where(covering))
    while (
        children := ids(select(analysis_parents.c.analysis_id).where(analysis_parents.c.parent_id.in_(resting)))
        - resting
    ):
        resting |= children
    return Removal(asked.experiments, run_ids, search_ids, files, resting, touched - files)


def _census(connection: Connection, to_remove: Removal) -> dict[str, int]:
    """How much would go, by noun."""
    scans = select(func.sum(acquisitions.c.scan_count)).where(acquisitions.c.source_file_id.in_(to_remove.files))
    psms = select(func.sum(searches.c.psm_count)).where(searches.c.id.in_(to_remove.searches))
    entries = sequence_databases.c.target_count + sequence_databases.c.decoy_count
    proteins = select(func.sum(entries)).where(sequence_databases.c.source_file_id.in_(to_remove.files))
    sets = (
        feature_sets.c.source_file_id.in_(to_remove.files)
        | feature_sets.c.run_id.in_(to_remove.runs)
        | feature_sets.c.analysis_id.in_(to_remove.analyses)
    )
    features = select(func.sum(feature_sets.c.feature_count)).where(sets)
    of_ions = ion_sets.c.source_file_id.in_(to_remove.files) | ion_sets.c.run_id.in_(to_remove.runs)
    return {
        "run": len(to_remove.runs),
        "file": len(to_remove.files),
        "scan": connection.scalar(scans) or 0,
        "search": len(to_remove.searches),
        "PSM": connection.scalar(psms) or 0,
        "feature": connection.scalar(features) or 0,
        "ion": connection.scalar(select(func.sum(ion_sets.c.ion_count)).where(of_ions)) or 0,
        "protein": connection.scalar(proteins) or 0,
        "analysis": len(to_remove.analyses),
    }


def contents(connection: Connection, to_remove: Removal) -> str:
    counts = _census(connection, to_remove)
    return ", ".join(counted(count, noun, PLURALS.get(noun)) for noun, count in counts.items() if count) or "no data"


def delete(connection: Connection, to_remove: Removal, label: Label | None = None) -> int | None:
    """With a label it can be restored, and the id of that record is returned."""
    roots: Ids = {
        analyses: to_remove.analyses,
        searches: to_remove.searches,
        source_files: to_remove.files,
        runs: to_remove.runs,
        experiments: to_remove.experiments,
    }
    covered = select(analysis_experiments.c.experiment_id).where(
        analysis_experiments.c.analysis_id.in_(to_remove.analyses)
    )
    holds.take_turn(connection, set(connection.scalars(covered)))
    current = select(analysis_roles.c.experiment_id).where(
        analysis_roles.c.analysis_id.in_(to_remove.analyses), IS_LAST
    )
    holds.refuse_if_pinned(connection, set(connection.scalars(current)) - to_remove.experiments, "its results stay")
    going, removal_id = removed_rows.cascade(connection, roots), None
    is_partial = source_files.c.id.in_(to_remove.partial_files), source_files.c.complete
    if label:
        row = label._asdict() | {"removed_by": current_user(connection), "removed_at": now()}
        row["experiment"] = connection.scalar(select(experiments.c.name).where(experiments.c.id == label.experiment_id))
        row["partial_files"] = connection.scalars(select(source_files.c.id).where(*is_partial)).all()
        row["contents"] = contents(connection, to_remove)
        removal_id = connection.execute(removals.insert().returning(removals.c.id), row).scalar_one()
        removed_rows.keep(connection, removal_id, label.experiment_id, going)
    if to_remove.files or to_remove.searches or to_remove.runs:
        former_methods.remember(connection, to_remove.analyses)
    forget_links(connection, to_remove.files)
    connection.execute(source_files.update().where(*is_partial).values(complete=False))
    for table, row_ids in roots.items():
        connection.execute(table.delete().where(table.c.id.in_(row_ids)))
    for table in BULK:
        checksums.forget(connection, table, removed_rows.owners_in(table, going))
    return removal_id


def note_replacement(connection: Connection, removal_id: int | None, experiment_id: int, file_name: str) -> None:
    new = select(source_files.c.id).where(
        source_files.c.experiment_id == experiment_id, source_files.c.name == file_name
    )
    connection.execute(removals.update().where(removals.c.id == removal_id).values(replaced_by=new.scalar_subquery()))


def prune_runs(connection: Connection, experiment_ids: Collection[int]) -> None:
    """A run is only a name for its data, so one with none left goes."""
    used = union(
        *(select(table.c.run_id) for table in (acquisitions, searches, assays, feature_sets, gradients, ion_sets))
    )
    connection.execute(runs.delete().where(runs.c.experiment_id.in_(experiment_ids), runs.c.id.not_in(used)))
    settle_design(connection, experiment_ids)


def database_files(connection: Connection) -> set[int]:
    return set(connection.scalars(select(sequence_databases.c.source_file_id)))
