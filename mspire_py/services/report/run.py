"""Puts the page together, and writes it with its tables."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mspire_py.formats.table_writer import write_for_spreadsheets, write_workbook
from mspire_py.model import roles
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed
from mspire_py.report.page import Listing, Page, Part, Section, render
from mspire_py.report.table_headings import SHOWN
from mspire_py.services.differential.tables import outcomes
from mspire_py.services.fir.tables import summary_table
from mspire_py.services.parallel.executors import local_runner
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.tables import quantity_table
from mspire_py.services.report.attention import attention_table
from mspire_py.services.report.comparison_sections import Comparisons
from mspire_py.services.report.differential_section import changes_section
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.experiment_sections import PROTEINS, sections_of
from mspire_py.services.report.full_lists import FULL_LISTS, writing_full_lists
from mspire_py.services.report.inputs import results_of
from mspire_py.services.report.methods_section import provenance_sections
from mspire_py.services.report.publish import earlier_files, publishing
from mspire_py.services.report.summary import answer_table
from mspire_py.services.report.workbook import sheets_of
from mspire_py.store.engine import Store

_MATRICES = ("protein_matrix", "peptide_matrix")
_WORKBOOK = "results.xlsx"
_TABLES = (*SHOWN, "protein_groups", "differential", "fir", "fir_curve", *FULL_LISTS, *_MATRICES)


class Published(NamedTuple):
    path: Path
    files: list[str]
    page: Page
    results: list[ExperimentResults]


def report(scope: Scope, out: Path, threshold: float | None = None, protein_threshold: float | None = None) -> Path:
    return publish_report(scope, out, threshold, protein_threshold).path


def publish_report(
    scope: Scope,
    out: Path,
    threshold: float | None = None,
    protein_threshold: float | None = None,
    *,
    withheld: Mapping[str, str] | None = None,
    problems: Sequence[str] = (),
    full_lists: bool = False,
) -> Published:
    """`out` is a folder, or an HTML file whose tables go into a folder beside it."""
    is_page = out.suffix.lower() in (".html", ".htm")
    path, folder = (out, out.with_name(f"{out.stem}-tables")) if is_page else (out / "report.html", out)
    earlier = earlier_tables(scope.store, path, folder)
    all_results = results_of(scope, threshold, protein_threshold, withheld)
    full_lists |= len(all_results) == 1 and not earlier.isdisjoint(f"{name}.tsv" for name in FULL_LISTS)
    with publishing(path, folder, earlier) as drafts, ExitStack() as stack:
        lists = stack.enter_context(writing_full_lists(all_results[0], drafts)) if full_lists else []
        with local_runner() as runner:
            page = _page(all_results, list(runner.pool.map(sections_of, all_results)), problems)
        parts = [(experiment, each.name, each.table) for experiment, each in page.listings()]
        parts += [(each.name, *pair) for each in all_results for pair in _unshown(each).items()]
        tables = _merged(parts) | _matrices(all_results)
        if has_workbook := full_lists and "protein_matrix" in tables:
            tables["protein_matrix"].rows = list(tables["protein_matrix"].rows)  # It is written twice.
        files = [f"{name}.tsv" for name in sorted([*tables, *lists])] + ([_WORKBOOK] if has_workbook else [])
        links = {name: quote((folder / name).relative_to(path.parent).as_posix()) for name in files}
        for name, table in tables.items():
            write_for_spreadsheets(table, "\t", drafts / f"{name}.tsv")
        if has_workbook:
            write_workbook(sheets_of(all_results[0], tables["protein_matrix"], page), drafts / _WORKBOOK)
        (drafts / path.name).write_bytes(render(page, links).encode(errors="replace"))
    if gone := sorted(earlier.intersection(f"{name}.tsv" for name in (*FULL_LISTS, *_MATRICES)).difference(files)):
        log.warning(
            f"removed {listed(gone)} of the earlier report, since this one has none. "
            "The store keeps the results, and mspire query gives them."
        )
    return Published(path, files, page, all_results)


def report_page(scope: Scope) -> str:
    """With no files beside it."""
    all_results = results_of(scope)
    return render(_page(all_results, list(map(sections_of, all_results)), ()), {})


def _page(all_results: Sequence[ExperimentResults], own: Sequence[list[Section]], problems: Sequence[str]) -> Page:
    attention, is_alone = attention_table(all_results, problems), len(all_results) == 1
    # Each experiment's first section is its proteins.
    proteins = (
        [Part("Proteins", [replace(own[0][0], title="")], all_results[0].name)]
        if is_alone and own[0][0].title == PROTEINS and own[0][0]
        else []
    )
    across = Comparisons(all_results).sections()
    if is_alone:
        parts = [Part("Runs and evidence", [*own[0][len(proteins) :], *across], all_results[0].name)]
    else:
        parts = [
            Part("Across experiments", across),
            *(Part(each.name, sections, each.name) for each, sections in zip(all_results, own, strict=True)),
        ]
    page = Page(
        " · ".join(each.name for each in all_results)
        if len(all_results) <= 4
        else counted(len(all_results), "experiment"),
        f"{datetime.now(UTC):%Y-%m-%d}",
        all_results[0].threshold,
        [
            each.name
            for each in all_results
            if any((search.engine or "").startswith("simulated") for search in each.searches)
        ],
        Listing("answers", answer_table(all_results, attention)),
        Listing("attention", attention),
        [
            *parts,
            Part("Provenance", provenance_sections(all_results)),
        ],
    )
    page.outcomes = {
        each.name: outcomes(changed) for each in all_results if (changed := each.found.get(roles.DIFFERENTIAL))
    }
    page.leading = [*_leading(all_results), *proteins]
    page.parts = [each for each in page.parts if each.sections]
    return page


def _leading(all_results: Sequence[ExperimentResults]) -> list[Part]:
    changed = [each for each in all_results if roles.DIFFERENTIAL in each.found]
    titles = ["Which proteins changed" + (f" in {each.name}" if len(all_results) > 1 else "") for each in changed]
    return [
        Part(title, [changes_section(each, 1 / len(changed))], each.name)
        for title, each in zip(titles, changed, strict=True)
    ]


def earlier_tables(store: Store, page: Path, folder: Path) -> set[str]:
    return earlier_files(store, page, folder, [*(f"{name}.tsv" for name in _TABLES), _WORKBOOK])


def _unshown(results: ExperimentResults) -> dict[str, Table]:
    found, tables = results.found, {}
    if roles.Q_VALUES in found:
        tables["fir"] = summary = summary_table(found[roles.Q_VALUES])
        if roles.GROUPS in found:
            summary.rows = [*summary.rows, *summary_table(found[roles.GROUPS], "protein").rows]
        levels = filter(None, map(results.level, ("psm", "peptide", "protein")))
        points = [(each["level"], *point) for each in levels for point in zip(*each["curve"], strict=True)]
        tables["fir_curve"] = Table([("level", str), ("q_value", float), ("accepted", int)], points)
    return tables


def _matrices(all_results: Sequence[ExperimentResults]) -> dict[str, Table]:
    """Each experiment was normalised by itself, so each has its own rows, with no values in the others' columns."""
    measured = [each for each in all_results if roles.QUANTITIES in each.found]
    tables = {}
    for level in ("protein", "peptide") if measured else ():
        own = {
            each.name: quantity_table(each.store, each.found[roles.QUANTITIES], level, wide=True) for each in measured
        }
        tables[f"{level}_matrix"] = _stacked(own) if len(all_results) > 1 else own[measured[0].name]
    return tables


def _stacked(tables: Mapping[str, Table]) -> Table:
    columns = {"experiment": str} | {name: kind for table in tables.values() for name, kind in table.columns}
    shared = [name for name in columns if all(name in table.names for table in tables.values())]
    last = [name for name in shared if name not in ("protein", "proforma")]
    columns = {name: columns[name] for name in sorted(columns, key=last.__contains__)}
    return Table.of(columns, [row | {"experiment": name} for name, table in tables.items() for row in table.records()])


def _merged(parts: Sequence[tuple[str | None, str, Table]]) -> dict[str, Table]:
    """One table of each name, with a column that says which experiment a row is of."""
    by_name: dict[str, list[Table]] = {}
    for experiment, name, table in parts:
        if experiment and "experiment" not in table.names:
            table = Table([("experiment", str), *table.columns], [(experiment, *row) for row in table.rows])
        by_name.setdefault(name, []).append(table)
    return {name: Table.stacked(tables) for name, tables in by_name.items()}
