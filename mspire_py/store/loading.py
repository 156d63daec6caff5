"""Writes a staged file into the store."""

import json

import numpy as np
from sqlalchemy import Connection, Table, select

from mspire_py.model.run_kinds import kinds_in_sheet
from mspire_py.model.version import VERSION
from mspire_py.store import accessions, bulk, protein_search, tables
from mspire_py.store.catalog import claim_run
from mspire_py.store.design import save_design, settle_design
from mspire_py.store.features import add_set
from mspire_py.store.staged import Chunk, StagedAnnotation, StagedFile, StagedIons, StagedSearch
from mspire_py.store.tables import acquisitions, runs, searches, source_files
from mspire_py.store.user_and_time import current_user, now


def rival_files(connection: Connection, experiment_id: int, staged: StagedFile) -> list[tuple[int, str, str]]:
    """The file that already has the spectra of this one's run, if any: its id and name, and the run."""
    if not staged.spectra:
        return []
    joined = acquisitions.join(runs).join(source_files, acquisitions.c.source_file_id == source_files.c.id)
    columns = select(source_files.c.id, source_files.c.name, runs.c.name).select_from(joined)
    rows = connection.execute(columns.where(runs.c.experiment_id == experiment_id, runs.c.name == staged.spectra.run))
    return [(file_id, file, run) for file_id, file, run in rows]


def load(connection: Connection, experiment_id: int, staged: StagedFile) -> set[int]:
    """Returns the ids of the runs that gained spectra or hits."""
    file_id = _insert(
        connection,
        source_files,
        experiment_id=experiment_id,
        name=staged.name,
        path=str(staged.path).encode(errors="replace").decode(),
        format=staged.format,
        size_bytes=staged.size_bytes,
        sha256=staged.sha256,
        content_sha256=staged.content_sha256,
        complete=True,
        warnings=staged.warnings,
        version=VERSION,
        ingested_by=current_user(connection),
        ingested_at=now(),
    )
    # By the first column of the tables that they own.
    owners: dict[str, list[int]] = {"run_id": [], "search_id": [], "feature_set_id": [], "ion_set_id": []}
    run_ids = set()
    kinds: set[tuple[int, str]] = set()
    if staged.spectra:
        run_id = claim_run(connection, experiment_id, staged.spectra.run)
        connection.execute(
            acquisitions.insert().values(run_id=run_id, source_file_id=file_id, **staged.spectra.summary)
        )
        owners["run_id"].append(run_id)
        kinds.update((run_id, kind) for kind in staged.spectra.kinds)
        run_ids.add(run_id)
    for search in staged.searches:
        run_id = claim_run(connection, experiment_id, search.run)
        owners["search_id"].append(_insert_search(connection, search, run_id, file_id))
        kinds.update((run_id, kind) for kind in search.kinds)
        run_ids.add(run_id)
    for each in staged.features:
        run_id = claim_run(connection, experiment_id, each.run)
        kinds.update((run_id, kind) for kind in each.kinds)
        owners["feature_set_id"].append(
            add_set(connection, run_id, each.count, each.attribute_names, source_file_id=file_id)
        )
    if staged.database:
        owners["database_id"] = [
            _insert(connection, tables.sequence_databases, source_file_id=file_id, **staged.database.summary)
        ]
    if found := staged.inference:
        values = {"protein_count": found.count, "decoy_tag": found.decoy_tag, "parameters": found.parameters}
        owners["inference_id"] = [_insert(connection, tables.inferences, source_file_id=file_id, **values)]
    for kind, content in staged.attachments:
        if kind == "parameters":
            _insert(connection, tables.parameter_files, source_file_id=file_id, run=staged.run, parameters=content)
        for pump, steps in content.items() if kind == "gradient" else ():
            run_id = claim_run(connection, experiment_id, staged.run)
            _insert(connection, tables.gradients, run_id=run_id, source_file_id=file_id, pump=pump, steps=steps)
    if staged.annotation:
        _insert_annotation(connection, staged.annotation, file_id)
    described = save_design(connection, experiment_id, file_id, staged.samples, is_from_sheet=True)
    kinds.update((described[row.run], kind) for row in staged.samples for kind in kinds_in_sheet(row.attributes))
    if staged.ions:
        measured = _insert_ion_table(connection, staged.ions, experiment_id, file_id)
        owners |= {"source_file_id": [file_id], "ion_set_id": list(measured)}
        kinds.update((run_id, kind) for run_id in measured.values() for kind in staged.ions.kinds)
    for run_id, name in sorted(kinds):
        connection.execute(tables.run_kinds.insert().values(run_id=run_id, source_file_id=file_id, kind=name))
    named: set[str] = set()
    labels: set[tuple[str, str]] = set()
    for chunk in staged.chunks():
        named.update(chunk.columns.get("accession", ()))
        table = tables.metadata.tables[chunk.table]
        if ids := owners[key := table.c[0].name]:  # Such as an SRF's spectra, where the run has others.
            bulk.insert(connection, table, columns := _with_decoys(staged, chunk), **{key: ids[chunk.owner]})
            labels.update(protein_search.labels_in(columns))
    protein_search.add_labels(connection, experiment_id, labels)
    accessions.add_parts(connection, experiment_id, named)
    return run_ids


def _insert(connection: Connection, table: Table, **values: object) -> int:
    return int(connection.execute(table.insert().returning(table.c.id), values).scalar_one())


def _insert_search(connection: Connection, staged: StagedSearch, run_id: int, file_id: int) -> int:
    described = ("engine", "engine_version", "database", "enzyme", "average_masses", "parameters")
    row = {name: getattr(staged.search, name) for name in described} | staged.summary
    search_id = _insert(connection, searches, run_id=run_id, source_file_id=file_id, linked_count=0, **row)
    names = staged.search.score_names
    bulk.insert(connection, tables.search_scores, {"position": range(len(names)), "name": names}, search_id=search_id)
    return search_id


def _insert_ion_table(connection: Connection, staged: StagedIons, experiment_id: int, file_id: int) -> dict[int, int]:
    """Returns the id of each set's run, by its own."""
    connection.execute(tables.ion_tables.insert().values(source_file_id=file_id, **staged.summary))
    run_ids = {}
    for each in staged.sets:
        run_id = claim_run(connection, experiment_id, each.run)
        row = {"heading": each.heading, "pooled_runs": each.pooled_runs, "ion_count": each.count}
        run_ids[_insert(connection, tables.ion_sets, source_file_id=file_id, run_id=run_id, **row)] = run_id
    save_design(
        connection,
        experiment_id,
        file_id,
        (row for each in staged.sets for row in each.rows_of_design),
        is_from_sheet=False,
    )
    settle_design(connection, [experiment_id])
    return run_ids


def _insert_annotation(connection: Connection, staged: StagedAnnotation, file_id: int) -> None:
    row = {"kind": staged.kind, "settings": staged.settings, "row_count": len(staged.rows)}
    annotation_id = _insert(connection, tables.annotations, source_file_id=file_id, **row)
    identifiers, values = zip(*staged.rows, strict=True)
    columns = {"position": range(len(values)), "identifier": identifiers, "value": values}
    columns["segments"] = [each and json.dumps(each) for each in staged.segments]
    bulk.insert(connection, tables.annotation_values, columns, annotation_id=annotation_id)


def _with_decoys(staged: StagedFile, chunk: Chunk) -> bulk.Columns:
    """Rows were spooled before the file's decoy tag was known."""
    if chunk.table == "psms":
        sets = np.asarray(chunk.columns["protein_set"], dtype=int)
        return {**chunk.columns, "is_decoy": staged.searches[chunk.owner].set_is_decoy[sets]}
    if chunk.table == "proteins" and staged.database:
        rows = slice(chunk.columns["position"][0], chunk.columns["position"][-1] + 1)
        decoys = {
            "is_decoy": staged.database.is_decoy[rows],
            "target_accession": staged.database.target_accession[rows],
        }
        return {**chunk.columns, **decoys}
    return chunk.columns
