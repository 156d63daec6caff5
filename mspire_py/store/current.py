"""Which analysis is current for each role of an experiment."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from mspire_py.model.analysis import Parent
from mspire_py.model.roles import FEATURES, POOLED_APART
from mspire_py.store.tables import analysis_roles, experiments, former_methods


class Slot(NamedTuple):
    """A place that one analysis holds at a time."""

    experiment_id: int
    role: str
    pool: str


def slots_of(experiment_ids: Collection[int], role: str) -> list[Slot]:
    """Those that an analysis of these experiments takes."""
    is_pool = role in POOLED_APART and len(experiment_ids) > 1
    pool = ",".join(map(str, sorted(experiment_ids))) if is_pool else ""
    return [Slot(each, role, pool) for each in experiment_ids]


def holders(connection: Connection, experiment_ids: Collection[int]) -> dict[Slot, list[int]]:
    """The analyses that have held each slot, in turn. The last is current, and if it is removed, the one before."""
    columns = select(*analysis_roles.c[*Slot._fields, "analysis_id"]).order_by(analysis_roles.c.id)
    found: dict[Slot, list[int]] = {}
    for *slot, analysis_id in connection.execute(columns.where(analysis_roles.c.experiment_id.in_(experiment_ids))):
        found.setdefault(Slot._make(slot), []).append(analysis_id)
    return found


def make_current(connection: Connection, slot: Slot, analysis_id: int, *, only_if_vacant: bool = False) -> None:
    own = [analysis_roles.c[name] == value for name, value in slot._asdict().items()]
    if only_if_vacant and connection.scalar(select(func.count()).where(*own)):
        return
    connection.execute(analysis_roles.delete().where(*own, analysis_roles.c.analysis_id == analysis_id))
    if not slot.pool:
        remembered = former_methods.c.experiment_id == slot.experiment_id, former_methods.c.role == slot.role
        connection.execute(former_methods.delete().where(*remembered))
    connection.execute(analysis_roles.insert().values(analysis_id=analysis_id, **slot._asdict()))


def current_id(role: str) -> ColumnElement[Any]:
    """For each row of a select that has `experiments` in it."""
    own = analysis_roles.c.experiment_id == experiments.c.id, analysis_roles.c.role == role, analysis_roles.c.pool == ""
    last = select(analysis_roles.c.analysis_id).where(*own).order_by(analysis_roles.c.id.desc()).limit(1)
    return last.correlate(experiments).scalar_subquery()


_turns = analysis_roles.alias("turns")
IS_LAST = analysis_roles.c.id.in_(select(func.max(_turns.c.id)).group_by(*_turns.c[*Slot._fields]))
"""True of the rows of `analysis_roles` that are current."""


def are_current(connection: Connection, parents: Collection[Parent]) -> bool:
    held = select(*analysis_roles.c["role", "analysis_id"]).where(IS_LAST)
    now = set(
        map(
            Parent._make,
            connection.execute(held.where(analysis_roles.c.analysis_id.in_([each.id for each in parents]))),
        )
    )
    return all(each in now for each in parents if each.role != FEATURES)
