"""Chooses whose intensities are used, and one table of them for each run."""

from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.measured_ions import IMPORTED, OWN
from mspire_py.model.names import base_name, without_compression
from mspire_py.model.wording import listed
from mspire_py.store.experiment_data import ExperimentData
from mspire_py.store.imported_ions import StoredIonSet, StoredIonTable

Chosen = dict[int, tuple[StoredIonTable, StoredIonSet]]
"""By the id of the run."""


def tables_called(data: ExperimentData, source: str | None) -> list[StoredIonTable]:
    """Those of a program, or of a file; or all."""
    if not data.ion_tables:
        raise EstimateWithheldError(f'"{data.name}" has no other program\'s intensities. Add some with mspire ingest.')
    if source in (None, IMPORTED):
        return data.ion_tables
    wanted = without_compression(source or "").casefold()
    names = ((each, (each.program, *each.program.split(), each.file, base_name(each.file))) for each in data.ion_tables)
    if found := [each for each, own in names if wanted in map(str.casefold, own)]:
        return found
    known = [*dict.fromkeys(each.program for each in data.ion_tables), *(each.file for each in data.ion_tables)]
    raise MspireError(f'"{data.name}" has no intensities of "{source}". Choose from {listed([OWN, *known], 12)}.')


def choose_tables(data: ExperimentData, source: str | None) -> Chosen:
    """Of one program, since two measure on different scales: that which covers the most runs."""
    tables = tables_called(data, source)
    options = [
        _one_for_each_run(data, [t for t in tables if t.program == name])
        for name in sorted({t.program for t in tables})
    ]

    def merit(chosen: Chosen) -> tuple[int, int]:
        runs = sum(1 + len(own.pooled_runs) for _, own in chosen.values())
        return runs, -max((table.traits.priority for table, _ in chosen.values()), default=0)

    return max(options, key=merit)


def _one_for_each_run(data: ExperimentData, tables: list[StoredIonTable]) -> Chosen:
    """The fullest. Names settle a tie, and never the order of ingest."""
    names, chosen, covered = {run.id: run.name for run in data.runs}, Chosen(), set[str]()
    for table in sorted(
        tables, key=lambda each: (each.traits.priority, -len(each.sets), -sum(own.ion_count for own in each.sets))
    ):
        for own in (each for each in table.sets if names[each.run_id] not in covered):
            chosen[own.run_id] = table, own
            covered.update([names[own.run_id], *own.pooled_runs])
    return chosen
