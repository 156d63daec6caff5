"""The table of a stored comparison of signal."""

from math import inf

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.services.provenance.lookup import find
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.differences import difference_rows
from mspire_py.store.engine import Store

_COLUMNS = {
    "mz": float,
    "rt_s": float,
    "fold": float,
    "charge": int,
    "case_intensity": float,
    "control_intensity": float,
    "proforma": str,
}


def find_comparison(scope: Scope, analysis: int | None = None) -> Analysis:
    if not (found := find(scope, roles.DIFFERENCES, analysis)):
        raise MspireError("there is no comparison yet. Run mspire compare --case RUN,RUN --control RUN,RUN.")
    return found


def difference_table(store: Store, analysis: Analysis) -> Table:
    with store.reading() as connection:
        rows = difference_rows(connection, analysis.id)
    return Table(
        list(_COLUMNS.items()),
        [
            (mz, rt_s, case / control if control else inf, charge, case, control, name)
            for mz, rt_s, charge, case, control, name in rows
        ],
    )
