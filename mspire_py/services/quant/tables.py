"""Tables of stored transfers and quantities."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.align.tables import rows_of_runs
from mspire_py.services.match.tables import chosen_runs, find_match
from mspire_py.services.provenance.lookup import (
    MATCH_KIND,
    QUANT_KIND,
    SPECTRA_KIND,
    TRANSFER_KIND,
    analysis_of_kind,
    newest_covering,
)
from mspire_py.store import catalog, features, transfers
from mspire_py.store.engine import Store
from mspire_py.store.identifications import run_facts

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
_SAMPLE_COLUMNS = {
    "run": str,
    "experiment": str,
    "runs": int,
    "proteins": int,
    "proteins_by_transfer_alone": int,
    "proteins_with_spectra": int,
    "ions": int,
    "transferred_ions": int,
    "loading": float,
}
_KEYS: dict[str, dict[str, type]] = {
    "protein": {"protein": str},
    "peptide": {"protein": str, "proforma": str},
    "ion": {"protein": str, "proforma": str, "charge": int},
}
_VALUES = {"intensity": float, "evidence": str, "transferred_share": float, "ions": int, "spectral_count": int}
_MSSTATS = {
    "ProteinName": str,
    "PeptideSequence": str,
    "PrecursorCharge": int,
    "FragmentIon": str,
    "ProductCharge": str,
    "IsotopeLabelType": str,
}
_MSSTATS |= {"Condition": str, "BioReplicate": str, "Run": str, "Intensity": float, "Evidence": str}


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


def find_quant(store: Store, experiments: Sequence[str], analysis: int | None = None) -> Analysis:
    def compute() -> Analysis:
        from mspire_py.services.quant.run import QuantSettings, quant

        return quant(store, experiments, QuantSettings())

    return analysis_of_kind(store, experiments, QUANT_KIND, analysis, compute)


def transfer_summary(analysis: Analysis) -> Table:
    columns = (
        _RUN_COLUMNS | (_AUDIT_COLUMNS if analysis.kind == TRANSFER_KIND else {}) | {"reason": str, "analysis": int}
    )
    return Table.of(columns, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def transfer_table(store: Store, analysis: Analysis, runs: Sequence[str] = (), max_q: float | None = None) -> Table:
    table_of = transfers.transfer_table if analysis.kind == TRANSFER_KIND else transfers.spectrum_transfer_table
    return table_of(store, analysis.id, [row["run_id"] for row in rows_of_runs(store, analysis, runs)], max_q)


def sample_table(analysis: Analysis) -> Table:
    return Table.of(
        _SAMPLE_COLUMNS | {"analysis": int}, [row | {"analysis": analysis.id} for row in analysis.summary["samples"]]
    )


def _evidence(transferred_share: float | None) -> str:
    return "transferred" if transferred_share == 1 else "both" if transferred_share else "identified"


def _by_item(store: Store, analysis: Analysis, level: str) -> Iterator[tuple[Sequence[Any], dict[str, Sequence[Any]]]]:
    """Each item's key, and its values by sample."""
    for _, members in groupby(transfers.quantity_rows(store, analysis.id, level), lambda row: row[0]):
        rows = list(members)
        yield rows[0][1 : 1 + len(_KEYS[level])], {row[4]: (row[5], _evidence(row[6]), *row[6:]) for row in rows}


def quantity_table(store: Store, analysis: Analysis, level: str = "protein", *, wide: bool = False) -> Table:
    """Long, or with a column of values and one of evidence for each sample."""
    if level not in _KEYS:
        raise MspireError(f'the level is {listed(_KEYS)}, not "{level}".')
    items, samples = _by_item(store, analysis, level), analysis.summary["samples"]
    if not wide:
        rows = ((sample, *key, *values) for key, found in items for sample, values in found.items())
        return Table(list(({"run": str} | _KEYS[level] | _VALUES).items()), rows)
    # A count and an area never share a column, nor a heading.
    columns: list[tuple[str, str, int, type]] = [
        (each["run"], each["run"], 0, float) if each["ions"] else (f"{each['run']} spectral_count", each["run"], 4, int)
        for each in samples
    ]
    columns += [(f"{each['run']} evidence", each["run"], 1, str) for each in samples if each["ions"]]
    rows = (
        (*key, *(found[sample][at] if sample in found else None for _, sample, at, _ in columns))
        for key, found in items
    )
    return Table([*_KEYS[level].items(), *((name, kind) for name, _, _, kind in columns)], rows)


def msstats_table(store: Store, analysis: Analysis) -> Table:
    """A row for every ion in every sample, as MSstats wants for label-free data."""
    samples = [each for each in analysis.summary["samples"] if each["ions"]]
    if not samples:
        raise MspireError("MSstats needs peak areas, and there are only spectral counts. Ingest the spectra.")
    if bare := [each["run"] for each in samples if not each["condition"]]:
        raise MspireError(
            f"MSstats needs a condition for {listed(bare)}. Ingest a sample sheet, and run mspire quant again."
        )
    # MSstats takes one BioReplicate in two conditions for a paired design.
    design = [
        (each["condition"], f"{each['condition']}_{each['replicate'] or each['run']}", each["run"]) for each in samples
    ]
    rows = (
        (*key, "NA", "NA", "L", *sample, *found.get(sample[2], (None, None))[:2])
        for key, found in _by_item(store, analysis, "ion")
        if any(values[0] for values in found.values())
        for sample in design
    )
    return Table(list(_MSSTATS.items()), rows)
