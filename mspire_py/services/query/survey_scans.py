"""Reads a run's survey scans in the shapes that the science takes."""

from mspire_py.align.matrices import Matrix, binned, resampled
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import UNBOUNDED
from mspire_py.model.runs import RunFacts
from mspire_py.signals.cycles import whole_cycles
from mspire_py.signals.surveys import Surveys, gather
from mspire_py.store import spectra
from mspire_py.store.engine import Store

# Alignment needs only the stronger peaks, and this bounds its memory.
_PEAKS_IN_SCAN, _PEAKS_IN_RUN = 1500, 8_000_000


def surveys_of(store: Store, run: RunFacts, most_peaks: int | None = None) -> Surveys:
    with store.reading() as connection:
        scans = gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), most_peaks)
        return whole_cycles(scans, spectra.survey_voltages(connection, run.id))


def strong_surveys_of(store: Store, run: RunFacts) -> Surveys:
    return surveys_of(store, run, max(50, min(_PEAKS_IN_SCAN, _PEAKS_IN_RUN // max(run.ms1_count, 1))))


def matrix_of(store: Store, run: RunFacts, bin_mz: float = 1.0, step_s: float | None = None) -> Matrix:
    with store.reading() as connection:
        matrix = binned(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), bin_mz)
    if not len(matrix.rt_s):
        raise MspireError(f"{run.name} has no survey scans with a time.")
    return resampled(matrix, step_s) if step_s and len(matrix.rt_s) > 1 else matrix
