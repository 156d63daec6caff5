"""Reads stored quantities."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from mspire_py.model.arrays import Floats
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.tables import quantities


def protein_matrices(connection: Connection, analysis_id: int, samples: Sequence[str]) -> tuple[list[str], Floats]:
    """The groups; and by group and sample, their intensity, its transferred share and their spectral count."""
    columns = select(*quantities.c["protein", "sample", "intensity", "transferred_share", "spectral_count"])
    chosen = quantities.c.analysis_id == analysis_id, quantities.c.level == "protein", quantities.c.sample.in_(samples)
    protein, sample, *values = bulk.fetch_columns(connection, columns.where(*chosen).order_by(quantities.c.item))
    row, column = ({name: at for at, name in enumerate(dict.fromkeys(names))} for names in (protein, samples))
    layers = np.full((len(values), len(row), len(column)), np.nan)
    layers[:, [row[each] for each in protein], [column[each] for each in sample]] = np.array(values, float)
    return list(row), layers


def quantity_rows(store: Store, analysis_id: int, level: str) -> Iterator[Sequence[Any]]:
    """The item, protein, peptidoform, charge, sample, intensity, transferred share, ions, spectral count, the
    q-value of its protein, and its withheld ions."""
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
