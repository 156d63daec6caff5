"""Pins, which fix an experiment's results for everyone, and locks, which keep others from changing it."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from mspire_py.model.errors import StoreError
from mspire_py.store import checksums, guards
from mspire_py.store.tables import experiments, locks, pins
from mspire_py.store.user_and_time import account, as_text, current_user, now

_OPENED = "locks opened"


def take_turn(connection: Connection, ids: Collection[int], *, past_locks: bool = False) -> set[int]:
    """Before changing these experiments. Other writers wait until the transaction ends. Returns those that exist."""
    chosen = select(experiments.c.id).where(experiments.c.id.in_(ids))
    found = set(connection.scalars(chosen.order_by(experiments.c.name).with_for_update(key_share=True)))
    checksums.watch(connection, found)
    if not past_locks and (refusal := locked_by_others(connection, found)):
        raise StoreError(f"{next(iter(refusal.values()))}. Only they can change it, or lift that: mspire lock --lift.")
    if connection.dialect.name == "sqlite":
        own = locks.update().where(locks.c.experiment_id.in_(found)).values(is_open=True)
        connection.info[_OPENED] = connection.execute(own).rowcount or connection.info.get(_OPENED)
    return found


def close_locks(connection: Connection) -> None:
    """At the end of a transaction."""
    if connection.info.pop(_OPENED, None):
        connection.execute(locks.update().values(is_open=False))


def locked_by_others(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    held = select(*experiments.c["id", "name"], *locks.c["locked_by", "locked_at"]).join(locks)
    rows = connection.execute(held.where(experiments.c.id.in_(ids))).all()
    return {
        each: f'"{name}" is locked by {user}, since {as_text(time)}'
        for each, name, user, time in rows
        if user != account(connection)
    }


def set_lock(connection: Connection, experiment_id: int, *, is_locked: bool) -> bool:
    """Returns whether it was locked before."""
    was_locked = bool(connection.execute(locks.delete().where(locks.c.experiment_id == experiment_id)).rowcount)
    if is_locked:
        row = {"experiment_id": experiment_id, "locked_by": account(connection), "locked_at": now(), "is_open": False}
        connection.execute(locks.insert().values(row))
    if connection.dialect.name == "sqlite":
        guards.install(connection)
    return was_locked


def pinned(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    """For each that is, a clause that says so."""
    held = (
        select(*experiments.c["id", "name"], *pins.c["name", "pinned_by"]).join(pins).where(experiments.c.id.in_(ids))
    )
    return {
        each: f'"{experiment}" is pinned' + (f' as "{name}"' if name else "") + f" by {user}"
        for each, experiment, name, user in connection.execute(held)
    }


def refuse_if_pinned(connection: Connection, ids: Collection[int], what: str) -> None:
    if found := pinned(connection, ids):
        raise StoreError(f"{next(iter(found.values()))}, so {what}. To lift the pin: mspire pin --lift.")


def set_pin(connection: Connection, experiment_id: int, name: str | None, *, is_pinned: bool) -> bool:
    """Returns whether it was pinned before."""
    was_pinned = bool(connection.execute(pins.delete().where(pins.c.experiment_id == experiment_id)).rowcount)
    if is_pinned:
        row = {"experiment_id": experiment_id, "name": name, "pinned_by": current_user(connection), "pinned_at": now()}
        connection.execute(pins.insert().values(row))
    return was_pinned
