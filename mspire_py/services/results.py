"""Finds the analysis that a command should use, computes a missing one, and says when one is stale."""

from collections.abc import Sequence

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import listed
from mspire_py.services.notes import log
from mspire_py.store import analyses, catalog
from mspire_py.store.catalog import Experiment, StoredSearch
from mspire_py.store.engine import Store
from mspire_py.store.views import Q_VALUE_KINDS


def q_value_analyses(
    store: Store, within: Sequence[Experiment], analysis_id: int | None, *, required: bool
) -> dict[int, Analysis]:
    """By experiment id: the given analysis, or each experiment's newest."""
    with store.reading() as connection:
        if analysis_id is None:
            found = {each.id: analyses.newest_analysis(connection, each.id, Q_VALUE_KINDS) for each in within}
        else:
            chosen = analyses.analysis_by_id(connection, analysis_id)
            found = {each.id: chosen for each in within if each.name == chosen.experiment}
            if not found or chosen.kind not in Q_VALUE_KINDS:
                raise MspireError(
                    f"analysis {chosen.id} has no q-values for {listed(each.name for each in within)}. "
                    "See mspire list analyses."
                )
        searches = {each.id: catalog.stored_searches(connection, [each]) for each in within if each.id in found}
    for experiment in within:
        if analysis := found.get(experiment.id):
            if unseen := unseen_searches(analysis, searches[experiment.id]):
                files = listed(dict.fromkeys(search.file for search in unseen), 4)
                log.warning(
                    f"analysis {analysis.id} is stale: {files} came after it. Run mspire {analysis.kind} again."
                )
        elif required and analysis_id is None and (searches[experiment.id] or len(within) == 1):
            found[experiment.id] = _computed(store, experiment, alone=len(within) == 1)
    return {experiment_id: analysis for experiment_id, analysis in found.items() if analysis}


def unseen_searches(analysis: Analysis, searches: list[StoredSearch]) -> list[StoredSearch]:
    return [search for search in searches if search.id not in analysis.inputs["known_searches"]]


def _computed(store: Store, experiment: Experiment, *, alone: bool) -> Analysis | None:
    from mspire_py.services.fir import FirSettings, fir

    log.info(f'"{experiment.name}" has no q-values yet, so mspire fir runs with its defaults')
    try:
        return fir(store, experiment.name, FirSettings())
    except EstimateWithheldError as error:
        if alone:
            raise
        log.warning(f'"{experiment.name}" is left out: {error}')
        return None
