"""One box that finds a protein, gene, peptide or run anywhere in the store."""

import re
from typing import Any, NamedTuple

from mspire_py.model.identifiers import gene_of
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.services.db.list_and_sql import listing
from mspire_py.services.query.identifications import sightings
from mspire_py.store import accessions, peptide_lookup, protein_search
from mspire_py.store.engine import Store

_PEPTIDE = re.compile(r"[A-Z*]{5,100}")
_FLANKED = re.compile(r"[A-Z-]\.(.{5,})\.[A-Z-]")
_PEPTIDE_COLUMNS = {"peptide": str, "experiment": str, "runs": int, "psms": int, "q_value": float}


class Found(NamedTuple):
    proteins: Table
    peptides: Table
    runs: Table
    near: list[str]
    """Only if nothing was found."""


def search(store: Store, text: str) -> Found:
    bare = flanked[1] if (flanked := _FLANKED.fullmatch(text)) else text
    letters = residues_of(bare) if "[" in bare else bare.upper()
    is_peptide = _PEPTIDE.fullmatch(letters) and len(letters.replace("*", "")) >= 4
    peptides = _by_peptide(sightings(store, (), letters, None, None)) if is_peptide else []
    runs = listing(store, "runs", ())
    named = [row for row in runs.rows if any(text.lower() in each.lower() for each in row[:2])]
    with store.reading() as connection:
        proteins: dict[str, str] = {}
        for accession, description in protein_search.containing(connection, text):
            proteins.setdefault(accession, description)
        near: list[str] = []
        if not (proteins or peptides or named):
            near = peptide_lookup.peptides_near(connection, letters) if is_peptide and "*" not in letters else []
            near += protein_search.near(connection, text)
    labels = [(accession, gene_of(description), description or None) for accession, description in proteins.items()]
    return Found(
        Table([("protein", str), ("gene", str), ("description", str)], labels),
        Table(list(_PEPTIDE_COLUMNS.items()), peptides),
        Table(runs.columns, named),
        near,
    )


def expect_searches(store: Store) -> None:
    """From now on, the names of proteins are kept in memory between writes to the store."""
    protein_search.keep_labels(store.engine)


def other_spellings(store: Store, accession: str) -> list[str]:
    """Programs and FASTA files write one protein's accession in several ways."""
    with store.reading() as connection:
        return accessions.other_spellings(connection, accession)


def _by_peptide(seen: Table) -> list[tuple[str, str, int, int, float | None]]:
    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in seen.records():
        groups.setdefault((residues_of(row["proforma"]), row["experiment"]), []).append(row)
    return [
        (
            *key,
            len({row["run"] for row in rows}),
            sum(row["psms"] for row in rows),
            min((row["q_value"] for row in rows if row["q_value"] is not None), default=None),
        )
        for key, rows in groups.items()
    ]
