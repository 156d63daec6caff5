"""`mspire quality`: measures each run, and holds it against its peers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import orjson

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.runs import RunFacts, files_of
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, percent
from mspire_py.quality.outliers import outliers
from mspire_py.quality.shared_ions import RunIons, on_one_clock, relative_intensities
from mspire_py.quality.stretches import AlignedRun, Stretch, standings
from mspire_py.quant.levels import RunIon
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, renew
from mspire_py.services.provenance.messages import Code
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quality.measure import MeasuredRun, measure_run, thinned
from mspire_py.services.quality.tables import FAILED_STRETCH, FIGURES
from mspire_py.services.quant.peaks import peak_source
from mspire_py.store.bulk import save_rows
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.warps import stored_warps

Finding = tuple[str, str, str]
"""A run, its problem and the detail."""


@dataclass(frozen=True)
class QualitySettings:
    threshold: float = 0.01

    def __post_init__(self) -> None:
        check_threshold(self.threshold)


def quality(scope: Scope, settings: QualitySettings) -> Analysis:
    """It uses the peaks and warps that there are, and computes none that are missing."""
    data, q_values = scope.experiment, None
    if not data.runs:
        raise EstimateWithheldError(f'"{data.name}" has no run with data. Add some with mspire ingest.')
    if any(each.psm_count for each in data.searches):
        with suppress(EstimateWithheldError):
            q_values = renew(scope, roles.Q_VALUES)
    peaks, alignment = (_renewed_if_any(scope, role) for role in (roles.PEAKS, roles.WARPS))
    task = Task(scope, steps.QUALITY, settings, [q_values, peaks, alignment])
    if stored := task.stored_equal():
        return stored
    # A program that judged its own ions did not go by these PSMs.
    is_apart = peaks and peaks.kind == steps.IMPORT.kind and not peaks.parent_ids(roles.Q_VALUES)
    used = {
        each.run: each for each in data.searches if q_values and not is_apart and each.id in q_values.inputs["searches"]
    }
    source = peak_source(scope, peaks, settings.threshold, peaks.parameters["threshold"] if peaks else 0)
    given = q_values.id if q_values else None, source, settings.threshold
    with job_runner(scope.store, scope.workers) as runner:
        jobs = (partial(measure_run, scope.store, run, used.get(run.name), *given) for run in data.runs)
        measured = dict(zip(data.runs, runner.results(jobs), strict=True))
    _add_known_shares(measured, q_values, peaks, used)
    if not any(each.figures.get("contaminant_share") for each in measured.values()):
        # Contaminants are known by a tag, which many databases lack. None found does not mean none there.
        for each in measured.values():
            each.figures.pop("contaminant_share", None)
    if used and not any(each.figures.get("identified_ions") for each in measured.values()):
        # A digest of one protein, as cores use for a standard, has too few PSMs to reach 1%. Its rate is not 0.
        for each in measured.values():
            each.figures.update(psms=None, identified_ions=None, identification_rate=None)
        task.remarks.note(
            f"no PSM has a q-value of {percent(settings.threshold)} or less, so the figures of identifications are "
            "left empty. Try a higher --threshold."
        )
    with scope.store.reading() as connection:
        warps = stored_warps(connection, alignment) if alignment else {}
    findings: list[Finding] = []
    for fraction in dict.fromkeys(run.fraction for run in data.runs):
        peers = {run: each for run, each in measured.items() if run.fraction == fraction and not run.is_blank}
        findings += _failures(peers, warps)
        names = [run.name for run in peers]
        findings += [(names[at], *rest) for at, *rest in outliers([each.figures for each in peers.values()])]  # type: ignore[misc]
    for run, _, detail in findings:
        task.remarks.warn(f"{run} stands apart: {detail}", Code.RUN_STANDS_APART)
    summary = {
        "findings": findings,
        "compared_over_time": any("failed_s" in each.figures for each in measured.values()),
    }
    with task.record({"threshold": settings.threshold}, summary, files_of(data.runs)) as (connection, analysis):
        save_rows(connection, "run_quality", _columns(measured), analysis_id=analysis.id)
    return analysis


def _renewed_if_any(scope: Scope, role: str) -> Analysis | None:
    with suppress(EstimateWithheldError):
        return renew(scope, role) if current(scope, role) else None
    return None


def _add_known_shares(
    measured: Mapping[RunFacts, MeasuredRun],
    q_values: Analysis | None,
    peaks: Analysis | None,
    used: Mapping[str, StoredSearch],
) -> None:
    """Those that the parents have counted."""
    figures = {run.name: each.figures for run, each in measured.items()}
    is_whole = q_values and not q_values.note(Code.PROGRAMS_OWN_Q_VALUES)
    for row in q_values.summary["overview"]["runs"] if q_values else ():
        # A filtered list has lost the spectra that were not identified.
        search = used.get(row["run"])
        if row["spectra"] and search and is_whole and not search.declared.is_filtered:
            own = figures[row["run"]]
            own.setdefault("identification_rate", own["psms"] / row["spectra"])
    for row in peaks.summary["runs"] if peaks and peaks.kind == steps.TRANSFER.kind else ():
        figures[row["run"]]["without_area"] = lost = row.get("without_area", {})
        if sought := row["identified"] + sum(lost.values()):
            figures[row["run"]]["area_share"] = row["identified"] / sought
    for row in peaks.summary["runs"] if peaks and peaks.kind == steps.IMPORT.kind else ():
        own, lost = figures[row["run"]], row["without_intensity"]
        own["without_area"] = {f"{peaks.parameters['program']} gives none": lost} if peaks and lost else {}
        if row["identified"] + lost and not row["pooled_runs"]:
            own["area_share"] = row["identified"] / (row["identified"] + lost)
            own.setdefault("contaminant_share", row["contaminants"] / (row["ions"] + lost))


def _failures(peers: Mapping[RunFacts, MeasuredRun], warps: Mapping[str, Warp]) -> list[Finding]:
    """Also fills in the figures that compare a run with its peers."""
    numbers: dict[RunIon, int] = {}
    runs = {
        run: RunIons(np.array([numbers.setdefault(ion, len(numbers)) for ion in each.ions]), each.rt_s, each.area)
        for run, each in peers.items()
        if each.ions
    }
    if len(runs) < 2:
        return []
    for run, level in zip(runs, relative_intensities(list(runs.values())), strict=True):
        peers[run].figures["relative_intensity"] = level
    aligned, width_s = _with_scans(peers, runs, warps), _usual_width_s([peers[run] for run in runs])
    if not (has_scans := len(aligned) > 1):
        by_place, step_s = on_one_clock(list(runs.values()))
        aligned, width_s = {list(runs)[at]: each for at, each in by_place.items()}, max(width_s or 0, step_s)
    if len(aligned) < 2:
        return []
    every = [each for each, _ in aligned.values()]
    ions, findings = list(numbers), []
    for run, found in zip(aligned, standings(every, width_s or float(np.ptp(every[0].scan_s)) / 150), strict=True):
        own_clock, figures = aligned[run][1].inverse(), peers[run].figures
        spans = [own_clock(np.array([stretch.start_s, stretch.end_s])).clip(0).tolist() for stretch in found.stretches]
        figures["courses"] |= {"against_peers": thinned(found.time_s, found.ratio), "failed": spans}
        figures.update(
            relative_intensity=found.relative_intensity,
            failed_s=sum(end - start for start, end in spans),
            withheld=[ions[at] for at in found.withheld],
        )
        signal = "ion current" if has_scans else "signal"
        findings += [
            (run.name, FAILED_STRETCH, _told(*pair, signal)) for pair in zip(found.stretches, spans, strict=True)
        ]
    return findings


def _with_scans(
    peers: Mapping[RunFacts, MeasuredRun], runs: Mapping[RunFacts, RunIons], warps: Mapping[str, Warp]
) -> dict[RunFacts, tuple[AlignedRun, Warp]]:
    return {
        run: (AlignedRun(warp(peers[run].scan_s), peers[run].ion_current, own.ion, warp(own.rt_s), own.area), warp)
        for run, own in runs.items()
        if (warp := warps.get(run.name)) and len(peers[run].scan_s) > 1 and not np.isnan(own.rt_s).all()
    }


def _usual_width_s(runs: Sequence[MeasuredRun]) -> float | None:
    widths = [each.figures["peak_width_s"] for each in runs if each.figures["peak_width_s"]]
    return float(np.median(widths)) if widths else None


def _told(stretch: Stretch, span_s: Sequence[float], signal: str) -> str:
    what = f"its {signal} falls to {percent(stretch.level)} of its usual level" if stretch.level else "it has no scans"
    return (
        f"from {span_s[0] / 60:.1f} to {span_s[1] / 60:.1f} min {what}, and {stretch.lost:,} of the "
        f"{counted(stretch.due, 'ion')} that its peers have there are missing or low. "
        "Its values there are withheld, and do not count as absent"
    )


def _columns(measured: Mapping[RunFacts, MeasuredRun]) -> dict[str, Any]:
    rows = [each.figures for each in measured.values()]
    documents: dict[str, Any] = {"without_area": {}, "courses": {}, "withheld": []}
    return (
        {"run_id": [run.id for run in measured]}
        | {name: [row.get(name) for row in rows] for name in FIGURES}
        | {name: [orjson.dumps(row.get(name, empty)).decode() for row in rows] for name, empty in documents.items()}
    )
