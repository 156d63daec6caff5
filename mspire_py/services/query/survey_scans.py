"""Reads a run's survey scans in the shapes that the science takes."""

from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from mspire_py.align.matrices import Matrix, binned, resampled
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import UNBOUNDED
from mspire_py.model.runs import RunFacts
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.surveys import Surveys, gather, strongest
from mspire_py.store import spectra
from mspire_py.store.engine import Store
from mspire_py.store.remembered import has_room, recalled, remembered

# Alignment needs only the stronger peaks, and this bounds its memory.
_PEAKS_IN_SCAN, _PEAKS_IN_RUN = 1500, 8_000_000
_BYTES_IN_PEAK = 8


class _Gathered(NamedTuple):
    scans: Surveys
    voltages: Floats
    cycles: Surveys
    """Mostly the same as `scans`."""

    @property
    def size_bytes(self) -> int:
        return _BYTES_IN_PEAK * len(self.scans.mz) * (1 if self.cycles is self.scans else 2)


def surveys_of(store: Store, run: RunFacts) -> Surveys:
    return _with_every_peak(store, run).cycles


def strong_surveys_of(store: Store, run: RunFacts) -> Surveys:
    most = max(50, min(_PEAKS_IN_SCAN, _PEAKS_IN_RUN // max(run.ms1_count, 1)))
    with store.reading() as connection:
        size_bytes = _BYTES_IN_PEAK * spectra.survey_peaks(connection, run.id)
    if not (recalled(store.engine, _key(run)) or has_room(store.engine, size_bytes)):
        return _gathered(store, run, most).cycles
    scans, voltages, cycles = _with_every_peak(store, run)
    return cycles if (thinned := strongest(scans, most)) is scans else whole_cycles(thinned, voltages)


def _key(run: RunFacts) -> Hashable:
    return "surveys", run.id, run.spectra_file


def _with_every_peak(store: Store, run: RunFacts) -> _Gathered:
    return remembered(store.engine, _key(run), partial(_gathered, store, run), lambda found: found.size_bytes)


def _gathered(store: Store, run: RunFacts, most_peaks: int | None = None) -> _Gathered:
    with store.reading() as connection:
        scans = gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), most_peaks)
        voltages = spectra.survey_voltages(connection, run.id)
    return _Gathered(scans, voltages, whole_cycles(scans, voltages))


def matrix_of(store: Store, run: RunFacts, bin_mz: float = 1.0, step_s: float | None = None) -> Matrix:
    with store.reading() as connection:
        matrix = binned(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), bin_mz)
    if not len(matrix.rt_s):
        raise MspireError(f"{run.name} has no survey scans with a time.")
    return resampled(matrix, step_s) if step_s and len(matrix.rt_s) > 1 else matrix
