"""Removes something from the store, after showing what rests on it."""

from collections.abc import Callable

from mspire_py.model.errors import MspireError
from mspire_py.model.names import without_compression
from mspire_py.model.wording import counted, listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog, removal
from mspire_py.store.engine import Connection, Store
from mspire_py.store.removal import Removal

KINDS = ("experiment", "run", "search", "database", "file", "analysis")
_PLURALS = {"search": "searches", "analysis": "analyses"}


def remove(
    store: Store, experiment: str | None, kind: str, name: str, confirm: Callable[[str], bool] | None = None
) -> bool:
    """`confirm` is given a sentence on what would go. Returns whether it went."""
    with store.reading() as connection:
        to_remove = removal.with_dependants(connection, _find(connection, experiment, kind, name))
        counts = removal.census(connection, to_remove)
        lost = [analyses.analysis_by_id(connection, each).label for each in sorted(to_remove.analyses)]
    toll = ", ".join(counted(count, noun, _PLURALS.get(noun)) for noun, count in counts.items() if count) or "no data"
    toll += f": {listed(lost, 10)}" if lost else ""
    if confirm and not confirm(f"Removing the {kind} {name} deletes {toll}."):
        return False
    with store.writing() as connection:
        names = [name] if kind == "experiment" else [experiment] if experiment else []
        catalog.lock_experiments(connection, [each.id for each in catalog.find_experiments(connection, names)])
        if removal.with_dependants(connection, _find(connection, experiment, kind, name)) != to_remove:
            raise MspireError("the store changed meanwhile, so nothing was removed. Try again.")
        removal.delete(connection, to_remove)
        removal.prune_runs(connection, [each.id for each in catalog.find_experiments(connection)])
    log.info(f"removed the {kind} {name}: {toll}")
    return True


def _find(connection: Connection, experiment: str | None, kind: str, name: str) -> Removal:
    if kind not in KINDS:
        raise MspireError(f'a "{kind}" cannot be removed. Choose from {", ".join(KINDS)}.')
    if kind == "experiment":
        return Removal(experiments={each.id for each in catalog.find_experiments(connection, [name])})
    if kind in ("search", "analysis"):
        within = catalog.find_experiments(connection, [experiment] if experiment else [])
        found = (
            catalog.stored_searches(connection, within)
            if kind == "search"
            else analyses.analyses_of(connection, [each.id for each in within])
        )
        ids = {each.id for each in found if str(each.id) == name}
        if not ids:
            raise MspireError(f'there is no {kind} "{name}". Give its number, from mspire list {_PLURALS[kind]}.')
        return Removal(searches=ids) if kind == "search" else Removal(analyses=ids)
    subject = catalog.one_experiment(connection, experiment)
    if kind == "run":
        return Removal(runs=set(catalog.find_runs(connection, [subject], [name])))
    files = catalog.stored_files(connection, subject.name)
    if kind == "database":
        files = [file for file in files if file.id in removal.database_files(connection)]
    ids = {file.id for file in files if file.name == without_compression(name)}
    if not ids:
        raise MspireError(f'there is no {kind} "{name}". There are: {listed(file.name for file in files) or "none"}.')
    return Removal(files=ids)
