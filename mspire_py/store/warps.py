"""Saves and reads the warps of an alignment."""

import numpy as np
from sqlalchemy import Connection, select

from mspire_py.model.analysis import Analysis
from mspire_py.model.warp import Warp
from mspire_py.store import bulk
from mspire_py.store.tables import warp_points

_COLUMNS = ("rt_s", "aligned_rt_s", "uncertainty_s")


def save_warp(connection: Connection, analysis_id: int, run_id: int, warp: Warp) -> None:
    columns = {"point": range(len(warp.rt_s))} | {name: np.asarray(getattr(warp, name), float) for name in _COLUMNS}
    bulk.insert(connection, warp_points, columns, analysis_id=analysis_id, run_id=run_id)


def stored_warps(connection: Connection, analysis: Analysis) -> dict[str, Warp]:
    """By run name. An unaligned run has none."""
    points = (
        select(*warp_points.c[*_COLUMNS]).where(warp_points.c.analysis_id == analysis.id).order_by(warp_points.c.point)
    )
    warps = {}
    for row in analysis.summary["runs"]:
        if row["status"] != "unaligned":
            rt_s, aligned_rt_s, uncertainty_s = bulk.fetch_numbers(
                connection, points.where(warp_points.c.run_id == row["run_id"])
            )
            warps[row["run"]] = Warp(rt_s, aligned_rt_s, uncertainty_s, row["scatter_s"] or 0.0)
    return warps
