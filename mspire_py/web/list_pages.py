"""The lists that numbers lead to. Each is a method of the Python API, and takes its arguments."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mspire_py.web import links
from mspire_py.web.grid import Grid, Piece
from mspire_py.web.reading import Reader
from mspire_py.web.view import Block, View

PSMS = "run scan proforma charge rank q_value pep ranking_score rt_s precursor_mz proteins"
CHANGES = "protein gene case control log2_fold log2_low log2_high q_value is_by_absence peptides case_observed"
CHANGES += " control_observed transferred_share"
PSM_LEADS: dict[str, links.Link] = dict.fromkeys(
    ("q_value", "pep", "ranking_score", "precursor_mz", "rt_s"), links.spectrum
)


def _first_protein(row: links.Row) -> str | None:
    name = row.get("protein") or row.get("proteins")
    return links.protein(name.partition(";")[0]) if name and not row.get("is_decoy") else None


def change_leads() -> dict[str, links.Link]:
    return dict.fromkeys(("log2_fold", "q_value", "peptides", "case_observed", "control_observed"), _first_protein)


def _behind_a_quantity(row: links.Row) -> str | None:
    if row.get("proforma"):
        return links.chromatogram(row)
    protein = row["protein"].partition(";")[0]
    return links.listed("quantities", level="ion", protein=protein, **{"rows.filter": row["run"]})(row)


QUANTITY_LEADS: dict[str, links.Link | None] = {"run": None} | dict.fromkeys(("intensity", "ions"), _behind_a_quantity)


class _Kind(NamedTuple):
    title: str
    columns: str = ""
    leads: Mapping[str, links.Link | None] = {}
    note: str = ""


_SAMPLE: dict[str, links.Link | None] = {"intensity": links.chromatogram, "q_value": links.chromatogram}
KINDS = {
    "psms": _Kind("PSMs", f"{PSMS} is_decoy", PSM_LEADS),
    "peptides": _Kind(
        "Peptides",
        "peptide q_value spectra runs charges proteins",
        dict.fromkeys(("q_value", "spectra", "runs"), links.peptide),
    ),
    "groups": _Kind(
        "Protein groups",
        "proteins description q_value peptides unique_peptides best_peptide",
        dict.fromkeys(("q_value", "peptides", "unique_peptides"), _first_protein),
    ),
    "quantities": _Kind(
        "Quantities",
        "protein proforma charge run intensity evidence transferred_share ions spectral_count",
        QUANTITY_LEADS,
    ),
    "transfers": _Kind("Transfers", "run proforma charge donor_run q_value intensity rt_s mz", _SAMPLE),
    "ions": _Kind(
        "Imported ions",
        "run proforma charge intensity evidence q_value rt_s proteins program",
        _SAMPLE,
        "Every row that the program gave. The counts on other pages leave out those that have no intensity or fail.",
    ),
    "features": _Kind("Features", "run feature_id mz rt_s intensity charge mobility proforma"),
    "scans": _Kind(
        "Scans",
        "scan native_id ms_level rt_s precursor_mz precursor_charge dissociation peak_count",
        {"peak_count": links.spectrum},
    ),
    "run_quality": _Kind("Run quality"),
}


def listing(reader: Reader, what: str, experiment: str, arguments: Mapping[str, Any]) -> View:
    kind, about = KINDS[what], {"experiment": experiment}
    grid = Grid("rows", reader.ask(what, experiment or None, **arguments), kind.columns, about, kind.leads, 50)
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
