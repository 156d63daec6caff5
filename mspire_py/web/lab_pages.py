"""The pages of the lab, an experiment and a run."""

from typing import Any

from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, percent
from mspire_py.report import run_charts
from mspire_py.report.chart import keep_run_styles
from mspire_py.services.differential.tables import change_table
from mspire_py.services.quality.tables import quality_table
from mspire_py.services.report.differential_section import change_charts
from mspire_py.services.report.overviews import Overview
from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece, shown_as
from mspire_py.web.list_pages import QUALITY, change_grid
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

_ANSWERS = {"experiment": str, "threshold": float, "psms": int, "peptides": int, "proteins": int, "decoy_fir": float}
_ANSWERS |= {"sbv_fir": float, "sbv_low": float, "sbv_high": float, "verdict": str}
_ATTENTION = dict.fromkeys(("experiment", "run", "problem", "detail"), str)
_UNREADABLE = {
    "run": None,
    "problem": "Cannot be read",
    "detail": "The server's log says why. mspire db check looks for damage.",
}
_RUNS = "run condition replicate fraction acquired_at scans accepted_psms imported_ions mass_error_ppm kind"
_MOST_VOLCANOES = 3
_SAMPLES = "run channel sample condition replicate role"
_ABOUT_ANSWERS = (
    "The counts are of what passes each experiment's threshold. The false discovery rate (FDR, which mspire also calls "
    "FIR) of its PSMs is estimated twice: by decoys, and without them by sample bias, with a 95% interval."
)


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
    every, damaged = reader.overviews.readable()
    attention = [_UNREADABLE | {"experiment": name} for name in damaged]
    attention += [row for each in every.values() for row in each.attention]
    columns = _ANSWERS | {"protein_threshold": float}
    # Another program's table may have no q-values for a threshold to act on.
    rows = [each.answer if each.is_judged else each.answer | {"threshold": None} for each in every.values()]
    answers = Grid(
        "experiments",
        Table.of(columns, rows),
        " ".join(_ANSWERS),
        leads=_ANSWER_LEADS,
        headings={"proteins": "Protein groups"},
    )
    quality = sorted((row for each in every.values() for row in each.quality), key=lambda row: row["acquired_at"] or "")
    drift = [each for each in run_charts.drift_charts(quality) if each]
    keep_run_styles(drift, sorted({series.of for each in drift for series in each.series if series.of}))
    return View(
        "The lab",
        [
            Block(
                "Experiments", answers, _ABOUT_ANSWERS if every else "Add some with mspire analyze.", ticks=list(every)
            ),
            _attention(attention, "", _runs_of(every)),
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
    labels = {
        "psms": f"PSMs at {percent(answer['threshold'])} FDR (FIR)",
        "peptides": "peptides",
        "proteins": "protein groups",
    }
    labels |= {"ions": f"ions of {answer['measured_by']}", "decoy_fir": f"false, by {answer['estimated_by']}"}
    labels |= {"sbv_fir": "false, by sample bias"}
    numbers = [
        (label, Piece(shown_as(key, answer[key]), _ANSWER_LEADS[key](answer)))
        for key, label in labels.items()
        if answer[key] is not None
    ]
    choices = [Piece("Quantities", links.listed("quantities")(about))] if roles.QUANTITIES in found else []
    choices += _transfers(overview, about)
    choices += (
        [Piece("Every hit", links.listed("psms")(about))]
        if any(row["searches"] for row in overview.runs.records())
        else []
    )
    choices += [Piece("Run quality", links.listed("run_quality")(about))] if overview.quality else []
    choices += [Piece("The whole report", _report(about))]
    blocks = [
        Block(text=answer["verdict"], numbers=numbers, choices=choices),
        _attention(overview.attention, "run problem detail", _runs_of({name: overview})),
    ]
    if changed := found.get(roles.DIFFERENTIAL):
        table = change_table(reader.store, changed)
        grid = change_grid(table, about=about, rows_on_page=10)
        charts = change_charts(changed, table)
        volcanoes = charts[: _MOST_VOLCANOES * 2 : 2]
        blocks.append(Block("Which proteins changed", grid, answer["changes"], volcanoes if volcanoes[1:] else charts))
    blocks.append(Block("Runs", Grid("runs", overview.runs, _RUNS, about, _run_leads(answer))))
    said = ["This study is simulated."] if overview.is_simulated else []
    return View(name, blocks + _channels(reader, about), subtitle=" ".join(said + _holds(reader, name)))


def _holds(reader: Reader, name: str) -> list[str]:
    said = []
    for row in reader.ask("list", name, what="pins").records():
        called = f' as "{row["name"]}"' if row["name"] else ""
        said.append(f"Its results are pinned{called}, by {row['pinned_by']} on {row['pinned_at'][:10]}.")
    return said + [f"It is locked by {row['locked_by']}." for row in reader.ask("list", name, what="locks").records()]


def _transfers(overview: Overview, about: links.Row) -> list[Piece]:
    """A link to the accepted ones, of the experiment or of one run, if there are any."""
    if not (moved := overview.found.get(roles.TRANSFERS)):
        return []
    count = sum(row.get("accepted") or 0 for row in moved.summary["runs"] if about.get("run") in (None, row["run"]))
    page = links.listed("transfers", "run", max_q=moved.parameters["threshold"])(about)
    return [Piece(f"{counted(count, 'match', 'matches')} between runs", page)] if count else []


def _channels(reader: Reader, about: links.Row) -> list[Block]:
    """What the sample sheet says of labelled runs."""
    table = reader.ask("list", about["experiment"], what="samples")
    rows = [row for row in table.records() if row["channel"] and about.get("run") in (None, row["run"])]
    rows.sort(key=lambda row: (row["run"], row["channel"]))
    return [Block("Channels", Grid("channels", Table.of(dict(table.columns), rows), _SAMPLES))] if rows else []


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
    choices += _transfers(overview, about)
    blocks = [
        Block(numbers=numbers, choices=choices),
        _attention([row for row in overview.attention if row["run"] == name], "problem detail", set()),
    ]
    if quality := [row for row in overview.quality if row["run"] == name]:
        counted_on = ["accepted_psms", "imported_ions", "features", "scans"]
        behind = next((leads[each] for each in counted_on if facts[each]), None)
        of_scans = dict.fromkeys(("relative_intensity", "failed_s"), leads["scans"]) if facts["scans"] else {}
        grid = Grid("quality", quality_table(quality), QUALITY, about, of_scans, behind=behind)
        blocks.append(Block("Quality", grid, charts=run_charts.course_charts(quality)))
    said = (f"{key} {facts[key]}" for key in ("condition", "replicate", "fraction") if facts[key] is not None)
    acquired = [f"acquired {shown_as('acquired_at', facts['acquired_at'])} UTC"] if facts["acquired_at"] else []
    subtitle = ", ".join([*said, *acquired])
    return View(
        name,
        blocks + _channels(reader, about),
        [Piece(experiment, links.experiment(about))],
        subtitle[:1].upper() + subtitle[1:],
    )
