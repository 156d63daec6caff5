"""`mspire transfer`: finds each confident ion's peak, and seeks it in the runs that lack it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import bdtrc

from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.identifications import Identifications
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import counted, percent
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.survey_scans import surveys_of
from mspire_py.services.transfer.inputs import Plan, plan_transfer
from mspire_py.services.transfer.inputs import TransferSettings as TransferSettings
from mspire_py.signals.extraction import Peaks
from mspire_py.store.bulk import save_rows
from mspire_py.transfer import ms1 as science
from mspire_py.transfer.donors import (
    SurveyedRun,
    all_donors,
    donors_for,
    usual_tolerances,
    with_borrowed_characteristics,
    with_ion_numbers,
)
from mspire_py.transfer.identified_peaks import IdentifiedPeaks, RunCharacteristics, identified_peaks
from mspire_py.transfer.ms1 import Audit, Donors, Found, Receiver, Tolerances

# A blank has too little in it to be aligned, so its clock is known only roughly.
_BLANK_TIME_SHARE = 0.02


def transfer(scope: Scope, settings: TransferSettings) -> Analysis:
    plan = plan_transfer(scope, settings)
    task = Task(
        scope,
        steps.TRANSFER,
        replace(settings, needs_decoys=bool(plan.q_values.parameters["decoy_ratio"])),
        [plan.q_values, plan.alignment],
    )
    if stored := task.stored_equal():
        return stored
    remarks = task.remarks
    remarks.note(plan.donor_note)
    with job_runner(scope.store, scope.workers) as runner:
        runs = with_ion_numbers(
            list(runner.results(partial(_survey, plan.for_job(), run) for run in plan.runs if run.ms1_count))
        )
        donors = all_donors(runs, plan.warps, plan.sign, plan.decoy_ratio)
        measured = [
            science.measure_tolerances(*donors_for(run, runs, plan.warps, donors))
            if run.facts.name in plan.warps
            else None
            for run in runs
        ]
        usual = usual_tolerances(measured)
        received = list(
            runner.results(_receiving(plan, runs, donors, *each, usual) for each in zip(runs, measured, strict=True))
        )
    rows = [_row(plan, run, own, result, remarks) for run, own, result in zip(runs, measured, received, strict=True)]
    _sum_up(rows, settings, remarks)
    with plan.record(task, rows) as (connection, analysis):
        for run, result in zip(runs, received, strict=True):
            targets = take(run.own, ~run.own.hit.is_decoy)
            owners = {"analysis_id": analysis.id, "run_id": run.facts.id}
            save_rows(connection, "ion_peaks", _columns(targets.hit, targets.peak, 0), **owners)
            if not isinstance(result, str):
                save_rows(connection, "ion_peaks", _transfer_columns(runs, result[0], len(targets.mz)), **owners)
    return analysis


def _survey(plan: Plan, run: RunFacts) -> tuple[RunFacts, IdentifiedPeaks, RunCharacteristics, Any]:
    hits = plan.confident(run)
    return run, *identified_peaks(surveys_of(plan.store, run), hits, plan.sign), np.unique(hits.ion)


def _receiving(
    plan: Plan,
    runs: Sequence[SurveyedRun],
    donors: Donors,
    run: SurveyedRun,
    measured: Tolerances | None,
    usual: Tolerances | None,
) -> Callable[[], tuple[Found, Audit, int] | str]:
    """A job that gives what was found, or why nothing was sought."""
    if not plan.q_values.parameters["decoy_ratio"]:
        return partial(str, "the q-values have no decoys, so wrong donors could not be counted")
    receiver, donors = donors_for(run, runs, plan.warps, donors)
    if not len(donors.ion):
        return partial(str, "no run is eligible as a donor; check the alignment, fractions and transfer groups")
    if run.facts.name not in plan.warps and not run.facts.is_blank:
        return partial(str, "it is not aligned")
    if not (within := measured or usual):
        return partial(
            str, f"no two runs share {science.LEAST_ANCHORS} confident ions, so the tolerances cannot be measured"
        )
    receiver = with_borrowed_characteristics(receiver, [each for each in runs if each.facts.name in plan.warps])
    return partial(_receive, plan.for_job(), run.facts, receiver, donors, within, aligned=run.facts.name in plan.warps)


def _receive(
    plan: Plan, run: RunFacts, receiver: Receiver, donors: Donors, within: Tolerances, *, aligned: bool
) -> tuple[Found, Audit, int] | str:
    surveys = surveys_of(plan.store, run)
    if not len(surveys.mz):
        return "its survey scans have no peaks with a time"
    if not aligned:
        within = within._replace(time_s=max(within.time_s, _BLANK_TIME_SHARE * float(np.ptp(surveys.rt_s))))
    return science.seek(receiver._replace(surveys=surveys), donors, within, plan.decoy_ratio, plan.settings.seed)


def _row(
    plan: Plan, run: SurveyedRun, measured: Tolerances | None, result: tuple[Found, Audit, int] | str, remarks: Remarks
) -> dict[str, Any]:
    name, threshold = run.facts.name, plan.settings.threshold
    row = {
        "run": name,
        "run_id": run.facts.id,
        "role": "blank" if run.facts.is_blank else "sample",
        "identified": int((~run.own.hit.is_decoy).sum()),
    }
    if isinstance(result, str):
        if len(plan.runs) > 1:
            remarks.warn(f"nothing is transferred to {name}: {result}")
        return row | {"reason": result}
    found, audit, sought = result
    passing, regained = found.q_value <= threshold, audit.q_value <= threshold
    row |= plan.tally(run.facts, found.q_value, remarks) | {
        "sought": sought,
        "time_scatter_s": measured.time_s if measured else None,
    }
    row["wrong_donor_share"] = (
        float(found.from_donors[passing][found.score[passing].argmin()]) if passing.any() else None
    )
    row |= {
        "hidden": audit.hidden,
        "regained": int(regained.sum()),
        "other_peak": int((regained & ~audit.same_peak).sum()),
    }
    if run.facts.is_blank:
        remarks.note(
            f"the blank {name} takes {counted(int(passing.sum()), 'transfer')} of {sought:,} sought; "
            "they are carry-over or error, and are not quantified"
        )
    return row


def _sum_up(rows: list[dict[str, Any]], settings: TransferSettings, remarks: Remarks) -> None:
    accepted, hidden, regained, wrong = (
        sum(row.get(name) or 0 for row in rows if row["role"] != "blank")
        for name in ("accepted", "hidden", "regained", "other_peak")
    )
    remarks.note(f"{counted(accepted, 'transfer')} in all, at a FIR of {percent(settings.threshold)} in each run")
    if regained:
        line = (
            f"of {hidden:,} identities that were hidden, transfer regains {regained:,}, "
            f"and puts {percent(wrong / regained)} of those on another peak"
        )
        excess = bdtrc(wrong - 1, regained, settings.threshold) < 0.025
        (remarks.warn if excess else remarks.note)(line + ", which is more than is claimed" * bool(excess))


def _columns(hits: Identifications, peaks: Peaks, first: int) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "peak": range(first, first + len(peaks.mz)),
        "peptide": hits.peptide.tolist(),
        "q_value": hits.q_value,
    }
    columns |= {"proforma": [ion.rpartition("/")[0] for ion in hits.ion], "intensity": peaks.area}
    columns |= {name: getattr(hits, name).astype(int) for name in ("charge", "search_id", "psm")}
    return columns | {name: getattr(peaks, name) for name in ("mz", "rt_s", "width_s", "mobility")}


def _transfer_columns(runs: Sequence[SurveyedRun], found: Found, first: int) -> dict[str, Any]:
    found = take(found, np.argsort(found.donor.run, kind="stable"))
    hits = joined([run.own.hit.take(found.donor.row[found.donor.run == index]) for index, run in enumerate(runs)])
    donor_ids = np.array([run.facts.id for run in runs])[found.donor.run]
    return _columns(hits, found.peak, first) | {
        "q_value": found.q_value,
        "score": found.score,
        "donor_run_id": donor_ids,
    }
