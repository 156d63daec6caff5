"""The lists that numbers lead to. Each is a method of the Python API, and takes its arguments."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mspire_py.model.labels import HEAVY_CHANNELS
from mspire_py.model.table import Table
from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

PSMS = "run scan proforma charge rank q_value pep ranking_score rt_s precursor_mz proteins"
CHANGES = "protein gene case control log2_fold log2_low log2_high q_value is_by_absence peptides case_observed"
CHANGES += " control_observed transferred_share"
QUALITY = "instrument identified_ions identification_rate area_share peak_width_s relative_intensity mass_error_ppm"
QUALITY += " missed_cleavage_share contaminant_share failed_s stands_apart"


def _first_protein(row: links.Row) -> str | None:
    name = row.get("protein") or row.get("proteins")
    return links.protein(name.partition(";")[0], row.get("experiment")) if name and not row.get("is_decoy") else None


def values_of_protein(row: links.Row) -> str | None:
    return (page := _first_protein(row)) and f"{page}#by-sample"


def _peptides(row: links.Row) -> str | None:
    return (page := _first_protein(row)) and f"{page}#coverage"


def change_grid(table: Table, columns: str = CHANGES, **options: Any) -> Grid:
    leads, headings = {"peptides": _peptides}, {"peptides": "Peptides measured"}
    return Grid("changes", table, columns, leads=leads, headings=headings, behind=values_of_protein, **options)


def _hits(row: links.Row) -> str | None:
    return (page := links.peptide(row)) and f"{page}#psms"


def _behind_a_quantity(row: links.Row) -> str | None:
    """A protein's ions in that sample. An ion's chromatogram, or the spectra that hold its reporters."""
    if row.get("proforma"):
        return links.chromatogram(row) if row.get("channel") in (None, *HEAVY_CHANNELS) else _hits(row)
    protein = row["protein"].partition(";")[0]
    return links.listed("quantities", level="ion", protein=protein, **{"rows.filter": f'"{row["run"]}"'})(row)


QUANTITY_LEADS: dict[str, links.Link | None] = {
    "run": None,
    **dict.fromkeys(("intensity", "ions", "transferred_share"), _behind_a_quantity),
    "spectral_count": lambda row: _hits(row) if row.get("proforma") else _behind_a_quantity(row),
}
OF_SAMPLES = {"run": "Sample"}
SEEN = "experiment run condition proforma charge psms q_value rt_s intensity evidence measured_by"
SEEN_LEADS: dict[str, links.Link] = {
    **dict.fromkeys(("psms", "q_value"), _hits),
    **dict.fromkeys(("rt_s", "intensity"), links.chromatogram),
}


class _Kind(NamedTuple):
    title: str
    columns: str
    behind: links.Link | None = None
    leads: Mapping[str, links.Link | None] = {}
    note: str = ""
    headings: Mapping[str, str] = {}


KINDS = {
    "psms": _Kind("PSMs", f"{PSMS} is_decoy", links.spectrum),
    "peptides": _Kind("Peptides", "peptide q_value spectra runs charges proteins", links.peptide),
    "groups": _Kind("Protein groups", "proteins description q_value peptides unique_peptides best_peptide", _peptides),
    "quantities": _Kind(
        "Quantities",
        "protein proforma charge run intensity evidence transferred_share ions spectral_count",
        _behind_a_quantity,
        QUANTITY_LEADS,
        "Intensities are normalised. The transferred share is how much of one rests on match between runs.",
        OF_SAMPLES,
    ),
    "seen": _Kind("Its ions in each run", SEEN, leads=SEEN_LEADS),
    "reporters": _Kind(
        "Reporter ions",
        "run scan channel mz intensity purity ms_level proforma q_value",
        links.spectrum,
        note="As measured, before any correction or normalisation.",
    ),
    "transfers": _Kind(
        "Matches between runs (transfers)",
        "run proforma charge donor_run q_value intensity rt_s mz",
        links.chromatogram,
    ),
    "ions": _Kind(
        "Imported ions",
        "run proforma charge intensity evidence q_value rt_s proteins program",
        links.chromatogram,
        note="Every row that the program gave. Counts on other pages leave out those that have no intensity or fail.",
    ),
    "features": _Kind("Features", "run feature_id mz rt_s intensity charge mobility proforma", links.trace),
    "scans": _Kind(
        "Scans",
        "scan native_id ms_level rt_s precursor_mz precursor_charge dissociation peak_count",
        links.spectrum,
    ),
    "run_quality": _Kind("Run quality", f"experiment run acquired_at {QUALITY}", links.run),
}


def listing(reader: Reader, what: str, experiment: str, arguments: Mapping[str, Any]) -> View:
    if not experiment and len(names := reader.overviews.stamps()) == 1:
        (experiment,) = names  # Its rows need not name it, and their links must.
    kind, about = KINDS[what], {"experiment": experiment}
    table = reader.ask(what, experiment or None, **arguments)
    is_of_several = not experiment and "experiment" not in kind.columns.split()
    columns = f"experiment {kind.columns}" if is_of_several else kind.columns
    grid = Grid("rows", table, columns, about, kind.leads, 50, kind.headings, kind.behind)
    said = {"max_q": "q-value at most {}", "decoys": "decoys: {}"}
    shown = {name: ", ".join(map(str, each)) if isinstance(each, list) else each for name, each in arguments.items()}
    chosen = [
        "targets" if (name, each) == ("decoys", False) else said.get(name, name + " {}").format(each)
        for name, each in shown.items()
    ]
    above = [Piece(experiment, links.experiment(about))] if experiment else []
    return View(
        kind.title, [Block(grid=grid, text=kind.note)], above, f"Chosen by: {'; '.join(chosen)}." if chosen else ""
    )
