"""Runs every step that an experiment's data allows."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.measured_ions import OWN
from mspire_py.model.records import REFERENCE
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import counted
from mspire_py.services.align.inputs import is_surveying
from mspire_py.services.analyze.first_use import wait_for_landmarks
from mspire_py.services.analyze.methods import Methods
from mspire_py.services.differential.study import has_replicates
from mspire_py.services.fir.proteins import ProteinSettings
from mspire_py.services.ions.run import ImportSettings
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import Code, log, tell, under_way
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.services.provenance.steps import Step
from mspire_py.services.quality.run import QualitySettings
from mspire_py.services.quant.choose_peaks import renewed_peaks
from mspire_py.services.report.inputs import FEATURES_ALONE
from mspire_py.services.sbv.ahead import validating_ahead
from mspire_py.services.sbv.compare_searches import alternative_searches
from mspire_py.services.sbv.run import SbvSettings
from mspire_py.store.calibrations import profile_scans


def run_steps(scope: Scope, limits: Thresholds, methods: Methods) -> dict[str, str]:
    """Returns, by role, why others were withheld. A step whose inputs have not changed is not computed again."""
    with ExitStack() as stack:
        return _run_steps(scope, limits, methods, stack)


def _run_steps(scope: Scope, limits: Thresholds, methods: Methods, stack: ExitStack) -> dict[str, str]:
    withheld: dict[str, str] = {}
    searches, runs = scope.experiment.searches, scope.experiment.runs
    with_surveys, with_features = sum(run.ms1_count > 1 for run in runs), sum(run.has_features for run in runs)
    with scope.store.reading() as connection:
        lone_spectra = len(profile_scans(connection, [run.id for run in runs if run.ms1_count == 1]))

    def attempt(step: Step, settings: Any, *more: Any) -> Analysis | None:
        under_way(step.command)
        if step is steps.ALIGN:
            wait_for_landmarks()
        try:
            return step.run(scope, settings, *more)
        except EstimateWithheldError as error:
            withheld[step.provides[0]] = error.brief
            log.warning(str(error).replace("--donor-q", "--threshold"))  # Here the one sets the other.
            return None

    ranking = methods.settings(methods.q_value_step, threshold=limits.psm)
    q_values, begun, has_imports = None, None, bool(scope.experiment.ion_tables)
    if has_imports and not searches:
        withheld |= dict.fromkeys((roles.Q_VALUES, roles.GROUPS), "this takes PSMs, and the tables have ions")
    elif with_features and not searches:
        withheld |= dict.fromkeys((roles.Q_VALUES, roles.GROUPS), FEATURES_ALONE)
    elif q_values := attempt(methods.q_value_step, ranking):
        if with_surveys > 1 and not is_surveying():
            begun = stack.enter_context(validating_ahead(scope, SbvSettings(threshold=limits.psm), q_values))
        if q_values.note(Code.PROGRAMS_OWN_Q_VALUES):
            withheld[roles.GROUPS] = "an error rate for proteins takes decoys"
        else:
            attempt(steps.PROTEINS, ProteinSettings(limits.protein, limits.psm))
    elif searches:
        withheld |= dict.fromkeys(
            (roles.TRANSFERS, *([] if has_imports else [roles.QUANTITIES])), "this takes q-values"
        )
    if alternative_searches(searches):
        attempt(steps.COMPARE_SEARCHES, SbvSettings(threshold=limits.psm))

    carrying = {"threshold": limits.transfer, "donor_q": limits.psm}
    sources_of_peaks = []
    if with_surveys < 2:
        withheld |= dict.fromkeys((roles.WARPS, roles.TRANSFERS), "this takes the spectra of two or more runs")
    elif (_joined_alignment(scope, methods) or attempt(steps.ALIGN, methods.settings(steps.ALIGN))) and q_values:
        sources_of_peaks.append(steps.TRANSFER)
    if (with_features > 1 and not methods.imported) or methods.source_of_peaks is steps.MATCH:
        sources_of_peaks.append(steps.MATCH)
    # The last one gives the peaks that are quantified.
    sources_of_peaks.sort(key=lambda step: step is methods.source_of_peaks)
    peaks = {step: attempt(step, methods.settings(step, **carrying)) for step in sources_of_peaks}
    matched, moved = peaks.get(steps.MATCH), peaks.get(steps.TRANSFER)
    if any(search.psm_count > search.decoy_count for search in searches):
        has_transfers = moved and any(row.get("accepted") for row in moved.summary["runs"] if row["role"] != "blank")
        validation = SbvSettings(threshold=limits.psm, score=None if q_values else ranking.score)
        attempt(steps.SBV, validation, limits.transfer if has_transfers else None, begun)
    if has_imports:
        _settle_intensities(scope, q_values, limits, methods, withheld)
    if lone_spectra > 1:
        attempt(steps.CALIBRATE, methods.settings(steps.CALIBRATE))
    attempt(steps.QUALITY, QualitySettings(limits.psm))
    if roles.PEAKS not in withheld and (q_values or has_imports or (matched and not searches)):
        measured = attempt(steps.QUANT, methods.settings(steps.QUANT, thresholds=limits))
        rows = measured.summary["samples"] if measured else []
        is_wanted = has_replicates(
            row["condition"] for row in rows if row["ions"] and row.get("role") != REFERENCE
        ) or methods.keeps(roles.DIFFERENTIAL)
        if rows and is_wanted:
            attempt(steps.DIFFERENTIAL, methods.settings(steps.DIFFERENTIAL))
    return withheld


def _settle_intensities(
    scope: Scope, q_values: Analysis | None, limits: Thresholds, methods: Methods, withheld: dict[str, str]
) -> None:
    """The import is made even where ours are quantified, so that the report can compare the two."""
    imported = steps.IMPORT.run(scope, replace(methods.imported or ImportSettings(), donor_q=limits.psm))
    program, ions = imported.parameters["program"], counted(imported.summary["ions"], "ion")
    if methods.imported:
        own = (
            f"; --intensities {OWN} would measure the spectra"
            if any(run.ms1_count for run in scope.experiment.runs)
            else ""
        )
        tell(f"the intensities are {program}'s: {ions} in {counted(len(imported.summary['runs']), 'run')}{own}")
        return
    try:
        renewed_peaks(scope, q_values, limits, None)
        tell(f"the intensities are mspire's own; --intensities imported would use {program}'s")
    except EstimateWithheldError as error:
        withheld |= dict.fromkeys((roles.PEAKS, roles.QUANTITIES), error.brief)
        log.warning(str(error))


def _joined_alignment(scope: Scope, methods: Methods) -> Analysis | None:
    """Runs were joined to it so that the others would not move, which aligning afresh would undo."""
    held = current(scope, roles.WARPS)
    if held and held.inputs["joined"] and methods.keeps(roles.WARPS) and not staleness(scope, held):
        tell(f"keeping analysis {held.id}, an alignment that runs were joined to")
        return held
    return None
