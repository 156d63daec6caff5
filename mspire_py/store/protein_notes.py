"""What FASTA files and searches say of proteins, for the columns beside a matrix."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, or_, select

from mspire_py.store.protein_search import databases_of
from mspire_py.store.tables import experiments, precursor_proteins, protein_sets, proteins, runs, searches, source_files

_IN_STATEMENT = 5000


class ProteinNote(NamedTuple):
    description: str | None
    is_contaminant: bool


def protein_notes(connection: Connection, names: Collection[str], accessions: Sequence[str]) -> dict[str, ProteinNote]:
    """From the named experiments' FASTA files, else from their searches and imported tables."""
    found: dict[str, ProteinNote] = {}
    own_databases = databases_of(experiments.c.name.in_(names))
    for start in range(0, len(accessions), _IN_STATEMENT):
        chosen = proteins.c.accession.in_(accessions[start : start + _IN_STATEMENT]), ~proteins.c.is_decoy
        columns = select(*proteins.c["accession", "description", "is_contaminant"]).order_by(proteins.c.database_id)
        rows = connection.execute(columns.where(*chosen, proteins.c.database_id.in_(own_databases)))
        found |= {name: ProteinNote(*rest) for name, *rest in rows}
    if lacking := {each for each in accessions if not (each in found and found[each].description)}:
        search_ids = (
            select(searches.c.id)
            .select_from(searches.join(runs).join(experiments))
            .where(experiments.c.name.in_(names))
        )
        says_something = or_(protein_sets.c.description.is_not(None), protein_sets.c.is_contaminant)
        columns = select(*protein_sets.c["accession", "description", "is_contaminant"]).distinct()
        stated = connection.execute(columns.where(protein_sets.c.search_id.in_(search_ids), says_something))
        files = select(source_files.c.id).join(experiments).where(experiments.c.name.in_(names))
        own = precursor_proteins.c
        columns = select(*own["accession", "description", "is_contaminant"]).distinct()
        imported = connection.execute(
            columns.where(own.source_file_id.in_(files), own.description.is_not(None) | own.is_contaminant)
        )
        for name, description, is_contaminant in sorted([*stated, *imported], key=lambda row: row[1] or ""):
            if name in lacking:
                found[name] = ProteinNote(description, is_contaminant or found.get(name, (None, False))[1])
    return found
