"""Reads what each run holds, and its place in the design."""

from collections.abc import Collection

from sqlalchemy import Connection, Table, select

from mspire_py.model.runs import RunFacts
from mspire_py.store.design import DESIGN
from mspire_py.store.tables import acquisitions, feature_sets, ion_sets, run_kinds, runs, searches


def run_facts(connection: Connection, experiment_id: int, without: Collection[int] = ()) -> list[RunFacts]:
    """By name, as if the files `without` were not stored. A run that is only a row of a sample sheet is left out."""
    own = runs.c.experiment_id == experiment_id

    def files_by_run(table: Table) -> dict[int, set[int]]:
        found: dict[int, set[int]] = {}
        for run_id, file_id in connection.execute(select(*table.c["run_id", "source_file_id"]).join(runs).where(own)):
            if file_id is not None and file_id not in without:
                found.setdefault(run_id, set()).add(file_id)
        return found

    held = spectra, searched, features, ions = list(map(files_by_run, (acquisitions, searches, feature_sets, ion_sets)))
    kinds: dict[int, set[str]] = {}
    for file_id, run_id, kind in connection.execute(select(run_kinds).join(runs).where(own)):
        kinds.setdefault(run_id, set()).update([kind] if file_id not in without else [])
    design = DESIGN.c["condition", "replicate", "fraction", "transfer_group", "role", "sample_id", "sample"]
    columns = select(runs.c.id, runs.c.name, acquisitions.c.ms1_count, *design)
    rows = connection.execute(
        columns.select_from(runs.outerjoin(acquisitions).outerjoin(DESIGN, DESIGN.c.run_id == runs.c.id)).where(own)
    )
    return [
        RunFacts(
            row.id,
            row.name,
            row.ms1_count if row.id in spectra else 0,
            row.id in searched,
            row.condition,
            row.replicate,
            row.fraction,
            row.transfer_group,
            row.role == "blank",
            min(spectra.get(row.id, ()), default=None),
            frozenset(features.get(row.id, ())),
            files,
            frozenset(kinds.get(row.id, ())),
            frozenset(ions.get(row.id, ())),
            row.sample_id,
            row.sample or row.name,
        )
        for row in sorted(rows, key=lambda row: row.name)
        if (files := frozenset(key for each in held for key in each.get(row.id, ())))
    ]
