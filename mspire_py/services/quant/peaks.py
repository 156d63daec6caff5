"""The identified peaks of a run, whether a transfer or a matching found them, or another program did."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.quant.levels import RunIon
from mspire_py.services.ions.accept import ImportedIons
from mspire_py.services.ions.run import imported_of
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import features, transfers
from mspire_py.store.engine import Connection


class RunPeaks(NamedTuple):
    ions: list[RunIon]
    area: Floats
    is_transferred: Bools
    rt_s: Floats
    width_s: Floats


class OwnPeaks(NamedTuple):
    analysis_id: int
    is_matching: bool
    max_q: float
    max_transfer_q: float

    def of_run(self, connection: Connection, run_id: int) -> RunPeaks:
        areas = features.areas if self.is_matching else transfers.areas
        *names, area, moved, rt_s, width_s = areas(
            connection, self.analysis_id, run_id, self.max_q, self.max_transfer_q
        )
        times = np.array(rt_s, float), np.array(width_s, float)
        return RunPeaks(list(zip(*names, strict=True)), np.array(area, float), np.array(moved, bool), *times)


class ImportedPeaks(NamedTuple):
    imported: ImportedIons
    with_transfers: bool

    def of_run(self, connection: Connection, run_id: int) -> RunPeaks:
        if run_id not in self.imported.chosen:
            return RunPeaks([], np.empty(0), np.empty(0, bool), np.empty(0), np.empty(0))
        ions, area, moved, *times = self.imported.accepted(run_id, self.imported.judged(connection, run_id))
        kept = np.flatnonzero(~np.isnan(area) & ((moved != 1) | self.with_transfers))
        return RunPeaks(
            [ions[at] for at in kept.tolist()], area[kept], moved[kept] == 1, *(each[kept] for each in times)
        )


PeakSource = OwnPeaks | ImportedPeaks


def peak_source(scope: Scope, peaks: Analysis | None, max_q: float, max_transfer_q: float | None) -> PeakSource:
    """With no analysis, it gives no peaks; with no threshold for transfers, none of those."""
    if peaks and peaks.kind == steps.IMPORT.kind:
        data = scope.of(*peaks.experiments).experiment
        with scope.store.reading() as connection:
            return ImportedPeaks(imported_of(connection, data, peaks, max_q), max_transfer_q is not None)
    is_matching = bool(peaks and peaks.kind == steps.MATCH.kind)
    return OwnPeaks(peaks.id if peaks else 0, is_matching, max_q, -1 if max_transfer_q is None else max_transfer_q)
