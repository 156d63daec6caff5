"""The identified peaks of a run, whether a transfer or a matching found them."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.quant.levels import RunIon
from mspire_py.services.provenance import steps
from mspire_py.store import features, transfers
from mspire_py.store.engine import Connection


class RunPeaks(NamedTuple):
    ions: list[RunIon]
    area: Floats
    is_transferred: Bools
    rt_s: Floats
    width_s: Floats


class PeakSource(NamedTuple):
    analysis_id: int
    is_matching: bool
    max_q: float
    max_transfer_q: float

    @classmethod
    def of(cls, peaks: Analysis | None, max_q: float, max_transfer_q: float) -> "PeakSource":
        """With no analysis, it gives no peaks."""
        return cls(peaks.id if peaks else 0, bool(peaks and peaks.kind == steps.MATCH.kind), max_q, max_transfer_q)

    def of_run(self, connection: Connection, run_id: int) -> RunPeaks:
        areas = features.areas if self.is_matching else transfers.areas
        *names, area, moved, rt_s, width_s = areas(
            connection, self.analysis_id, run_id, self.max_q, self.max_transfer_q
        )
        times = np.array(rt_s, float), np.array(width_s, float)
        return RunPeaks(list(zip(*names, strict=True)), np.array(area, float), np.array(moved, bool), *times)
