"""Fills the template. The page holds its own scripts and styles, so it works offline."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from mspire_py.model.table import Table
from mspire_py.model.version import VERSION
from mspire_py.model.wording import percent, sentence
from mspire_py.report.chart import Chart
from mspire_py.report.plotly_figure import for_plotly, plotly_script
from mspire_py.report.table_headings import SHOWN

_MOST_ROWS = 500
_MOST_PROTEIN_ROWS = 200_000
_MOST_NAMES = 40_000
_LONGEST_TEXT = 90
_FORMS: dict[str, Callable[[Any], str]] = {"count": "{:,}".format, "percent": percent, "decimal": "{:,.2f}".format}


@dataclass
class Listing:
    """A table of the page. `name` is that of its TSV file."""

    name: str
    table: Table
    shows: Callable[[dict[str, Any]], bool] = bool
    """Which rows the page shows."""
    data: dict[str, Any] | None = None
    """For a table that the page's script lays out."""

    def __post_init__(self) -> None:
        self.table = Table(self.table.columns, list(self.table.rows))


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    """Paragraphs. What stands between backticks is code."""
    listings: list[Listing] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    folded: bool = False
    lacks: str | None = None
    """Why it has nothing to show. It is then named in one line with the others that have nothing."""

    def __bool__(self) -> bool:
        return self.lacks is None


@dataclass
class Part:
    title: str
    sections: list[Section]
    experiment: str | None = None


@dataclass
class Page:
    title: str
    date: str
    threshold: float
    simulated: list[str]
    """The experiments that are."""
    answers: Listing
    attention: Listing
    parts: list[Part]
    leading: list[Part] = field(default_factory=list)
    """These stand before the table of contents."""
    outcomes: dict[str, list[str]] = field(default_factory=dict)
    """For each experiment, a sentence on each of its first contrasts."""

    @property
    def every_part(self) -> list[Part]:
        return [*self.leading, *self.parts]

    def listings(self) -> Iterator[tuple[str | None, Listing]]:
        """Each with its experiment, if it is of one."""
        yield from ((None, self.answers), (None, self.attention))
        yield from (
            (part.experiment, each)
            for part in self.every_part
            for section in part.sections
            for each in section.listings
        )


def render(page: Page, table_links: dict[str, str]) -> str:
    environment = Environment(
        loader=PackageLoader("mspire_py.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"count": _FORMS["count"], "percent": percent, "sentence": sentence, "laid_out": _laid_out}
    charts = [chart for part in page.every_part for section in part.sections for chart in section.charts if chart]
    proteins = [each.table for _, each in page.listings() if each.name == "protein_groups"]
    changes = [each.data for _, each in page.listings() if each.name == "differential"]
    own = files("mspire_py.report")
    return environment.get_template("report.html").render(
        page=page,
        table_links=table_links,
        style=own.joinpath("report.css").read_text(encoding="utf-8"),
        script=own.joinpath("report.js").read_text(encoding="utf-8"),
        plotly=plotly_script() if charts or changes else "",
        data=for_script({"figures": list(map(for_plotly, charts)), "changes": changes, **_protein_data(proteins)}),
        version=VERSION,
    )


def _laid_out(listing: Listing) -> dict[str, Any]:
    """A column with nothing in it is left out."""
    records = list(filter(listing.shows, listing.table.records()))
    columns = {
        key: each for key, each in SHOWN[listing.name].items() if any(row.get(key) is not None for row in records)
    }
    rows = [
        [("" if row[key] is None else _FORMS.get(kind, str)(row[key]), kind) for key, (_, kind) in columns.items()]
        for row in records[:_MOST_ROWS]
    ]
    return {"columns": list(columns.values()), "rows": rows, "more": len(records) - len(rows)}


def _protein_data(tables: list[Table]) -> dict[str, Any]:
    """Experiments share most of their proteins, so each name is given once."""
    names: dict[tuple[str, str], int] = {}
    listed = []
    for number, table in enumerate(tables, 1):
        records, rows = table.records(), []
        for row in records[: _MOST_PROTEIN_ROWS // len(tables)]:
            name = row["proteins"][: 3 * _LONGEST_TEXT], (row["description"] or "")[:_LONGEST_TEXT]
            if name not in names and len(names) >= _MOST_NAMES * (1 + number / len(tables)) / 2:
                break
            code = names.setdefault(name, len(names))
            rows.append(
                [code, row["peptides"], row["unique_peptides"], row["q_value"] and float(f"{row['q_value']:.2g}")]
            )
        listed.append({"rows": rows, "total": len(records)})
    return {"proteinNames": list(names), "proteinTables": listed}


def for_script(data: object) -> str:
    """JSON that cannot end its script element."""
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")
