"""The pages of a search, a peptide, a peak and a spectrum."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import numpy as np

from mspire_py.model import roles
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.run_kinds import is_isobaric
from mspire_py.model.table import Table
from mspire_py.model.wording import sentence
from mspire_py.report.evidence_charts import Trace, spectrum_chart, trace_charts
from mspire_py.services.evidence.chromatograms import Elution
from mspire_py.services.evidence.spectrum import NoSpectrumError, Tolerance, annotated, hits_of, scan_of
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.services.query import search as searching
from mspire_py.services.query.sought import SITE_CAVEAT, Sought, has_site, nothing_found
from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece, shown_as
from mspire_py.web.list_pages import PSMS, SEEN, SEEN_LEADS
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

_RUNS_AT_ONCE, _MOST_SCORES = 6, 3
_TRACE_REACH_S = 60.0
_TRACE_WIDTHS: dict[str, dict[str, float]] = {
    "10 ppm": {"ppm": 10},
    "50 ppm": {"ppm": 50},
    "0.5 m/z": {"tolerance_mz": 0.5},
}
_ONLY_WINNERS = "Only a spectrum's best hit has a q-value."
Record = dict[str, Any]


def search(reader: Reader, q: str = "") -> View:
    if not (q := q.strip()):
        return View("Search", [Block(text="Type an accession, a gene, words of a description, a peptide or a run.")])
    found = searching.search(reader.store, q)
    grids = {
        "Peptides": Grid("peptides", found.peptides, behind=links.peptide),
        "Proteins": Grid("proteins", found.proteins),
        "Runs": Grid("runs", found.runs, "experiment run condition replicate instrument acquired_at"),
    }
    blocks = [Block(title, grid) for title, grid in grids.items() if grid.table.rows]
    near = [Piece(each, links.address("/search", q=each)) for each in found.near]
    nothing = Block(text="Nothing here is called that." + (" These come near:" if near else ""), choices=near)
    return View(f"Search: {q}", blocks or [nothing])


def _by_q_value(row: Record) -> tuple[bool, float]:
    return row["q_value"] is None, row["q_value"] or 0


def peptide(reader: Reader, sequence: str, experiment: str = "", ion: str = "", run: str = "") -> View:
    if "*" in sequence:
        raise MspireError("this page is of one peptide. The search box takes a *.")
    seen = identifications.sightings(reader.store, (), sequence, None, None)
    rows = seen.records()
    if not (experiment := experiment or next((row["experiment"] for row in sorted(rows, key=_by_q_value)), "")):
        return View(sequence.upper(), [Block(text=sentence(nothing_found(reader.store, Sought(peptide=sequence))))])
    elution = Elution(reader.scope(experiment), sequence)
    hits = elution.hit_table.records() if elution.scope.experiment.searches else []
    named = hits or reader.ask("ions", experiment, peptide=sequence).records()
    accessions = dict.fromkeys(
        each for row in named if not row["is_decoy"] for each in (row["proteins"] or "").split(";") if each
    )
    is_modified = any(has_site(row["proforma"]) for row in (*rows, *hits))
    blocks = [
        Block(
            text=sentence(SITE_CAVEAT) if is_modified else "",
            choices=[Piece(each, links.protein(each, experiment)) for each in accessions],
            choices_are="In the protein" if len(accessions) == 1 else "In the proteins",
        ),
        replace(_chromatograms(elution, ion, run), anchor="chromatograms"),
    ]
    if named and current(elution.scope, roles.QUANTITIES):
        page = links.listed("quantities", level="ion", peptide=sequence)({"experiment": experiment})
        blocks.insert(1, Block(choices=[Piece("Its intensities by sample", page)]))
    if hits:
        best_first = sorted(hits, key=_by_q_value)
        grid = Grid(
            "psms",
            Table.of(dict(elution.hit_table.columns), best_first),
            PSMS.replace("proteins", "search_id"),
            behind=links.spectrum,
            rows_on_page=10,
        )
        blocks.append(Block(f"Its hits in {experiment}", grid, f"A scan leads to its spectrum. {_ONLY_WINNERS}"))
    blocks.append(Block("Across the lab", Grid("seen", seen, SEEN, leads=SEEN_LEADS, rows_on_page=10)))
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

    choices = [Piece(each, None if each == chosen else page(each, runs[0].name)) for each in ions if len(ions) > 1]
    for own in groups if len(groups) > 1 else ():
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
    grid = Grid("peaks", Table.of(columns, peaks), about=about, behind=links.trace, rows_on_page=10) if peaks else None
    try:
        charts = elution.charts(ions[chosen], runs, Tolerance())
    except EstimateWithheldError as error:
        return Block("Chromatograms", grid, sentence(str(error)), choices=choices)
    return Block("Chromatograms", grid, charts=charts, choices=choices)


def trace(reader: Reader, experiment: str, run: str, mz: float, rt_s: float, within: str = "10 ppm") -> View:
    """The survey scans about a peak or a feature, on the run's own clock."""
    if within not in _TRACE_WIDTHS or not np.isfinite(rt_s):
        raise MspireError(f"a trace takes a time, and is within {' or '.join(_TRACE_WIDTHS)}.")
    about, span = {"experiment": experiment, "run": run}, (rt_s - _TRACE_REACH_S, rt_s + _TRACE_REACH_S)
    title = f"m/z {shown_as('mz', mz)} at {shown_as('rt_s', rt_s)} s ({rt_s / 60:.2f} min)"
    above = [Piece(experiment, links.experiment(about)), Piece(run, links.run(about))]
    table = reader.ask("xic", experiment, mz=mz, run=run, rt_s=span, **_TRACE_WIDTHS[within])
    if not (points := table.records()):
        return View(title, [Block(text="No survey scan of this run and time is stored.")], above)
    times, frame = np.unique([each["rt_s"] for each in points], return_inverse=True)
    summed = np.bincount(frame, [each["intensity"] for each in points]).astype(float)
    signal = Trace(run, times, summed, None, np.empty(0), False)
    page = links.trace(about | {"mz": mz, "rt_s": rt_s})
    choices = [
        Piece(each, None if each == within else f"{page}&{urlencode({'within': each})}") for each in _TRACE_WIDTHS
    ]
    with_signal = Table.of(dict(table.columns), [each for each in points if each["intensity"]])
    scans = Grid("scans", with_signal, "scan rt_s intensity", about, behind=links.spectrum, rows_on_page=10)
    chart = Block(charts=trace_charts(run, mz, [signal], is_aligned=False), choices=choices, choices_are="Within")
    return View(title, [chart, Block("Survey scans with signal", scans)], above)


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
    if found.facts["ms_level"] == 2 and scan is not None and _has_reporters(scope, found.facts["run"]):
        measured = current(scope, roles.QUANTITIES)
        label = measured.summary.get("label") if measured else None
        top.choices = [Piece("Its reporter ions", links.listed("reporters", "run", scan=scan, label=label)(about))]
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


def _has_reporters(scope: Scope, run: str) -> bool:
    return any(is_isobaric(kind) for each in scope.experiment.runs if each.name == run for kind in each.kinds)


def _hits(hits: list[Record]) -> Block:
    """With the engine's first few scores, which come after the fixed columns."""
    columns = {name: type(next((row[name] for row in hits if row[name] is not None), "")) for name in hits[0]}
    scores = [name for name in list(columns)[list(columns).index("pep") + 1 :] if columns[name] is float]
    shown = f"proforma charge rank q_value pep {' '.join(scores[:_MOST_SCORES])} is_decoy search_id proteins"
    grid = Grid("hits", Table.of(columns, hits), shown, behind=links.spectrum, rows_on_page=10)
    grid.headings = {name: name for name in scores}
    return Block("Hits", grid, f"A rank leads to that hit's fragments. {_ONLY_WINNERS}")
