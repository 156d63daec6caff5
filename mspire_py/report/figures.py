"""Plotly figures, as plain dictionaries."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.wording import percent

Figure = dict[str, Any]
Curve = tuple[list[float], list[int]]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
_MOST_POINTS = 400
_BINS = 60


def _layout(x_title: str, y_title: str, **x_axis: Any) -> dict[str, Any]:
    axis = {"gridcolor": "#e8e8e8", "zeroline": False, "linecolor": GREY, "automargin": True}
    return {
        "xaxis": axis | {"title": {"text": escape(x_title)}} | x_axis,
        "yaxis": axis | {"title": {"text": y_title}, "rangemode": "tozero", "tickformat": ",~r"},
        "legend": {"orientation": "h", "y": 1.12},
        "margin": {"t": 30, "r": 15, "b": 50, "l": 60},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "height": 360,
    }


def _marker(x: float, label: str) -> dict[str, Any]:
    line = {
        "type": "line",
        "x0": x,
        "x1": x,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": GREY, "dash": "dot", "width": 1},
    }
    text = {"x": x, "yref": "paper", "y": 1, "text": label, "showarrow": False, "xanchor": "left", "yanchor": "top"}
    return {"shapes": [line], "annotations": [text]}


def acceptance_curve(target_q: Floats) -> Curve:
    """Targets accepted at each q-value, thinned to points that lie on the true curve."""
    q, counts = np.unique(target_q, return_counts=True)
    kept = np.arange(len(q))
    if len(q) > _MOST_POINTS:
        kept = np.unique(np.searchsorted(q, np.geomspace(q[0], q[-1], _MOST_POINTS) * (1 + 1e-9), side="right") - 1)
    return q[kept].tolist(), np.cumsum(counts)[kept].tolist()


def acceptance_figure(curves: Mapping[str, Curve], threshold: float) -> Figure:
    lowest = [curve[0][0] for curve in curves.values() if curve[0]]
    widest = min(1.0, max(0.1, 2 * threshold, *(1.5 * q for q in lowest)))
    traces = []
    for (level, (q, accepted)), colour, dash in zip(curves.items(), (BLUE, GREEN), ("solid", "dash"), strict=False):
        shown = int(np.searchsorted(q, widest, side="right"))
        x, y = [0.0, *q[:shown], widest], [0, *accepted[:shown], accepted[shown - 1] if shown else 0]
        name = {"psm": "PSMs"}.get(level, level + "s")
        traces.append(
            {
                "name": name,
                "x": [100 * each for each in x],
                "y": y,
                "mode": "lines",
                "line": {"shape": "hv", "color": colour, "dash": dash},
            }
        )
    layout = _layout("False identification rate (q-value, %)", "Targets accepted", range=[0, 100 * widest])
    return {"data": traces, "layout": layout | _marker(100 * threshold, percent(threshold))}


def score_figure(scores: Floats, is_decoy: Bools, analysis: Analysis) -> Figure:
    """Decoy counts are divided by the decoy ratio, so that they stand for the false targets."""
    name, ratio, cutoff = (
        analysis.parameters["score"],
        analysis.parameters["decoy_ratio"],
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
    decoy_name = "Decoys" if ratio == 1 else f"Decoys / {ratio:g}"
    traces = []
    for label, chosen, weight, colour in (
        ("Targets", ~is_decoy, 1, BLUE),
        (decoy_name, is_decoy, 1 / ratio, VERMILION),
    ):
        counts = (np.histogram(scores[chosen].clip(edges[0], edges[-1]), edges)[0] * weight).tolist()
        line = {"shape": "hv", "color": colour, "width": 1.5}
        traces.append(
            {
                "name": label,
                "x": edges.tolist(),
                "y": [*counts, counts[-1]],
                "mode": "lines",
                "line": line,
                "fill": "tozeroy",
                "fillcolor": colour + "33",
            }
        )
    marker = {} if cutoff is None else _marker(float(cutoff), f"{percent(analysis.parameters['threshold'])} FIR")
    return {"data": traces, "layout": _layout(name, "Spectra") | marker}
