"""The charts of an experiment's newest analyses, for the report or as image files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.report import alignment_charts, fir_charts, quant_charts
from mspire_py.report.chart import Chart, save_image
from mspire_py.services.alignments import find_alignment, rows_of_runs
from mspire_py.services.notes import log
from mspire_py.services.quantities import find_transfer
from mspire_py.services.results import analysis_of_kind, q_value_analyses
from mspire_py.store import catalog, competition, spectra, transfers, warps
from mspire_py.store.engine import Store

_SUFFIXES = (".png", ".svg", ".pdf")


def acceptance_curves(store: Store, analysis: Analysis) -> dict[str, fir_charts.Curve]:
    with store.reading() as connection:
        ranked = {
            row["level"]: competition.ranked(connection, analysis.id, row["level"])
            for row in analysis.summary["levels"]
        }
    return {level: fir_charts.acceptance_curve(each.q_value[~each.is_decoy]) for level, each in ranked.items()}


def score_chart(store: Store, analysis: Analysis) -> Chart:
    with store.reading() as connection:
        ranked = competition.ranked(connection, analysis.id, "psm")
    return fir_charts.score_chart(ranked.score, ranked.is_decoy, analysis)


def _q_values(store: Store, experiment: str | None, analysis: int | None) -> Analysis:
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
    found = q_value_analyses(store, [subject], analysis, required=True)[subject.id]
    if found.kind == "filter":
        raise MspireError(f"analysis {found.id} is a filter, which has one threshold and no curve.")
    return found


def _sbv(store: Store, experiment: str | None, analysis: int | None) -> Analysis:
    from mspire_py.services.sbv import SbvSettings, sbv

    return analysis_of_kind(
        store, [experiment] if experiment else [], "sbv", analysis, lambda: sbv(store, experiment, SbvSettings())
    )


def _acceptance(store: Store, analysis: Analysis) -> list[Chart]:
    return [fir_charts.acceptance_chart(acceptance_curves(store, analysis), analysis.parameters["threshold"])]


def alignment_charts_of(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[Chart]:
    """The warps, and the chromatograms before and after."""
    rows, reference = rows_of_runs(store, analysis, runs), analysis.parameters["reference"]
    with store.reading() as connection:
        stored = warps.stored_warps(connection, analysis)
        totals = {row["run"]: spectra.survey_totals(connection, row["run_id"])[::2] for row in rows}
    chosen = {name: stored[name] for name in totals if name in stored}
    aligned_first = {name: totals[name] for name in (*chosen, *totals)}
    return [
        alignment_charts.warp_chart(chosen, reference),
        *alignment_charts.chromatogram_charts(aligned_first, chosen, reference),
    ]


def _matrices(store: Store, analysis: Analysis, runs: Sequence[str], *, signal_map: bool) -> list[Chart]:
    from mspire_py.services import judging

    return (judging.signal_map_charts if signal_map else judging.similarity_charts)(store, analysis, runs)


def transfer_charts(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[Chart]:
    with store.reading() as connection:
        q_values = {
            row["run"]: transfers.transfer_donors(connection, analysis.id, [row["run_id"]])[2]
            for row in rows_of_runs(store, analysis, runs)
        }
    return [quant_charts.transfer_chart(q_values, analysis.parameters["threshold"])]


def _comparison(store: Store, experiment: str | None, analysis: int | None) -> Analysis:
    from mspire_py.services.compare import find_comparison

    return find_comparison(store, experiment, analysis)


def _differences(store: Store, analysis: Analysis, _: Sequence[str]) -> list[Chart]:
    from mspire_py.services.compare import difference_charts

    return difference_charts(store, analysis)


_Find = Callable[[Store, str | None, int | None], Analysis]
_Draw = Callable[[Store, Analysis, Sequence[str]], list[Chart]]
PLOTS: dict[str, tuple[_Find, _Draw]] = {
    "fir": (_q_values, lambda store, analysis, _: _acceptance(store, analysis)),
    "scores": (_q_values, lambda store, analysis, _: [score_chart(store, analysis)]),
    "plateau": (_sbv, lambda _, analysis, __: fir_charts.plateau_charts(analysis)),
    "sbv": (_sbv, lambda _, analysis, __: [fir_charts.bias_chart(analysis)]),
    "warps": (find_alignment, lambda *given: alignment_charts_of(*given)[:1]),
    "chromatograms": (find_alignment, lambda *given: alignment_charts_of(*given)[1:]),
    "similarity": (find_alignment, partial(_matrices, signal_map=False)),
    "signal-map": (find_alignment, partial(_matrices, signal_map=True)),
    "transfers": (find_transfer, transfer_charts),
    "differences": (_comparison, _differences),
}


def plot(
    store: Store,
    experiment: str | None,
    what: str,
    out: Path | None = None,
    analysis: int | None = None,
    runs: Sequence[str] = (),
) -> Path:
    out = out or Path(f"{what}.png")
    if what not in PLOTS:
        raise MspireError(f'there is no plot "{what}". Choose from {", ".join(PLOTS)}.')
    if out.suffix.lower() not in _SUFFIXES:
        raise MspireError(f"{out}: a plot's name ends in one of {', '.join(_SUFFIXES)}.")
    find, draw = PLOTS[what]
    if runs and find in (_q_values, _sbv, _comparison):
        raise MspireError(f"the {what} plot covers the whole experiment, and takes no --run.")
    found = find(store, experiment, analysis)
    charts = [chart for chart in draw(store, found, runs) if chart.series or chart.image]
    if not charts:
        raise EstimateWithheldError(f"analysis {found.id} has nothing to plot. Run mspire {found.kind} to see why.")
    out.parent.mkdir(parents=True, exist_ok=True)
    save_image(charts, out)
    log.info(f"plotted analysis {found.id} in {out}")
    return out
