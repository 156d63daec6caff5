"""Reads scans and their peaks."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Text, and_, cast, func, select

from mspire_py.model.arrays import Floats
from mspire_py.model.query_filters import Range, ScanFilter
from mspire_py.model.records import INTENSITY, MOBILITY, MZ, PeakBlock
from mspire_py.model.table import Table
from mspire_py.store import bulk, peak_codec
from mspire_py.store.engine import Store
from mspire_py.store.expressions import Condition, equal, within
from mspire_py.store.select_to_table import table_of
from mspire_py.store.tables import acquisitions, peak_blocks, scans
from mspire_py.store.views import SCANS

_IS_OF_THE_SAMPLE = scans.c.is_calibration.is_not(True)
_IS_SURVEY = and_(scans.c.ms_level == 1, scans.c.rt_s.is_not(None), _IS_OF_THE_SAMPLE)


class ScanPlace(NamedTuple):
    native_id: str
    block: int
    slot: int


def scan_conditions(run_ids: Collection[int], wanted: ScanFilter) -> list[Condition]:
    return [
        scans.c.run_id.in_(run_ids),
        *equal(scans.c.scan_number, wanted.scan),
        *equal(scans.c.native_id, wanted.native_id),
        *equal(scans.c.ms_level, wanted.ms_level),
        *equal(scans.c.precursor_charge, wanted.charge),
        *within(scans.c.precursor_mz, wanted.mz),
        *within(scans.c.rt_s, wanted.rt_s),
    ]


def scan_table(store: Store, run_ids: Collection[int], wanted: ScanFilter) -> Table:
    order = [SCANS.selected_columns.experiment, SCANS.selected_columns.run, scans.c.position]
    attributes = cast(scans.c.attributes, Text).label("attributes")
    own_fields = scans.c.title, attributes, *scans.c["dissociation", "collision_energy", "parent_native_id"]
    return table_of(store, SCANS.add_columns(*own_fields).where(*scan_conditions(run_ids, wanted)).order_by(*order))


def find_scans(connection: Connection, run_id: int, wanted: ScanFilter, position: int | None) -> list[ScanPlace]:
    statement = select(*scans.c[*ScanPlace._fields]).where(*scan_conditions([run_id], wanted))
    return [ScanPlace(*row) for row in connection.execute(statement.where(*equal(scans.c.position, position)))]


def block_arrays(connection: Connection, run_id: int, block: int) -> dict[str, peak_codec.Joined]:
    statement = select(peak_blocks.c.data).where(peak_blocks.c.run_id == run_id, peak_blocks.c.block == block)
    return peak_codec.decode(connection.execute(statement).scalar_one())


def slots_like(connection: Connection, run_id: int, block: int, dissociation: str | None) -> list[int]:
    """Those of a block's scans that were broken in that way."""
    own = scans.c.run_id == run_id, scans.c.block == block, scans.c.dissociation == dissociation
    return list(connection.scalars(select(scans.c.slot).where(*own)))


def scan_arrays(connection: Connection, run_id: int, place: ScanPlace) -> dict[str, NDArray[Any]]:
    arrays = {
        name: joined.of_scan(place.slot) for name, joined in block_arrays(connection, run_id, place.block).items()
    }
    return {name: values for name, values in arrays.items() if values is not None}


def blocks_of(connection: Connection, run_id: int, ms_level: int, rt_s: Range) -> Iterator[PeakBlock]:
    """A run's peaks at one MS level, a block at a time, in file order. Calibration scans are no survey scans."""
    columns = select(*scans.c["block", "slot", "scan_number", "centroided", "rt_s", "mobility"])
    statement = columns.where(*scan_conditions([run_id], ScanFilter(ms_level=ms_level, rt_s=rt_s)))
    statement = statement.where(_IS_OF_THE_SAMPLE) if ms_level == 1 else statement
    for block, members in groupby(connection.execute(statement.order_by("block", "slot")).all(), lambda row: row[0]):
        _, slots, numbers, centroided, times, mobilities = zip(*members, strict=True)
        arrays = block_arrays(connection, run_id, block)
        lengths = arrays[MZ].lengths
        chosen = np.isin(np.arange(len(lengths)), slots)
        kept = slice(None) if chosen.all() else np.repeat(chosen, lengths)
        mobility = None
        if MOBILITY in arrays and np.array_equal(np.maximum(arrays[MOBILITY].lengths, 0), lengths):
            mobility = arrays[MOBILITY].values[kept]
        elif None not in mobilities:
            mobility = np.repeat(mobilities, lengths[chosen])
        offsets = np.concatenate([[0], np.cumsum(lengths[chosen])])
        mz, intensity = arrays[MZ].values[kept], arrays[INTENSITY].values[kept]
        yield PeakBlock(list(numbers), list(centroided), np.array(times, dtype=float), offsets, mz, intensity, mobility)


def voltages_between(connection: Connection, run_id: int, rt_s: Range) -> Floats:
    """Of the survey scans of a stretch of time, in time order."""
    voltages = select(scans.c.compensation_voltage).where(
        scans.c.run_id == run_id, _IS_SURVEY, *within(scans.c.rt_s, rt_s)
    )
    return bulk.fetch_numbers(connection, voltages.order_by(scans.c.rt_s, scans.c.position)).ravel()


def survey_totals(connection: Connection, run_id: int) -> tuple[Floats, Floats, Floats]:
    """The time, scan number and summed intensity of each survey scan that has a time, in time order."""
    columns = select(*scans.c["rt_s", "scan_number", "intensity_sum"]).order_by(scans.c.rt_s, scans.c.position)
    rt_s, number, total = bulk.fetch_numbers(connection, columns.where(scans.c.run_id == run_id, _IS_SURVEY))
    return rt_s, number, total


def survey_peaks(connection: Connection, run_id: int) -> int:
    return connection.scalar(select(func.sum(scans.c.peak_count)).where(scans.c.run_id == run_id, _IS_SURVEY)) or 0


def survey_voltages(connection: Connection, run_id: int) -> Floats:
    """In the order of `survey_totals`."""
    voltages = select(scans.c.compensation_voltage).where(scans.c.run_id == run_id, _IS_SURVEY)
    return bulk.fetch_numbers(connection, voltages.order_by(scans.c.rt_s, scans.c.position)).ravel()


def injection_times(connection: Connection, run_id: int, ms_level: int) -> Floats:
    """Of each scan at this level, in milliseconds; NaN where the file gives none."""
    times = select(scans.c.injection_ms).where(scans.c.run_id == run_id, scans.c.ms_level == ms_level)
    return bulk.fetch_numbers(connection, times).ravel()


def fragment_scans(connection: Connection, run_id: int) -> Floats:
    """Rows of the position, precursor m/z, charge and time of each MS/MS scan, in the order of `blocks_of`."""
    columns = select(*scans.c["position", "precursor_mz", "precursor_charge", "rt_s"]).order_by(
        scans.c.block, scans.c.slot
    )
    return bulk.fetch_numbers(connection, columns.where(scans.c.run_id == run_id, scans.c.ms_level == 2))


def spectrum_files(connection: Connection, run_ids: Collection[int]) -> list[int]:
    return list(connection.scalars(select(acquisitions.c.source_file_id).where(acquisitions.c.run_id.in_(run_ids))))


class FragmentScans(NamedTuple):
    """In the order of `blocks_of`."""

    native_id: Sequence[str]
    parent_native_id: Sequence[str | None]
    position: Floats
    scan_number: Floats
    rt_s: Floats
    precursor_mz: Floats
    precursor_charge: Floats
    isolation_low_mz: Floats
    isolation_high_mz: Floats
    compensation_voltage: Floats


def described_scans(connection: Connection, run_id: int, ms_level: int) -> FragmentScans:
    columns = select(*scans.c[*FragmentScans._fields]).where(scans.c.run_id == run_id, scans.c.ms_level == ms_level)
    ids, parents, *numbers = bulk.fetch_columns(connection, columns.order_by(scans.c.block, scans.c.slot))
    return FragmentScans(ids, parents, *(np.array(each, float) for each in numbers))
