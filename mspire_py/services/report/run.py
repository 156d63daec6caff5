"""Puts the page together, and writes it with its tables."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from urllib.parse import quote

from mspire_py.formats.table_writer import destination, write_for_spreadsheets
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed
from mspire_py.report.page import Listing, Page, Part, render
from mspire_py.report.table_headings import SHOWN
from mspire_py.services.fir.tables import summary_table
from mspire_py.services.parallel.executors import local_runner
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.tables import quantity_table
from mspire_py.services.query import identifications
from mspire_py.services.report.attention import attention_table
from mspire_py.services.report.comparison_sections import Comparisons
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.experiment_sections import sections_of
from mspire_py.services.report.inputs import results_of
from mspire_py.services.report.methods_section import provenance_sections
from mspire_py.services.report.summary import answer_table
from mspire_py.services.transfer.tables import transfer_table
from mspire_py.store import catalog
from mspire_py.store.engine import Store

_FULL_LISTS = ("psms", "peptides", "transfers", "protein_matrix", "peptide_matrix")
_TABLES = (*SHOWN, "protein_groups", "fir", "fir_curve", *_FULL_LISTS)


def report(
    scope: Scope,
    out: Path,
    threshold: float | None = None,
    protein_threshold: float | None = None,
    *,
    withheld: Mapping[str, str] | None = None,
    problems: Sequence[str] = (),
    full_lists: bool = False,
) -> Path:
    """`out` is a folder, or an HTML file whose tables go into a folder beside it."""
    is_page = out.suffix.lower() in (".html", ".htm")
    path, folder = (out, out.with_name(f"{out.stem}-tables")) if is_page else (out / "report.html", out)
    earlier = earlier_tables(scope.store, path, folder)
    all_results = results_of(scope, threshold, protein_threshold, withheld)
    full_lists |= len(all_results) == 1 and not earlier.isdisjoint(_FULL_LISTS)
    with local_runner() as runner:
        own = list(runner.pool.map(sections_of, all_results))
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
        Listing("answers", answer_table(all_results)),
        Listing("attention", attention_table(all_results, problems)),
        [
            Part("Across experiments" if len(all_results) > 1 else "Overview", Comparisons(all_results).sections()),
            *(Part(each.name, sections, each.name) for each, sections in zip(all_results, own, strict=True)),
            Part("Provenance", provenance_sections(all_results)),
        ],
    )
    parts = [(experiment, each.name, each.table) for experiment, each in page.listings()]
    parts += [(each.name, *pair) for each in all_results for pair in _unshown(each, full_lists=full_lists).items()]
    tables = _merged(parts)
    for name in _TABLES:
        if name in tables:
            write_for_spreadsheets(tables[name], "\t", folder / f"{name}.tsv")
        elif name in earlier:  # Its results must not pass for this report's.
            (folder / f"{name}.tsv").unlink(missing_ok=True)
    if gone := sorted(earlier.intersection(_FULL_LISTS).difference(tables)):
        log.warning(
            f"removed {listed(f'{name}.tsv' for name in gone)} of the earlier report, since this one has none. "
            "The store keeps the results, and mspire query gives them."
        )
    links = {name: quote((folder / f"{name}.tsv").relative_to(path.parent).as_posix()) for name in sorted(tables)}
    with destination(path) as stream:
        stream.write(render(page, links).encode(errors="replace"))
    return path


def earlier_tables(store: Store, page: Path, folder: Path) -> set[str]:
    """Those that a report in this place links to.

    Any other file of such a name is someone's own, and stops this one.
    """
    if folder.exists() and not folder.is_dir():
        raise MspireError(f"{folder} is a file. Give --out a folder, or a name that ends in .html.")
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    linked = {name for name in _TABLES if f'{name}.tsv">{name}.tsv</a>' in text}
    present = {name: folder.resolve() / f"{name}.tsv" for name in _TABLES if (folder / f"{name}.tsv").exists()}
    with store.reading() as connection:
        clashes = catalog.stored_paths(connection, list(map(str, present.values())))
    clashes += [str(path) for name, path in present.items() if name not in linked] + [str(page)] * bool(
        text and not linked
    )
    if clashes:
        raise MspireError(f"{clashes[0]} is not from an earlier report, and could be overwritten. Give another --out.")
    return linked


def _unshown(results: ExperimentResults, *, full_lists: bool) -> dict[str, Table]:
    store, found, tables = results.store, results.found, {}
    if roles.Q_VALUES in found:
        tables["fir"] = summary = summary_table(found[roles.Q_VALUES])
        if roles.GROUPS in found:
            summary.rows = [*summary.rows, *summary_table(found[roles.GROUPS], "protein").rows]
        levels = filter(None, map(results.level, ("psm", "peptide", "protein")))
        points = [(each["level"], *point) for each in levels for point in zip(*each["curve"], strict=True)]
        tables["fir_curve"] = Table([("level", str), ("q_value", float), ("accepted", int)], points)
    if full_lists and roles.Q_VALUES in found:
        accepted = results.scope, HitFilter(max_q=results.threshold, decoys=False), found[roles.Q_VALUES].id
        tables |= {"psms": identifications.psms(*accepted), "peptides": identifications.peptides(*accepted)}
    if full_lists and (moved := found.get(roles.TRANSFERS)):
        tables["transfers"] = transfer_table(store, moved, (), moved.parameters["threshold"])
    if full_lists and roles.QUANTITIES in found:
        for level in ("protein", "peptide"):
            tables[f"{level}_matrix"] = quantity_table(store, found[roles.QUANTITIES], level, wide=True)
    return tables


def _merged(parts: Sequence[tuple[str | None, str, Table]]) -> dict[str, Table]:
    """One table of each name, with a column that says which experiment a row is of."""
    tables: dict[str, Table] = {}
    for experiment, name, table in parts:
        if experiment and "experiment" not in table.names and name not in _FULL_LISTS:
            table = Table([("experiment", str), *table.columns], [(experiment, *row) for row in table.rows])
        tables[name] = Table(table.columns, chain(tables[name].rows, table.rows)) if name in tables else table
    return tables
