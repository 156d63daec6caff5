"""Charts of error rates."""

from collections.abc import Mapping, Sequence

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.wording import percent
from mspire_py.report.chart import (
    BLUE,
    DASHED,
    VERMILION,
    Chart,
    Series,
    of_many,
    rounded,
    styled,
)

Curve = Sequence[Sequence[float]]
"""q-values, and the targets accepted at each."""


def acceptance_chart(
    curves: Mapping[str, Curve], threshold: float, title: str = "Hits against FIR", noun: str = "Targets"
) -> Chart:
    widest = min(1.0, max(0.1, 2 * threshold, *(1.5 * q[0] for q, _ in curves.values() if q)))
    series = []
    for name, (q, accepted), style in styled(curves):
        shown = int(np.searchsorted(q, widest, side="right"))
        x, y = [0.0, *q[:shown], widest], [0, *accepted[:shown], accepted[shown - 1] if shown else 0]
        series.append(Series(name, rounded(100 * np.array(x), 4), y, shape="steps", **style))
    return Chart(
        title,
        "False identification rate (q-value, %)",
        f"{noun} accepted",
        series,
        [(100 * threshold, percent(threshold))],
        (0, 100 * widest),
        caption=of_many(len(curves), "experiments"),
    )


def score_chart(analysis: Analysis) -> Chart:
    """Decoy counts are divided by the decoy ratio, so that they stand for the false targets."""
    name, ratio = analysis.parameters["score"], analysis.parameters["decoy_ratio"] or 1
    bins, cutoff = analysis.summary["overview"]["histogram"], analysis.summary["levels"][0]["cutoff"]
    if bins["floor"]:
        name, cutoff = f"-log10 {name}", None if cutoff is None else -np.log10(max(cutoff, bins["floor"]))
    kinds = [
        ("Targets", "targets", 1, BLUE),
        ("Decoys" + (f" / {ratio:g}" if ratio != 1 else ""), "decoys", ratio, VERMILION),
    ]
    series = [
        Series(label, bins["edges"], rounded(np.array([*bins[key], bins[key][-1]]) / size), colour, "area")
        for label, key, size, colour in kinds
    ]
    markers = [] if cutoff is None else [(float(cutoff), f"{percent(analysis.parameters['threshold'])} FIR")]
    caption = "The winning hit of each spectrum. The outermost bins hold any scores beyond them."
    return Chart("Target and decoy scores", f"Score ({name})", "Spectra", series, markers, caption=caption)


def decoy_fit_chart(analysis: Analysis) -> Chart:
    decoys, targets = analysis.summary["overview"]["decoy_fit"]
    false = rounded(np.array([0, *decoys]) / (analysis.parameters["decoy_ratio"] or 1), 1)
    series = [
        Series("Targets", false, [0, *targets], BLUE),
        Series("As many as the decoys predict", [0, false[-1]], [0, false[-1]], VERMILION, dash=DASHED),
    ]
    return Chart(
        "Do the decoys model the false targets?",
        "False targets by the decoys, from the worst score up",
        "Targets with those scores",
        series if decoys else [],
        caption="The worst hits are nearly all false, so the line should start along the dashes, and rise as true hits "
        "set in. If it starts above them, the FIR may be too low; if below, too high.",
    )
