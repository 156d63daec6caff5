"""Finds profile spectra, and reads their calibrations."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, and_, select

from mspire_py.model.arrays import Floats
from mspire_py.model.records import INTENSITY, MZ
from mspire_py.store.spectra import block_arrays
from mspire_py.store.tables import calibrations, runs, scans


class ScanAddress(NamedTuple):
    run_id: int
    run: str
    position: int
    native_id: str
    block: int
    slot: int


_ADDRESS = scans.c.run_id, runs.c.name.label("run"), *scans.c["position", "native_id", "block", "slot"]


def profile_scans(connection: Connection, run_ids: Collection[int]) -> list[ScanAddress]:
    """The survey scans that are not known to be centroided."""
    chosen = (
        scans.c.run_id.in_(run_ids),
        scans.c.centroided.is_not(True),
        scans.c.ms_level.is_(None) | (scans.c.ms_level == 1),
    )
    statement = select(*_ADDRESS).join_from(scans, runs, runs.c.id == scans.c.run_id).where(*chosen)
    return [ScanAddress(*row) for row in connection.execute(statement.order_by(runs.c.name, scans.c.position))]


def peaks_at(connection: Connection, addresses: Sequence[ScanAddress]) -> Iterator[tuple[Floats, Floats]]:
    for (run_id, block), members in groupby(addresses, lambda each: (each.run_id, each.block)):
        arrays = block_arrays(connection, run_id, block)
        for each in members:
            yield arrays[MZ].of_scan(each.slot), arrays[INTENSITY].of_scan(each.slot)  # type: ignore[misc]


def stored_calibrations(connection: Connection, analysis_id: int, run_ids: Collection[int]) -> list[dict[str, Any]]:
    same = and_(scans.c.run_id == calibrations.c.run_id, scans.c.position == calibrations.c.position)
    joined = calibrations.join(scans, same).join(runs, runs.c.id == scans.c.run_id)
    statement = select(calibrations, runs.c.name.label("run"), *scans.c["native_id", "block", "slot"]).select_from(
        joined
    )
    statement = statement.where(calibrations.c.analysis_id == analysis_id, runs.c.id.in_(run_ids))
    return [dict(row) for row in connection.execute(statement.order_by(runs.c.name, scans.c.position)).mappings()]
