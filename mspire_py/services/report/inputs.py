"""Gathers the results that a report shows. Missing error rates are computed, and nothing else."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.fir.proteins import ProteinSettings, groups_suit
from mspire_py.services.fir.psms import FirSettings
from mspire_py.services.fir.save import at_threshold
from mspire_py.services.ions.run import ImportSettings
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.services.provenance.steps import Step
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.sbv.run import SbvSettings

_SHOWN_AS_THEY_ARE = (
    roles.SEARCH_COMPARISON,
    roles.WARPS,
    roles.TRANSFERS,
    roles.QUALITY,
    roles.QUANTITIES,
    roles.DIFFERENTIAL,
    roles.CALIBRATIONS,
    roles.MATCHES,
)
FEATURES_ALONE = "that takes PSMs with decoys, and feature tables hold none. Their identities are taken as they are"


def results_of(
    scope: Scope,
    threshold: float | None = None,
    protein_threshold: float | None = None,
    withheld: Mapping[str, str] | None = None,
) -> list[ExperimentResults]:
    """In the order that the experiments were named, or of all. `withheld` says, by role, why a step gave nothing."""
    scope = replace(scope, makes_current="if vacant")
    names = scope.or_all().names or [scope.experiment.name]
    scopes = [scope.of(name) for name in names]
    thresholds = _thresholds(scopes, threshold, protein_threshold)
    found = [ExperimentResults(each, thresholds, withheld=dict(withheld or {})) for each in scopes]
    for each in found:
        _fill(each)
    return found


def _thresholds(scopes: list[Scope], psm: float | None, protein: float | None) -> Thresholds:
    """By default those of the current results, where the experiments agree."""
    if psm is not None:
        return Thresholds.of(psm, protein)

    def agreed(role: str, suits: Callable[[Analysis], bool] = bool) -> float | None:
        held = (current(each, role) for each in scopes)
        values = {each.parameters["threshold"] for each in held if each and suits(each)}
        return values.pop() if len(values) == 1 else None

    stored = agreed(roles.Q_VALUES) or agreed(roles.IMPORTED_IONS) or Thresholds().psm
    return Thresholds.of(
        stored, agreed(roles.GROUPS, lambda each: groups_suit(each, stored)) if protein is None else protein
    )


def _fill(results: ExperimentResults) -> None:
    scope, limits, found = results.scope, results.thresholds, results.found
    if not any(each.psm_count for each in results.searches):
        has_features = any(run.has_features for run in scope.experiment.runs) and not scope.experiment.ion_tables
        why = FEATURES_ALONE if has_features else "there are no search results. Add some with mspire ingest"
        lacking = roles.Q_VALUES, *([] if scope.experiment.ion_tables else [roles.VALIDATION])
        results.withheld = dict.fromkeys(lacking, why) | results.withheld

    def of_the_q_values(each: Analysis) -> bool:
        return [parent.id for parent in each.parents] == ([found[roles.Q_VALUES].id] if roles.Q_VALUES in found else [])

    def fitting_groups(each: Analysis) -> bool:
        return of_the_q_values(each) and not each.parameters["runs"] and groups_suit(each, limits.psm)

    def fitting_validation(each: Analysis) -> bool:
        return of_the_q_values(each) and each.parameters["level"] == "psm" and bool(_rows_at(each, limits.psm))

    _settle(results, steps.FIR, FirSettings(), None)
    if roles.Q_VALUES in found:
        _settle(results, steps.PROTEINS, ProteinSettings(limits.protein, limits.psm), fitting_groups)
    _settle(results, steps.SBV, SbvSettings(threshold=limits.psm), fitting_validation)
    if scope.experiment.ion_tables:
        held = current(scope, roles.IMPORTED_IONS)
        source = held.parameters["source"] if held else None
        _settle(
            results,
            steps.IMPORT,
            ImportSettings(source, limits.psm),
            lambda each: (each.parameters["source"], each.parameters["donor_q"]) == (source, limits.psm),
        )
    for role in _SHOWN_AS_THEY_ARE:
        if role not in results.withheld and (held := current(scope, role)):
            found[role] = held
    judged, moved = current(scope, roles.TRANSFER_VALIDATION), found.get(roles.TRANSFERS)
    if judged and moved and moved.id in judged.parent_ids(roles.TRANSFERS) and not staleness(scope, judged):
        found[roles.TRANSFER_VALIDATION] = judged
    if roles.Q_VALUES not in found:
        later = roles.GROUPS, roles.TRANSFERS, *([] if roles.IMPORTED_IONS in found else [roles.QUANTITIES])
        results.withheld = dict.fromkeys(later, "this takes q-values") | results.withheld

    for role, level in ((roles.Q_VALUES, "psm"), (roles.GROUPS, "protein")):
        if role in found:
            found[role] = at_threshold(scope, found[role], results.threshold_of(level))
    if matched := found.get(roles.MATCHES):
        own = [row for row in matched.summary["runs"] if row["experiment"] == results.name]
        found[roles.MATCHES] = replace(matched, summary=matched.summary | {"runs": own})
    if validation := found.get(roles.VALIDATION):
        found[roles.VALIDATION] = replace(
            validation, summary=validation.summary | {"rows": _rows_at(validation, limits.psm)}
        )


def _settle(results: ExperimentResults, step: Step, settings: Any, fits: Callable[[Analysis], bool] | None) -> None:
    """The current analysis if it fits; else another that does, or a new one, which serves this report alone."""
    scope, role = results.scope, step.provides[0]
    if role in results.withheld:
        return
    held = current(scope, role)
    if held and (not fits or fits(held)):
        results.found[role] = held
    elif (
        fits
        and (others := [each for each in scope.stored_analyses(step.kind) if each.experiment and fits(each)])
        and not scope.is_pinned
    ):
        results.found[role] = others[-1]
    elif scope.store.is_read_only:
        results.withheld[role] = f"it is not stored, and pages compute nothing. Run mspire {step.command}"
    elif not scope.may_write():
        results.withheld[role] = "it has not been computed, and this database is read-only for you"
    else:
        log.info(f'mspire {step.command} runs now, since "{results.name}" has no result at these settings')
        fills_a_gap = not held and settings == step.settings_class()
        try:
            results.found[role] = step.run(scope if fills_a_gap else scope.aside(), settings)
        except EstimateWithheldError as error:
            results.withheld[role] = error.brief


def _rows_at(validation: Analysis, threshold: float) -> list[dict[str, Any]]:
    return [row for row in validation.summary["curve"] if row["threshold"] == threshold]
