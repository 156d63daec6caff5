"""The pages of a search, a protein, a peptide and a spectrum."""

from itertools import groupby
from typing import Any

from mspire_py.model import roles
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.identifiers import gene_of
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, percent, sentence
from mspire_py.report.evidence_charts import spectrum_chart, values_chart
from mspire_py.services.differential.tables import change_table
from mspire_py.services.evidence.chromatograms import Elution
from mspire_py.services.evidence.coverage import Coverage, coverage_of
from mspire_py.services.evidence.spectrum import NoSpectrumError, Tolerance, annotated, hits_of, scan_of
from mspire_py.services.quant.tables import quantities_of_protein
from mspire_py.services.query import identifications
from mspire_py.services.query import search as searching
from mspire_py.services.query.sought import SITE_CAVEAT, Sought, has_site, nothing_found
from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece, shown_as
from mspire_py.web.list_pages import CHANGES, PSM_LEADS, PSMS, QUANTITY_LEADS
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

_MOST_CHARTS, _RUNS_AT_ONCE = 4, 6
_HITS = "proforma charge rank q_value pep ranking_score is_decoy search_id proteins"
Record = dict[str, Any]


def search(reader: Reader, q: str = "") -> View:
    if not (q := q.strip()):
        return View("Search", [Block(text="Type an accession, a gene, words of a description, a peptide or a run.")])
    found = searching.search(reader.store, q)
    grids = {
        "Peptides": Grid("peptides", found.peptides, leads=dict.fromkeys(("runs", "psms", "q_value"), links.peptide)),
        "Proteins": Grid("proteins", found.proteins),
        "Runs": Grid("runs", found.runs, "experiment run condition replicate instrument acquired_at"),
    }
    blocks = [Block(title, grid) for title, grid in grids.items() if grid.table.rows]
    near = [Piece(each, links.address("/search", q=each)) for each in found.near]
    nothing = Block(text="Nothing here is called that." + (" These come near:" if near else ""), choices=near)
    return View(f"Search: {q}", blocks or [nothing])


def protein(reader: Reader, name: str) -> View:
    every = reader.overviews.every()
    seen = identifications.sightings(reader.store, (), None, [name], None).records()
    names = list(dict.fromkeys(row["experiment"] for row in seen))
    limits = {each: every[each].answer["threshold"] if every[each].is_judged else None for each in names}
    passing = [
        row
        for each in names
        for row in identifications.sightings(reader.store, [each], None, [name], limits[each]).records()
    ]
    covered = coverage_of(reader.store, name, passing)
    subtitle = " · ".join(filter(None, (gene_of(covered.description), covered.description)))
    if not (seen or covered.sequence or covered.description) and (found_by := search(reader, name)).blocks[0].grid:
        return found_by
    if not seen:
        text = (
            "No run has seen it."
            if covered.sequence or covered.description
            else nothing_found(reader.store, Sought(name))
        )
        return View(name, [Block(text=sentence(text), sequence=_residues(covered))], subtitle=subtitle)
    values, changes, charts, standing = [], [], [], []
    for each in names:
        found, own = every[each].found, [row for row in passing if row["experiment"] == each]
        group = identifications.group_of(reader.store, found[roles.GROUPS], name) if roles.GROUPS in found else {}
        counts = {
            "peptides": len({residues_of(row["proforma"]) for row in own}),
            "psms": sum(row["psms"] for row in own),
        }
        standing.append({"experiment": each, "runs": len({row["run"] for row in own})} | counts | group)
        if measured := found.get(roles.QUANTITIES):
            values.append(_of(each, quantities_of_protein(reader.store, measured, name)))
            conditions = {row["run"]: row["condition"] for row in measured.summary["samples"]}
            charts.append(values_chart(each, values[-1].records(), conditions))
        if changed := found.get(roles.DIFFERENTIAL):
            changes.append(_of(each, change_table(reader.store, changed, accession=name)))

    def psms(row: links.Row) -> str:
        return links.listed("psms", protein=name, max_q=limits[row["experiment"]], decoys="false")(row)

    columns = {"experiment": str, "q_value": float, "peptides": int, "psms": int, "runs": int, "proteins": str}
    blocks = [
        Block(
            "Where it was seen",
            Grid("seen", Table.of(columns, standing), leads={"psms": psms}),
            "The q-value is that of its protein group. The counts are of what passes each experiment's threshold.",
        )
    ]
    if any(each.rows for each in changes):
        blocks.append(
            Block("Folds", Grid("changes", _joined(changes), f"experiment {CHANGES}".replace(" protein gene", "")))
        )
    if any(each.rows for each in values):
        shown = "experiment run intensity evidence transferred_share ions spectral_count"
        grid = Grid("values", _joined(values), shown, leads=QUANTITY_LEADS, rows_on_page=10)
        blocks.append(Block("Values by sample", grid, charts=[each for each in charts if each][:_MOST_CHARTS]))
    text = "Its sequence and coverage take the FASTA file, which is not stored."
    if covered.sequence:
        text = f"Its peptides cover {percent(covered.share or 0)} of {counted(len(covered.sequence), 'residue')}."
    leads = dict.fromkeys(("q_value", "psms", "runs"), links.peptide)
    grid = Grid("peptides", covered.peptide_table, "peptide start end q_value psms runs", leads=leads)
    return View(name, [*blocks, Block("Peptides", grid, text, sequence=_residues(covered))], subtitle=subtitle)


def _of(experiment: str, table: Table) -> Table:
    return Table([("experiment", str), *table.columns], [(experiment, *row) for row in table.rows])


def _joined(tables: list[Table]) -> Table:
    return Table(tables[0].columns, [row for each in tables for row in each.rows])


def _residues(covered: Coverage) -> list[Piece]:
    """Where peptides overlap, a residue leads to the one with the most PSMs."""
    sequence = covered.sequence or ""
    pages: list[str | None] = [None] * len(sequence)
    for row in sorted((row for row in covered.peptides if row["start"]), key=lambda row: row["psms"]):
        pages[row["start"] - 1 : row["end"]] = [links.peptide(row)] * len(row["peptide"])
    stretches = groupby(zip(pages, sequence, strict=True), lambda each: each[0])
    return [Piece("".join(letter for _, letter in own), page) for page, own in stretches]


def peptide(reader: Reader, sequence: str, experiment: str = "", ion: str = "", run: str = "") -> View:
    if "*" in sequence:
        raise MspireError("this page is of one peptide. The search box takes a *.")
    seen = identifications.sightings(reader.store, (), sequence, None, None)
    rows = seen.records()
    if not (experiment := experiment or next((row["experiment"] for row in rows), "")):
        return View(sequence.upper(), [Block(text=sentence(nothing_found(reader.store, Sought(peptide=sequence))))])
    elution = Elution(reader.scope(experiment), sequence)
    hits = elution.hit_table.records()
    named = hits or reader.ask("ions", experiment, peptide=sequence).records()
    accessions = dict.fromkeys(
        each for row in named if not row["is_decoy"] for each in (row["proteins"] or "").split(";") if each
    )
    leads = dict.fromkeys(("psms", "q_value", "rt_s", "intensity"), links.chromatogram)
    shown = "experiment run condition proforma charge psms q_value rt_s intensity evidence measured_by"
    blocks = [
        Block(
            text=sentence(SITE_CAVEAT) * any(has_site(row["proforma"]) for row in (*rows, *hits)),
            choices=[Piece(each, links.protein(each)) for each in accessions],
        ),
        _chromatograms(elution, ion, run),
    ]
    if hits:
        best_first = sorted(hits, key=lambda row: (row["q_value"] is None, row["q_value"] or 0))
        grid = Grid(
            "psms",
            Table.of(dict(elution.hit_table.columns), best_first),
            PSMS.replace("proteins", "search_id"),
            leads=PSM_LEADS,
            rows_on_page=10,
        )
        blocks.append(Block(f"Its hits in {experiment}", grid))
    blocks.append(Block("Across the lab", Grid("seen", seen, shown, leads=leads, rows_on_page=10)))
    return View(sequence.upper(), blocks, [Piece(experiment, links.experiment({"experiment": experiment}))])


def _chromatograms(elution: Elution, asked_ion: str, asked_run: str) -> Block:
    if not (elution.runs and elution.ions):
        why = "It won no spectrum here" if elution.runs else "This experiment's survey scans are not stored"
        return Block("Chromatograms", text=f"{why}, so there are none.")
    ions = {f"{proforma}/{charge}": (proforma, charge) for proforma, charge in elution.ions}
    chosen = asked_ion if asked_ion in ions else next(iter(ions))
    groups = [elution.runs[at : at + _RUNS_AT_ONCE] for at in range(0, len(elution.runs), _RUNS_AT_ONCE)]
    runs = next((own for own in groups if any(each.name == asked_run for each in own)), groups[0])
    about = {"experiment": elution.scope.experiment.name}

    def page(ion: str, run: str) -> str:
        return links.address("/peptide", sequence=elution.peptide, **about, ion=ion, run=run) + "#chromatograms"

    choices = [Piece(each, None if each == chosen else page(each, runs[0].name)) for each in ions] * (len(ions) > 1)
    for own in groups * (len(groups) > 1):
        choices.append(Piece(f"{own[0].name} to {own[-1].name}", None if own is runs else page(chosen, own[0].name)))
    columns = {
        "run": str,
        "intensity": float,
        "rt_s": float,
        "width_s": float,
        "mz": float,
        "donor_run": str,
        "q_value": float,
    }
    peaks = [row for row in elution.peaks if (row["proforma"], row["charge"]) == ions[chosen]]
    grid = Grid("peaks", Table.of(columns, peaks), about=about, rows_on_page=10) if peaks else None
    try:
        charts = elution.charts(ions[chosen], runs, Tolerance())
    except EstimateWithheldError as error:
        return Block("Chromatograms", grid, sentence(str(error)), choices=choices)
    for each in charts:
        each.is_wide = True
    return Block("Chromatograms", grid, charts=charts, choices=choices)


def spectrum(
    reader: Reader, experiment: str, run: str, scan: int | None = None, native_id: str | None = None, hit: str = ""
) -> View:
    scope, about = reader.scope(experiment), {"experiment": experiment, "run": run}
    above = [Piece(experiment, links.experiment(about)), Piece(run, links.run(about))]
    title = f"Scan {scan}" if scan is not None else native_id or "A spectrum"
    try:
        found = scan_of(scope, run, scan, native_id)
    except NoSpectrumError as error:
        if not (hits := hits_of(scope, run, scan, native_id)):
            raise
        return View(title, [Block(text=sentence(str(error))), _hits(hits)], above)
    labels = {
        "ms_level": "MS level",
        "rt_s": "seconds",
        "precursor_mz": "precursor m/z",
        "dissociation": "dissociation",
    }
    numbers = [
        (label, Piece(shown_as(key, found.facts[key]))) for key, label in labels.items() if found.facts[key] is not None
    ]
    top = Block(numbers=numbers, charts=[spectrum_chart("No hit", found.mz, found.intensity)])
    blocks = [top]
    chosen = next((each for each in found.hits if hit in ("", each["proforma"])), None)
    if hit and not chosen:
        raise MspireError(f"this spectrum has no hit {hit}.")
    if chosen:
        blocks.append(_hits(found.hits))
        if chosen["q_value"] is not None:
            numbers.append(("q-value", Piece(shown_as("q_value", chosen["q_value"]))))
        try:
            annotation = annotated(found, chosen, Tolerance())
        except EstimateWithheldError as error:
            top.text, top.charts = sentence(str(error)), [spectrum_chart(chosen["proforma"], found.mz, found.intensity)]
        else:
            top.text, top.charts = annotation.summary, annotation.charts
            shown = "ion charge calc_mz mz intensity error_ppm error_mz"
            blocks.append(Block("Fragments", Grid("fragments", annotation.table, shown)))
    peaks = Table(
        [("mz", float), ("intensity", float)], list(zip(found.mz.tolist(), found.intensity.tolist(), strict=True))
    )
    return View(title, [*blocks, Block("Peaks", Grid("peaks", peaks, rows_on_page=10))], above)


def _hits(hits: list[Record]) -> Block:
    columns = {name: type(next((row[name] for row in hits if row[name] is not None), "")) for name in hits[0]}
    leads = dict.fromkeys(("rank", "ranking_score"), links.spectrum)
    return Block(
        "Hits",
        Grid("hits", Table.of(columns, hits), _HITS, leads=leads, rows_on_page=10),
        "A rank leads to that hit's fragments.",
    )
