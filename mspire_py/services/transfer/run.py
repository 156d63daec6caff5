"""`mspire transfer`: finds each confident ion's peak, and seeks it in the runs that lack it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.identifications import Identifications
from mspire_py.model.run_kinds import is_isobaric
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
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
    DonorPool,
    SurveyedRun,
    all_donors,
    usual_tolerances,
    with_borrowed_characteristics,
    with_ion_numbers,
)
from mspire_py.transfer.identified_peaks import IdentifiedPeaks, Measured, identified_peaks
from mspire_py.transfer.ms1 import Audit, Donors, Found, Receiver, Tolerances
from mspire_py.transfer.same_peak import agreed_times, moved_peaks, together_s

# A blank has too little in it to be aligned, so its clock is known only roughly.
_BLANK_TIME_SHARE = 0.02
_OF_REPORTERS = "its values are reporter ions, which only its own spectra can give"


class _Seeking(NamedTuple):
    receiver: Receiver
    donors: Donors
    within: Tolerances
    is_aligned: bool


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
        donors, within_s = all_donors(runs, plan.warps, plan.sign, plan.decoy_ratio), together_s(runs, plan.warps)
        donors, moves = _agreeing(donors, runs, plan, within_s)
        pool = DonorPool(runs, plan.warps, donors)
        measured = [
            science.measure_tolerances(*pool.donors_for(number)) if run.facts.name in plan.warps else None
            for number, run in enumerate(runs)
        ]
        usual = usual_tolerances(measured)
        jobs = (
            partial(_second_look, plan.for_job(), run, times, within_s, _seeking(plan, pool, number, own or usual))
            for number, (run, times, own) in enumerate(zip(runs, moves, measured, strict=True))
        )
        peaks, received = zip(*runner.results(jobs), strict=True)
    rows = [_row(plan, run, own, result, remarks) for run, own, result in zip(runs, measured, received, strict=True)]
    _sum_up(rows, settings, remarks)
    every_hit, run_ids = joined([run.own.hit for run in runs]), np.array([run.facts.id for run in runs])
    first_hits = np.cumsum([0, *(len(run.own_ion) for run in runs)])
    with plan.record(task, rows) as (connection, analysis):
        for run, own, result in zip(runs, peaks, received, strict=True):
            targets = take(own, ~(own.hit.is_decoy | own.peak.is_cut))
            owners = {"analysis_id": analysis.id, "run_id": run.facts.id}
            save_rows(connection, "ion_peaks", _columns(targets.hit, targets.peak, 0), **owners)
            if not isinstance(result, str):
                save_rows(
                    connection,
                    "ion_peaks",
                    _transfer_columns(every_hit, first_hits, run_ids, result[0], len(targets.mz)),
                    **owners,
                )
    return analysis


def _survey(plan: Plan, run: RunFacts) -> tuple[RunFacts, Measured, Any]:
    hits = plan.confident(run)
    return run, identified_peaks(surveys_of(plan.store, run), hits, plan.sign), np.unique(hits.ion)


def _agreeing(donors: Donors, runs: Sequence[SurveyedRun], plan: Plan, within_s: float) -> tuple[Donors, list[Floats]]:
    """The donors that are their ion's usual peak; and for each run, where on its clock the others should be."""
    is_aligned = np.array([each.facts.name in plan.warps and not each.facts.is_blank for each in runs])[donors.run]
    usual = np.full(len(donors.ion), np.nan)
    usual[is_aligned] = agreed_times(take(donors, is_aligned), within_s)
    by_run = np.split(usual, np.cumsum([len(each.own_ion) for each in runs])[:-1])
    warps = (plan.warps.get(each.facts.name, Warp.identity()).inverse() for each in runs)
    return take(donors, np.isnan(usual)), [warp(times) for warp, times in zip(warps, by_run, strict=True)]


def _seeking(plan: Plan, pool: DonorPool, number: int, within: Tolerances | None) -> _Seeking | str:
    """Or why nothing is sought."""
    if any(map(is_isobaric, pool.runs[number].facts.kinds)):
        return _OF_REPORTERS
    if not plan.q_values.parameters["decoy_ratio"]:
        return "the q-values have no decoys, so wrong donors could not be counted"
    run, (receiver, donors) = pool.runs[number], pool.donors_for(number)
    if not len(donors.ion):
        return "no run is eligible as a donor; check the alignment, fractions and transfer groups"
    if run.facts.name not in plan.warps and not run.facts.is_blank:
        return "it is not aligned"
    if not within:
        return f"no two runs share {science.LEAST_ANCHORS} confident ions, so the tolerances cannot be measured"
    receiver = with_borrowed_characteristics(receiver, (each for each in pool.runs if each.facts.name in plan.warps))
    return _Seeking(receiver, donors, within, run.facts.name in plan.warps)


def _second_look(
    plan: Plan, run: SurveyedRun, moves: Floats, within_s: float, seeking: _Seeking | str
) -> tuple[IdentifiedPeaks, tuple[Found, Audit, int] | str]:
    """The run's own peaks, once they agree with the other runs'; and what was found of the ions that it lacks."""
    stays = np.isnan(moves).all()
    if stays and isinstance(seeking, str):
        return run.own, seeking
    surveys = surveys_of(plan.store, run.facts)
    own = run.own if stays else moved_peaks(surveys, run.characteristics, run.own, moves, within_s)
    if isinstance(seeking, str) or not len(surveys.mz):
        return own, seeking if isinstance(seeking, str) else "its survey scans have no peaks with a time"
    receiver, donors, within, is_aligned = seeking
    if not is_aligned:
        within = within._replace(time_s=max(within.time_s, _BLANK_TIME_SHARE * float(np.ptp(surveys.rt_s))))
    receiver = receiver._replace(surveys=surveys, own=own)
    return own, science.seek(receiver, donors, within, plan.decoy_ratio, plan.settings.seed)


def _row(
    plan: Plan, run: SurveyedRun, measured: Tolerances | None, result: tuple[Found, Audit, int] | str, remarks: Remarks
) -> dict[str, Any]:
    name, threshold = run.facts.name, plan.settings.threshold
    row = {
        "run": name,
        "run_id": run.facts.id,
        "role": "blank" if run.facts.is_blank else "sample",
        "identified": int((~(run.own.hit.is_decoy | run.own.peak.is_cut)).sum()),
        "without_area": run.lost,
        "tolerance": list(map(float, run.characteristics.tolerance)),
    }
    if isinstance(result, str):
        if len(plan.runs) > 1 and result != _OF_REPORTERS:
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
        (remarks.warn if excess else remarks.note)(line + (", which is more than is claimed" if excess else ""))


def _columns(hits: Identifications, peaks: Peaks, first: int) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "peak": range(first, first + len(peaks.mz)),
        "peptide": hits.peptide.tolist(),
        "q_value": hits.q_value,
    }
    columns |= {"proforma": [ion.rpartition("/")[0] for ion in hits.ion], "intensity": peaks.area}
    columns |= {name: getattr(hits, name).astype(int) for name in ("charge", "search_id", "psm")}
    return columns | {name: getattr(peaks, name) for name in ("mz", "rt_s", "width_s", "mobility", "start_s", "end_s")}


def _transfer_columns(
    every_hit: Identifications, first_hits: Ints, run_ids: Ints, found: Found, first: int
) -> dict[str, Any]:
    found = take(found, np.argsort(found.donor.run, kind="stable"))
    hits = take(every_hit, first_hits[found.donor.run] + found.donor.row)
    return _columns(hits, found.peak, first) | {
        "q_value": found.q_value,
        "score": found.score,
        "donor_run_id": run_ids[found.donor.run],
    }
