"""Tables of stored transfers."""

from collections.abc import Sequence

from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.services.align.tables import rows_of_runs
from mspire_py.services.match.tables import chosen_runs, find_match
from mspire_py.services.provenance.lookup import (
    MATCH_KIND,
    SPECTRA_KIND,
    TRANSFER_KIND,
    analysis_of_kind,
    newest_covering,
)
from mspire_py.store import catalog, features, transfers
from mspire_py.store.engine import Store
from mspire_py.store.runs import run_facts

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


def find_transfer(
    store: Store, experiment: str | None, analysis: int | None = None, *, spectra: bool = False
) -> Analysis:
    def compute() -> Analysis:
        from mspire_py.services.transfer.run import TransferSettings, transfer
        from mspire_py.services.transfer.run_ms2 import transfer_spectra

        return (transfer_spectra if spectra else transfer)(store, experiment, TransferSettings())

    return analysis_of_kind(
        store, [experiment] if experiment else [], SPECTRA_KIND if spectra else TRANSFER_KIND, analysis, compute
    )


def transfers_of(
    store: Store,
    experiment: str | None,
    runs: Sequence[str],
    max_q: float | None,
    analysis: int | None,
    *,
    spectra: bool,
) -> Table:
    """From the newest of mspire transfer and mspire match, since both carry identities to ions."""
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        from_tables = any(run.has_features for run in run_facts(connection, subject.id))
    found = None if spectra else newest_covering(store, [subject.name], [TRANSFER_KIND, MATCH_KIND], analysis)
    if found.kind == MATCH_KIND if found else from_tables and not spectra:
        found = find_match(store, [subject.name], analysis)
        return features.carried_table(store, found.id, chosen_runs(store, found, [subject.name], runs), max_q)
    return transfer_table(store, find_transfer(store, experiment, analysis, spectra=spectra), runs, max_q)


def transfer_summary(analysis: Analysis) -> Table:
    columns = (
        _RUN_COLUMNS | (_AUDIT_COLUMNS if analysis.kind == TRANSFER_KIND else {}) | {"reason": str, "analysis": int}
    )
    return Table.of(columns, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def transfer_table(store: Store, analysis: Analysis, runs: Sequence[str] = (), max_q: float | None = None) -> Table:
    table_of = transfers.transfer_table if analysis.kind == TRANSFER_KIND else transfers.spectrum_transfer_table
    return table_of(store, analysis.id, [row["run_id"] for row in rows_of_runs(store, analysis, runs)], max_q)
