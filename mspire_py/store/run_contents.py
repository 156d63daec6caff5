"""What each run of an experiment is made of, for deciding which run a new file belongs to."""

from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, false, literal, null, or_, select

from mspire_py.model.precursors import Precursors
from mspire_py.store import bulk
from mspire_py.store.tables import (
    acquisitions,
    analysis_files,
    assays,
    feature_sets,
    ion_sets,
    queries,
    runs,
    scans,
    searches,
    source_files,
)


class Part(NamedTuple):
    """A run's spectra, one of its searches, or a table of its features or ions."""

    holds: str
    id: int
    engine: str | None
    file_id: int
    file: str
    path: str
    format: str


class StoredRun(NamedTuple):
    id: int
    name: str
    has_design: bool
    parts: list[Part]

    @property
    def spectra(self) -> Part | None:
        return next((each for each in self.parts if each.holds == "spectra"), None)

    @property
    def is_searched(self) -> bool:
        return any(each.holds == "hits" for each in self.parts)


def stored_runs(connection: Connection, experiment_id: int) -> list[StoredRun]:
    own = runs.c.experiment_id == experiment_id
    listed = select(runs.c.id, runs.c.name, select(assays).where(assays.c.run_id == runs.c.id).exists())
    found = {row[0]: StoredRun(*row, []) for row in connection.execute(listed.where(own).order_by(runs.c.id))}
    for holds, table, key, engine in (
        ("spectra", acquisitions, acquisitions.c.run_id, null()),
        ("hits", searches, searches.c.id, searches.c.engine),
        ("features", feature_sets, feature_sets.c.id, null()),
        ("ions", ion_sets, ion_sets.c.id, null()),
    ):
        columns = select(runs.c.id, literal(holds), key, engine, *source_files.c["id", "name", "path", "format"])
        joined = table.join(runs).join(source_files, source_files.c.id == table.c.source_file_id)
        for run_id, *part in connection.execute(columns.select_from(joined).where(own).order_by(key)):
            found[run_id].parts.append(Part._make(part))
    return list(found.values())


def precursors_of(connection: Connection, part: Part, around: Precursors) -> Precursors:
    """Those at the scans and times that `around` spans."""
    columns: list[Any] = [*scans.c["scan_number", "rt_s", "precursor_mz", "intensity_sum"]]
    own = [scans.c.run_id == part.id, scans.c.ms_level == 2]
    if part.holds == "hits":
        columns, own = [*queries.c["scan", "rt_s", "precursor_mz"], null()], [queries.c.search_id == part.id]
    spans: list[ColumnElement[bool]] = [
        column.between(float(np.nanmin(values)) - 1, float(np.nanmax(values)) + 1)
        for column, values in zip(columns, around[:2], strict=False)
        if not np.isnan(values).all()
    ]
    return Precursors(*bulk.fetch_numbers(connection, select(*columns).where(*own, or_(false(), *spans))))


def scan_counts(connection: Connection, run_id: int) -> tuple[int, int]:
    """Of its survey scans, and of all."""
    counts = select(*acquisitions.c["ms1_count", "scan_count"]).where(acquisitions.c.run_id == run_id)
    ms1_count, scan_count = connection.execute(counts).one()
    return ms1_count, scan_count


def is_analyzed(connection: Connection, run: StoredRun) -> bool:
    resting = analysis_files.c.source_file_id.in_([each.file_id for each in run.parts])
    return connection.scalar(select(analysis_files.c.analysis_id).where(resting).limit(1)) is not None


def rename(connection: Connection, run_id: int, name: str) -> None:
    connection.execute(runs.update().where(runs.c.id == run_id).values(name=name))
