"""Undoes a removal, or a replacement."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from mspire_py.model.errors import StoreError
from mspire_py.store import checksums, holds, removal, removed_rows, renaming
from mspire_py.store import tables as t
from mspire_py.store.catalog import Experiment, find_runs
from mspire_py.store.design import claim_sample
from mspire_py.store.links import unlink
from mspire_py.store.removed_rows import Rows


class Restored(NamedTuple):
    run_ids: set[int]
    """Those whose hits and scans may need linking."""
    lost_analyses: list[int]
    """They rested on something else that is gone too."""


def removals_of(connection: Connection) -> list[Row[Any]]:
    """The newest first, each with its experiment's name as it is now, if it has one."""
    joined = t.removals.outerjoin(t.experiments, t.experiments.c.id == t.removals.c.experiment_id)
    columns = select(t.removals, t.experiments.c.name.label("present_name")).select_from(joined)
    return list(connection.execute(columns.order_by(t.removals.c.id.desc())))


def restore(connection: Connection, record: Row[Any], new_name: str | None = None) -> Restored:
    experiment_id, rows = record.experiment_id, removed_rows.kept_outline(connection, record.id)
    if record.kind == "experiment":
        rows[t.experiments][0]["name"] = new_name or record.name
        renaming.refuse_if_taken(connection, new_name or record.name, "Restore it under another, with --as NAME.")
        checksums.watch(connection, [experiment_id], is_new=True)
    elif not holds.take_turn(connection, [experiment_id]):
        raise StoreError(f'its experiment is gone too. First run: mspire restore experiment "{record.experiment}"')
    else:
        holds.refuse_if_pinned(connection, [experiment_id], "nothing can be restored to it")
        _make_room(connection, record, rows)
    lost = _without_orphans(connection, rows)
    was_locked = rows.pop(t.locks, None)  # It would stand in the way of the rows that it holds.
    holds.take_turn(connection, {row["experiment_id"] for row in rows[t.analysis_experiments]})
    back = removed_rows.put_back(connection, record.id, rows)
    if was_locked:
        holds.set_lock(connection, experiment_id, is_locked=True)
        holds.take_turn(connection, [experiment_id])
    return _settled(connection, record, rows, back, lost)


def _make_room(connection: Connection, record: Row[Any], rows: Rows) -> None:
    """What replaced it goes, and can be restored in turn. Anything else in its place is for the user to remove."""
    own = t.source_files.c.experiment_id == record.experiment_id
    if name := connection.scalar(select(t.source_files.c.name).where(t.source_files.c.id == record.replaced_by)):
        going = removal.with_dependants(connection, removal.Removal(files={record.replaced_by}))
        swapped = removal.delete(connection, going, removal.Label("file", name, record.experiment_id))
        connection.execute(
            t.removals.update().where(t.removals.c.id == swapped).values(replaced_by=rows[t.source_files][0]["id"])
        )
    files = connection.execute(select(*t.source_files.c["id", "name", "content_sha256"]).where(own)).all()
    taken = {row[key] for row in rows[t.source_files] for key in ("name", "content_sha256")}
    with_spectra = t.acquisitions.c.run_id.in_([row["run_id"] for row in rows[t.acquisitions]])
    rivals = set(connection.scalars(select(t.acquisitions.c.source_file_id).where(with_spectra)))
    if clash := next((each for each in files if each.id in rivals or not taken.isdisjoint(each[1:])), None):
        raise StoreError(f"the file {clash.name} has taken its place since. Remove that first.")
    known = {each.id for each in files} | {row["id"] for row in rows[t.source_files]}
    if any(row["source_file_id"] not in known for row in rows[t.searches]):
        raise StoreError("the file that held its search has been removed since. Restore that first.")

    present = {name: each for each, name in find_runs(connection, [Experiment(record.experiment_id, "")]).items()}
    used = {row.get("run_id") for own_rows in rows.values() for row in own_rows}
    rows[t.runs] = [row for row in rows[t.runs] if row["id"] in used and row["id"] not in present.values()]
    if name := next((row["name"] for row in rows[t.runs] if row["name"] in present), None):
        raise StoreError(f'there is a new run "{name}". Remove that first.')
    samples = {}
    for row in rows.pop(t.samples, []):
        samples[row["id"]] = claim_sample(
            connection,
            {key: row[key] for key in row if key != "id"} | {"is_fractionated": bool(row["is_fractionated"])},
        )
    rows[t.assays] = [
        row | {"sample_id": samples[row["sample_id"]]} for row in rows[t.assays] if not row["is_completed"]
    ]


def _without_orphans(connection: Connection, rows: Rows) -> list[int]:
    """Leaves out the analyses that rest on something that is gone for now, and returns them."""
    there = {
        table: {*connection.scalars(select(table.c.id)), *(row["id"] for row in rows[table])}
        for table in (t.source_files, t.experiments, t.analyses)
    }
    own = {row["id"] for row in rows[t.analyses]}
    lost = {
        row["analysis_id"] for row in rows[t.analysis_experiments] if row["experiment_id"] not in there[t.experiments]
    }
    lost |= {row["analysis_id"] for row in rows[t.analysis_files] if row["source_file_id"] not in there[t.source_files]}
    for row in sorted(rows[t.analysis_parents], key=lambda each: each["analysis_id"]):
        if row["parent_id"] in lost or row["parent_id"] not in there[t.analyses]:
            lost.add(row["analysis_id"])
    rows[t.analyses] = [row for row in rows[t.analyses] if row["id"] not in lost]
    return sorted(lost & own)


def _settled(connection: Connection, record: Row[Any], rows: Rows, back: removed_rows.Ids, lost: list[int]) -> Restored:
    connection.execute(
        t.source_files.update().where(t.source_files.c.id.in_(record.partial_files)).values(complete=True)
    )
    for row in (
        each for each in rows[t.analysis_roles] if each["analysis_id"] not in lost and record.kind != "experiment"
    ):
        own = t.former_methods.c.experiment_id == row["experiment_id"], t.former_methods.c.role == row["role"]
        connection.execute(t.former_methods.delete().where(*own))
    # Links are to the spectra that the run had then.
    with_old_spectra = t.searches.c.run_id.in_(back[t.acquisitions])
    unlink(connection, t.searches.c.id.in_(back[t.searches]) & ~with_old_spectra)
    name = connection.scalar(select(t.experiments.c.name).where(t.experiments.c.id == record.experiment_id))
    if name != record.experiment:
        renaming.rename_in_analyses(connection, back[t.analyses], record.experiment, str(name))
    removal.prune_runs(connection, [record.experiment_id])
    removed_rows.discard(connection, [record.id])
    return Restored({row["run_id"] for table in (t.searches, t.acquisitions) for row in rows[table]}, lost)
