"""The page of a protein: where it was seen, its folds, its values by sample and its peptides."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from mspire_py.model import roles
from mspire_py.model.identifiers import gene_of
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent, sentence
from mspire_py.report.chart import Chart
from mspire_py.report.evidence_charts import values_chart
from mspire_py.services.differential.tables import change_table
from mspire_py.services.evidence.coverage import (
    Coverage,
    counted_sightings,
    coverage_of,
    has_one_sequence,
    without_q_values,
)
from mspire_py.services.provenance.messages import log
from mspire_py.services.quant.tables import quantities_of_protein
from mspire_py.services.query import identifications
from mspire_py.services.query.search import other_spellings
from mspire_py.services.query.sought import Sought, nothing_found
from mspire_py.services.report.overviews import Overview
from mspire_py.web import links
from mspire_py.web.evidence_pages import search
from mspire_py.web.grid import Grid, Piece
from mspire_py.web.list_pages import CHANGES, OF_SAMPLES, QUANTITY_LEADS, change_grid
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

_MOST_CHARTS, _MOST_SPELLINGS = 4, 6
_STANDING = {"experiment": str, "q_value": float, "peptides": int, "psms": int, "runs": int, "proteins": str}
Record = dict[str, Any]
Overviews = Mapping[str, Overview]


def protein(reader: Reader, name: str, experiment: str = "") -> View:
    """`experiment` narrows its values and its peptides."""
    seen = identifications.sightings(reader.store, (), None, [name], None).records()
    stamped, damaged = reader.overviews.readable({row["experiment"] for row in seen})
    if damaged:
        log.warning(f"it was also seen in {listed(damaged)}, which cannot be read. mspire db check looks for damage.")
    if not (seen := [row for row in seen if row["experiment"] in stamped]):
        return View(name) if damaged else _unseen(reader, name)
    every = {row["experiment"]: stamped[row["experiment"]] for row in seen}
    passing = _passing(reader, name, every, seen)
    can_join = has_one_sequence(reader.store, name, every)
    if experiment not in every:
        most_seen = max(every, key=lambda each: sum(row["experiment"] == each for row in passing))
        experiment = "" if can_join else most_seen
    chosen = {experiment: every[experiment]} if experiment else every
    own = [row for row in passing if row["experiment"] in chosen]
    covered = coverage_of(reader.store, name, own or [row for row in seen if row["experiment"] in chosen], [*chosen])
    choices = {"all experiments": ""} if can_join else {}
    choices |= {each: each for each in every}
    narrowing = Block(
        choices=[
            Piece(text, None if each == experiment else f"{links.protein(name, each)}#by-sample")
            for text, each in choices.items()
            if len(every) > 1
        ],
        choices_are="Show the values and peptides of",
        anchor="by-sample",
    )
    blocks = [
        _also_as(reader, name),
        _where_seen(reader, name, every, passing),
        *_folds(reader, name, every),
        narrowing,
    ]
    blocks += [*_values(reader, name, chosen), _peptides(covered, experiment, passes=bool(own))]
    return View(name, blocks, subtitle=_subtitle(covered))


def _also_as(reader: Reader, name: str) -> Block:
    others = other_spellings(reader.store, name)[:_MOST_SPELLINGS]
    return Block(choices=[Piece(each, links.protein(each)) for each in others], choices_are="Also stored as")


def _subtitle(covered: Coverage) -> str:
    return " · ".join(filter(None, (gene_of(covered.description), covered.description)))


def _unseen(reader: Reader, name: str) -> View:
    covered = coverage_of(reader.store, name, [], ())
    if covered.sequence or covered.description:
        block = Block(text="None of its peptides is the best hit of any spectrum.", sequence=_residues(covered, ""))
        return View(name, [_also_as(reader, name), block], subtitle=_subtitle(covered))
    if (found := search(reader, name)).blocks[0].grid:
        return found
    return View(name, [Block(text=sentence(nothing_found(reader.store, Sought(name))))])


def _passing(reader: Reader, name: str, every: Overviews, seen: Sequence[Record]) -> list[Record]:
    """By each experiment's own threshold."""
    by_threshold: dict[float, list[str]] = {}
    for each, overview in every.items():
        by_threshold.setdefault(overview.answer["threshold"], []).append(each)
    unjudged = {each for each in without_q_values(seen) if not every[each].is_judged}
    return [
        row
        for threshold, names in by_threshold.items()
        for row in counted_sightings(reader.store, names, name, threshold, unjudged)
    ]


def _where_seen(reader: Reader, name: str, every: Overviews, passing: Sequence[Record]) -> Block:
    rows, unjudged = [], {row["experiment"] for row in passing if row["q_value"] is None}
    groups = {each: own.found[roles.GROUPS] for each, own in every.items() if roles.GROUPS in own.found}
    led = identifications.groups_led_by(reader.store, groups, name)
    for each in every:
        own = [row for row in passing if row["experiment"] == each]
        row: Record = {"experiment": each, "runs": len({row["run"] for row in own})}
        row["peptides"] = len({residues_of(row["proforma"]) for row in own})
        row["psms"] = sum(row["psms"] for row in own)
        row |= led.get(each, {})
        rows.append(row | {"proteins": None} if row.get("proteins") == name else row)

    def to_list(what: str, **more: str) -> links.Link:
        def lead(row: links.Row) -> str:
            threshold = None if row["experiment"] in unjudged else every[row["experiment"]].answer["threshold"]
            return links.listed(what, protein=name, max_q=threshold, **more)(row)

        return lead

    def peptides(row: links.Row) -> str:
        return f"{links.protein(name, row['experiment'])}#coverage"

    leads = {
        "psms": to_list("psms", decoys="false"),
        "runs": to_list("seen"),
        "peptides": peptides,
        "q_value": peptides,
    }
    text = "The q-value is that of its protein group. The counts are of what passes each experiment's threshold, "
    text += "and include peptides that it shares with other proteins."
    if unjudged:
        text += f" There are no q-values in {', '.join(sorted(unjudged))}, so everything counts there."
    grid = Grid("seen", Table.of(_STANDING, rows), leads=leads, headings={"proteins": "Its group"})
    return Block("Where it was seen", grid, text)


def _folds(reader: Reader, name: str, every: Overviews) -> list[Block]:
    rows, columns = [], dict[str, type](experiment=str)
    for each, overview in every.items():
        if changed := overview.found.get(roles.DIFFERENTIAL):
            table = change_table(reader.store, changed, accession=name)
            columns |= table.columns
            rows += [row | {"experiment": each} for row in table.records()]
    shown = "experiment" + CHANGES.removeprefix("protein gene")
    return [Block("Folds", change_grid(Table.of(columns, rows), shown))] if rows else []


def _values(reader: Reader, name: str, chosen: Overviews) -> list[Block]:
    """Labelled experiments have more columns than others."""
    rows, columns, charts = [], dict[str, type](experiment=str, condition=str), list[Chart]()
    for each, overview in chosen.items():
        if measured := overview.found.get(roles.QUANTITIES):
            table = quantities_of_protein(reader.store, measured, name)
            conditions = {
                row["run"]: row["condition"] or ("reference" if row.get("role") == "reference" else None)
                for row in measured.summary["samples"]
            }
            columns |= table.columns
            rows += [row | {"experiment": each, "condition": conditions[row["run"]]} for row in table.records()]
            charts += filter(None, [values_chart(each, table.records(), conditions)])
    shown = "experiment run condition intensity evidence transferred_share ions spectral_count"
    grid = Grid("values", Table.of(columns, rows), shown, leads=QUANTITY_LEADS, rows_on_page=10, headings=OF_SAMPLES)
    text = "An intensity is normalised within its experiment, and leads to its ions."
    if len(charts) > _MOST_CHARTS:
        text += f" Only the first {_MOST_CHARTS} experiments are plotted; choose another above."
    return [Block("Values by sample", grid, text, charts[:_MOST_CHARTS])] if rows else []


def _peptides(covered: Coverage, experiment: str, *, passes: bool) -> Block:
    whose = "Its peptides" if passes else "None of its hits passes the threshold, so these peptides may be false. They"
    text = f"{whose} cannot be placed, since no stored FASTA file has its sequence."
    if covered.sequence:
        text = f"{whose} cover {percent(covered.share or 0)} of {counted(len(covered.sequence), 'residue')}."
    grid = Grid(
        "peptides",
        covered.peptide_table,
        "peptide start end q_value psms runs",
        {"experiment": experiment},
        headings={"q_value": "Best q-value"},
        behind=links.peptide,
    )
    title = f"Peptides in {experiment}" if experiment else "Peptides"
    return Block(title, grid, text, sequence=_residues(covered, experiment), anchor="coverage")


def _residues(covered: Coverage, experiment: str) -> list[Piece]:
    """Where peptides overlap, a residue leads to the one with the most PSMs."""
    sequence = covered.sequence or ""
    pages: list[str | None] = [None] * len(sequence)
    for row in sorted((row for row in covered.peptides if row["start"]), key=lambda row: row["psms"]):
        pages[row["start"] - 1 : row["end"]] = [links.peptide(row | {"experiment": experiment})] * len(row["peptide"])
    stretches = groupby(zip(pages, sequence, strict=True), lambda each: each[0])
    return [Piece("".join(letter for _, letter in own), page) for page, own in stretches]
