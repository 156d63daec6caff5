"""Charts that set experiments or searches side by side."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from mspire_py.model.arrays import Ints
from mspire_py.model.wording import NOUNS, percent
from mspire_py.report.chart import BLUE, DASHED, GREY, VERMILION, Chart, Image, Series, rounded, styled

Rows = Sequence[Mapping[str, Any]]


def pooled_charts(rows: Rows, level: str) -> list[Chart]:
    """The error and the size of the pooled list, as experiments are added."""
    rows, noun = [row for row in rows if row["level"] == level], NOUNS[level] + "s"
    charts = []
    for key, scale, title, y_title in (
        ("fir", 100, f"Error of the pooled {noun}", "FIR by decoys (%)"),
        ("accepted", 1, f"Size of the pooled list of {noun}", noun.capitalize()),
    ):
        series = []
        for way, label, colour in (("joined", "Lists joined", VERMILION), ("recomputed", "Recomputed", BLUE)):
            if known := [(at, row) for at, row in enumerate(rows) if row[f"{way}_{key}"] is not None]:
                y = rounded([scale * row[f"{way}_{key}"] for _, row in known])
                series.append(Series(label, [at for at, _ in known], y, colour, "marked line", dash=way == "joined"))
        charts.append(Chart(title, "Experiment added", y_title, series, x_names=[row["added"] for row in rows]))
    return charts


def overlap_chart(shared: Ints, names: Sequence[str], level: str) -> Chart:
    """`shared` counts what each two experiments both accept."""
    own = np.diag(shared)[:, None]
    shares = np.where(own > 0, 100 * shared / np.maximum(own, 1), np.nan)
    return Chart(
        f"Shared {NOUNS[level]}s",
        "Also in",
        "Of those in",
        [],
        image=Image.of_cells(shares[::-1], "Share (%)", (0, 100)) if own.any() else None,
        x_names=names,
        y_names=names[::-1],
    )


def yield_chart(runs: Mapping[str, Rows], threshold: float) -> Chart:
    """`runs` has each experiment's."""
    dated = {name: [run for run in rows if run["acquired_at"] and run["spectra"]] for name, rows in runs.items()}
    series = [
        Series(
            name,
            [datetime.fromisoformat(run["acquired_at"]).timestamp() for run in rows],
            [run["accepted_psms"] for run in rows],
            shape="points",
            labels=[run["run"] for run in rows],
            **style,
        )
        for name, rows, style in styled({name: rows for name, rows in dated.items() if rows})
    ]
    y_title = f"PSMs in the run at a FIR of {percent(threshold)}"
    return Chart("Yield by acquisition date", "Acquired (UTC)", y_title, series, x_is_date=True)


def search_charts(rows: Rows) -> list[Chart]:
    """Precision against recall, and z-scores (Prince 2008, figures 3.5 to 3.8)."""
    curves: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        if row["accepted"]:
            curves.setdefault(row["search"], []).append(row)
    claimed, judged, z_scores = [], [], []
    for name, points, style in styled(curves):
        claimed.append(_precision_and_recall(name, points, "threshold", style))
        judged.append(_precision_and_recall(name, points, "sbv_fir", style))
        scored = [row for row in points if row["z"] is not None]
        z_scores.append(
            Series(
                name,
                rounded([100 - 100 * row["threshold"] for row in scored]),
                rounded([row["z"] for row in scored]),
                shape="marked line",
                **style,
            )
        )
    z_scores = [each for each in z_scores if each.x]
    if x := [value for each in z_scores for value in each.x]:
        z_scores.append(Series("", [min(x), max(x)], [0, 0], GREY, dash=DASHED))
    axes = "Recall (true PSMs)", "Precision (%)"
    return [
        Chart("As the decoys claim", *axes, claimed, from_zero=False),
        Chart("As sample bias finds", *axes, [each for each in judged if each.x], from_zero=False),
        Chart(
            "Accuracy of the claim",
            "Claimed precision (%)",
            "z (validators' standard deviations)",
            z_scores,
            from_zero=False,
            caption="Above zero, the decoys claim fewer errors than the validators find.",
        ),
    ]


def _precision_and_recall(name: str, points: Rows, fir: str, style: dict[str, Any]) -> Series:
    accepted, precision = (
        np.array([(row["accepted"], 1 - row[fir]) for row in points if row[fir] is not None]).reshape(-1, 2).T
    )
    return Series(name, rounded(accepted * precision, 0), rounded(100 * precision), shape="marked line", **style)
