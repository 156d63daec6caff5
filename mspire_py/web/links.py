"""Addresses of pages, and where the cell of a table leads."""

from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode

from mspire_py.model.peptidoform import residues_of

Row = Mapping[str, Any]
Link = Callable[[Row], str | None]


def address(path: str, **given: Any) -> str:
    """Names go in the query, since they may hold anything."""
    query = urlencode({name: each for name, each in given.items() if each is not None}, doseq=True)
    return f"{path}?{query}" if query else path


def experiment(row: Row) -> str:
    return address("/experiment", name=row["experiment"])


def run(row: Row, column: str = "run") -> str:
    return address("/run", experiment=row["experiment"], name=row[column])


def protein(accession: str, experiment: str | None = None) -> str:
    return address("/protein", name=accession, experiment=experiment or None)


def peptide(row: Row) -> str | None:
    letters = row.get("peptide") or row.get("best_peptide") or residues_of(row.get("proforma") or "")
    ion = f"{row['proforma']}/{row['charge']}" if row.get("proforma") and row.get("charge") else None
    return address("/peptide", sequence=letters, experiment=row.get("experiment") or None, ion=ion) if letters else None


def chromatogram(row: Row) -> str | None:
    """`run` may be a sample, which the page then passes over."""
    return (page := peptide(row)) and f"{page}&{urlencode({'run': row.get('plex') or row['run']})}#chromatograms"


def trace(row: Row) -> str | None:
    """The survey scans about a peak, which need have no peptide."""
    place = {name: row.get(name) for name in ("experiment", "run", "mz", "rt_s")}
    return None if None in place.values() else address("/trace", **place)


def spectrum(row: Row) -> str | None:
    named = {"scan": row.get("scan"), "native_id": row.get("native_id")}
    if not any(each is not None for each in named.values()):
        return None
    return address("/spectrum", experiment=row["experiment"], run=row["run"], **named, hit=row.get("proforma"))


def listed(what: str, *keys: str, **given: Any) -> Callable[[Row], str]:
    """To the list of what a number counts, narrowed by these columns of its row."""
    return lambda row: address(f"/list/{what}", **{key: row.get(key) for key in ("experiment", *keys)}, **given)


USUAL: dict[str, Link] = {
    "experiment": experiment,
    "run": run,
    "donor_run": lambda row: run(row, "donor_run"),
    **dict.fromkeys(("peptide", "proforma", "best_peptide"), peptide),
    **dict.fromkeys(("scan", "native_id"), spectrum),
}
