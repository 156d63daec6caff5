"""`mspire plot`: any figure of the report, and some more, as an image file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.thresholds import Thresholds, check_threshold
from mspire_py.model.wording import NOUNS
from mspire_py.report import align_charts, fir_charts, match_charts, run_charts
from mspire_py.report.chart import Chart
from mspire_py.report.image_file import save_image
from mspire_py.report.page import Section
from mspire_py.report.sbv_charts import bias_chart, plateau_charts
from mspire_py.services.align.tables import rows_of_runs
from mspire_py.services.calibrate.tables import warp_charts
from mspire_py.services.differential.tables import change_table, find_differential
from mspire_py.services.evidence.chromatograms import chromatogram_charts
from mspire_py.services.evidence.coverage import coverage_charts, coverages
from mspire_py.services.evidence.spectrum import Tolerance, best_hit_annotated
from mspire_py.services.fir.save import at_threshold
from mspire_py.services.match.tables import find_match
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import ensure
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quality.tables import lab_quality, run_records
from mspire_py.services.query import gradients
from mspire_py.services.report import experiment_sections
from mspire_py.services.report.comparison_sections import Comparisons
from mspire_py.services.report.differential_section import change_charts
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.inputs import results_of
from mspire_py.store import spectra, warps
from mspire_py.store.engine import Store

_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Subject:
    """What a plot of evidence is of."""

    scan: int | None = None
    native_id: str | None = None
    peptide: str | None = None
    protein: str | None = None
    charge: int | None = None
    ppm: float | None = None
    tolerance_mz: float | None = None


_TOLERANCES = "ppm", "tolerance_mz"
_SUBJECTS = {
    "spectrum": ("scan", "native_id", "peptide", *_TOLERANCES),
    "xic": ("peptide", "charge", *_TOLERANCES),
    "coverage": ("protein",),
}


@dataclass
class _Asked:
    """Each method gives the charts of one plot, or some of them."""

    scope: Scope
    analysis: int | None
    runs: Sequence[str]
    threshold: float | None
    subject: Subject

    @property
    def store(self) -> Store:
        return self.scope.store

    @property
    def one(self) -> Scope:
        if len(self.scope.names) > 1:
            raise MspireError("this plot is of one experiment. Give one -e.")
        return self.scope

    def result(self, role: str) -> Analysis:
        return ensure(self.one, role, self.analysis)

    def q_values(self) -> Analysis:
        found = self.result(roles.Q_VALUES)
        if found.kind == steps.FILTER.kind:
            raise MspireError(f"analysis {found.id} is a filter, which has one threshold and no curve.")
        return at_threshold(self.scope, found, self.threshold)

    def acceptance(self) -> list[Chart]:
        if len(self.scope.names) > 1:
            return self.across(Comparisons.acceptance)
        found = self.q_values()
        curves = {NOUNS[each["level"]] + "s": each["curve"] for each in found.summary["levels"]}
        return [fir_charts.acceptance_chart(curves, found.parameters["threshold"])]

    def quality(self) -> list[Chart]:
        found = self.q_values()
        own, limits = self.scope.of(*found.experiments), Thresholds.of(found.parameters["threshold"])
        return experiment_sections.quality_charts_of(ExperimentResults(own, limits, {roles.Q_VALUES: found}))

    def warps(self) -> list[Chart]:
        return experiment_sections.warp_charts(self.store, self.result(roles.WARPS), self.runs)

    def chromatograms(self) -> list[Chart]:
        found = self.result(roles.WARPS)
        rows = rows_of_runs(self.store, found, self.runs)
        with self.store.reading() as connection:
            stored = warps.stored_warps(connection, found)
            totals = {row["run"]: spectra.survey_totals(connection, row["run_id"])[::2] for row in rows}
        return align_charts.chromatogram_charts(totals, stored, found.parameters["reference"])

    def matrices(self, *, signal_map: bool) -> list[Chart]:
        from mspire_py.services.align.charts import signal_map_charts, similarity_charts

        draw = signal_map_charts if signal_map else similarity_charts
        return draw(self.store, self.result(roles.WARPS), self.runs)

    def quantities(self) -> list[Chart]:
        return experiment_sections.quantity_figures(self.store, ensure(self.scope, roles.QUANTITIES, self.analysis))[1]

    def changes(self) -> list[Chart]:
        found = find_differential(self.scope, self.analysis)
        return change_charts(found, change_table(self.store, found))

    def differences(self) -> list[Chart]:
        from mspire_py.services.compare.charts import difference_charts
        from mspire_py.services.compare.tables import find_comparison

        return difference_charts(self.store, find_comparison(self.one, self.analysis))

    def spectrum(self) -> list[Chart]:
        if len(self.runs) != 1:
            raise MspireError("a spectrum is of one run. Give one --run.")
        of = self.subject
        tolerance = Tolerance(of.ppm, of.tolerance_mz)
        return best_hit_annotated(self.scope, self.runs[0], of.scan, of.native_id, of.peptide, tolerance).charts

    def xic(self) -> list[Chart]:
        of = self.subject
        return chromatogram_charts(self.one, of.peptide, self.runs, of.charge, Tolerance(of.ppm, of.tolerance_mz))

    def coverage(self) -> list[Chart]:
        max_q = self.threshold or Thresholds().psm
        return coverage_charts(coverages(self.store, self.scope.names, self.subject.protein, max_q))

    def across(self, section: Callable[[Comparisons], Section | list[Section]]) -> list[Chart]:
        if self.analysis is not None:
            raise MspireError("this plot uses each experiment's current analyses, and takes no --analysis.")
        made = section(Comparisons(results_of(self.scope, self.threshold)))
        sections = made if isinstance(made, list) else [made]
        if not (charts := [chart for each in sections for chart in each.charts if chart]):
            why = sections[0].lacks or " ".join(sections[0].text)
            raise EstimateWithheldError(f"there is nothing to plot. {why.replace('`', '')}")
        return charts


_OF_RUNS: dict[str, Callable[[_Asked], list[Chart]]] = {
    "spectrum": _Asked.spectrum,
    "xic": _Asked.xic,
    "warps": lambda asked: asked.warps()[:1],
    "residuals": lambda asked: asked.warps()[1:],
    "chromatograms": _Asked.chromatograms,
    "similarity": lambda asked: asked.matrices(signal_map=False),
    "signal-map": lambda asked: asked.matrices(signal_map=True),
    "transfers": lambda asked: experiment_sections.transfer_charts(
        asked.store, asked.result(roles.TRANSFERS), asked.runs
    ),
    "run-quality": lambda asked: experiment_sections.run_quality_charts(
        run_records(asked.store, [asked.result(roles.QUALITY)], asked.runs)
    ),
    "instrument-drift": lambda asked: run_charts.drift_charts(
        run_records(asked.store, lab_quality(asked.scope, asked.analysis), asked.runs)
    ),
    "gradient": lambda asked: gradients.gradient_charts(asked.store, asked.scope.names, asked.runs),
    "calibration": lambda asked: warp_charts(asked.store, asked.result(roles.CALIBRATIONS), asked.runs),
}
_AT_THRESHOLD: dict[str, Callable[[_Asked], list[Chart]]] = {
    "coverage": _Asked.coverage,
    "fir": _Asked.acceptance,
    "scores": lambda asked: [fir_charts.score_chart(asked.q_values())],
    "decoy-fit": lambda asked: [fir_charts.decoy_fit_chart(asked.q_values())],
    "mass-error": lambda asked: asked.quality()[:2],
    "charges": lambda asked: asked.quality()[2:3],
    "missed-cleavages": lambda asked: asked.quality()[3:],
    "experiments": lambda asked: asked.across(Comparisons.acceptance),
    "pooled": lambda asked: asked.across(Comparisons.pooled),
    "overlap": lambda asked: asked.across(Comparisons.overlap),
    "yield": lambda asked: asked.across(Comparisons.yields),
    "searches": lambda asked: asked.across(Comparisons.searches),
}
PLOTS: dict[str, Callable[[_Asked], list[Chart]]] = {
    **_AT_THRESHOLD,
    "plateau": lambda asked: plateau_charts(asked.result(roles.VALIDATION)),
    "sbv": lambda asked: [bias_chart(asked.result(roles.VALIDATION))],
    **_OF_RUNS,
    "matches": lambda asked: match_charts.match_charts(find_match(asked.scope, asked.analysis).summary),
    "completeness": lambda asked: asked.quantities()[:1],
    "replicates": lambda asked: asked.quantities()[1:2],
    "heat-map": lambda asked: asked.quantities()[2:3],
    "correlation": lambda asked: asked.quantities()[3:4],
    "pca": lambda asked: asked.quantities()[4:],
    "volcano": lambda asked: asked.changes()[::2],
    "p-values": lambda asked: asked.changes()[1::2],
    "differences": _Asked.differences,
}


def charts_of(
    scope: Scope, what: str, analysis: int | None, runs: Sequence[str], threshold: float | None, subject: Subject
) -> list[Chart]:
    if what not in PLOTS:
        raise MspireError(f'there is no plot "{what}". Choose from {", ".join(PLOTS)}.')
    if runs and what not in _OF_RUNS:
        raise MspireError(f"the {what} plot covers the whole experiment, and takes no --run.")
    if threshold is not None:
        check_threshold(threshold)
        if what not in _AT_THRESHOLD:
            raise MspireError(f"the {what} plot shows an analysis as it was made, and takes no --threshold.")
    for name, value in (vars(subject) | ({"analysis": analysis} if what in _SUBJECTS else {})).items():
        if value is not None and name not in _SUBJECTS.get(what, ()):
            raise MspireError(f"the {what} plot takes no --{name.replace('_', '-')}.")
    if not (charts := list(filter(None, PLOTS[what](_Asked(scope, analysis, runs, threshold, subject))))):
        raise EstimateWithheldError(
            f"the data has nothing to plot as {what}. mspire report says what each figure needs."
        )
    return charts


def plot(
    scope: Scope,
    what: str,
    out: Path | None = None,
    analysis: int | None = None,
    runs: Sequence[str] = (),
    threshold: float | None = None,
    subject: Subject | None = None,
) -> Path:
    out = out or Path(f"{what}.png")
    if what in PLOTS and out.suffix.lower() not in _SUFFIXES:
        raise MspireError(f"{out}: a plot's name ends in one of {', '.join(_SUFFIXES)}.")
    charts = charts_of(scope, what, analysis, runs, threshold, subject or Subject())
    out.parent.mkdir(parents=True, exist_ok=True)
    save_image(charts, out)
    log.info(f"the plot is in {out}")
    return out


@dataclass(frozen=True, repr=False)
class Picture:
    """A notebook shows it."""

    png: bytes

    @classmethod
    def of(cls, charts: list[Chart]) -> "Picture":
        save_image(charts, stream := BytesIO())
        return cls(stream.getvalue())

    def _repr_png_(self) -> bytes:
        return self.png
