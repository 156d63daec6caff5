"""Gives an experiment another name, in the records of its analyses too."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.model.errors import StoreError
from mspire_py.store import holds
from mspire_py.store.catalog import Experiment, check_name
from mspire_py.store.tables import analyses, analysis_experiments, experiments, former_methods

_JSON = ("parameters", "inputs", "summary")


def refuse_if_taken(connection: Connection, name: str, remedy: str = "") -> None:
    check_name(name)
    if not name.strip():
        raise StoreError("an experiment needs a name.")
    if connection.scalar(select(experiments.c.id).where(experiments.c.name == name)):
        raise StoreError(f'there is an experiment "{name}" already. {remedy}'.strip())


def rename(connection: Connection, experiment: Experiment, name: str) -> None:
    covered = analysis_experiments.c
    analysis_ids = connection.scalars(select(covered.analysis_id).where(covered.experiment_id == experiment.id)).all()
    pooled = connection.scalars(select(covered.experiment_id).where(covered.analysis_id.in_(analysis_ids)))
    holds.take_turn(connection, {experiment.id, *pooled})
    refuse_if_taken(connection, name)
    connection.execute(experiments.update().where(experiments.c.id == experiment.id).values(name=name, origin=None))
    rename_in_analyses(connection, analysis_ids, experiment.name, name)
    own = former_methods.c.experiment_id == experiment.id
    for role, record in connection.execute(select(*former_methods.c["role", "analysis"]).where(own)).all():
        changed = renamed(record, {experiment.name: name})
        connection.execute(former_methods.update().where(own, former_methods.c.role == role).values(analysis=changed))


def rename_in_analyses(connection: Connection, analysis_ids: Collection[int], old: str, new: str) -> None:
    for each in analysis_ids:
        row = connection.execute(select(*analyses.c[*_JSON]).where(analyses.c.id == each)).mappings().one()
        connection.execute(analyses.update().where(analyses.c.id == each).values(renamed(dict(row), {old: new})))


def renamed(value: Any, names: dict[str, str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: renamed(each, names, name) for name, each in value.items()}
    if isinstance(value, list):
        return [renamed(each, names, key) for each in value]
    return names.get(value, value) if key in ("experiment", "experiments") and isinstance(value, str) else value
