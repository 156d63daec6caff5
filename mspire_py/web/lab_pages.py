"""The pages of the lab, an experiment and a run."""

from typing import Any

from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import percent
from mspire_py.report import run_charts
from mspire_py.services.differential.tables import change_table
from mspire_py.services.quality.tables import quality_table
from mspire_py.services.report.differential_section import change_charts
from mspire_py.services.report.overviews import Overview
from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece, shown_as
from mspire_py.web.list_pages import CHANGES, change_leads
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

_ANSWERS = {"experiment": str, "psms": int, "peptides": int, "proteins": int, "decoy_fir": float, "sbv_fir": float}
_ANSWERS |= {"sbv_low": float, "sbv_high": float, "verdict": str}
_ATTENTION = dict.fromkeys(("experiment", "run", "problem", "detail"), str)
_RUNS = "run condition replicate fraction acquired_at scans accepted_psms imported_ions mass_error_ppm kind"
_QUALITY = "instrument identified_ions identification_rate area_share peak_width_s relative_intensity mass_error_ppm"
_QUALITY += " missed_cleavage_share contaminant_share failed_s stands_apart"


def _accepted(row: links.Row, column: str) -> str:
    """The list of what an answer counts. An experiment with no PSMs has another program's ions."""
    if row.get("psms") is None:
        return links.listed("quantities" if column == "proteins" else "ions")(row)
    what, limit = ("groups", "protein_threshold") if column == "proteins" else (column, "threshold")
    return links.listed(what, max_q=row[limit], decoys="false")(row)


def _report(row: links.Row) -> str:
    return links.address("/report", experiment=row["experiment"])


_ANSWER_LEADS: dict[str, links.Link] = {
    "psms": lambda row: _accepted(row, "psms"),
    "peptides": lambda row: _accepted(row, "peptides"),
    "proteins": lambda row: _accepted(row, "proteins"),
    "ions": links.listed("ions"),
    **dict.fromkeys(("decoy_fir", "sbv_fir", "sbv_low", "sbv_high"), _report),
}


def _attention(rows: list[dict[str, Any]], columns: str, runs: set[tuple[str, str]]) -> Block:
    def run(row: links.Row) -> str | None:
        """A finding may be of a sample, which has no page."""
        return links.run(row) if (row["experiment"], row["run"]) in runs else None

    grid = Grid("attention", Table.of(_ATTENTION, rows), columns, leads={"run": run}, rows_on_page=10)
    return Block("Needs attention", grid) if rows else Block("Needs attention", text="Nothing.")


def _runs_of(overviews: dict[str, Overview]) -> set[tuple[str, str]]:
    return {(name, row["run"]) for name, each in overviews.items() for row in each.runs.records()}


def lab(reader: Reader) -> View:
    every = reader.overviews.every()
    columns = _ANSWERS | {"threshold": float, "protein_threshold": float}
    answers = Grid(
        "experiments",
        Table.of(columns, (each.answer for each in every.values())),
        " ".join(_ANSWERS),
        leads=_ANSWER_LEADS,
    )
    quality = sorted((row for each in every.values() for row in each.quality), key=lambda row: row["acquired_at"] or "")
    drift = [each for each in run_charts.drift_charts(quality) if each]
    return View(
        "The lab",
        [
            Block("Experiments", answers, ticks=list(every)),
            _attention([row for each in every.values() for row in each.attention], "", _runs_of(every)),
            Block(
                "Run quality over time",
                text="" if drift else "This takes runs with dates, for which mspire quality or analyze has been run.",
                charts=drift,
                choices=[Piece("The figures of every run", "/list/run_quality")] if quality else [],
            ),
        ],
    )


def experiment(reader: Reader, name: str) -> View:
    overview, about = reader.overviews.of(name), {"experiment": name}
    answer, found = overview.answer, overview.found
    labels = {"psms": f"PSMs at {percent(answer['threshold'])}", "peptides": "peptides", "proteins": "protein groups"}
    labels |= {"ions": f"ions of {answer['measured_by']}", "decoy_fir": f"false, by {answer['estimated_by']}"}
    labels |= {"sbv_fir": "false, by sample bias"}
    numbers = [
        (label, Piece(shown_as(key, answer[key]), _ANSWER_LEADS[key](answer)))
        for key, label in labels.items()
        if answer[key] is not None
    ]
    lists = {roles.QUANTITIES: ("Quantities", "quantities"), roles.TRANSFERS: ("Transfers", "transfers")}
    choices = [Piece(text, links.listed(what)(about)) for role, (text, what) in lists.items() if role in found]
    choices += [Piece("The whole report", _report(about))]
    blocks = [
        Block(text=answer["verdict"], numbers=numbers, choices=choices),
        _attention(overview.attention, "run problem detail", _runs_of({name: overview})),
    ]
    if changed := found.get(roles.DIFFERENTIAL):
        table = change_table(reader.store, changed)
        grid = Grid("changes", table, CHANGES, about, change_leads(), rows_on_page=10)
        blocks.append(Block("Which proteins changed", grid, answer["changes"], change_charts(changed, table)[:2]))
    blocks.append(Block("Runs", Grid("runs", overview.runs, _RUNS, about, _run_leads(answer))))
    return View(name, blocks, subtitle="This study is simulated." if overview.is_simulated else "")


def _run_leads(answer: links.Row) -> dict[str, links.Link]:
    return {
        "scans": links.listed("scans", "run"),
        "accepted_psms": links.listed("psms", "run", max_q=answer["threshold"], decoys="false"),
        "imported_ions": links.listed("ions", "run"),
        "features": links.listed("features", "run"),
        "mass_error_ppm": links.run,
    }


def run(reader: Reader, experiment: str, name: str) -> View:
    overview, about = reader.overviews.of(experiment), {"experiment": experiment, "run": name}
    facts = next((row for row in overview.runs.records() if row["run"] == name), None)
    if facts is None:
        raise MspireError(f'"{experiment}" has no run "{name}".')
    labels = {
        "scans": "scans",
        "accepted_psms": "accepted PSMs",
        "imported_ions": "imported ions",
        "features": "features",
    }
    leads = _run_leads(overview.answer)
    numbers = [(label, Piece(f"{facts[key]:,}", leads[key](about))) for key, label in labels.items() if facts[key]]
    choices = [Piece("Every hit", links.listed("psms", "run")(about))] if facts["searches"] else []
    moved = overview.found.get(roles.TRANSFERS)
    if moved and any(row["run"] == name for row in moved.summary["runs"]):
        choices.append(Piece("Transfers to it", links.listed("transfers", "run")(about)))
    blocks = [
        Block(numbers=numbers, choices=choices),
        _attention([row for row in overview.attention if row["run"] == name], "problem detail", set()),
    ]
    if quality := [row for row in overview.quality if row["run"] == name]:
        blocks.append(
            Block(
                "Quality", Grid("quality", quality_table(quality), _QUALITY), charts=run_charts.course_charts(quality)
            )
        )
    said = (f"{key} {facts[key]}" for key in ("condition", "replicate", "fraction") if facts[key] is not None)
    subtitle = ", ".join([*said, *([f"acquired {facts['acquired_at']}"] if facts["acquired_at"] else [])])
    return View(name, blocks, [Piece(experiment, links.experiment(about))], subtitle[:1].upper() + subtitle[1:])
