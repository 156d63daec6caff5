"""Pins, locks, names and the history of experiments."""

from collections.abc import Sequence

from mspire_py.model.errors import MspireError, StoreError
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.store import catalog, current, history, holds, renaming
from mspire_py.store.engine import Store
from mspire_py.store.select_to_table import table_of


def pin(store: Store, experiment: str | None, name: str | None = None, *, lift: bool = False) -> None:
    if lift and name:
        raise MspireError("an experiment has one pin, so --lift takes no name.")
    subject = (scope := Scope.on(store, experiment)).experiment
    with store.writing() as connection:
        holds.take_turn(connection, [subject.id])
        if not lift:
            holds.refuse_if_pinned(connection, [subject.id], "it takes no other pin")
        ids = sorted({held[-1] for held in current.holders(connection, [subject.id]).values()})
        if not holds.set_pin(connection, subject.id, name, is_pinned=not lift) and lift:
            raise MspireError(f'"{subject.name}" is not pinned.')
        fixed = f"analyses {listed(ids, 100)}" if ids else "no analysis yet"
        history.record(connection, "unpin" if lift else "pin", [subject.id], (f"{name}: " if name else "") + fixed)
    if lift:
        log.info(f'"{subject.name}" is no longer pinned. A trial becomes current when its command is run again.')
        return
    log.info(f'"{subject.name}" is pinned, with {fixed}')
    if stale := [each for each in ids if staleness(scope, scope.analysis(each))]:
        log.warning(f"these pinned analyses are stale: {listed(stale)}. See mspire list analyses.")


def lock(store: Store, experiment: str | None, *, lift: bool = False, force: bool = False) -> None:
    """`force` lifts another's lock. PostgreSQL allows that only to the owner of the tables."""
    if force and not lift:
        raise MspireError("--force is for lifting another's lock. Give --lift too.")
    store.require()
    with store.writing() as connection:
        subject = catalog.one_experiment(connection, experiment)
        holds.take_turn(connection, [subject.id], past_locks=True)
        if (whose := holds.locked_by_others(connection, [subject.id]).get(subject.id)) and not force:
            raise StoreError(f"{whose}. The owner of the database can lift that, with --lift --force.")
        if not holds.set_lock(connection, subject.id, is_locked=not lift) and lift:
            raise MspireError(f'"{subject.name}" is not locked.')
        history.record(connection, "unlock" if lift else "lock", [subject.id], whose and f"by force: {whose}")
    log.info(f'"{subject.name}" is no longer locked' if lift else f'only you can change "{subject.name}" now')


def rename(store: Store, old: str, new: str) -> None:
    store.require()
    with store.writing() as connection:
        subject = catalog.one_experiment(connection, old or "?")
        renaming.rename(connection, subject, new)
        history.record(connection, "rename", [subject.id], f'from "{old}"')
    log.info(f'"{old}" is now "{new}"')


def history_table(store: Store, experiments: Sequence[str]) -> Table:
    """An experiment may be named as it once was."""
    table = table_of(store, history.history_select(experiments))
    if not (rows := list(table.rows)):
        with store.reading() as connection:
            catalog.find_experiments(connection, experiments)
    return Table(table.columns, rows)
