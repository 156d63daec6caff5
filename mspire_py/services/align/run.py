"""`mspire align`: puts an experiment's runs on one clock, and stores the warps."""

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
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted
from mspire_py.services.align.inputs import StoredSignals, outline_of
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance.lookup import ALIGN_KIND, find_analysis, q_values_if_any
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog, warps
from mspire_py.store.engine import Store
from mspire_py.store.runs import run_facts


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
        given = analysis.parameters
        return cls(given["method"], given["reference"], given["topology"], ObiSettings(**given.get("obiwarp", {})))


def align(
    store: Store, experiment: str | None, settings: AlignSettings, *, join: bool = False, workers: int | None = None
) -> Analysis:
    """With `join`, the runs of the newest alignment stay as they are, and the others are added by its settings."""
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        runs = run_facts(connection, subject.id)
        catalog.find_runs(connection, [subject], [settings.reference] if settings.reference else [])
    earlier = _to_join(store, subject.name, settings) if join else None
    settings = AlignSettings.of(earlier) if earlier else settings
    if len(runs) < 2:
        raise EstimateWithheldError(f'alignment needs two runs, and "{subject.name}" has {len(runs)}.')
    q_values = q_values_if_any(store, subject)
    with job_runner(store, workers) as runner:
        outlines = list(runner.results(partial(outline_of, store, run, q_values) for run in runs))
        usable = [index for index, each in enumerate(outlines) if not each.unfit_for(settings.method)]
        if len(usable) < 2:
            poor = next(each for each in outlines if each.unfit_for(settings.method))
            raise EstimateWithheldError(
                f"fewer than two runs can be aligned. Of {poor.facts.name}: {poor.unfit_for(settings.method)}."
            )
        similarity = similarity_of(
            [sketch(each.marks, each.confident if len(each.confident.ion) else each.top_hits) for each in outlines]
        )
        reference = _reference(outlines, usable, similarity, settings)
        placed = {reference: Placement(Warp.identity(*outlines[reference].span_s or ()))}
        if earlier:
            with store.reading() as connection:
                known = warps.stored_warps(connection, earlier)
            placed |= {index: Placement(known[run.name]) for index, run in enumerate(runs) if run.name in known}
        aligner = RunAligner.of(StoredSignals(store), outlines, settings.method, settings.obi)
        anchors = [index in usable and (index == reference or not run.is_blank) for index, run in enumerate(runs)]
        placed = Network(aligner, similarity, [run.fraction for run in runs], anchors, runner.results).align(
            usable, placed, settings.topology
        )
    kept = {row["run"]: row for row in (earlier.summary["runs"] if earlier else ()) if row["status"] != "unaligned"}
    rows = [
        kept.get(run.name) or _row(outlines, index, reference, placed, settings.method)
        for index, run in enumerate(runs)
    ]
    parameters: dict[str, Any] = {
        "method": settings.method,
        "reference": runs[reference].name,
        "topology": settings.topology,
    }
    parameters |= (
        {
            "obiwarp": asdict(settings.obi)
            | {"gap_init": settings.obi.steps.gap_init, "gap_elongation": settings.obi.steps.gap_elongation}
        }
        if settings.method == "obiwarp"
        else {}
    )
    files = sorted({file_id for run in runs for file_id in run.files})
    inputs = {"known_files": files, "q_values": q_values and q_values.id, "joined": earlier and earlier.id}
    summary = {"runs": rows, "warnings": _warnings(rows)}
    with store.writing() as connection:
        analysis = analyses.save_analysis(
            connection, subject.id, ALIGN_KIND, parameters=parameters, inputs=inputs, summary=summary, file_ids=files
        )
        for index, placement in placed.items():
            warps.save_warp(connection, analysis.id, runs[index].id, placement.warp)
    log.info(
        f"analysis {analysis.id}: "
        f"{len(placed)} of {counted(len(runs), 'run')} are on the clock of {runs[reference].name}"
    )
    for warning in analysis.summary["warnings"]:
        log.warning(warning)
    return analysis


def _to_join(store: Store, experiment: str, settings: AlignSettings) -> Analysis:
    if settings != AlignSettings():
        raise MspireError("--join keeps the settings of the alignment that it joins, so give no others.")
    if not (earlier := find_analysis(store, [experiment], ALIGN_KIND, quiet=True)):
        raise MspireError(f'"{experiment}" has no alignment to join. Run mspire align first.')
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
