"""A chart as Plotly takes it. Plotly reads text as markup, so all of it is escaped."""

from collections.abc import Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from mspire_py.report.chart import GREY, MISSING, Chart, Image, Series

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "triangle-up", "x")
_MOST_TICKS = 24


def plotly_script() -> str:
    """Read from the package's files: importing plotly would take longer than the rest of the report."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def for_plotly(chart: Chart) -> dict[str, Any]:
    traces = [_heat_map(chart, chart.image)] if chart.image else []
    traces += [trace for each in chart.series for trace in _traces(each, 1000 if chart.x_is_date else 1)]
    x_axis, y_axis = _axis(chart.x_title, chart.x_names), _axis(chart.y_title, chart.y_names)
    x_axis |= ({"range": chart.x_range} if chart.x_range else {}) | ({"type": "date"} if chart.x_is_date else {})
    if chart.image:
        x_axis["showgrid"] = y_axis["showgrid"] = False
    else:
        y_axis |= {"rangemode": "tozero" if chart.from_zero else "normal", "tickformat": ",~r"}
        y_axis |= {"range": chart.y_range} if chart.y_range else {}
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "dash": "dot", "width": 1}}
    label = {"yref": "paper", "y": 1, "showarrow": False, "xanchor": "left", "yanchor": "top", "bgcolor": "#fff"}
    legend_letters = sum(len(each.name) + 9 for each in chart.series if each.name)
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "shapes": [upright | {"x0": x, "x1": x} for x, _ in chart.markers],
        "annotations": [label | {"x": x, "text": _text(text)} for x, text in chart.markers]
        + [label for each in chart.series if each.shape == "sticks" for label in _stick_labels(each)],
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "font": {"size": 12}, "maxheight": 0.6},
        "showlegend": legend_letters > 0,
        "margin": {"t": 15, "r": 15, "b": 45, "l": 60},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "plot_bgcolor": MISSING if chart.image else "#fff",
        "height": 320 + 19 * (legend_letters // 60) + 100 * (len(chart.y_names) > 10),
    }
    return {"data": traces, "layout": layout}


def _text(text: str) -> str:
    return escape(text, quote=False)


def _axis(title: str, names: Sequence[str]) -> dict[str, Any]:
    axis = {"gridcolor": "#e8e8e8", "zeroline": False, "linecolor": GREY, "automargin": True}
    axis["title"] = {"text": _text(title), "standoff": 8, "font": {"size": 13}}
    if len(names) > _MOST_TICKS:
        return axis | {"showticklabels": False, "ticks": ""}
    return axis | ({"tickvals": list(range(len(names))), "ticktext": list(map(_text, names))} if names else {})


def _traces(series: Series, x_scale: int) -> list[dict[str, Any]]:
    x = [x_scale * each for each in series.x]
    trace: dict[str, Any] = {"name": _text(series.name), "x": x, "y": series.y, "showlegend": bool(series.name)}
    trace |= {"hovertext": list(map(_text, series.labels))} if series.labels else {}
    if series.shape == "bars":
        return [trace | {"type": "bar", "marker": {"color": series.colour}}]
    if series.shape == "sticks":
        stems = {
            "x": [each for at in x for each in (at, at, None)],
            "y": [each for y in series.y for each in (0, y, None)],
        }
        line = {"color": series.colour, "width": 1.0 if series.thin else 1.6}
        return [trace | stems | {"mode": "lines", "line": line, "hovertext": "", "xhoverformat": ".4f"}]
    trace |= {
        "mode": {"points": "markers", "marked line": "lines+markers"}.get(series.shape, "lines"),
        "marker": {"color": series.colour, "size": 3 if series.thin else 7, "symbol": _SYMBOLS[series.dash]},
        "line": {
            "color": series.colour,
            "width": 1.0 if series.thin else 1.8,
            "dash": _DASHES[series.dash],
            "shape": "hv" if series.shape in ("steps", "area") else "linear",
        },
    }
    trace |= {"fill": "tozeroy", "fillcolor": series.colour + "33"} if series.shape == "area" else {}
    if not series.band:
        return [trace]
    band = {"x": x + x[::-1], "y": series.band[0] + series.band[1][::-1], "mode": "lines", "line": {"width": 0}}
    return [
        band | {"fill": "toself", "fillcolor": series.colour + "26", "showlegend": False, "hoverinfo": "skip"},
        trace,
    ]


def _stick_labels(series: Series) -> list[dict[str, Any]]:
    above = {"showarrow": False, "textangle": -90, "yanchor": "bottom", "font": {"size": 11, "color": series.colour}}
    labelled = zip(series.labels or (), series.x, series.y, strict=False)
    return [above | {"x": x, "y": y, "text": _text(text)} for text, x, y in labelled if text]


def _heat_map(chart: Chart, image: Image) -> dict[str, Any]:
    low, high = image.limits or (None, None)
    digits = 4 if image.limits and image.limits[1] - image.limits[0] < 1 else 2
    return {
        "type": "heatmap",
        "z": [[None if np.isnan(cell) else cell for cell in row] for row in image.values.round(digits).tolist()],
        "zmin": low,
        "zmax": high,
        "colorscale": list(zip((0, 0.5, 1), image.colours, strict=True)),
        "colorbar": {"title": {"text": _text(image.title), "side": "right", "font": {"size": 13}}, "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "%{text}: %{z}<extra></extra>",
        # The page joins these into a text for each cell.
        "meta": {"rows": list(map(_text, chart.y_names)), "columns": list(map(_text, chart.x_names))},
    }
