"""Gathers what the report shows, and writes it with its tables."""

from pathlib import Path

from mspire_py.formats.table_writer import write_table
from mspire_py.model.analysis import Analysis
from mspire_py.model.filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.report import fir_charts
from mspire_py.report.page import Findings, render
from mspire_py.services import database, plots, quantities, query
from mspire_py.services.alignments import alignment_table
from mspire_py.services.q_values import summary_table
from mspire_py.services.sbv import sbv_table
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


_RESULT_TABLES = (
    "fir",
    "fir_curve",
    "psms",
    "peptides",
    "winners",
    "protein_groups",
    "sbv",
    "alignment",
    "transfer_summary",
    "transfers",
    "samples",
    "protein_matrix",
    "peptide_matrix",
)
FILE_NAMES = {"report.html", *(f"{name}.tsv" for name in (*_RESULT_TABLES, "runs", "searches", "files"))}


def write_report(store: Store, findings: Findings, out: Path) -> Path:
    out.mkdir(parents=True, exist_ok=True)
    experiment = findings.experiment
    tables = {name: _held(database.listing(store, name, [experiment])) for name in ("searches", "files")}
    tables["runs"] = _run_table(store, experiment, findings.fir, tables["searches"])
    if findings.fir:
        tables |= _of_q_values(store, findings, findings.fir)
    if findings.sbv:
        tables["sbv"] = sbv_table(findings.sbv)
        if (chart := fir_charts.bias_chart(findings.sbv)).series:
            findings.charts["sbv"] = [chart, *fir_charts.plateau_charts(findings.sbv)]
    if findings.alignment:
        tables["alignment"] = alignment_table(findings.alignment)
        findings.charts["alignment"] = [
            each for each in plots.alignment_charts_of(store, findings.alignment) if each.series
        ]
    if moved := findings.transfer:
        tables["transfer_summary"] = quantities.transfer_summary(moved)
        tables["transfers"] = quantities.transfer_table(store, moved, (), moved.parameters["threshold"])
        findings.charts["transfer"] = [each for each in plots.transfer_charts(store, moved) if each.series]
    if findings.quant:
        tables["samples"] = quantities.sample_table(findings.quant)
        tables |= {
            f"{level}_matrix": quantities.quantity_table(store, findings.quant, level, wide=True)
            for level in ("protein", "peptide")
        }
    for name in _RESULT_TABLES:
        (out / f"{name}.tsv").unlink(missing_ok=True)  # An earlier report's results must not pass for this one's.
    for name, table in tables.items():
        write_table(table, "tsv", out / f"{name}.tsv")
    findings.tables = {
        name: tables[name].records()
        for name in ("runs", "searches", "files", "sbv", "fir", "alignment", "transfer_summary", "samples")
        if name in tables
    }
    findings.tsv_names = sorted(tables)
    (out / "report.html").write_text(render(findings), encoding="utf-8")
    return out / "report.html"


def _of_q_values(store: Store, findings: Findings, analysis: Analysis) -> dict[str, Table]:
    threshold, within = analysis.parameters["threshold"], [findings.experiment]
    curves, summary = plots.acceptance_curves(store, analysis), summary_table(analysis)
    accepted = HitFilter(max_q=threshold, decoys=False)
    tables = {
        "psms": query.psms(store, within, accepted, analysis.id),
        "peptides": query.peptides(store, within, accepted, analysis.id),
        "winners": query.psms(store, within, HitFilter(max_q=1.0), analysis.id),
    }
    if findings.proteins:
        curves["protein"] = plots.acceptance_curves(store, findings.proteins)["protein"]
        summary.rows = [*summary.rows, *summary_table(findings.proteins, "protein").rows]
        tables["protein_groups"] = query.groups(store, within, threshold, False, findings.proteins.id)
    findings.charts["fir"] = [fir_charts.acceptance_chart(curves, threshold), plots.score_chart(store, analysis)]
    points = [(level, *point) for level, curve in curves.items() for point in zip(*curve, strict=True)]
    return tables | {
        "fir": summary,
        "fir_curve": Table([("level", str), ("q_value", float), ("accepted", int)], points),
    }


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
