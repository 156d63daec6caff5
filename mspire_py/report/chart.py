"""One description of a chart, drawn by Plotly in the page and by Matplotlib in a file."""

from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, Literal, NamedTuple

from mspire_py.model.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, BLACK = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
    "#000000",
)
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)


@dataclass
class Series:
    name: str
    """Empty to leave it out of the legend."""
    x: list[float]
    y: list[float]
    colour: str
    shape: Literal["line", "steps", "area", "points"] = "line"
    dashed: bool = False
    band: tuple[list[float], list[float]] | None = None
    thin: bool = False


class Image(NamedTuple):
    """Values on an even grid, from the bottom row up. Only image files show it."""

    values: Floats
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    title: str


@dataclass
class Chart:
    title: str
    x_title: str
    y_title: str
    series: list[Series]
    markers: list[tuple[float, str]] = field(default_factory=list)
    """Upright lines, each with its label."""
    x_range: tuple[float, float] | None = None
    from_zero: bool = True
    image: Image | None = None


def for_plotly(chart: Chart) -> dict[str, Any]:
    traces: list[dict[str, Any]] = []
    for each in chart.series:
        if each.band:
            outline = {
                "x": each.x + each.x[::-1],
                "y": each.band[0] + each.band[1][::-1],
                "mode": "lines",
                "line": {"width": 0},
            }
            traces.append(
                outline | {"fill": "toself", "fillcolor": each.colour + "26", "showlegend": False, "hoverinfo": "skip"}
            )
        line = {
            "color": each.colour,
            "width": 1.0 if each.thin else 1.8,
            "dash": "dash" if each.dashed else "solid",
            "shape": "linear" if each.shape == "line" else "hv",
        }
        trace = {"name": escape(each.name), "x": each.x, "y": each.y, "showlegend": bool(each.name), "line": line}
        trace |= {"mode": "markers" if each.shape == "points" else "lines", "marker": {"color": each.colour, "size": 4}}
        traces.append(trace | ({"fill": "tozeroy", "fillcolor": each.colour + "33"} if each.shape == "area" else {}))
    axis = {"gridcolor": "#e8e8e8", "zeroline": False, "linecolor": GREY, "automargin": True}
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "dash": "dot", "width": 1}}
    label = {"yref": "paper", "y": 1, "showarrow": False, "xanchor": "left", "yanchor": "top"}
    layout = {
        "xaxis": axis
        | {"title": {"text": escape(chart.x_title)}}
        | ({"range": chart.x_range} if chart.x_range else {}),
        "yaxis": axis
        | {
            "title": {"text": escape(chart.y_title)},
            "rangemode": "tozero" if chart.from_zero else "normal",
            "tickformat": ",~r",
        },
        "shapes": [upright | {"x0": x, "x1": x} for x, _ in chart.markers],
        "annotations": [label | {"x": x, "text": escape(text)} for x, text in chart.markers],
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "margin": {"t": 30, "r": 15, "b": 55, "l": 60},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "height": 360,
    }
    return {"data": traces, "layout": layout}


def save_image(charts: list[Chart], path: Path) -> None:
    """Side by side, up to three in a row. The suffix gives the format."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = 2 if len(charts) == 4 else min(len(charts), 3)
    rows = -(-len(charts) // columns)
    # A name from a user's file is text, even if it has dollar signs.
    with rc_context(
        {"text.parse_math": False, "svg.fonttype": "none", "axes.spines.top": False, "axes.spines.right": False}
    ):
        figure = Figure(figsize=(6.4 if columns == 1 else 4.8 * columns, 4.0 * rows), dpi=150, layout="constrained")
        for number, chart in enumerate(charts, 1):
            _draw(chart, figure.add_subplot(rows, columns, number))
        figure.savefig(path)


def _draw(chart: Chart, axes: Any) -> None:
    for each in chart.series:
        style = {"color": each.colour, "label": each.name or None, "linewidth": 0.8 if each.thin else 1.5}
        if each.shape == "points":
            axes.plot(each.x, each.y, ".", markersize=1 if each.thin else 3, **style)
        else:
            axes.plot(
                each.x,
                each.y,
                "--" if each.dashed else "-",
                drawstyle="default" if each.shape == "line" else "steps-post",
                **style,
            )
        if each.shape == "area":
            axes.fill_between(each.x, each.y, step="post", color=each.colour, alpha=0.2, linewidth=0)
        if each.band:
            axes.fill_between(each.x, *each.band, color=each.colour, alpha=0.15, linewidth=0)
    for x, text in chart.markers:
        axes.axvline(x, color=GREY, linestyle=":", linewidth=1)
        axes.annotate(
            text,
            (x, 1),
            xycoords=("data", "axes fraction"),
            xytext=(3, -3),
            textcoords="offset points",
            va="top",
            fontsize=9,
        )
    axes.set(
        xlabel=chart.x_title,
        ylabel=chart.y_title,
        xlim=chart.x_range,
    )
    if image := chart.image:
        drawn = axes.imshow(
            image.values, "Blues", aspect="auto", origin="lower", extent=(*image.x_range, *image.y_range)
        )
        axes.figure.colorbar(drawn, ax=axes, label=image.title)
        axes.set(xlim=image.x_range, ylim=image.y_range)
    elif chart.from_zero:
        axes.set_ylim(bottom=min(0, *(min(each.y, default=0) for each in chart.series), 0))
    axes.set_title(chart.title, loc="left", fontweight="bold", fontsize=11)
    if not chart.image:
        axes.grid(color="#e8e8e8")
    axes.set_axisbelow(True)
    if any(each.name for each in chart.series):
        axes.legend(frameon=bool(chart.image), fontsize=9)
