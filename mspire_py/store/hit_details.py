"""Reads what is known of a search's hits beyond their scores: precursors, masses, modifications and proteins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection, Text, cast, select

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.store import bulk, score_codec
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.tables import protein_sets, psms, queries
from mspire_py.store.views import PROFORMA


class HitDetails(NamedTuple):
    """A row for each hit, in file order."""

    query: Ints
    protein_set: Ints
    charge: Floats
    precursor_mz: Floats
    calc_mass: Floats
    reported_mass: Floats
    proforma: pa.ChunkedArray


class SetMembers(NamedTuple):
    """A row for each protein of each set."""

    protein_set: Ints
    accession: tuple[str, ...]
    is_decoy: Bools
    target_accession: tuple[str | None, ...]
    is_contaminant: Bools


def hit_details(connection: Connection, search_id: int) -> HitDetails:
    asked = select(*queries.c["charge", "precursor_mz"]).where(queries.c.search_id == search_id)
    precursors = bulk.fetch_numbers(connection, asked.order_by(queries.c.query))
    columns = select(*psms.c["query", "protein_set", "calc_mass", "reported_mass"], PROFORMA)
    numbers, forms = [np.empty((4, 0))], []
    for *batch, proforma in bulk.column_batches(
        connection, columns.where(psms.c.search_id == search_id).order_by(psms.c.psm)
    ):
        numbers.append(np.array(batch, dtype=float))
        forms.append(pa.array(proforma, pa.large_string()))
    query, protein_set, calc_mass, reported_mass = np.concatenate(numbers, axis=1)
    charge, mz = precursors[:, query.astype(int)]
    return HitDetails(
        query.astype(int),
        protein_set.astype(int),
        charge,
        mz,
        calc_mass,
        reported_mass,
        pa.chunked_array(forms, pa.large_string()),
    )


def set_members(connection: Connection, search_id: int) -> SetMembers:
    statement = select(*protein_sets.c[*SetMembers._fields]).where(protein_sets.c.search_id == search_id)
    sets, accessions, is_decoy, targets, contaminant = bulk.fetch_columns(
        connection, statement.order_by(*protein_sets.primary_key)
    )
    return SetMembers(np.array(sets, int), accessions, np.array(is_decoy, bool), targets, np.array(contaminant, bool))


def scores_of(connection: Connection, search: StoredSearch, names: Sequence[str], hits: Ints) -> Floats:
    """By hit and name; NaN where the search has no such score."""
    places = [search.score_names.index(name) if name in search.score_names else -1 for name in names]
    statement = select(cast(psms.c.scores, Text)).where(psms.c.search_id == search.id).order_by(psms.c.psm)
    batches = (
        score_codec.decode(texts, len(search.score_names) + 1)
        for (texts,) in bulk.column_batches(connection, statement)
    )
    return np.concatenate([each[:, places] for each in batches])[hits]
