"""Who did what, and when."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Select, select

from mspire_py.store.tables import experiments, history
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


def history_select(names: Sequence[str]) -> Select[*tuple[Any, ...]]:
    """Of the experiments that have or had these names, or of all. The newest comes first."""
    own = history.c.done_at.label("time"), history.c.done_by.label("user")
    columns = select(*own, *history.c["action", "experiment", "detail", "login"]).order_by(history.c.id.desc())
    named = select(history.c.experiment_id).where(history.c.experiment.in_(names)).correlate(None)
    return columns.where(history.c.experiment_id.in_(named)) if names else columns
