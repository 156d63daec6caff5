"""Sets another program's intensities beside mspire's own peak areas of the same ions."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.table import Table
from mspire_py.quant.levels import RunIon
from mspire_py.services.provenance.lookup import ensure, renew
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.peaks import peak_source
from mspire_py.store import catalog

_ION_COLUMNS = {"run": str, "peptide": str, "proforma": str, "charge": int, "imported": float, "own": float}
_RUN_COLUMNS = {"run": str, "shared": int, "only_imported": int, "only_own": int, "correlation": float}
_RUN_COLUMNS |= {"median_ratio": float, "within_twofold": float}
_LEAST_SHARED = 3


class RunPair(NamedTuple):
    run: str
    ions: list[RunIon]
    imported: Floats
    own: Floats
    """NaN where only the other has the ion."""


def intensity_table(scope: Scope, runs: Sequence[str] = (), *, by_run: bool = False) -> Table:
    if not any(run.ms1_count and run.ion_files for run in scope.experiment.runs):
        raise EstimateWithheldError(
            "no run has both spectra and another program's intensities, so there are none to compare."
        )
    # Neither may displace the intensities that are quantified.
    aside = scope.aside()
    own = ensure(aside, roles.TRANSFERS)
    max_q = own.parameters["donor_q"]
    imported = renew(aside, roles.IMPORTED_IONS, lambda each: each.parameters["donor_q"] == max_q, donor_q=max_q)
    pairs = paired(aside, imported, own, runs)
    if by_run:
        return agreement_table(list(pairs))
    rows = (
        (pair.run, peptide, proforma, charge or None, *(None if each != each else each for each in values))
        for pair in pairs
        for (peptide, proforma, charge), *values in zip(
            pair.ions, pair.imported.tolist(), pair.own.tolist(), strict=True
        )
    )
    return Table(list(_ION_COLUMNS.items()), rows)


def paired(scope: Scope, imported: Analysis, own: Analysis, runs: Sequence[str] = ()) -> Iterator[RunPair]:
    """Where the program adds up an ion's charges, ours are added up too. Runs that it pooled cannot be compared."""
    with scope.store.reading() as connection:
        wanted = catalog.find_runs(connection, scope.experiments, runs)
    sources = [
        peak_source(scope, each, each.parameters["donor_q"], each.parameters["threshold"]) for each in (imported, own)
    ]
    measured = {run.id for run in scope.experiment.runs if run.ms1_count} & wanted.keys()

    def pair_of(row: dict[str, Any]) -> RunPair:
        with scope.store.reading() as connection:
            theirs, ours = (each.of_run(connection, row["run_id"]) for each in sources)
        values = {ion: [area, np.nan] for ion, area in zip(theirs.ions, theirs.area.tolist(), strict=True)}
        has_charges = any(charge for _, _, charge in values)
        for (peptide, proforma, charge), area in zip(ours.ions, ours.area.tolist(), strict=True):
            cell = values.setdefault((peptide, proforma, charge if has_charges else 0), [np.nan, np.nan])
            cell[1] = area + np.nan_to_num(cell[1])
        ions = sorted(values)
        return RunPair(row["run"], ions, *np.array([values[each] for each in ions]).reshape(-1, 2).T)

    return (pair_of(row) for row in imported.summary["runs"] if row["run_id"] in measured and not row["pooled_runs"])


def agreement_table(pairs: Sequence[RunPair]) -> Table:
    rows = []
    for run, _, imported, own in pairs:
        both = ~np.isnan(imported + own)
        row: dict[str, Any] = {"run": run, "shared": int(both.sum())}
        row |= {"only_imported": int(np.isnan(own).sum()), "only_own": int(np.isnan(imported).sum())}
        logs = np.log2(imported[both]), np.log2(own[both])
        if both.sum() >= _LEAST_SHARED and all(map(np.ptp, logs)):
            usual = np.median(ratios := logs[0] - logs[1])
            row |= {"correlation": float(np.corrcoef(logs)[0, 1]), "median_ratio": float(2**usual)}
            row["within_twofold"] = float(np.mean(np.abs(ratios - usual) <= 1))
        rows.append(row)
    return Table.of(_RUN_COLUMNS, rows)
