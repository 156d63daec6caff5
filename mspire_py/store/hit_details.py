"""Reads what is known of a search's hits beyond their scores: precursors, masses, modifications and proteins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection, Text, cast, select

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.store import bulk, score_codec
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.fir_results import query_numbers
from mspire_py.store.hit_texts import stretches
from mspire_py.store.tables import protein_sets, psms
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
    is_contaminant: Bools


def hit_details(connection: Connection, search: StoredSearch, *, masses: bool = True) -> HitDetails:
    """Without `masses`, which take half of the time, those two columns are empty."""
    _, _, precursor_mz, charges, _ = query_numbers(connection, search.id)
    (query, protein_set), forms = np.empty((2, search.psm_count), int), []
    for each in stretches(connection, search, psms.c.query, psms.c.protein_set, PROFORMA):
        query[each.rows], protein_set[each.rows] = each.integers(0), each.integers(1)
        forms.append(each.strings(2))
    weighed = select(*psms.c["calc_mass", "reported_mass"]).where(psms.c.search_id == search.id).order_by(psms.c.psm)
    calc_mass, reported_mass = bulk.fetch_numbers(connection, weighed) if masses else np.empty((2, 0))
    charge, mz = charges[query], precursor_mz[query]
    return HitDetails(
        query, protein_set, charge, mz, calc_mass, reported_mass, pa.chunked_array(forms, pa.large_string())
    )


def set_members(connection: Connection, search_id: int) -> SetMembers:
    statement = select(*protein_sets.c["position", *SetMembers._fields]).where(protein_sets.c.search_id == search_id)
    positions, sets, accessions, *marks = bulk.fetch_unordered(connection, statement)
    order = np.lexsort((positions, sets))
    is_decoy, is_contaminant = (np.array(each, bool)[order] for each in marks)
    return SetMembers(np.array(sets, int)[order], tuple(np.array(accessions, object)[order]), is_decoy, is_contaminant)


def scores_of(connection: Connection, search: StoredSearch, names: Sequence[str], hits: Ints) -> Floats:
    """By hit and name; NaN where the search has no such score."""
    places = [search.score_names.index(name) if name in search.score_names else -1 for name in names]
    statement = select(cast(psms.c.scores, Text)).where(psms.c.search_id == search.id).order_by(psms.c.psm)
    batches = (
        score_codec.decode(texts, len(search.score_names) + 1)
        for (texts,) in bulk.column_batches(connection, statement)
    )
    return np.concatenate([each[:, places] for each in batches])[hits]
