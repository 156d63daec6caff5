"""The main process's half of ingest: one transaction that admits a staged file, loads it and links its hits."""

from dataclasses import dataclass, field
from itertools import count
from typing import Literal

from mspire_py.model.errors import BadFileError
from mspire_py.model.linking import NO_RULE, link
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.ingest.design import edit_of_design
from mspire_py.services.ingest.find_files import Batch, Skipped
from mspire_py.services.ingest.which_run import place_runs
from mspire_py.services.provenance.messages import log
from mspire_py.store import catalog, history, holds, links, loading, removal
from mspire_py.store.catalog import StoredFile
from mspire_py.store.engine import Connection, Store
from mspire_py.store.staged import StagedFile

OnConflict = Literal["refuse", "replace", "keep both"]
_WELL_LINKED = 0.9


@dataclass
class Saved:
    status: Literal["stored", "replaced", "unchanged", "skipped"]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stored_as: str | None = None
    skipped: list[Skipped] = field(default_factory=list)
    """This file, or a stored copy that it outdoes."""

    def say(self) -> None:
        for note in self.notes:
            log.info(note)
        for warning in self.warnings:
            log.warning(warning)


def save(
    store: Store,
    experiment: str,
    staged: StagedFile,
    on_conflict: OnConflict,
    batch: Batch = Batch(),  # noqa: B008
) -> Saved:
    with store.writing() as connection:
        experiment_id = catalog.claim_experiment(connection, experiment, batch.origin)
        known = catalog.stored_files(connection, experiment)
        twin = next(
            (old for old in known if old.sha256 == staged.sha256 or old.content_sha256 == staged.content_sha256), None
        )
        if twin and twin.complete and on_conflict != "replace":
            if twin.path != str(staged.path) and twin.path in batch.paths and twin.name != staged.name:
                return Saved("unchanged", stored_as=twin.name, skipped=[Skipped(staged.name, f"a copy of {twin.name}")])
            same = [] if twin.name == staged.name else [f"{staged.name} has the same content as {twin.name}"]
            return Saved("unchanged", same, stored_as=twin.name)
        if not staged.content_sha256:
            raise BadFileError(f"{staged.path}: its stored copy was removed meanwhile. Ingest it again.")
        holds.refuse_if_pinned(connection, [experiment_id], f"it does not take {staged.name}")
        placed = place_runs(connection, experiment_id, staged, batch, replace=on_conflict == "replace")
        if staged.samples:
            return _save_sheet(connection, experiment_id, staged, known, batch, replace=on_conflict == "replace")
        if placed.copy_of:
            return Saved("skipped", skipped=[Skipped(staged.name, f"a copy of the spectra of {placed.copy_of}")])
        outdone = [
            Skipped(old.name, f"a copy of the spectra of {staged.name}") for old in known if old.id == placed.outdone
        ]
        if placed.outdone:
            removal.delete(connection, removal.Removal(files={placed.outdone}))
        notes = placed.notes
        rivals = loading.rival_files(connection, experiment_id, staged) if staged.spectra and staged.searches else []
        if others := [file for _, file, _ in rivals if file != staged.name]:
            staged.spectra = None
            notes.append(f"the spectra of {staged.name} are left out, since the run has those of {others[0]}")
        outdated = _outdated(connection, experiment_id, staged, known, twin, on_conflict)
        saved = Saved("replaced" if outdated else "stored", notes, placed.warnings, staged.name, outdone)
        removal_id = None
        if outdated:
            to_remove = removal.with_dependants(connection, removal.Removal(files=outdated))
            removal_id = removal.delete(connection, to_remove, _label(known, outdated, experiment_id))
            if to_remove.analyses:
                saved.warnings.append(
                    f"removed the analyses that rested on the old file: {listed(sorted(to_remove.analyses))}. "
                    f"To undo that: mspire restore file {_label(known, outdated, experiment_id).name}"
                )
        run_ids = loading.load(connection, experiment_id, staged)
        _record(connection, experiment_id, staged.name, removal_id)
        if outdated:
            removal.prune_runs(connection, [experiment_id])
        link_runs(connection, run_ids, saved)
    return saved


def _save_sheet(
    connection: Connection,
    experiment_id: int,
    staged: StagedFile,
    known: list[StoredFile],
    batch: Batch,
    *,
    replace: bool,
) -> Saved:
    if isinstance(edit := edit_of_design(connection, known, staged, batch, replace=replace), str):
        return Saved("skipped", skipped=[Skipped(staged.name, edit)])
    staged.name = _free_name(staged.name, {each.name for each in known if each.id not in edit.outdated})
    label = _label(known, edit.outdated, experiment_id) if edit.outdated else None
    removal_id = removal.delete(connection, removal.Removal(files=edit.outdated), label)
    loading.load(connection, experiment_id, staged)
    _record(connection, experiment_id, staged.name, removal_id)
    removal.prune_runs(connection, [experiment_id])
    saved = Saved("replaced" if edit.outdated else "stored", stored_as=staged.name)
    if edit.changed:
        saved.notes.append(f"the design has changed for {listed(edit.changed)}")
    if edit.dropped:
        saved.warnings.append(f"{staged.name} has no row for {listed(edit.dropped)}, which the earlier sheet described")
    return saved


def _label(known: list[StoredFile], outdated: set[int], experiment_id: int) -> removal.Label:
    return removal.Label("file", min(each.name for each in known if each.id in outdated), experiment_id)


def _record(connection: Connection, experiment_id: int, name: str, removal_id: int | None) -> None:
    history.record(connection, "replace" if removal_id else "ingest", [experiment_id], name)
    removal.note_replacement(connection, removal_id, experiment_id, name)


def _free_name(name: str, taken: set[str]) -> str:
    names = (f"{number}/{name}" if number > 1 else name for number in count(1))
    return next(each for each in names if each not in taken)


def _outdated(
    connection: Connection,
    experiment_id: int,
    staged: StagedFile,
    known: list[StoredFile],
    twin: StoredFile | None,
    on_conflict: OnConflict,
) -> set[int]:
    """The stored files that this one takes the place of, if it may."""
    namesakes = [old for old in known if old.name == staged.name or old.path == str(staged.path)]
    if on_conflict == "keep both":
        staged.name, namesakes = _free_name(staged.name, {old.name for old in known}), []
    rivals = loading.rival_files(connection, experiment_id, staged)
    if staged.spectra and (
        shared := [file for _, file, _ in rivals if file.lower().endswith(".srf") and file != staged.name]
    ):
        raise BadFileError(
            f"{staged.path}: the run has spectra already, from {shared[0]}, which holds its search too. "
            "Remove that file from the store, and ingest the two together."
        )
    if on_conflict == "replace":
        return {old.id for old in (*namesakes, twin) if old} | {file_id for file_id, _, _ in rivals}
    if twin:
        problem = "part of it was removed from the store. Pass --replace to store it whole again."
    elif namesakes:
        problem = (
            f"it differs from the {namesakes[0].name} that is stored already. "
            "If it is a new version, ingest just this file with --replace; pass --keep-both if it is another file."
        )
    elif rivals:
        problem = (
            f'the run "{rivals[0][2]}" has spectra already, from {rivals[0][1]}. Pass --replace, or another --run.'
        )
        if staged.format in ("MS1", "MS2", "dta"):
            problem += " Ingest all of a run's files in one command."
    else:
        return set()
    raise BadFileError(f"{staged.path}: {problem}")


def link_runs(connection: Connection, run_ids: set[int], saved: Saved) -> None:
    for search_id, run_id, run, file in links.unlinked_searches(connection, run_ids):
        found = link(links.query_columns(connection, search_id), links.scan_columns(connection, run_id))
        links.save_links(connection, search_id, found)
        share = float((found.positions >= 0).mean())
        if found.rule == NO_RULE:
            saved.warnings.append(
                f"{file} is not linked to the spectra of {run}: {found.caveat}. Are they the same run?"
            )
            continue
        queries = counted(len(found.positions), "query", "queries")
        line = f"{file}: {percent(share)} of {queries} are linked to the scans of {run}, by {found.rule}"
        (saved.notes if share >= _WELL_LINKED else saved.warnings).append(line)
        if found.caveat:
            saved.warnings.append(f"{file}: {found.caveat}")
