"""Tables and charts of a stored calibration."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.mz_warp import MzWarp
from mspire_py.model.table import Table
from mspire_py.report import match_charts
from mspire_py.report.chart import Chart
from mspire_py.store import calibrations, catalog
from mspire_py.store.calibrations import ScanAddress
from mspire_py.store.engine import Store

_COLUMNS = {
    "run": str,
    "native_id": str,
    "status": str,
    "peaks": int,
    "correlation_before": float,
    "correlation_after": float,
}
_COLUMNS |= {"apex_distance_before": float, "apex_distance_after": float, "reason": str, "analysis_id": int}
_GRID_POINTS, _MOST_PANELS = 500, 9


def stored_rows(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[dict[str, Any]]:
    with store.reading() as connection:
        chosen = catalog.find_runs(connection, catalog.find_experiments(connection, analysis.experiments), runs)
        rows = calibrations.stored_calibrations(connection, analysis.id, chosen)
    return [row | {"warp": row["warp"] and MzWarp(**row["warp"]), "peaks": sum(row["points"]["used"])} for row in rows]


def calibrated(row: dict[str, Any], mz: Floats) -> Floats:
    return row["warp"].calibrated(mz) if row["warp"] else mz


def spectrum_table(store: Store, analysis: Analysis) -> Table:
    return Table.of(_COLUMNS, stored_rows(store, analysis))


def grid_table(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> Table:
    def rows(stored: list[dict[str, Any]]) -> Iterator[tuple[Any, ...]]:
        for row in stored:
            grid = np.unique(np.linspace(row["first_mz"], row["last_mz"], _GRID_POINTS))
            yield from (
                (row["run"], row["native_id"], *pair)
                for pair in zip(grid.tolist(), calibrated(row, grid).tolist(), strict=True)
            )

    return Table(
        [("run", str), ("native_id", str), ("mz", float), ("calibrated_mz", float)],
        rows(stored_rows(store, analysis, runs)),
    )


def calibrated_table(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> Table:
    """Every point with its raw intensity. Points are moved, and none is added or dropped."""

    def rows(stored: list[dict[str, Any]]) -> Iterator[tuple[Any, ...]]:
        addresses = [ScanAddress(*(row[name] for name in ScanAddress._fields)) for row in stored]
        with store.reading() as connection:
            for row, (mz, intensity) in zip(stored, calibrations.peaks_at(connection, addresses), strict=True):
                yield from (
                    (row["run"], row["native_id"], *pair)
                    for pair in zip(calibrated(row, mz).tolist(), intensity.tolist(), strict=True)
                )

    return Table(
        [("run", str), ("native_id", str), ("mz", float), ("intensity", float)],
        rows(stored_rows(store, analysis, runs)),
    )


def warp_charts(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[Chart]:
    """Each of the named runs' warps with its points; or all warps together, and the largest with its points."""
    rows = [row for row in stored_rows(store, analysis, runs) if row["status"] != "reference"]
    several = len({row["run"] for row in rows}) < len(rows)
    named = {row["run"] + (f" {row['native_id']}" if several else ""): row for row in rows}
    shown = (
        list(named)[:_MOST_PANELS]
        if runs
        else sorted(
            named, key=lambda name: -np.abs(named[name]["points"]["shift"] if named[name]["warp"] else 0).mean()
        )[:1]
    )
    panels = [
        match_charts.mz_points_chart(
            name, named[name]["warp"], (named[name]["first_mz"], named[name]["last_mz"]), named[name]["points"]
        )
        for name in shown
    ]
    warps = {name: (row["warp"], (row["first_mz"], row["last_mz"])) for name, row in named.items() if row["warp"]}
    return panels if runs else [match_charts.mz_warp_chart(warps, analysis.parameters["reference"]), *panels]
