"""Charts of which proteins changed. Each takes the rows of one contrast."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspire_py.model.wording import percent
from mspire_py.report.chart import BLUE, DASHED, DOTTED, GREY, VERMILION, Chart, Series, rounded

_MOST_UNCHANGED = 3000
_BINS = 20
_PALE = "#9a9a9a"


def volcano_chart(title: str, rows: Sequence[dict[str, Any]], threshold: float) -> Chart:
    rows = [row for row in rows if row["p_value"] is not None and row["log2_fold"] is not None]
    fold, p_value, q_value = (np.array([row[key] for row in rows]) for key in ("log2_fold", "p_value", "q_value"))
    is_absent, is_called = np.isinf(fold), q_value <= threshold
    edge = 1.15 * np.abs(fold[~is_absent]).max(initial=1)
    x, y = fold.clip(-edge, edge), -np.log10(p_value.clip(1e-300))

    def points(name: str, chosen: Any, colour: str, **style: Any) -> Series:
        at = np.flatnonzero(chosen)
        at = at[:: len(at) // _MOST_UNCHANGED + 1] if colour == _PALE else at
        labels = [rows[each]["gene"] or rows[each]["protein"][:40] for each in at.tolist()]
        return Series(name, rounded(x[at]), rounded(y[at], 2), colour, "points", labels=labels, **style)

    series = [points("Not called", ~is_called, _PALE, thin=True)]
    for name, side, colour in (("Down", fold < 0, BLUE), ("Up", fold > 0, VERMILION)):
        series.append(points(name, is_called & side & ~is_absent, colour, thin=is_called.sum() > 300))
        absent = "Absent from the " + ("case" if name == "Down" else "control")
        series.append(points(absent, is_called & side & is_absent, colour, dash=DOTTED))
    caption = f"Coloured proteins have a q-value of at most {percent(threshold)}."
    if is_absent.any():
        caption += " Those that one side lacks have no fold, and stand at the edges."
    if (~is_called).sum() >= _MOST_UNCHANGED:
        caption += " The grey ones are thinned."
    return Chart(title, "log2 fold", "-log10 p-value", [each for each in series if each.x], caption=caption)


def p_value_chart(title: str, rows: Sequence[dict[str, Any]]) -> Chart:
    counts, edges = np.histogram([row["p_value"] for row in rows if row["p_value"] is not None], _BINS, (0, 1))
    series = [
        Series("Proteins", rounded(edges), rounded([*counts, counts[-1]]), BLUE, "area"),
        Series("If spread evenly", [0, 1], [float(counts.mean())] * 2, GREY, dash=DASHED),
    ]
    caption = (
        "Changed proteins pile up at the left, and the rest should lie level. Testing for a minimum ratio moves "
        "them to the right. A hump in the middle suggests a batch that the design lacks."
    )
    return Chart(f"{title}: p-values", "p-value", "Proteins", series if counts.any() else [], caption=caption)
