"""Charts of error rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.wording import NOUNS, percent
from mspire_py.report.chart import BLACK, BLUE, GREEN, GREY, PALETTE, VERMILION, Chart, Series

Curve = tuple[list[float], list[int]]
_MOST_POINTS = 400
_BINS = 60


def acceptance_curve(target_q: Floats) -> Curve:
    """Targets accepted at each q-value, thinned to points that lie on the true curve."""
    q, counts = np.unique(target_q, return_counts=True)
    kept = np.arange(len(q))
    if len(q) > _MOST_POINTS:
        kept = np.unique(
            np.searchsorted(q, np.geomspace(max(q[0], 1e-6), q[-1], _MOST_POINTS) * (1 + 1e-9), side="right") - 1
        )
    return q[kept].tolist(), np.cumsum(counts)[kept].tolist()


def acceptance_chart(curves: Mapping[str, Curve], threshold: float) -> Chart:
    widest = min(1.0, max(0.1, 2 * threshold, *(1.5 * q[0] for q, _ in curves.values() if q)))
    series = []
    for (level, (q, accepted)), colour in zip(curves.items(), (BLUE, GREEN, VERMILION), strict=False):
        shown = int(np.searchsorted(q, widest, side="right"))
        x, y = [0.0, *q[:shown], widest], [0, *accepted[:shown], accepted[shown - 1] if shown else 0]
        series.append(
            Series(
                NOUNS[level] + "s", [100 * each for each in x], [*map(float, y)], colour, "steps", level == "peptide"
            )
        )
    marker = (100 * threshold, percent(threshold))
    return Chart(
        "Hits against FIR",
        "False identification rate (q-value, %)",
        "Targets accepted",
        series,
        [marker],
        (0, 100 * widest),
    )


def score_chart(scores: Floats, is_decoy: Bools, analysis: Analysis) -> Chart:
    """Decoy counts are divided by the decoy ratio, so that they stand for the false targets."""
    name, ratio, cutoff = (
        analysis.parameters["score"],
        analysis.parameters["decoy_ratio"] or 1,
        analysis.summary["levels"][0]["cutoff"],
    )
    positive = scores[scores > 0]
    if (
        not analysis.parameters["higher_is_better"]
        and len(positive)
        and scores.min() >= 0
        and positive.max() > 1e3 * positive.min()
    ):
        name, scores = f"-log10 {name}", -np.log10(np.maximum(scores, positive.min()))
        cutoff = None if cutoff is None else -np.log10(max(cutoff, positive.min()))
    # A few extreme scores would squeeze all others into a bar or two; they join the outermost bins.
    low, high = np.quantile(scores, 0.002, method="higher"), np.quantile(scores, 0.998, method="lower")
    edges = np.linspace(low, high if high > low else low + 1, _BINS + 1)
    series = []
    for label, chosen, weight, colour in (
        ("Targets", ~is_decoy, 1, BLUE),
        ("Decoys" if ratio == 1 else f"Decoys / {ratio:g}", is_decoy, 1 / ratio, VERMILION),
    ):
        counts = (np.histogram(scores[chosen].clip(edges[0], edges[-1]), edges)[0] * weight).tolist()
        series.append(Series(label, edges.tolist(), [*counts, counts[-1]], colour, "area"))
    markers = [] if cutoff is None else [(float(cutoff), f"{percent(analysis.parameters['threshold'])} FIR")]
    return Chart("Target and decoy scores", name, "Spectra", series, markers)


def plateau_charts(sbv: Analysis) -> list[Chart]:
    """For each validator, the share of indicators down the ranked list, between its plateau and its background."""
    edges, charts = sbv.summary["profiles"]["edges"], []
    for row in sbv.summary["rows"]:
        if shares := sbv.summary["profiles"]["shares"].get(row["validator"]):
            series = [Series("Indicators", edges, [100 * each for each in (*shares, shares[-1])], BLUE, "steps")]
            series.append(
                Series("Among false hits", [0, edges[-1]], [100 * row["false_share"]] * 2, VERMILION, dashed=True)
            )
            if row["true_share"] is not None:
                series.append(Series("Plateau", [0, row["plateau"]], [100 * row["true_share"]] * 2, BLACK))
            title = row["validator"].capitalize()[0] + row["validator"][1:] + " (left out)" * bool(row["left_out"])
            markers = [(row["plateau"], "plateau ends")] * bool(row["plateau"])
            charts.append(
                Chart(title, f"Target {NOUNS[row['level']]}s, best first", "Share of indicators (%)", series, markers)
            )
    return charts


def bias_chart(sbv: Analysis) -> Chart:
    """Each validator's estimate against the claimed FIR, or with no claim against the number accepted."""
    claimed, curves = sbv.summary["claimed"], dict[str, list[dict[str, Any]]]()
    for row in sbv.summary["curve"]:
        if row.get("fir") is not None:
            curves.setdefault(row["validator"], []).append(row)
    series = []
    for index, (name, rows) in enumerate(curves.items()):
        x = [100 * row["threshold"] if claimed else row["accepted"] for row in rows]
        fir, low, high = ([100.0 * (row.get(key) or 0) for row in rows] for key in ("fir", "fir_low", "fir_high"))
        shape: Any = "line" if len(rows) > 1 else "points"
        if name == "combined":
            series.append(Series("combined, with 95% interval", x, fir, BLACK, shape, band=(low, high)))
        else:
            series.append(Series(name, x, fir, PALETTE[index % len(PALETTE)], shape))
    if claimed and series:
        series.append(Series("agreement", [0, max(series[0].x)], [0, max(series[0].x)], GREY, dashed=True))
    return Chart(
        "Sample bias against the claimed FIR" if claimed else "FIR by sample bias",
        "Claimed FIR (%)" if claimed else "Hits accepted",
        "FIR by sample bias (%)",
        series,
    )
