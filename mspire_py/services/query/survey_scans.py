"""Reads a run's survey scans in the shapes that the science takes."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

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
_PEAKS_REMEMBERED = 20_000_000
_remembered: dict[Store, dict[tuple[int, int | None], tuple[Surveys, int]]] = {}
"""By run and file: its scans, and the peaks of the fullest."""


@contextmanager
def remembering_surveys(store: Store) -> Iterator[None]:
    """Meanwhile, a run's survey scans are unpacked once for all steps, as far as the budget goes."""
    _remembered[store] = {}
    try:
        yield
    finally:
        _remembered.pop(store, None)


def surveys_of(store: Store, run: RunFacts, most_peaks: int | None = None) -> Surveys:
    held = _remembered.get(store)
    if held and (known := held.get((run.id, run.spectra_file))) and known[1] <= (most_peaks or known[1]):
        return known[0]
    with store.reading() as connection:
        scans = gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), most_peaks)
        found = whole_cycles(scans, spectra.survey_voltages(connection, run.id))
    fullest = int(np.diff(scans.offsets).max(initial=0))
    is_whole = most_peaks is None or fullest < most_peaks
    if (
        held is not None
        and is_whole
        and len(found.mz) + sum(len(each.mz) for each, _ in list(held.values())) <= _PEAKS_REMEMBERED
    ):
        held[run.id, run.spectra_file] = found, fullest
    return found


def strong_surveys_of(store: Store, run: RunFacts) -> Surveys:
    return surveys_of(store, run, max(50, min(_PEAKS_IN_SCAN, _PEAKS_IN_RUN // max(run.ms1_count, 1))))


def matrix_of(store: Store, run: RunFacts, bin_mz: float = 1.0, step_s: float | None = None) -> Matrix:
    with store.reading() as connection:
        matrix = binned(spectra.blocks_of(connection, run.id, 1, UNBOUNDED), bin_mz)
    if not len(matrix.rt_s):
        raise MspireError(f"{run.name} has no survey scans with a time.")
    return resampled(matrix, step_s) if step_s and len(matrix.rt_s) > 1 else matrix
