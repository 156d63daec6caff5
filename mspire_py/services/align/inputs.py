"""Loads what alignment needs of each run."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mspire_py.align import landmarks, signal_maps, standards
from mspire_py.align.matrices import Matrix
from mspire_py.align.pairwise import _LEAST_SCANS, RunOutline
from mspire_py.model.analysis import Analysis
from mspire_py.model.runs import RunFacts
from mspire_py.services.query.survey_scans import matrix_of, strong_surveys_of
from mspire_py.signals.surveys import Surveys, Tolerance
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of

_FIRST_RUNS = 4
_Surveyed = tuple[Surveys, landmarks.Landmarks | None]
# By the file of spectra, which a later file of the same command may replace.
_begun: dict[tuple[Store, int | None], Future[_Surveyed]] = {}


@contextmanager
def surveying_ahead(store: Store, runs: Sequence[RunFacts], first: Callable[[], None]) -> Iterator[None]:
    """Finds the first runs' landmarks on a spare core, while steps that use only one go before the alignment."""
    with ThreadPoolExecutor(1) as spare:
        if runs:
            spare.submit(first)
        own = {(store, run.spectra_file): spare.submit(_surveyed, store, run) for run in runs[:_FIRST_RUNS]}
        _begun.update(own)
        try:
            yield
        finally:
            for key, each in own.items():
                each.cancel()
                _begun.pop(key, None)


def is_surveying() -> bool:
    return not all(each.done() for each in list(_begun.values()))


def _surveyed(store: Store, run: RunFacts) -> _Surveyed:
    surveys = strong_surveys_of(store, run)
    return surveys, landmarks.find_landmarks(surveys) if len(np.unique(surveys.rt_s)) >= _LEAST_SCANS else None


def outline_of(store: Store, run: RunFacts, q_values: Analysis | None) -> RunOutline:
    with store.reading() as connection:
        hits = identifications_of(connection, run.id, q_values.id if q_values else None).timed()
    begun = _begun.pop((store, run.spectra_file), None)
    # One that was begun may have given up waiting for a long write.
    is_ready = begun and not begun.cancel() and not begun.exception()
    surveys, marks = begun.result() if begun and is_ready else _surveyed(store, run)
    span_s = marks.span_s if marks else (float(hits.rt_s.min()), float(hits.rt_s.max())) if len(hits.rt_s) else None
    confident, top_hits = (standards.median_times(each) for each in (hits.confident(standards.CONFIDENT_Q), hits))
    candidates = standards.candidate_standards(
        hits, surveys if marks else None, marks.tolerance if marks else Tolerance()
    )
    return RunOutline(run, span_s, surveys.interval_s, marks, confident, top_hits, candidates)


@dataclass(frozen=True)
class StoredSignals:
    store: Store

    def matrix(self, run: RunFacts, bin_mz: float, step_s: float) -> Matrix:
        return matrix_of(self.store, run, bin_mz, step_s)

    def surveys(self, run: RunFacts) -> Surveys:
        return signal_maps.thinned(strong_surveys_of(self.store, run))
