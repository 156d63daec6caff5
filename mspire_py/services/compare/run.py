"""`mspire compare`: what one group of runs holds and another lacks, from the signal alone."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from mspire_py.align.landmarks import find_landmarks, ratios
from mspire_py.align.signal_maps import merged
from mspire_py.compare.differences import Features, find_features
from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import spread
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.masses import PROTON
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, listed
from mspire_py.services.align.tables import find_alignment
from mspire_py.services.provenance.lookup import ALIGN_KIND, COMPARE_KIND, q_values_if_any
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.query.survey_scans import surveys_of
from mspire_py.signals.surveys import Surveys, Tolerance, detection_floor, scan_to_scan_tolerance
from mspire_py.signals.traces import trace_peaks
from mspire_py.store import analyses, catalog, warps
from mspire_py.store.bulk import save_rows
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of
from mspire_py.store.runs import RunFacts, run_facts

_LEAST_PPM, _IDENTITY = 4.0, Tolerance(ppm=15)


@dataclass(frozen=True)
class CompareSettings:
    case: Sequence[str]
    control: Sequence[str]
    min_fold: float = 5.0

    def __post_init__(self) -> None:
        names = [*self.case, *self.control]
        if not (self.case and self.control) or len(set(names)) < len(names):
            raise MspireError("give at least one case and one control, and each run once.")
        if not 1 < self.min_fold < inf:
            raise MspireError("--min-fold must be above 1.")


class _Consensus(NamedTuple):
    """Both are on the first case run's clock."""

    case: Surveys
    control: Surveys
    tolerance: Tolerance
    width_s: float
    floor: float
    runs: list[tuple[RunFacts, Warp]]


def _consensus(store: Store, alignment: Analysis, settings: CompareSettings) -> _Consensus:
    """AnSi: each group's runs are brought to one loading and mass scale, and averaged."""
    with store.reading() as connection:
        facts = {
            run.name: run for run in run_facts(connection, catalog.one_experiment(connection, alignment.experiment).id)
        }
        stored = warps.stored_warps(connection, alignment)
    names = [*settings.case, *settings.control]
    if unfit := [name for name in names if name not in stored or not facts[name].ms1_count]:
        raise EstimateWithheldError(
            f"{listed(unfit)} must have survey scans and be aligned. See mspire query alignment."
        )
    runs = [(facts[name], stored[name].then(stored[names[0]].inverse())) for name in names]
    groups: list[Surveys] = []
    floors = []
    for members in (runs[: len(settings.case)], runs[len(settings.case) :]):
        for count, (run, warp) in enumerate(members):
            surveys = surveys_of(store, run)
            if not len(surveys.mz):
                raise EstimateWithheldError(f"{run.name} has no survey peaks with a time, so it cannot be compared.")
            surveys = surveys._replace(rt_s=warp(surveys.rt_s))
            marks = find_landmarks(surveys)
            if not groups:
                first, tolerance = marks, scan_to_scan_tolerance(surveys, _LEAST_PPM)
                peaks = trace_peaks(surveys, marks.tolerance)
                width_s = peaks.usual_width_s if len(peaks.mz) else 5 * surveys.interval_s
            heights, masses = ratios(marks, first, width_s)
            tolerance = tolerance.or_wider(Tolerance(ppm=5e6 * spread(masses - np.median(masses))))
            surveys = surveys._replace(
                mz=surveys.mz / np.float32(np.median(masses)),
                intensity=surveys.intensity / np.float32(np.median(heights)),
            )
            floors.append(detection_floor(surveys))
            groups.append(
                merged(groups.pop(), surveys, Warp.identity(), tolerance, 1 / (count + 1)) if count else surveys
            )
    return _Consensus(groups[0], groups[1], tolerance, width_s, max(floors), runs)


def _by_run(store: Store, experiment: str | None, settings: CompareSettings) -> CompareSettings:
    """A name that is no run's stands for the runs of that condition."""
    with store.reading() as connection:
        runs = run_facts(connection, catalog.one_experiment(connection, experiment).id)

    def members(name: str) -> list[str]:
        of_condition = [run.name for run in runs if run.condition == name and not run.is_blank]
        return of_condition if of_condition and all(run.name != name for run in runs) else [name]

    case, control = ([run for name in names for run in members(name)] for names in (settings.case, settings.control))
    return CompareSettings(case, control, settings.min_fold)


def compare(store: Store, experiment: str | None, settings: CompareSettings) -> Analysis:
    settings = _by_run(store, experiment, settings)
    remarks = Remarks()
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        catalog.find_runs(connection, [subject], [*settings.case, *settings.control])
        known = sorted({file_id for run in run_facts(connection, subject.id) for file_id in run.files})
    alignment = find_alignment(store, subject.name)
    both = _consensus(store, alignment, settings)
    up, down = (
        find_features(*pair, both.tolerance, both.width_s, both.floor, settings.min_fold)
        for pair in (both[:2], both[1::-1])
    )
    found = joined([up, down._replace(intensity=down.other_intensity, other_intensity=down.intensity)])
    found = take(found, np.argsort(-np.maximum(found.intensity, found.other_intensity), kind="stable"))
    columns = {
        "feature": range(len(found.mz)),
        "mz": found.mz,
        "rt_s": found.rt_s,
        "charge": [int(each) or None for each in found.charge],
    }
    columns |= {
        "case_intensity": found.intensity,
        "control_intensity": found.other_intensity,
        "proforma": _identities(store, subject, both, found),
    }
    remarks.note(
        f"{counted(len(up.mz), 'feature')} at least {settings.min_fold:g} times higher in the cases, "
        f"and {len(down.mz):,} in the controls. They are leads, with no error rate."
    )
    inputs = {"known_files": known, "analyses": [alignment.id], "follows": [ALIGN_KIND]}
    with store.writing() as connection:
        summary = {"higher_in_case": len(up.mz), "higher_in_control": len(down.mz), **remarks.summary()}
        analysis = analyses.save_analysis(
            connection,
            subject.id,
            COMPARE_KIND,
            parameters=asdict(settings),
            inputs=inputs,
            summary=summary,
            file_ids=known,
        )
        save_rows(connection, "differences", columns, analysis_id=analysis.id)
    return analysis


def _identities(store: Store, subject: catalog.Experiment, both: _Consensus, found: Features) -> list[str | None]:
    """The nearest in time of the confident hits at each feature's m/z and charge."""
    names: list[str | None] = [None] * len(found.mz)
    if not (q_values := q_values_if_any(store, subject)):
        return names
    with store.reading() as connection:
        each_run = (
            (identifications_of(connection, run.id, q_values.id).confident(0.01), warp) for run, warp in both.runs
        )
        hits = joined([each._replace(rt_s=warp(each.rt_s)) for each, warp in each_run])
    mz = hits.precursor_mz if both.tolerance.mz else (hits.calc_mass + hits.charge * PROTON) / np.abs(hits.charge)
    order = np.argsort(mz)
    first, last = (
        np.searchsorted(mz[order], found.mz + sign * both.tolerance.or_wider(_IDENTITY).at(found.mz))
        for sign in (-1, 1)
    )
    for at in np.flatnonzero(last > first):
        rows = order[first[at] : last[at]]
        away = np.abs(hits.rt_s[rows] - found.rt_s[at])
        fits = (away <= 1.5 * both.width_s) & ((hits.charge[rows] == found.charge[at]) | (found.charge[at] == 0))
        if fits.any():
            names[at] = hits.ion[rows[fits][away[fits].argmin()]].rpartition("/")[0]
    return names
