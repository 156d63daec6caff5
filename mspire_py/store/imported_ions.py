"""Reads what other programs measured."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import orjson
from sqlalchemy import Connection, Text, cast, func, select

from mspire_py.model import roles
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.measured_ions import TableTraits
from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.current import current_id
from mspire_py.store.engine import Store
from mspire_py.store.expressions import Condition, among, equal, is_peptide
from mspire_py.store.select_to_table import column_types, rows_of
from mspire_py.store.tables import (
    analysis_files,
    experiments,
    ion_sets,
    ion_tables,
    ions,
    precursor_proteins,
    precursors,
    source_files,
)
from mspire_py.store.views import IONS, OF_PRECURSOR


class StoredIonSet(NamedTuple):
    id: int
    run_id: int
    heading: str
    pooled_runs: list[str]
    ion_count: int


@dataclass(frozen=True, eq=False)
class StoredIonTable:
    source_file_id: int
    file: str
    program: str
    traits: TableTraits
    score_names: list[str]
    sets: list[StoredIonSet]


class PrecursorColumns(NamedTuple):
    """All of a file's, in order. An unknown number is NaN."""

    peptide: Sequence[str]
    proforma: Sequence[str]
    charge: Ints
    """0 if it is not known."""
    protein_set: Ints
    is_decoy: Bools
    global_q_value: Floats
    protein_q_value: Floats


class IonColumns(NamedTuple):
    """Of one run, in the order of their precursors."""

    precursor: Ints
    intensity: Floats
    rt_s: Floats
    q_value: Floats
    is_transferred: Floats
    width_s: Floats


class ProteinSet(NamedTuple):
    accessions: list[str]
    """Less the decoys."""
    is_contaminant: bool


def stored_ion_tables(connection: Connection, file_ids: Collection[int]) -> list[StoredIonTable]:
    columns = select(ion_tables, source_files.c.name).join(source_files).where(source_files.c.id.in_(file_ids))
    found = {
        row.source_file_id: StoredIonTable(
            row.source_file_id, row.name, row.program, TableTraits(**row.traits), row.score_names, []
        )
        for row in connection.execute(columns.order_by(source_files.c.name))
    }
    sets = select(*ion_sets.c["source_file_id", *StoredIonSet._fields]).where(ion_sets.c.source_file_id.in_(found))
    for file_id, *row in connection.execute(sets.order_by(ion_sets.c.id)) if found else ():
        found[file_id].sets.append(StoredIonSet._make(row))
    return list(found.values())


def files_in_use(connection: Connection) -> Sequence[int]:
    """The tables that the experiments' current imports chose."""
    current = select(current_id(roles.IMPORTED_IONS)).select_from(experiments)
    return connection.scalars(
        select(analysis_files.c.source_file_id).where(analysis_files.c.analysis_id.in_(current))
    ).all()


def precursor_columns(connection: Connection, file_id: int) -> PrecursorColumns:
    columns = select(*precursors.c[*PrecursorColumns._fields]).where(precursors.c.source_file_id == file_id)
    peptide, proforma, *rest = bulk.fetch_columns(connection, columns.order_by(precursors.c.precursor))
    charge, protein_set, is_decoy = np.nan_to_num(np.array(rest[:3], float)).astype(int)
    return PrecursorColumns(peptide, proforma, charge, protein_set, is_decoy > 0, *np.array(rest[3:], float))


def protein_sets_of(connection: Connection, file_id: int) -> dict[int, ProteinSet]:
    own = precursor_proteins
    columns = select(*own.c["protein_set", "accession", "is_contaminant"]).order_by(*own.primary_key)
    found: dict[int, ProteinSet] = {}
    for number, accession, is_contaminant in connection.execute(
        columns.where(own.c.source_file_id == file_id, ~own.c.is_decoy)
    ):
        held = found.get(number, ProteinSet([], False))
        found[number] = ProteinSet([*held.accessions, accession], held.is_contaminant or is_contaminant)
    return found


def ion_columns(connection: Connection, set_id: int) -> IonColumns:
    columns = select(*ions.c[*IonColumns._fields]).where(ions.c.ion_set_id == set_id).order_by(*ions.primary_key)
    precursor, *rest = bulk.fetch_numbers(connection, columns)
    return IonColumns(precursor.astype(int), *rest)


def fragment_names(connection: Connection, set_id: int) -> Sequence[str | None]:
    """In the order of `ion_columns`."""
    return connection.scalars(
        select(ions.c.fragment).where(ions.c.ion_set_id == set_id).order_by(*ions.primary_key)
    ).all()


def ion_conditions(
    file_ids: Collection[int],
    peptide: str | None,
    accessions: Collection[str] | None,
    max_q: float | None,
    decoys: bool | None,
) -> list[Condition]:
    """`max_q` holds for each q-value that an ion has, and leaves out one that has none."""
    found = equal(precursors.c.is_decoy, decoys)
    found += [is_peptide(precursors.c.peptide, peptide)] if peptide else []
    found += [] if accessions is None else [_of_accessions(accessions, file_ids)]
    if peptide or accessions is not None:  # Or SQLite would walk every ion of each run.
        wanted = select(precursors.c.precursor).where(precursors.c.source_file_id.in_(file_ids), *found)
        found.append(ions.c.precursor.in_(wanted.correlate(None)))
    if max_q is not None:
        both = ions.c.q_value, precursors.c.global_q_value
        found += [func.coalesce(*both) <= max_q, func.coalesce(*both[::-1]) <= max_q]
    return found


def _of_accessions(accessions: Collection[str], file_ids: Collection[int]) -> Condition:
    """Whether a precursor names one of them."""
    named = precursor_proteins.alias("named")
    sets = select(named.c.protein_set).where(named.c.source_file_id.in_(file_ids), among(named.c.accession, accessions))
    own = select(precursor_proteins).where(OF_PRECURSOR, among(precursor_proteins.c.accession, accessions))
    # The first alone is loose, since each file numbers its own sets, but it is what the index serves.
    return precursors.c.protein_set.in_(sets) & own.correlate(precursors).exists()


def ion_table(
    store: Store, chosen: Sequence[tuple[StoredIonTable, StoredIonSet]], wanted: Sequence[Condition]
) -> Table:
    """With a column for each of the programs' scores."""
    fixed = column_types(list(IONS.selected_columns))
    names = list(dict.fromkeys(name for table, _ in chosen for name in table.score_names))
    taken = {name for name, _ in fixed}

    def rows() -> Iterator[Sequence[Any]]:
        for table, own in chosen:
            places = [table.score_names.index(name) if name in table.score_names else -1 for name in names]
            statement = IONS.add_columns(cast(ions.c.scores, Text)).where(ion_sets.c.id == own.id, *wanted)
            for *row, text in rows_of(store, statement.order_by(ions.c.precursor, ions.c.ion)):
                scores: list[Any] = [*orjson.loads(text or "[]"), None]
                yield *row, *(None if scores[at] is None else float(scores[at]) for at in places)

    return Table([*fixed, *((f"{name} (score)" if name in taken else name, float) for name in names)], rows())
