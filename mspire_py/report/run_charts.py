"""Charts of how each run went, and of how alike the samples are."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.report.chart import NEUTRAL, Chart, Image, Series, minutes, of_many, rounded, styled

Rows = Sequence[Mapping[str, Any]]

_MOST_NAMED = 40
# The title, the axis and a factor for each figure.
_FIGURES = {
    "peak_width_s": ("Peak width", "Median at half height (s)", 1),
    "identification_rate": ("Identification rate", "MS/MS scans identified (%)", 100),
    "ms2_injection_ms": ("Injection time", "Median of MS/MS scans (ms)", 1),
    "mean_charge": ("Charge", "Mean of the identifications (e)", 1),
    "missed_cleavage_share": ("Digestion", "With a missed cleavage (%)", 100),
    "contaminant_share": ("Contaminants", "Of the identifications (%)", 100),
}
_DRIFTING = _FIGURES | {
    "ion_current": ("Ion current", "Mean of survey scans (millions)", 1e-6),
    "mass_error_ppm": ("Mass error", "Median (ppm)", 1),
}


def course_charts(rows: Rows) -> list[Chart]:
    """Of too many runs, those that stand apart are shown first."""

    def lines(course: str, most: float = np.inf, factor: float = 1.0) -> list[Series]:
        known = {row["run"]: row for row in rows if row["courses"].get(course)}
        apart = {name: row for name, row in known.items() if row["stands_apart"]}
        shown = list(styled(known))
        if {name for name, _, _ in shown} < known.keys() and apart:
            others = [name for name, _, _ in shown if name not in apart][: max(len(shown) - len(apart), 0)]
            shown = list(styled(apart | {name: known[name] for name in others}))
        points = (np.array(row["courses"][course]) for _, row, _ in shown)
        return [
            Series(
                name, minutes(x), rounded(factor * y.clip(max=most)), thin=bool(apart) and name not in apart, **style
            )
            for (name, _, style), (x, y) in zip(shown, points, strict=True)
        ]

    own, many = "Time in the run (min)", of_many(len(rows))
    signal = "ion current" if any(row["ion_current"] for row in rows) else "ions, counted and weighed by their size,"
    against = f"A run's {signal} over the median of its peers', with its loading taken out. The axis ends at 3."
    return [
        Chart("Ion current", own, "Total per MS1 scan (millions)", lines("ion_current", factor=1e-6), caption=many),
        Chart(
            "Identifications over time",
            own,
            f"Accepted {'PSMs' if any(row['psms'] for row in rows) else 'ions'} per minute",
            lines("psms_per_minute"),
            caption=many,
        ),
        Chart(
            "Intensity against peers", "Aligned time (min)", "Ratio", lines("against_peers", 3), caption=against + many
        ),
    ]


def figure_charts(rows: Rows) -> list[Chart]:
    """A bar for each run, in its colour unless there are too many to have one each."""
    charts, names = [], [row["run"] for row in rows]
    styles = [style for _, _, style in styled(dict.fromkeys(names))]
    for figure, (title, y_title, factor) in _FIGURES.items():
        known = [at for at, row in enumerate(rows) if row[figure] is not None]
        values = rounded([factor * rows[at][figure] for at in known])
        series = [Series("", [*known], values, NEUTRAL, "bars", labels=[names[at] for at in known])]
        if len(styles) == len(names):
            series = [
                Series("", [at], [value], shape="bars", labels=[names[at]], **styles[at])
                for at, value in zip(known, values, strict=True)
            ]
        if any(row[figure] for row in rows):
            x_names = names if len(names) <= _MOST_NAMED else ()
            charts.append(Chart(title, "Run", y_title, series, x_names=x_names))
    return charts


def drift_charts(rows: Rows) -> list[Chart]:
    """Each figure by date, for each instrument."""
    charts = []
    for figure, (title, y_title, factor) in _DRIFTING.items():
        dated: dict[str, list[Mapping[str, Any]]] = {}
        for row in rows:
            if row["acquired_at"] and row[figure] is not None:
                dated.setdefault(row["instrument"] or "Unknown instrument", []).append(row)
        series = [
            Series(
                name,
                [datetime.fromisoformat(row["acquired_at"]).timestamp() for row in own],
                rounded([factor * row[figure] for row in own]),
                shape="points",
                labels=[row["run"] for row in own],
                **style,
            )
            for name, own, style in styled(dated)
        ]
        if any(any(each.y) for each in series):
            charts.append(Chart(title, "Acquired (UTC)", y_title, series, from_zero=False, x_is_date=True))
    return charts


def component_chart(
    scores: Floats, explained: Floats, proteins: int, samples: Sequence[str], conditions: Sequence[str | None]
) -> Chart:
    members: dict[str, list[int]] = {}
    for at, condition in enumerate(conditions):
        members.setdefault(condition or "No condition", []).append(at)
    series = [
        Series(
            name,
            rounded(scores[own, 0]),
            rounded(scores[own, 1]),
            shape="points",
            labels=[samples[at] for at in own],
            **style,
        )
        for name, own, style in styled(members)
    ]
    titles = [f"Component {at + 1} ({share:.0%} of the variance)" for at, share in enumerate(explained)]
    caption = f"Of the log intensities of the {proteins:,} protein groups that nine in ten samples measure."
    return Chart("Samples by principal components", titles[0], titles[1], series, from_zero=False, caption=caption)


def correlation_chart(correlations: Floats, samples: Sequence[str]) -> Chart:
    if np.isnan(correlations[~np.eye(len(samples), dtype=bool)]).all():
        return Chart("Correlation of samples", "Sample", "Sample", [])
    limits = float(np.clip(np.floor(100 * np.nanmin(correlations)) / 100, 0, 0.99)), 1.0
    return Chart(
        "Correlation of samples",
        "Sample",
        "Sample",
        [],
        image=Image.of_cells(correlations, "Pearson's r of the logs", limits),
        caption="Over the protein groups that both measure.",
        x_names=samples,
        y_names=samples,
    )
