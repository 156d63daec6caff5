"""Fills the template. The page holds its own scripts and styles, so it works offline."""

import json
from dataclasses import dataclass, field
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mspire_py.model.analysis import Analysis
from mspire_py.model.version import VERSION
from mspire_py.model.wording import NOUNS, percent
from mspire_py.report.chart import Chart, for_plotly


@dataclass
class Findings:
    experiment: str
    simulated: bool = False
    fir: Analysis | None = None
    proteins: Analysis | None = None
    sbv: Analysis | None = None
    alignment: Analysis | None = None
    transfer: Analysis | None = None
    quant: Analysis | None = None
    withheld: dict[str, str] = field(default_factory=dict)
    """By step: why it has no analysis."""
    problems: list[str] = field(default_factory=list)
    charts: dict[str, list[Chart]] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    tsv_names: list[str] = field(default_factory=list)

    @property
    def analyses(self) -> list[Analysis]:
        return [each for each in vars(self).values() if isinstance(each, Analysis)]


def render(findings: Findings) -> str:
    environment = Environment(
        loader=PackageLoader("mspire_py.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": lambda number: "" if number is None else f"{number:,}",
        "percent": lambda share: "" if share is None else percent(share),
        "decimal": lambda number: "" if number is None else f"{number:,.2f}",
        "sentence": lambda text: text[:1].upper() + text[1:].rstrip(".") + ".",
    }
    file_warnings = [
        f"in {file['file']}, {text}" for file in findings.tables["files"] for text in json.loads(file["warnings"])
    ]
    return environment.get_template("report.html").render(
        vars(findings),
        attention=[
            *findings.problems,
            *(text for each in findings.analyses for text in each.summary["warnings"]),
            *_link_warnings(findings),
            *file_warnings,
        ],
        style=files("mspire_py.report").joinpath("report.css").read_text(encoding="utf-8"),
        plotly=_plotly_script() if findings.charts else "",
        figures={
            f"{section}-{number}": for_plotly(chart)
            for section, charts in findings.charts.items()
            for number, chart in enumerate(charts)
        },
        nouns=NOUNS,
        version=VERSION,
    )


def _link_warnings(findings: Findings) -> list[str]:
    poor = (search for search in findings.tables["searches"] if search["link_rule"] and search["linked_share"] < 0.9)
    return [
        f"only {percent(each['linked_share'])} of the queries in {each['file']} are linked to a scan" for each in poor
    ]


def _plotly_script() -> str:
    """Read from the package's files: importing plotly would take longer than the rest of the report."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
