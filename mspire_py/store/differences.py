"""Reads the features that differ between two groups of runs."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.store.tables import differences


def difference_rows(connection: Connection, analysis_id: int) -> Sequence[Any]:
    columns = select(*differences.c["mz", "rt_s", "charge", "case_intensity", "control_intensity", "proforma"])
    return connection.execute(
        columns.where(differences.c.analysis_id == analysis_id).order_by(differences.c.feature)
    ).all()
