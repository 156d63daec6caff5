"""Finds experiments, runs, files and searches by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, select
from sqlalchemy.dialects import sqlite

from mspire_py.model.errors import MspireError, NameTakenError
from mspire_py.model.passwords import has_password
from mspire_py.model.scores import Declared
from mspire_py.model.wording import listed
from mspire_py.store import checksums
from mspire_py.store.holds import take_turn
from mspire_py.store.tables import (
    experiments,
    ion_tables,
    runs,
    search_scores,
    searches,
    sequence_databases,
    source_files,
)
from mspire_py.store.user_and_time import now


@dataclass(frozen=True)
class Experiment:
    id: int
    name: str


class StoredFile(NamedTuple):
    id: int
    name: str
    path: str
    sha256: str
    content_sha256: str
    complete: bool
    size_bytes: int


@dataclass(frozen=True)
class StoredSearch:
    id: int
    run_id: int
    run: str
    source_file_id: int
    file: str
    format: str
    engine: str | None
    database: str | None
    enzyme: str | None
    average_masses: bool
    kind: str
    decoy_tag: str | None
    parameters: dict[str, Any]
    psm_count: int
    decoy_count: int
    first_scan: int | None
    last_scan: int | None
    score_names: list[str]

    @property
    def declared(self) -> Declared:
        return Declared.among(self.parameters)


class StoredDatabase(NamedTuple):
    source_file_id: int
    name: str
    decoy_ratio: float | None
    recipe: dict[str, Any] | None


def find_experiments(connection: Connection, names: Sequence[str] = ()) -> list[Experiment]:
    """The named ones, or all."""
    known = [
        Experiment(*row) for row in connection.execute(select(experiments.c.id, experiments.c.name).order_by("id"))
    ]
    if missing := set(names) - {each.name for each in known}:
        held = f"The experiments are: {listed(each.name for each in known)}." if known else "There are none yet."
        raise MspireError(f'there is no experiment "{min(missing)}". {held}')
    return [each for each in known if not names or each.name in names]


def one_experiment(connection: Connection, name: str | None) -> Experiment:
    """The named one, or the only one."""
    found = find_experiments(connection, [name] if name else [])
    if not found:
        raise MspireError("the database holds no experiment. Add one with mspire ingest.")
    if len(found) > 1:
        raise MspireError(f"there are several experiments: {listed(each.name for each in found)}. Choose one with -e.")
    return found[0]


def claim_experiment(connection: Connection, name: str, origin: str | None = None) -> int:
    """Its id, making it if need be. Other writers to this experiment wait until the transaction ends.

    `origin` is given where mspire chose the name, which must then not be that of another origin.
    """
    check_name(name)
    insert: Any = sqlite.insert
    if connection.dialect.name == "postgresql":
        from sqlalchemy.dialects.postgresql import insert
    locked = select(*experiments.c["id", "origin"]).where(experiments.c.name == name).with_for_update(key_share=True)
    if (found := connection.execute(locked).one_or_none()) is None:
        new = insert(experiments).values(name=name, created_at=now(), origin=origin).on_conflict_do_nothing()
        checksums.watch(connection, connection.scalars(new.returning(experiments.c.id)).all(), is_new=True)
        found = connection.execute(locked).one()
    if origin and found.origin not in (None, origin):
        raise NameTakenError(
            f'the experiment "{name}" is that of {found.origin}. Name your own with -e; or to add to theirs, give '
            f"-e {name}."
        )
    take_turn(connection, [found.id])
    return int(found.id)


def check_name(name: str) -> None:
    if has_password(name):
        raise MspireError(f'"{name}" is the URL of a database, not the name of an experiment. Give it to --db.')


def origins(connection: Connection) -> dict[str, str | None]:
    """By the name of each experiment."""
    return dict(connection.execute(select(*experiments.c["name", "origin"])).all())


def claim_run(connection: Connection, experiment_id: int, name: str) -> int:
    found = connection.scalar(select(runs.c.id).where(runs.c.experiment_id == experiment_id, runs.c.name == name))
    if found is None:
        found = connection.scalar(runs.insert().values(experiment_id=experiment_id, name=name).returning(runs.c.id))
    assert found is not None
    return int(found)


def find_runs(connection: Connection, within: Sequence[Experiment], names: Sequence[str] = ()) -> dict[int, str]:
    """Names by id: of the named runs, or of all."""
    inside = runs.c.experiment_id.in_([each.id for each in within])
    known = dict(connection.execute(select(runs.c.id, runs.c.name).where(inside).order_by(runs.c.name)).all())
    if missing := set(names) - set(known.values()):
        raise MspireError(f'there is no run "{min(missing)}". The runs are: {listed(known.values()) or "none"}.')
    return {run_id: name for run_id, name in known.items() if not names or name in names}


def stored_files(connection: Connection, experiment: str) -> list[StoredFile]:
    columns = select(*(source_files.c[name] for name in StoredFile._fields))
    return [
        StoredFile(*row)
        for row in connection.execute(columns.join(experiments).where(experiments.c.name == experiment))
    ]


def stored_paths(connection: Connection, among: Sequence[str]) -> list[str]:
    return list(connection.scalars(select(source_files.c.path).where(source_files.c.path.in_(among))))


def search_ids(connection: Connection, within: Sequence[Experiment]) -> list[int]:
    inside = runs.c.experiment_id.in_([each.id for each in within])
    return list(connection.scalars(select(searches.c.id).join(runs).where(inside)))


def ion_table_ids(connection: Connection, within: Sequence[Experiment]) -> list[int]:
    inside = source_files.c.experiment_id.in_([each.id for each in within])
    return list(connection.scalars(select(ion_tables.c.source_file_id).join(source_files).where(inside)))


def stored_searches(connection: Connection, within: Sequence[Experiment]) -> list[StoredSearch]:
    inside = runs.c.experiment_id.in_([each.id for each in within])
    names: dict[int, list[str]] = {}
    scores = select(search_scores.c.search_id, search_scores.c.name).select_from(
        search_scores.join(searches).join(runs)
    )
    for search_id, name in connection.execute(scores.where(inside).order_by(*search_scores.primary_key)):
        names.setdefault(search_id, []).append(name)
    own = searches.c[
        "id",
        "run_id",
        "source_file_id",
        "engine",
        "database",
        "enzyme",
        "average_masses",
        "kind",
        "decoy_tag",
        "parameters",
        "psm_count",
        "decoy_count",
        "first_scan",
        "last_scan",
    ]
    columns = select(*own, runs.c.name.label("run"), source_files.c.name.label("file"), source_files.c.format)
    joined = searches.join(runs).join(source_files, searches.c.source_file_id == source_files.c.id)
    rows = connection.execute(
        columns.select_from(joined).where(inside).order_by(runs.c.name, source_files.c.name, searches.c.id)
    )
    return [StoredSearch(**row, score_names=names.get(row["id"], [])) for row in rows.mappings()]


def stored_decoy_tags(connection: Connection) -> list[str]:
    tags = select(sequence_databases.c.decoy_tag).distinct().where(sequence_databases.c.decoy_tag.is_not(None))
    return sorted(connection.scalars(tags))


def stored_databases(connection: Connection) -> list[tuple[int, StoredDatabase]]:
    """Every FASTA, newest first, with the id of its experiment."""
    columns = select(
        source_files.c.experiment_id,
        source_files.c.id,
        source_files.c.name,
        *sequence_databases.c["decoy_ratio", "recipe"],
    )
    rows = connection.execute(columns.join(sequence_databases).order_by(source_files.c.id.desc()))
    return [(experiment_id, StoredDatabase(*rest)) for experiment_id, *rest in rows]
