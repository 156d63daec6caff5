"""One description of a chart, drawn by Plotly in the page and by Matplotlib in a file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, product
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from mspire_py.model.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY, BLACK, MISSING = "#555555", "#000000", "#c8c8c8"
NEUTRAL = "#8c99a3"
"""For bars that stand for several runs, which must not seem to be one run's."""
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
SOLID, DASHED, DOTTED, DASH_DOTTED = range(4)
MOST_LINES = 4 * len(PALETTE)

_STYLES = list(product(range(4), PALETTE))
_LONG_NAME = 16
_Value = TypeVar("_Value")


@dataclass
class Series:
    name: str
    """Empty to leave it out of the legend."""
    x: list[float]
    y: list[float]
    colour: str
    shape: Literal["line", "steps", "area", "points", "marked line", "bars", "sticks"] = "line"
    dash: int = SOLID
    band: tuple[list[float], list[float]] | None = None
    thin: bool = False
    labels: list[str] | None = None
    """Shown when the pointer is on a point. Those of sticks stand above them."""
    of: str | None = None
    """The run, or whatever else, that its colour and dash stand for."""


class Image(NamedTuple):
    """Values on an even grid, from the bottom row up. NaN is grey."""

    values: Floats
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    title: str
    limits: tuple[float, float] | None = None
    """Of the colours, which diverge from white if the first is negative."""

    @classmethod
    def of_cells(cls, values: Floats, title: str, limits: tuple[float, float]) -> "Image":
        """A cell on each whole number, to go with a chart's names."""
        return cls(values, (-0.5, values.shape[1] - 0.5), (-0.5, values.shape[0] - 0.5), title, limits)

    @property
    def colours(self) -> list[str]:
        return [BLUE, "#ffffff", VERMILION] if self.limits and self.limits[0] < 0 else ["#ffffff", SKY, "#003a5c"]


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
    caption: str = ""
    x_names: Sequence[str] = ()
    """What 0, 1, 2 and so on stand for."""
    y_names: Sequence[str] = ()
    x_is_date: bool = False
    """Then x is in seconds since 1970."""
    y_range: tuple[float, float] | None = None
    is_wide: bool = False
    """It takes a row to itself."""

    def __post_init__(self) -> None:
        self.x_names, self.y_names = _shortened(self.x_names), _shortened(self.y_names)

    def __bool__(self) -> bool:
        return bool(self.series or self.image)


def _shortened(names: Sequence[str]) -> Sequence[str]:
    """Long names of runs leave no room for the chart, and mostly start with the same words."""
    if len(names) < 2 or max(map(len, names)) <= _LONG_NAME:
        return names
    starts = (names[0][: each.end()] for each in re.finditer(r"[\W_]", names[0]))
    shared = max((len(start) for start in starts if all(name.startswith(start) for name in names)), default=0)
    return [f"…{name[shared:]}" for name in names] if shared else names


def styled(items: Mapping[str, _Value]) -> Iterator[tuple[str, _Value, dict[str, Any]]]:
    """Each with a colour and a dash of its own. Of too many, an even spread."""
    names = list(items)
    shown = [names[at] for at in np.unique(np.linspace(0, len(names) - 1, min(len(names), MOST_LINES)).astype(int))]
    for name, (dash, colour) in zip(shown, cycle(_STYLES)):
        yield name, items[name], {"colour": colour, "dash": dash, "of": name}


def keep_run_styles(charts: Iterable[Chart], runs: Sequence[str]) -> None:
    """Gives each run the same colour and dash in all these charts, whichever other runs a chart has."""
    styles = dict(zip(runs, cycle(_STYLES)))
    for chart in (each for each in charts if all(series.of is None or series.of in styles for series in each.series)):
        for series in chart.series:
            if series.of:
                series.dash, series.colour = styles[series.of]


def of_many(count: int, noun: str = "runs") -> str:
    """For the caption of a chart whose lines `styled` has thinned."""
    return f" It shows {MOST_LINES} of the {count:,} {noun}." if count > MOST_LINES else ""


def rounded(values: Any, digits: int = 3) -> list[float]:
    return list(np.asarray(values, float).round(digits).tolist())


def minutes(seconds: Floats) -> list[float]:
    return rounded(seconds / 60)
