"""Reads a run's survey scans in the shapes that the science takes."""

from collections.abc import Hashable

from mspire_py.align.matrices import Matrix, binned, resampled
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import UNBOUNDED
from mspire_py.model.runs import RunFacts
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.surveys import Surveys, gather, strongest
from mspire_py.store import spectra
from mspire_py.store.engine import Connection, Store
from mspire_py.store.remembered import has_room, recalled, remembered

# Alignment needs only the stronger peaks, and this bounds its memory.
_PEAKS_IN_SCAN, _PEAKS_IN_RUN = 1500, 8_000_000
_BYTES_IN_PEAK = 8


def surveys_of(store: Store, run: RunFacts) -> Surveys:
    with store.reading() as connection:
        return _with_every_peak(connection, run)[1]


def strong_surveys_of(store: Store, run: RunFacts) -> Surveys:
    most = max(50, min(_PEAKS_IN_SCAN, _PEAKS_IN_RUN // max(run.ms1_count, 1)))
    with store.reading() as connection:
        if recalled(connection, _key(run)) or has_room(
            connection, _BYTES_IN_PEAK * spectra.survey_peaks(connection, run.id)
        ):
            every, cycles = _with_every_peak(connection, run)
            if (scans := strongest(every, most)) is every:
                return cycles
        else:
            scans = gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), most)
        return whole_cycles(scans, spectra.survey_voltages(connection, run.id))


def _key(run: RunFacts) -> Hashable:
    return "surveys", run.id, run.spectra_file


def _with_every_peak(connection: Connection, run: RunFacts) -> tuple[Surveys, Surveys]:
    """Scan by scan, and with one scan for each cycle. Mostly the two are the same."""

    def read() -> tuple[Surveys, Surveys]:
        scans = gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED))
        return scans, whole_cycles(scans, spectra.survey_voltages(connection, run.id))

    def size(both: tuple[Surveys, Surveys]) -> int:
        return _BYTES_IN_PEAK * len(both[0].mz) * (1 if both[0] is both[1] else 2)

    return remembered(connection, _key(run), read, size)


def matrix_of(store: Store, run: RunFacts, bin_mz: float = 1.0, step_s: float | None = None) -> Matrix:
    with store.reading() as connection:
        matrix = binned(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), bin_mz)
    if not len(matrix.rt_s):
        raise MspireError(f"{run.name} has no survey scans with a time.")
    return resampled(matrix, step_s) if step_s and len(matrix.rt_s) > 1 else matrix
