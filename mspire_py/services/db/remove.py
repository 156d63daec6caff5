"""Removes something from the store, after showing what rests on it; and restores it."""

from collections.abc import Callable

from mspire_py.model.errors import MspireError
from mspire_py.model.names import without_compression
from mspire_py.model.wording import listed
from mspire_py.services.ingest.save import Saved, link_runs
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog, history, holds, removal, restoring
from mspire_py.store.engine import Connection, Store
from mspire_py.store.removal import Removal

KINDS = ("experiment", "run", "search", "database", "file", "analysis")


def remove(
    store: Store, experiment: str | None, kind: str, name: str, confirm: Callable[[str], bool] | None = None
) -> bool:
    """`confirm` is given a sentence on what would go. Returns whether it went."""
    with store.reading() as connection:
        asked, owner = _find(connection, experiment, kind, name)
        to_remove = removal.with_dependants(connection, asked)
        lost = [analyses.analysis_by_id(connection, each).label for each in sorted(to_remove.analyses)]
        toll = removal.contents(connection, to_remove) + (f": {listed(lost, 10)}" if lost else "")
    if confirm and not confirm(f"Removing the {kind} {name} deletes {toll}."):
        return False
    with store.writing() as connection:
        holds.take_turn(connection, [owner])
        if removal.with_dependants(connection, _find(connection, experiment, kind, name)[0]) != to_remove:
            raise MspireError("the store changed meanwhile, so nothing was removed. Try again.")
        if kind not in ("experiment", "analysis"):
            holds.refuse_if_pinned(connection, [owner], f"the {kind} stays")
        history.record(connection, "remove", [owner], f"the {kind} {name}: {toll}")
        stored_name = without_compression(name) if kind in ("file", "database") else name
        removal.delete(connection, to_remove, removal.Label(kind, stored_name, owner))
        removal.prune_runs(connection, [owner])
    log.info(f"removed the {kind} {name}: {toll}. mspire restore undoes that, until mspire db prune.")
    return True


def restore(store: Store, experiment: str | None, kind: str, name: str, new_name: str | None = None) -> None:
    """The last that was removed, or replaced, of that name."""
    if new_name and kind != "experiment":
        raise MspireError("only an experiment can be restored under another name.")
    store.require()
    saved, kinds = Saved("stored"), ("file", "database") if kind in ("file", "database") else (kind,)
    with store.writing() as connection:
        of_kind = [each for each in restoring.removals_of(connection) if each.kind in kinds]
        found = [each for each in of_kind if each.name in (name, without_compression(name))]
        if experiment and kind != "experiment":
            found = [each for each in found if (each.present_name or each.experiment) == experiment]
        if not found:
            known = listed(dict.fromkeys(each.name for each in of_kind)) or "none"
            raise MspireError(f'there is no removed {kind} "{name}" here. There are: {known}. See mspire list removed.')
        if kind != "experiment" and len({each.experiment_id for each in found}) > 1:
            raise MspireError(f"a {kind} {name} was removed from several experiments. Choose one with -e.")
        restored = restoring.restore(connection, found[0], new_name)
        link_runs(connection, restored.run_ids, saved)
        history.record(connection, "restore", [found[0].experiment_id], f"the {kind} {name}: {found[0].contents}")
    for warning in saved.warnings:
        log.warning(warning)
    if restored.lost_analyses:
        log.warning(
            f"these analyses rested on more that is gone, and must be run again: {listed(restored.lost_analyses)}"
        )
    log.info(f"restored the {kind} {new_name or name}: {found[0].contents}")


def _find(connection: Connection, experiment: str | None, kind: str, name: str) -> tuple[Removal, int]:
    """With the id of its experiment."""
    if kind not in KINDS:
        raise MspireError(f'a "{kind}" cannot be removed. Choose from {", ".join(KINDS)}.')
    if kind == "experiment":
        subject = catalog.one_experiment(connection, name or "?")
        return Removal(experiments={subject.id}), subject.id
    if kind in ("search", "analysis"):
        for subject in catalog.find_experiments(connection, [experiment] if experiment else []):
            found = (
                catalog.stored_searches(connection, [subject])
                if kind == "search"
                else analyses.analyses_of(connection, [subject.id])
            )
            if ids := {each.id for each in found if str(each.id) == name}:
                return Removal(searches=ids) if kind == "search" else Removal(analyses=ids), subject.id
        raise MspireError(f'there is no {kind} "{name}". Give its number, from mspire list {removal.PLURALS[kind]}.')
    subject = catalog.one_experiment(connection, experiment)
    if kind == "run":
        return Removal(runs=set(catalog.find_runs(connection, [subject], [name]))), subject.id
    files = catalog.stored_files(connection, subject.name)
    if kind == "database":
        files = [file for file in files if file.id in removal.database_files(connection)]
    ids = {file.id for file in files if file.name == without_compression(name)}
    if not ids:
        raise MspireError(f'there is no {kind} "{name}". There are: {listed(file.name for file in files) or "none"}.')
    return Removal(files=ids), subject.id
