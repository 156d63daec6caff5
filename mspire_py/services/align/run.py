"""`mspire align`: puts an experiment's runs on one time axis, and stores the warps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, get_args

import numpy as np

from mspire_py.align import standards
from mspire_py.align.accuracy import accuracy_of
from mspire_py.align.multiple_runs import Network, Placement, most_central
from mspire_py.align.multiple_runs import Topology as Topology
from mspire_py.align.obiwarp import ObiSettings as ObiSettings
from mspire_py.align.pairwise import Method as Method
from mspire_py.align.pairwise import RunAligner, RunOutline
from mspire_py.align.similarity import similarity_of, sketch
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.runs import files_of
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted
from mspire_py.services.align.inputs import StoredSignals, outline_of
from mspire_py.services.parallel.executors import JobRunner, job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, q_values_if_any, renew
from mspire_py.services.provenance.messages import Code, log
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness, warn_if_stale
from mspire_py.store import catalog, warps
from mspire_py.store.engine import Store


@dataclass(frozen=True)
class AlignSettings:
    method: Method = "auto"
    reference: str | None = None
    topology: Topology = "reference"
    obi: ObiSettings = field(default_factory=ObiSettings)

    def __post_init__(self) -> None:
        for name, choices in (("method", get_args(Method)), ("topology", get_args(Topology))):
            if getattr(self, name) not in choices:
                raise MspireError(f'there is no {name} "{getattr(self, name)}". Choose from {", ".join(choices)}.')
        if self.method != "obiwarp" and self.obi != ObiSettings():
            raise MspireError("scores, gaps, anchors, bins and steps are settings of --method obiwarp.")

    @classmethod
    def of(cls, analysis: Analysis) -> "AlignSettings":
        """What its settings came to, the reference included."""
        given = analysis.parameters
        return cls(given["method"], given["reference"], given["topology"], ObiSettings(**given.get("obiwarp", {})))

    @classmethod
    def kept(cls, analysis: Analysis, scope: Scope) -> "AlignSettings":
        given, runs = analysis.settings, {run.name for run in scope.experiment.runs}
        reference = given["reference"] if given["reference"] in runs else None
        return cls(
            given["method"], reference, given["topology"], ObiSettings(**given.get("obi") or given.get("obiwarp", {}))
        )


def align(scope: Scope, settings: AlignSettings, *, join: bool = False) -> Analysis:
    """With `join`, the runs of the current alignment stay as they are, and the others are added by its settings."""
    store, subject, runs = scope.store, scope.experiment, scope.experiment.runs
    with store.reading() as connection:
        catalog.find_runs(connection, [subject], [settings.reference] if settings.reference else [])
    earlier = _to_join(scope, settings) if join else None
    if len(runs) < 2:
        raise EstimateWithheldError(f'alignment needs two runs, and "{subject.name}" has {len(runs)}.')
    placed_before = {row["run"] for row in (earlier.summary["runs"] if earlier else ()) if row["status"] != "unaligned"}
    if earlier and (placed_before >= {run.name for run in runs} or not staleness(scope, earlier)):
        log.info(f"analysis {earlier.id} has every run already, so there is nothing to join")
        return warn_if_stale(scope, earlier)
    q_values = q_values_if_any(scope, renew)
    asked = asdict(AlignSettings.kept(earlier, scope)) | {"joined": earlier.id} if earlier else asdict(settings)
    task = Task(scope, steps.ALIGN, asked, [q_values])
    if stored := task.stored_equal():
        return stored
    settings = AlignSettings.of(earlier) if earlier else settings
    with job_runner(store, scope.workers) as runner:
        outlines = list(runner.results(partial(outline_of, store, run, q_values) for run in runs))
        reference, placed = _place(store, outlines, settings, earlier, runner)

    kept = {row["run"]: row for row in (earlier.summary["runs"] if earlier else ()) if row["status"] != "unaligned"}
    rows = [
        kept.get(run.name) or _row(outlines, index, reference, placed, settings.method)
        for index, run in enumerate(runs)
    ]
    if _by_signal_alone(outlines, settings.method) and not _hits_decided_any(rows, settings.method):
        task.parents.clear()  # Other q-values would give the same warps.
    name = runs[reference].name
    task.remarks.note(f"{len(placed)} of {counted(len(runs), 'run')} are aligned to {name}")
    for warning in _warnings(rows):
        task.remarks.warn(warning, Code.POOR_ALIGNMENT)

    parameters: dict[str, Any] = {"method": settings.method, "reference": name, "topology": settings.topology}
    if settings.method == "obiwarp":
        gaps = {"gap_init": settings.obi.steps.gap_init, "gap_elongation": settings.obi.steps.gap_elongation}
        parameters["obiwarp"] = asdict(settings.obi) | gaps
    used = {"q_values": q_values and q_values.id, "joined": earlier and earlier.id}
    with task.record(parameters, {"runs": rows}, files_of(runs), used=used) as (connection, analysis):
        for index, placement in placed.items():
            warps.save_warp(connection, analysis.id, runs[index].id, placement.warp)
    return analysis


def _place(
    store: Store, outlines: list[RunOutline], settings: AlignSettings, earlier: Analysis | None, runner: JobRunner
) -> tuple[int, dict[int, Placement]]:
    """The reference, and the warp of each run that fits."""
    runs = [each.facts for each in outlines]
    usable = [index for index, each in enumerate(outlines) if not each.unfit_for(settings.method)]
    if len(usable) < 2:
        poor = next(each for each in outlines if each.unfit_for(settings.method))
        raise EstimateWithheldError(
            f"fewer than two runs can be aligned. Of {poor.facts.name}: {poor.unfit_for(settings.method)}."
        )
    by_signal = _by_signal_alone(outlines, settings.method)
    ions = (None if by_signal else each.confident if len(each.confident.ion) else each.top_hits for each in outlines)
    similarity = similarity_of([sketch(each.marks, own) for each, own in zip(outlines, ions, strict=True)])
    reference = _reference(outlines, usable, similarity, settings)
    placed = {reference: Placement(Warp.identity(*outlines[reference].span_s or ()))}
    if earlier:
        with store.reading() as connection:
            known = warps.stored_warps(connection, earlier)
        placed |= {index: Placement(known[run.name]) for index, run in enumerate(runs) if run.name in known}
    aligner = RunAligner.of(StoredSignals(store), outlines, settings.method, settings.obi)
    anchors = [index in usable and (index == reference or not run.is_blank) for index, run in enumerate(runs)]
    network = Network(aligner, similarity, [run.fraction for run in runs], anchors, runner.results)
    return reference, network.align(usable, placed, settings.topology)


def _by_signal_alone(outlines: Sequence[RunOutline], method: Method) -> bool:
    """Whether partners and the reference can be chosen without identifications."""
    return method in ("obiwarp", "signal-map") or (method == "auto" and all(each.marks for each in outlines))


def _hits_decided_any(rows: list[dict[str, Any]], method: Method) -> bool:
    """`auto` turns to identifications wherever landmarks fail."""
    return method == "auto" and any(row["status"] != "reference" and row.get("method") != "landmarks" for row in rows)


def _to_join(scope: Scope, settings: AlignSettings) -> Analysis:
    if settings != AlignSettings():
        raise MspireError("--join keeps the settings of the alignment that it joins, so give no others.")
    if not (earlier := current(scope, roles.WARPS)):
        raise MspireError(f'"{scope.experiment.name}" has no alignment to join. Run mspire align first.')
    return earlier


def _reference(outlines: Sequence[RunOutline], usable: list[int], similarity: Floats, settings: AlignSettings) -> int:
    if settings.reference:
        index = next((index for index, each in enumerate(outlines) if each.facts.name == settings.reference), None)
        if index is None or index not in usable:
            why = "it has no data" if index is None else outlines[index].unfit_for(settings.method)
            raise MspireError(f"{settings.reference} cannot be the reference: {why}.")
        return index
    samples = [index for index in usable if not outlines[index].facts.is_blank] or usable
    if settings.method != "identifications":
        samples = [index for index in samples if outlines[index].marks] or samples
    times = (each.marks.rt_s if each.marks else each.top_hits.rt_s for each in outlines)
    return most_central(
        similarity,
        np.array([np.quantile(each if len(each) else [0], np.linspace(0.1, 0.9, 9)) for each in times]),
        samples,
    )


def _row(
    outlines: Sequence[RunOutline], index: int, reference: int, placed: dict[int, Placement], method: Method
) -> dict[str, Any]:
    own = outlines[index]
    row: dict[str, Any] = {"run": own.facts.name, "run_id": own.facts.id, "scatter_s": None}
    if index == reference:
        return row | {"status": "reference"}
    if index not in placed:
        return row | {"status": "unaligned", "reason": own.unfit_for(method) or _why_unaligned(own, method)}
    warp, via, link = placed[index]
    assert via is not None and link and own.span_s
    eluting = own.marks.rt_s if own.marks and len(own.marks.rt_s) else np.array(own.span_s)
    uncertainty = float(np.median(warp.uncertainty_at(eluting)))
    row |= {
        "status": "aligned",
        "aligned_with": outlines[via].facts.name,
        "method": link.method,
        "similarity": link.similarity,
    }
    row["astray_s"] = link.astray_s
    row |= {"scatter_s": warp.scatter_s or None, "uncertainty_s": None if np.isnan(uncertainty) else uncertainty}
    row["difference_s"], row["variability"] = standards.chromatographic_measures(warp, (eluting.min(), eluting.max()))
    return row | accuracy_of(outlines, index, reference, placed)


def _why_unaligned(run: RunOutline, method: Method) -> str:
    blank = "it is a blank, and " if run.facts.is_blank else ""
    if run.marks and method != "identifications":
        return (
            f"{blank}it shares no more with the aligned runs than chance gives, "
            f"among its {counted(len(run.marks.mz), 'chromatographic peak')}"
        )
    return (
        f"{blank}too few of its {counted(len(run.top_hits.ion), 'identified ion')} are in the aligned runs, "
        "and in the same order"
    )


def _warnings(rows: list[dict[str, Any]]) -> list[str]:
    warnings = [f"{row['run']} is not aligned: {row['reason']}" for row in rows if row["status"] == "unaligned"]
    warnings += [
        f"the warp of {row['run']} lies {row['astray_s']:.0f} s from the peaks that the runs share, "
        f"so {row['method']} may have lost its path. Try --method auto."
        for row in rows
        if row.get("astray_s")
    ]
    return warnings + [
        f"the time standards of {row['run']} are further apart after alignment ({row['aad_after_s']:.1f} s) than "
        f"before ({row['aad_before_s']:.1f} s)"
        for row in rows
        if row.get("standards") and row["aad_after_s"] > 1.2 * row["aad_before_s"] + 1
    ]
