"""Reads, at one moment, all that an experiment's analyses may depend on, short of the bulk rows."""

from collections.abc import Collection
from dataclasses import dataclass, field

from sqlalchemy import Connection

from mspire_py.model.names import base_name, without_compression
from mspire_py.model.records import Sample
from mspire_py.model.runs import RunFacts
from mspire_py.store import annotations, catalog, run_metadata
from mspire_py.store.annotations import StoredAnnotation
from mspire_py.store.catalog import Experiment, StoredDatabase, StoredFile, StoredSearch
from mspire_py.store.design import design_of
from mspire_py.store.imported_ions import StoredIonTable, stored_ion_tables
from mspire_py.store.runs import run_facts


@dataclass(frozen=True)
class ExperimentData(Experiment):
    files: dict[int, StoredFile] = field(compare=False)
    runs: list[RunFacts] = field(compare=False)
    design: dict[str, Sample] = field(compare=False)
    """By run."""
    searches: list[StoredSearch] = field(compare=False)
    databases: list[StoredDatabase] = field(compare=False)
    """Its FASTA files, newest first."""
    other_databases: list[StoredDatabase] = field(compare=False)
    """Those of other experiments, which its searches may name."""
    annotations: list[StoredAnnotation] = field(compare=False)
    protxml_files: list[int] = field(compare=False)
    ion_tables: list[StoredIonTable] = field(compare=False)

    def database_of(self, search: StoredSearch) -> StoredDatabase | None:
        """The stored FASTA that a search names."""
        name = without_compression(base_name(search.database or ""))
        return next((each for each in self.databases + self.other_databases if base_name(each.name) == name), None)


def experiment_data(connection: Connection, experiment: Experiment, only: Collection[str] | None) -> ExperimentData:
    """With `only`, as if no file of another name were stored. The design is always the stored one."""
    stored = catalog.stored_files(connection, experiment.name)
    files = {each.id: each for each in stored if only is None or each.name in only}
    databases = catalog.stored_databases(connection)
    inferences = run_metadata.stored_inferences(connection, experiment.id)
    return ExperimentData(
        experiment.id,
        experiment.name,
        files,
        run_facts(connection, experiment.id, {each.id for each in stored} - files.keys()),
        design_of(connection, experiment.id),
        [each for each in catalog.stored_searches(connection, [experiment]) if each.source_file_id in files],
        [each for _, each in databases if each.source_file_id in files],
        [each for owner, each in databases if owner != experiment.id],
        [each for each in annotations.stored_annotations(connection, experiment.id) if each.source_file_id in files],
        [each["source_file_id"] for each in inferences if each["source_file_id"] in files],
        stored_ion_tables(connection, files),
    )
