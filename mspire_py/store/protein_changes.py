"""Reads the stored tests of differential abundance."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.store.tables import protein_changes


def change_rows(
    connection: Connection, analysis_id: int, columns: Sequence[str], accession: str | None = None
) -> Sequence[Any]:
    own = select(*protein_changes.c[*columns]).where(protein_changes.c.analysis_id == analysis_id)
    if accession:
        own = own.where((";" + protein_changes.c.protein + ";").contains(f";{accession};", autoescape=True))
    return connection.execute(own.order_by(*protein_changes.primary_key)).all()
