"""Questions about spectra: scans, one spectrum's peaks, and extracted ion chromatograms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import UNBOUNDED, Range, ScanFilter
from mspire_py.model.records import INTENSITY, MZ
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import catalog, spectra
from mspire_py.store.engine import Store

_XIC_COLUMNS = {"experiment": str, "run": str, "mz": float, "scan": int, "rt_s": float, "intensity": float}


@dataclass(frozen=True)
class Extraction:
    mz: Sequence[float]
    ppm: float = 10.0
    tolerance_mz: float | None = None
    """Takes the place of `ppm`, for ion traps."""
    rt_s: Range = UNBOUNDED
    mobility: Range = UNBOUNDED
    ms_level: int = 1

    def __post_init__(self) -> None:
        if not self.mz or not all(
            value > 0 for value in (*self.mz, self.ppm, 1 if self.tolerance_mz is None else self.tolerance_mz)
        ):
            raise MspireError("a chromatogram needs an m/z and a tolerance, each above 0.")


def scans(store: Store, experiments: Sequence[str], wanted: ScanFilter) -> Table:
    with store.reading() as connection:
        run_ids = catalog.find_runs(connection, catalog.find_experiments(connection, experiments), wanted.runs)
    return spectra.scan_table(store, run_ids, wanted)


def peaks(
    store: Store, experiments: Sequence[str], run: str, *, scan: int | None, native_id: str | None, position: int | None
) -> Table:
    """m/z and intensity, then any other array that has a value for each peak."""
    if [scan, native_id, position].count(None) != 2:
        raise MspireError("name the spectrum by one of --scan, --native-id and --position.")
    with store.reading() as connection:
        run_ids = catalog.find_runs(connection, catalog.find_experiments(connection, experiments), [run])
        if len(run_ids) > 1:
            raise MspireError(f'several experiments have a run "{run}". Choose one with -e.')
        (run_id,) = run_ids
        places = spectra.find_scans(connection, run_id, ScanFilter(scan=scan, native_id=native_id), position)
        if not places:
            raise MspireError(f"{run} has no such spectrum. See mspire query scans --run {run}.")
        if len(places) > 1:
            raise MspireError(
                f"{len(places)} spectra of {run} fit: {listed(each.native_id for each in places)}. Give --position."
            )
        arrays = spectra.scan_arrays(connection, run_id, places[0])
    names = [name for name in dict.fromkeys([MZ, INTENSITY, *arrays]) if len(arrays[name]) == len(arrays[MZ])]
    if others := set(arrays) - set(names):
        log.info(f"these arrays are stored too, but do not go peak by peak: {listed(sorted(others))}")
    return Table([(name, float) for name in names], list(zip(*(arrays[name].tolist() for name in names), strict=True)))


def xic(store: Store, experiments: Sequence[str], runs: Sequence[str], wanted: Extraction) -> Table:
    """The summed intensity within the tolerance of each m/z, for each scan, in time order."""
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        chosen = catalog.find_runs(connection, within, runs)
        members = [
            (each.name, run_id)
            for each in within
            for run_id in catalog.find_runs(connection, [each])
            if run_id in chosen
        ]
    rows = [
        (experiment, chosen[run_id], *point)
        for experiment, run_id in members
        for point in points_of(store, run_id, wanted)
    ]
    return Table(list(_XIC_COLUMNS.items()), rows)


def points_of(store: Store, run_id: int, wanted: Extraction) -> Iterator[tuple[Any, ...]]:
    traces: dict[float, list[tuple[int | None, float, float]]] = {mz: [] for mz in wanted.mz}
    low, high = wanted.mobility
    with store.reading() as connection:
        for block in spectra.blocks_of(connection, run_id, wanted.ms_level, wanted.rt_s):
            if wanted.mobility != UNBOUNDED and block.mobility is None:
                raise MspireError(
                    "a run has no ion mobility to filter by. Choose runs with --run, or leave the filter out."
                )
            for mz, trace in traces.items():
                inside = np.flatnonzero(
                    np.abs(block.mz - np.float64(mz)) <= (wanted.tolerance_mz or mz * wanted.ppm * 1e-6)
                )
                if block.mobility is not None:
                    inside = inside if low is None else inside[block.mobility[inside] >= low]
                    inside = inside if high is None else inside[block.mobility[inside] <= high]
                scan = np.searchsorted(block.offsets, inside, side="right") - 1
                sums = np.bincount(scan, block.intensity[inside], len(block.rt_s)).astype(float)
                trace += zip(block.scan_numbers, block.rt_s.tolist(), sums.tolist(), strict=True)
    for mz, trace in traces.items():
        for index in np.argsort([point[1] for point in trace], kind="stable"):
            number, rt_s, intensity = trace[index]
            yield mz, number, None if np.isnan(rt_s) else rt_s, intensity
