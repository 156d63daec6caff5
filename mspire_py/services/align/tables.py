"""Tables of a stored alignment. They load none of the aligners."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.store import catalog, spectra, warps
from mspire_py.store.engine import Store

_RUN_COLUMNS = {
    "run": str,
    "status": str,
    "aligned_with": str,
    "method": str,
    "similarity": float,
    "uncertainty_s": float,
}
_RUN_COLUMNS |= {
    "standards": int,
    "aad_before_s": float,
    "aad_after_s": float,
    "reason": str,
    "ssr_before": float,
    "ssr_after": float,
}
_RUN_COLUMNS |= {
    "judged_against": str,
    "scatter_s": float,
    "difference_s": float,
    "variability": float,
    "analysis": int,
}
_WARP_COLUMNS = {
    "experiment": str,
    "run": str,
    "scan": int,
    "rt_s": float,
    "aligned_rt_s": float,
    "uncertainty_s": float,
}


def alignment_table(analysis: Analysis) -> Table:
    return Table.of(_RUN_COLUMNS, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def rows_of_runs(store: Store, analysis: Analysis, runs: Sequence[str]) -> list[dict[str, Any]]:
    """The summaries of the named runs, or of all."""
    with store.reading() as connection:
        chosen = catalog.find_runs(connection, catalog.find_experiments(connection, analysis.experiments), runs)
    return [row for row in analysis.summary["runs"] if row["run_id"] in chosen]


def warp_table(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> Table:
    """A row for each survey scan, or for each point of the warp if a run has none."""
    chosen = rows_of_runs(store, analysis, runs)

    def rows() -> Iterator[tuple[Any, ...]]:
        with store.reading() as connection:
            stored = warps.stored_warps(connection, analysis)
            for row in chosen:
                warp, (rt_s, scan, _) = stored.get(row["run"]), spectra.survey_totals(connection, row["run_id"])
                if warp and not len(rt_s):
                    rt_s, scan = warp.rt_s, np.full(len(warp.rt_s), np.nan)
                moved = (warp(rt_s), warp.uncertainty_at(rt_s)) if warp else (np.full(len(rt_s), np.nan),) * 2
                for number, *times in np.column_stack([scan, rt_s, *moved]).tolist():
                    yield (
                        analysis.experiment,
                        row["run"],
                        None if isnan(number) else int(number),
                        *(None if isnan(each) else each for each in times),
                    )

    return Table(list(_WARP_COLUMNS.items()), rows())


def run_table(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> Table:
    return alignment_table(replace(analysis, summary={"runs": rows_of_runs(store, analysis, runs)}))
