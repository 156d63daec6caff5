"""`mspire db`: upgrading, checking, copying, and granting access."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed
from mspire_py.services.ingest.save import Saved, link_runs
from mspire_py.services.provenance.messages import log
from mspire_py.store import access, catalog, checksums, history, holds, integrity
from mspire_py.store.copying import Copier
from mspire_py.store.engine import Store
from mspire_py.store.tables import REVISIONS


def upgrade(store: Store) -> None:
    before = store.revision()
    if before == REVISIONS[-1]:
        log.info(f"{store} is up to date, at revision {before}")
        return
    if before and store.is_sqlite:
        names = (Path(f"{store}.{before}{f'-{number}' if number > 1 else ''}.bak") for number in count(1))
        store.back_up(backup := next(name for name in names if not name.exists()))
        log.info(f"{store} is backed up as {backup}")
    store.upgrade()
    log.info(f"{store} is now at revision {REVISIONS[-1]}" + (f", from {before}" if before else ", and empty"))


def check(store: Store, *, accept: bool = False) -> Table:
    """A row for each problem, or for each check that found none. `accept` first takes the rows as they are."""
    if accept:
        store.require()
        with store.writing() as connection:
            holds.take_turn(connection, [each.id for each in catalog.find_experiments(connection)])
            history.record(connection, "accept", (), listed(list(checksums.mismatches(connection)), 5) or None)
            checksums.renew(connection)
    with store.reading() as connection:
        rows = [
            (name, not problem, problem or None)
            for name, problems in integrity.findings(connection)
            for problem in problems or [""]
        ]
    return Table([("check", str), ("passed", bool), ("problem", str)], rows)


def copy(
    source: Store,
    target: Store,
    experiments: Sequence[str],
    names: Mapping[str, str] | None = None,
    *,
    merge: bool = False,
) -> Table:
    """All or nothing. `names` gives some experiments new ones."""
    places = [Path(str(each)).resolve() if each.is_sqlite else str(each) for each in (source, target)]
    if places[0] == places[1]:
        raise MspireError("the source and the target are the same store.")
    saved = Saved("stored")
    with source.reading() as reading:
        within = catalog.find_experiments(reading, experiments)
        new_names = [(names or {}).get(each.name, each.name) for each in within]
        if unknown := set(names or ()) - {each.name for each in within}:
            raise MspireError(f'"{min(unknown)}" is not among the experiments that are copied.')
        if len(set(new_names)) < len(within) or not all(new_names):
            raise MspireError("each experiment needs a name of its own.")
        with target.writing() as writing:
            copier = Copier(reading, writing, names=names, merge=merge)
            left = copier.copy(within)
            link_runs(writing, copier.run_ids, saved)
            added = (
                f"{counted(copier.files_added, 'file')} and {counted(len(copier.new_analyses), 'analysis', 'analyses')}"
            )
            history.record(writing, "copy", copier.experiment_ids, f"{added}, from {source}")
    saved.say()
    if displaced := copier.displaced:
        log.warning(
            "copied analyses are now current, in place of the target's own: "
            f"{listed(each.label for each in displaced)}. To go back to those, run them again or give --analysis."
        )
    if left:
        log.warning(f"these analyses span experiments that were not chosen, and are left behind: {listed(left)}")
    log.info(f"copied {added} to {target}")
    return Table(
        [("experiments", int), ("files_added", int), ("analyses_added", int)],
        [(len(within), copier.files_added, len(copier.new_analyses))],
    )


def grant(store: Store, user: str, role: str) -> None:
    if role not in access.RIGHTS:
        raise MspireError(f'the role is {listed(access.RIGHTS)}, not "{role}".')
    if store.is_sqlite:
        raise MspireError(
            "a SQLite file has no users. Use its file permissions, or copy it to PostgreSQL with mspire db copy."
        )
    with store.writing() as connection:
        access.grant(connection, user, role)
        history.record(connection, "grant", (), f"{user}: {role}")
    log.info(f"{user} {'has no access to' if role == 'none' else f'is a {role} of'} {store}")
