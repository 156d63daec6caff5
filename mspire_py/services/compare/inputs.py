"""Loads the runs of a comparison, on the time axis of the first case."""

from collections.abc import Iterator, Sequence

from mspire_py.compare.consensus import Consensus, consensus_of
from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.identifications import Identifications
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.model.wording import listed
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.survey_scans import surveys_of
from mspire_py.signals.surveys import Surveys
from mspire_py.store import warps
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of


def warped_runs(scope: Scope, alignment: Analysis, names: Sequence[str]) -> list[tuple[RunFacts, Warp]]:
    facts = {run.name: run for run in scope.experiment.runs}
    with scope.store.reading() as connection:
        stored = warps.stored_warps(connection, alignment)
    if unfit := [name for name in names if name not in stored or not facts[name].ms1_count]:
        raise EstimateWithheldError(
            f"{listed(unfit)} must have survey scans and be aligned. See mspire query alignment."
        )
    return [(facts[name], stored[name].then(stored[names[0]].inverse())) for name in names]


def load_consensus(store: Store, runs: Sequence[tuple[RunFacts, Warp]], cases: int) -> Consensus:
    """The first `cases` runs are the cases. One run at a time is in memory."""

    def read(members: Sequence[tuple[RunFacts, Warp]]) -> Iterator[Surveys]:
        for run, warp in members:
            surveys = surveys_of(store, run)
            if not len(surveys.mz):
                raise EstimateWithheldError(f"{run.name} has no survey peaks with a time, so it cannot be compared.")
            yield surveys._replace(rt_s=warp(surveys.rt_s))

    return consensus_of(read(runs[:cases]), read(runs[cases:]))


def confident_hits(store: Store, q_values: Analysis, runs: Sequence[tuple[RunFacts, Warp]]) -> Identifications:
    with store.reading() as connection:
        each_run = ((identifications_of(connection, run.id, q_values.id).confident(0.01), warp) for run, warp in runs)
        return joined([hits._replace(rt_s=warp(hits.rt_s)) for hits, warp in each_run])
