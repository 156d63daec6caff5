"""Reads stored quantities."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, or_, select

from mspire_py.model.arrays import Floats
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.tables import quantities

_FEW_PROTEINS = 20
_USUAL_LAYERS = ("intensity", "transferred_share", "spectral_count")


def protein_matrices(
    connection: Connection, analysis_id: int, samples: Sequence[str], layers: Sequence[str] = _USUAL_LAYERS
) -> tuple[list[str], Floats]:
    """The groups; and these columns by group and sample, with NaN where there is no row."""
    own = quantities.c.analysis_id == analysis_id, quantities.c.level == "protein"
    columns = select(*quantities.c["item", "protein", "sample", *layers]).where(*own, quantities.c.sample.in_(samples))
    names: dict[int, str] = {}
    place, parts = {name: at for at, name in enumerate(samples)}, [np.empty((2 + len(layers), 0))]
    for item, protein, sample, *values in bulk.column_batches(connection, columns):
        names.update(zip(item, protein, strict=True))
        parts.append(np.array([item, [place[each] for each in sample], *values], float))
    cells, items = np.concatenate(parts, axis=1), sorted(names)
    found = np.full((len(layers), len(items), len(samples)), np.nan)
    found[:, np.searchsorted(items, cells[0]), cells[1].astype(int)] = cells[2:]
    return [names[each] for each in items], found


def quantity_rows(
    store: Store, analysis_id: int, level: str, accessions: Collection[str] = (), peptide: str | None = None
) -> Iterator[Sequence[Any]]:
    """The item, protein, peptidoform, charge, sample, intensity, transferred share, ions, spectral count, the
    q-value of its protein, and its withheld ions. A few `accessions`, or a `peptide`, spare most other rows."""
    columns = select(
        *quantities.c[
            "item",
            "protein",
            "proforma",
            "charge",
            "sample",
            "intensity",
            "transferred_share",
            "ions",
            "spectral_count",
            "protein_q_value",
            "withheld_ions",
        ]
    )
    if 0 < len(accessions) <= _FEW_PROTEINS:
        columns = columns.where(or_(*(quantities.c.protein.contains(each, autoescape=True) for each in accessions)))
    if peptide:  # A modification may stand between any two letters.
        letters = ("_" if each in "IL" else each for each in peptide.replace("*", ""))
        columns = columns.where(quantities.c.proforma.like(f"%{'%'.join(letters)}%"))
    with store.reading() as connection:
        yield from bulk.stream(
            connection,
            columns.where(quantities.c.analysis_id == analysis_id, quantities.c.level == level).order_by(
                *quantities.primary_key
            ),
        )


def measured_peptidoforms(connection: Connection, analysis_id: int) -> Sequence[Any]:
    """Rows of a protein and a peptidoform that some sample has."""
    chosen = quantities.c.analysis_id == analysis_id, quantities.c.level == "peptide"
    return connection.execute(select(*quantities.c["protein", "proforma"]).distinct().where(*chosen)).all()
