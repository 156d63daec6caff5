"""Gathers what the report shows, and writes it with its tables."""

from pathlib import Path

from mspire_py.formats.table_writer import write_table
from mspire_py.model.analysis import Analysis
from mspire_py.model.filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.report import figures
from mspire_py.report.page import Findings, render
from mspire_py.services import database, query
from mspire_py.services.fir import summary_table
from mspire_py.store import competition
from mspire_py.store.engine import Store

_RUN_COLUMNS = {
    "run": str,
    "condition": str,
    "replicate": str,
    "fraction": int,
    "role": str,
    "scans": int,
    "ms1_scans": int,
}
_RUN_COLUMNS |= {"searches": int, "linked_share": float, "spectra": int, "accepted_psms": int, "accepted_decoys": int}
_RUN_COLUMNS |= {"peptides_in_them": int}


def write_report(
    store: Store,
    experiment: str,
    out: Path,
    analysis: Analysis | None,
    *,
    withheld: str | None = None,
    problems: list[str],
    simulated: bool = False,
) -> Path:
    """`withheld` says why there is no analysis."""
    out.mkdir(parents=True, exist_ok=True)
    tables = {name: _held(database.listing(store, name, [experiment])) for name in ("searches", "files")}
    tables["runs"] = _run_table(store, experiment, analysis, tables["searches"])
    charts = {}
    if analysis:
        with store.reading() as connection:
            ranked = {level: competition.ranked(connection, analysis.id, level) for level in ("psm", "peptide")}
        curves = {level: figures.acceptance_curve(each.q_value[~each.is_decoy]) for level, each in ranked.items()}
        points = [(level, *point) for level, curve in curves.items() for point in zip(*curve, strict=True)]
        tables |= {
            "fir": summary_table(analysis),
            "fir_curve": Table([("level", str), ("q_value", float), ("accepted", int)], points),
        }
        charts["acceptance"] = figures.acceptance_figure(curves, analysis.parameters["threshold"])
        charts["scores"] = figures.score_figure(ranked["psm"].score, ranked["psm"].is_decoy, analysis)
        accepted = HitFilter(max_q=analysis.parameters["threshold"], decoys=False)
        tables |= {
            name: ask(store, [experiment], accepted, analysis.id)
            for name, ask in (("psms", query.psms), ("peptides", query.peptides))
        }
        tables["winners"] = query.psms(store, [experiment], HitFilter(max_q=1.0), analysis.id)
    for name in ("fir", "fir_curve", "psms", "peptides", "winners"):
        (out / f"{name}.tsv").unlink(missing_ok=True)  # An earlier report's results must not pass for this one's.
    for name, table in tables.items():
        write_table(table, "tsv", out / f"{name}.tsv")
    shown = {name: tables[name].records() for name in ("runs", "searches", "files")}
    findings = Findings(experiment, analysis, withheld, problems, simulated, charts, shown, sorted(tables))
    (out / "report.html").write_text(render(findings), encoding="utf-8")
    return out / "report.html"


def _held(table: Table) -> Table:
    return Table(table.columns, list(table.rows))


def _run_table(store: Store, experiment: str, analysis: Analysis | None, searches: Table) -> Table:
    accepted = {}
    if analysis:
        with store.reading() as connection:
            accepted = competition.accepted_by_run(connection, analysis.id, analysis.parameters["threshold"])
    linked: dict[str, float] = {}
    for search in searches.records():
        if search["link_rule"] and (not analysis or search["search_id"] in analysis.inputs["searches"]):
            linked[search["run"]] = min(search["linked_share"], linked.get(search["run"], 1.0))
    runs = database.listing(store, "runs", [experiment]).records()
    return Table.of(
        _RUN_COLUMNS, [run | accepted.get(run["run"], {}) | {"linked_share": linked.get(run["run"])} for run in runs]
    )
