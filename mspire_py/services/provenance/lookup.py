"""Finds the analysis that a command should use, computes a missing one, and says when one is stale."""

import shlex
from collections.abc import Callable, Sequence

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog
from mspire_py.store.annotations import reference_files
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Connection, Store
from mspire_py.store.runs import run_facts
from mspire_py.store.views import Q_VALUE_KINDS

PROTEIN_KIND, ALIGN_KIND = "proteins", "align"
TRANSFER_KIND, SPECTRA_KIND, QUANT_KIND, COMPARE_KIND = "transfer", "spectrum transfer", "quant", "compare"
RIVALS_KIND, FEATURES_KIND, MATCH_KIND, CALIBRATE_KIND = "search comparison", "features", "match", "calibrate"
FOREIGN_KIND = "foreign test"
_COMMANDS = {
    FEATURES_KIND: "detect",
    FOREIGN_KIND: "match --foreign RUN",
    RIVALS_KIND: "sbv --searches",
    SPECTRA_KIND: "transfer --spectra",
    PROTEIN_KIND: "fir --level protein",
    "comparison": "sbv --compare",
}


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
            if not found or chosen.kind not in (*Q_VALUE_KINDS, "filter"):
                names = listed(each.name for each in within)
                raise MspireError(
                    f"analysis {chosen.id} has no q-values for the PSMs of {names}. See mspire list analyses."
                )
        for analysis in filter(None, found.values()):
            _warn_if_stale(connection, analysis)
        lacking = [each for each in within if required and analysis_id is None and not found[each.id]]
        lacking = [each for each in lacking if len(within) == 1 or catalog.stored_searches(connection, [each])]
    found |= {each.id: _computed(store, each, alone=len(within) == 1) for each in lacking}
    return {experiment_id: analysis for experiment_id, analysis in found.items() if analysis}


def fresh_q_values(store: Store, experiment: Experiment) -> Analysis:
    """For a step that would leave a new run empty if it went on with old ones."""
    found = q_value_analyses(store, [experiment], None, required=True)[experiment.id]
    with store.reading() as connection:
        if newer := staleness(connection, found):
            raise EstimateWithheldError(f"the q-values do not cover {newer}. Run mspire {found.kind} again first.")
    return found


def q_values_if_any(store: Store, experiment: Experiment) -> Analysis | None:
    """The newest q-values, computed if need be, for a step that can do without them."""
    with store.reading() as connection:
        if not any(search.decoy_count for search in catalog.stored_searches(connection, [experiment])):
            return None
    try:
        return q_value_analyses(store, [experiment], None, required=True).get(experiment.id)
    except MspireError as error:
        log.info(f"going on without q-values: {error}")
        return None


def find_analysis(
    store: Store, experiments: Sequence[str], kind: str, analysis_id: int | None = None, *, quiet: bool = False
) -> Analysis | None:
    """The given one, or the newest of this kind that covers just these experiments, whole."""
    with store.reading() as connection:
        if analysis_id is not None:
            found = [analyses.analysis_by_id(connection, analysis_id)]
            if found[0].kind != kind:
                raise MspireError(f"analysis {analysis_id} is not from {command_of(kind)}. See mspire list analyses.")
        else:
            within = catalog.named_or_only(connection, experiments)
            found = [
                each
                for each in analyses.analyses_of(connection, [each.id for each in within])
                if each.kind == kind
                and set(each.experiments) == {each.name for each in within}
                and not each.parameters.get("runs")
            ]
        if found and not quiet:
            _warn_if_stale(connection, found[-1])
    return found[-1] if found else None


def newest_covering(
    store: Store, experiments: Sequence[str], kinds: Sequence[str], analysis_id: int | None = None
) -> Analysis | None:
    """The given one, or the newest of these kinds that covers these experiments, whether or not it spans more."""
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        found = [
            each
            for each in analyses.analyses_of(connection, [each.id for each in within])
            if each.kind in kinds and set(experiments) <= set(each.experiments) and analysis_id in (None, each.id)
        ]
    if analysis_id is not None and not found:
        raise MspireError(
            f"analysis {analysis_id} is not from {' or '.join(map(command_of, kinds))} on this experiment. "
            "See mspire list analyses."
        )
    return found[-1] if found else None


def warn_if_stale(store: Store, analysis: Analysis) -> Analysis:
    with store.reading() as connection:
        _warn_if_stale(connection, analysis)
    return analysis


def analysis_of_kind(
    store: Store, experiments: Sequence[str], kind: str, analysis_id: int | None, compute: Callable[[], Analysis]
) -> Analysis:
    if found := find_analysis(store, experiments, kind, analysis_id):
        return found
    log.info(f"{command_of(kind)} has not been run yet, so it runs with its defaults")
    return compute()


def current_analysis(
    store: Store,
    experiments: Sequence[str],
    kind: str,
    compute: Callable[[], Analysis],
    suits: Callable[[Analysis], bool] = bool,
) -> Analysis:
    """The newest, for a step that must not mix old results with new. A stale or unsuitable one is computed anew."""
    if (found := find_analysis(store, experiments, kind, quiet=True)) and suits(found):
        with store.reading() as connection:
            if not staleness(connection, found):
                return found
    log.info(f"{command_of(kind)} has no result that fits the data now, so it runs")
    return compute()


def staleness(connection: Connection, analysis: Analysis) -> str | None:
    """What came after the analysis and would change it."""
    within = catalog.find_experiments(connection, analysis.experiments)
    if "known_files" in analysis.inputs:
        files = {
            key: name for each in within for run in run_facts(connection, each.id) for key, name in run.files.items()
        }
        unseen = [name for key, name in files.items() if key not in analysis.inputs["known_files"]]
    else:
        searches = catalog.stored_searches(connection, within) if "known_searches" in analysis.inputs else []
        unseen = [search.file for search in searches if search.id not in analysis.inputs["known_searches"]]
    if "known_references" in analysis.inputs:
        references = reference_files(connection, within[0].id)
        unseen += [name for key, name in references.items() if key not in analysis.inputs["known_references"]]
    if unseen:
        return listed(dict.fromkeys(unseen), 4)
    if analysis.inputs.get("analyses"):
        families = [Q_VALUE_KINDS, *([kind] for kind in analysis.inputs.get("follows", ()))]
        newest = filter(
            None, (analyses.newest_analysis(connection, each.id, kinds) for each in within for kinds in families)
        )
        return listed(f"analysis {each.id} ({each.kind})" for each in newest if each.id > analysis.id) or None
    return None


def _warn_if_stale(connection: Connection, analysis: Analysis) -> None:
    if newer := staleness(connection, analysis):
        log.warning(f"analysis {analysis.id} is stale: {newer} came after it. Run {command_of(analysis.kind)} again.")


def _computed(store: Store, experiment: Experiment, *, alone: bool) -> Analysis | None:
    from mspire_py.services.fir.psms import FirSettings, fir

    log.info(f'"{experiment.name}" has no q-values yet, so mspire fir runs with its defaults')
    try:
        return fir(store, experiment.name, FirSettings())
    except EstimateWithheldError as error:
        if alone:
            raise
        log.warning(f'"{experiment.name}" is left out: {error}')
        return None


def command_of(kind: str) -> str:
    return f"mspire {_COMMANDS.get(kind, kind)}"


def command_line(words: str, experiment: str) -> str:
    return f"mspire {words} -e {shlex.quote(experiment)}"
