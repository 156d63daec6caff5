"""What a page holds, and its HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined

from mspire_py.model.version import VERSION
from mspire_py.model.wording import sentence
from mspire_py.report.chart import Chart
from mspire_py.report.page import for_script
from mspire_py.report.plotly_figure import for_plotly
from mspire_py.web.grid import Grid, Piece

_TEMPLATES = Environment(
    loader=PackageLoader("mspire_py.web", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["sentence"] = sentence


@dataclass
class Block:
    title: str = ""
    grid: Grid | None = None
    text: str = ""
    charts: Sequence[Chart] = ()
    choices: Sequence[Piece] = ()
    """A row of links. One with no address is where the reader is."""
    numbers: Sequence[tuple[str, Piece]] = ()
    sequence: Sequence[Piece] = ()
    """A protein's residues. Those with an address are covered."""
    ticks: Sequence[str] = ()
    """Experiments to choose for a report."""
    choices_are: str = ""
    """Words before the links."""
    anchor: str = ""


@dataclass
class View:
    title: str
    blocks: list[Block] = field(default_factory=list)
    above: Sequence[Piece] = ()
    """The pages that it lies under."""
    subtitle: str = ""


def render(view: View, path: str, asked: Mapping[str, str], warnings: Sequence[str]) -> str:
    """`warnings` may grow while the tables are read."""
    grids = [each.grid and each.grid.laid_out(path, asked) for each in view.blocks]
    figures = [for_plotly(chart) for each in view.blocks for chart in each.charts if chart]
    return _TEMPLATES.get_template("page.html").render(
        view=view,
        blocks=list(zip(view.blocks, grids, strict=True)),
        figures=figures and for_script(figures),
        path=path,
        query=asked.get("q", "") if path == "/search" else "",
        warnings=warnings,
        version=VERSION,
    )
