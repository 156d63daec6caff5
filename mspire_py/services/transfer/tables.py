"""Tables of stored transfers."""

from collections.abc import Sequence

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.services.align.tables import rows_of_runs
from mspire_py.services.match.tables import chosen_runs
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import ensure, find
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import features, transfers
from mspire_py.store.engine import Store

_RUN_COLUMNS = {
    "run": str,
    "role": str,
    "identified": int,
    "sought": int,
    "found": int,
    "accepted": int,
    "threshold": float,
    "lowest_q": float,
}
_AUDIT_COLUMNS = {
    "wrong_donor_share": float,
    "hidden": int,
    "regained": int,
    "other_peak": int,
    "time_scatter_s": float,
}


def transfers_of(
    scope: Scope, runs: Sequence[str], max_q: float | None, analysis: int | None, *, spectra: bool
) -> Table:
    """Between ions, from whichever of mspire transfer and mspire match gives the current peaks."""
    store, subject = scope.store, scope.experiment
    if spectra:
        return transfer_table(store, ensure(scope, roles.SPECTRUM_TRANSFERS, analysis), runs, max_q)
    from_tables = any(run.has_features for run in subject.runs)
    found = find(scope, roles.PEAKS, analysis)
    if not found or found.kind == steps.IMPORT.kind:
        found = ensure(scope, roles.MATCHES if from_tables else roles.TRANSFERS)
    if found.kind == steps.MATCH.kind:
        return features.carried_table(store, found.id, chosen_runs(store, found, [subject.name], runs), max_q)
    return transfer_table(store, found, runs, max_q)


def transfer_summary(analysis: Analysis) -> Table:
    columns = (
        _RUN_COLUMNS
        | (_AUDIT_COLUMNS if analysis.kind == steps.TRANSFER.kind else {})
        | {"reason": str, "analysis": int}
    )
    return Table.of(columns, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def transfer_table(store: Store, analysis: Analysis, runs: Sequence[str] = (), max_q: float | None = None) -> Table:
    table_of = transfers.transfer_table if analysis.kind == steps.TRANSFER.kind else transfers.spectrum_transfer_table
    return table_of(store, analysis.id, [row["run_id"] for row in rows_of_runs(store, analysis, runs)], max_q)
