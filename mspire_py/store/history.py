"""Who did what, and when."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Select, func, select

from mspire_py.store.tables import analysis_experiments, analysis_roles, experiments, history
from mspire_py.store.user_and_time import account, current_user, now


def record(connection: Connection, action: str, experiment_ids: Collection[int], detail: str | None = None) -> None:
    """A row for each experiment, or one for the whole store."""
    named = connection.execute(select(*experiments.c["id", "name"]).where(experiments.c.id.in_(experiment_ids))).all()
    user, said = account(connection), current_user(connection)
    row = {"done_at": now(), "done_by": user, "login": None if said == user else said.removesuffix(f" as {user}")}
    connection.execute(
        history.insert().values(**row, action=action, detail=detail),
        [{"experiment_id": each, "experiment": name} for each, name in named] or [{}],
    )


def last_event(connection: Connection) -> tuple[Any, ...]:
    """It changes with every write to the store."""
    # Two PostgreSQL writers may commit in another order than that of their ids, so the events are counted.
    return tuple(connection.execute(select(func.count(), func.max(history.c.done_at))).one())


def stamps(connection: Connection) -> dict[str, tuple[int | None, ...]]:
    """By experiment: numbers that change whenever it does."""
    latest = (
        select(func.max(column)).where(column.table.c.experiment_id == experiments.c.id).scalar_subquery()
        for column in (analysis_roles.c.id, analysis_experiments.c.analysis_id)
    )
    events = select(history.c.experiment_id, func.max(history.c.id)).group_by(history.c.experiment_id)
    last = {row[0]: row[1] for row in connection.execute(events)}
    found = connection.execute(select(*experiments.c["name", "id"], *latest).order_by(experiments.c.name))
    return {name: (last.get(own), last.get(None), *rest) for name, own, *rest in found}


def history_select(names: Sequence[str]) -> Select[*tuple[Any, ...]]:
    """Of the experiments that have or had these names, or of all. The newest comes first."""
    own = history.c.done_at.label("time"), history.c.done_by.label("user")
    columns = select(*own, *history.c["action", "experiment", "detail", "login"]).order_by(history.c.id.desc())
    named = select(history.c.experiment_id).where(history.c.experiment.in_(names)).correlate(None)
    return columns.where(history.c.experiment_id.in_(named)) if names else columns
