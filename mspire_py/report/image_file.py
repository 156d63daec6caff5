"""Charts as PNG, SVG or PDF."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mspire_py.report.chart import GREY, MISSING, Chart, Image, Series

_DASHES, _SYMBOLS = ("-", "--", ":", "-."), "os^x"
_MOST_TICKS = 24


def save_image(charts: list[Chart], path: Path | BinaryIO) -> None:
    """Side by side, up to three in a row. The suffix gives the format, and a stream gets PNG."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    is_wide = any(each.is_wide for each in charts)
    columns = 1 if is_wide else 2 if len(charts) == 4 else min(len(charts), 3)
    width = 10 if is_wide else 6.4 if columns == 1 else 4.8 * columns
    rows = -(-len(charts) // columns)
    # A name from a user's file is text, even if it has dollar signs.
    style: Any = {
        "text.parse_math": False,
        "svg.fonttype": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with rc_context(style):
        figure = Figure(figsize=(width, 4.0 * rows), dpi=150, layout="constrained")
        for number, chart in enumerate(charts, 1):
            _draw(chart, figure.add_subplot(rows, columns, number))
        figure.savefig(path)


def _draw(chart: Chart, axes: Any) -> None:
    drawn = [(_draw_series(chart, at, each, axes), each.name) for at, each in enumerate(chart.series)]
    for x, text in chart.markers:
        axes.axvline(x, color=GREY, linestyle=":", linewidth=1)
        offset = {"xytext": (3, -3), "textcoords": "offset points"}
        axes.annotate(text, (x, 1), xycoords=("data", "axes fraction"), va="top", fontsize=9, **offset)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title, xlim=chart.x_range, axisbelow=True)
    axes.set_title(chart.title, loc="left", fontweight="bold", fontsize=11)
    if chart.image:
        _draw_image(chart.image, axes)
    else:
        axes.grid(color="#e8e8e8")
        if chart.from_zero:
            axes.set_ylim(bottom=min(0, *(min(each.y, default=0) for each in chart.series), 0))
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    _name_ticks(axes.xaxis, chart.x_names, slanted=sum(map(len, chart.x_names)) > 40)
    _name_ticks(axes.yaxis, chart.y_names, slanted=False)
    if chart.x_is_date:
        from matplotlib.dates import ConciseDateFormatter

        formatter: Any = ConciseDateFormatter
        axes.xaxis.set_major_formatter(formatter(axes.xaxis.get_major_locator()))
    if named := [pair for pair in drawn if pair[1]]:
        many = len(named) > 8
        axes.legend(*zip(*named, strict=True), frameon=bool(chart.image), fontsize=7 if many else 9, ncols=1 + many)


def _draw_series(chart: Chart, at: int, series: Series, axes: Any) -> Any:
    x: Any = np.array(series.x, int).astype("datetime64[s]") if chart.x_is_date else np.array(series.x)
    if series.shape == "bars":
        place, places = (0, 1) if series.of else (at, len(chart.series))  # A run's bar has its tick to itself.
        return axes.bar(x - 0.4 + 0.8 * (place + 0.5) / places, series.y, 0.8 / places, color=series.colour)
    if series.shape == "sticks":
        above = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center", "rotation": 90, "fontsize": 8}
        for text, *point in zip(series.labels or (), x, series.y, strict=False):
            axes.annotate(text, point, color=series.colour, **above)
        return axes.vlines(x, 0, series.y, color=series.colour, linewidth=0.6 if series.thin else 1.2)
    if series.shape == "area":
        axes.fill_between(x, series.y, step="post", color=series.colour, alpha=0.2, linewidth=0)
    if series.band:
        axes.fill_between(x, *series.band, color=series.colour, alpha=0.15, linewidth=0)
    return axes.plot(
        x,
        series.y,
        color=series.colour,
        linestyle="" if series.shape == "points" else _DASHES[series.dash],
        linewidth=0.8 if series.thin else 1.5,
        drawstyle="steps-post" if series.shape in ("steps", "area") else "default",
        marker=_SYMBOLS[series.dash] if series.shape in ("points", "marked line") else "",
        markersize=1 if series.thin else 3.5,
    )[0]


def _draw_image(image: Image, axes: Any) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    colours = LinearSegmentedColormap.from_list("", image.colours).with_extremes(bad=MISSING)
    low, high = image.limits or (None, None)
    extent = (*image.x_range, *image.y_range)
    smoothing = "nearest" if image.limits else None
    drawn = axes.imshow(
        image.values,
        colours,
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=low,
        vmax=high,
        interpolation=smoothing,
    )
    axes.figure.colorbar(drawn, ax=axes, label=image.title)
    axes.set(xlim=image.x_range, ylim=image.y_range)


def _name_ticks(axis: Any, names: Sequence[str], *, slanted: bool) -> None:
    if len(names) > _MOST_TICKS:
        axis.set_ticks([])
    elif names:
        axis.set_ticks(range(len(names)), names, **({"rotation": 45, "ha": "right"} if slanted else {}))
