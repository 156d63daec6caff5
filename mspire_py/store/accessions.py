"""Finds proteins by a part of their accession: P02769 is sp|P02769|ALBU_BOVIN."""

from collections.abc import Collection, Iterable

from sqlalchemy import Connection, and_, select, true, tuple_, union

from mspire_py.store import bulk, protein_search
from mspire_py.store.expressions import Condition, among, is_peptide, matches
from mspire_py.store.planner import NAMED_HITS
from mspire_py.store.tables import accession_parts, precursor_proteins, protein_labels, protein_sets, proteins, psms


def indexed(connection: Connection, experiment_id: int) -> set[str]:
    return set(
        connection.scalars(
            select(accession_parts.c.accession).distinct().where(accession_parts.c.experiment_id == experiment_id)
        )
    )


def add_parts(connection: Connection, experiment_id: int, accessions: Iterable[str]) -> None:
    """The caller holds the experiment's lock."""
    if barred := {each for each in accessions if "|" in each}:
        rows = sorted(
            {
                (accession, part)
                for accession in barred - indexed(connection, experiment_id)
                for part in accession.split("|")
                if part
            }
        )
        bulk.insert(
            connection,
            accession_parts,
            {"accession": [row[0] for row in rows], "part": [row[1] for row in rows]},
            experiment_id=experiment_id,
        )


def accessions_matching(connection: Connection, pattern: str, experiment_ids: Collection[int] = ()) -> list[str]:
    """The accession itself, and those that have it between bars; failing both, the proteins that are called so.

    The experiments' own names come before those of the whole store. A * stands for any stretch, and needs a scan.
    """
    if "*" in pattern:
        return list(
            connection.scalars(
                union(
                    *(
                        select(each).where(matches(each, pattern))
                        for each in (protein_sets.c.accession, precursor_proteins.c.accession, proteins.c.accession)
                    )
                )
            )
        )
    own = _named(connection, pattern, experiment_ids) if experiment_ids else []
    return list(dict.fromkeys([pattern, *(own or _named(connection, pattern, ()))]))


def _named(connection: Connection, name: str, experiment_ids: Collection[int]) -> list[str]:
    """In these experiments, or in all."""
    chosen = [accession_parts.c.part == max(name.split("|"), key=len)]
    chosen += [accession_parts.c.experiment_id.in_(experiment_ids)] if experiment_ids else []
    holding = connection.scalars(select(accession_parts.c.accession).distinct().where(*chosen))
    found = [each for each in holding if f"|{name}|" in f"|{each}|"]
    found += [name] if protein_search.is_known(connection, name, experiment_ids) else []
    return found or protein_search.called(connection, name, experiment_ids)


def other_spellings(connection: Connection, accession: str) -> list[str]:
    """The targets that share a part with a digit in it: P02769, P02769|ALBU_BOVIN and sp|P02769|ALBU_BOVIN."""
    parts = [each for each in accession.split("|") if any(map(str.isdigit, each))][:1]
    holding = select(accession_parts.c.accession).where(accession_parts.c.part.in_(parts))
    label = protein_labels.c.accession
    found = select(label).distinct().where(among(label, [*parts, *connection.scalars(holding.distinct())]))
    return sorted(set(connection.scalars(found)) - {accession})


def of_proteins(accessions: Collection[str], search_ids: Collection[int]) -> Condition:
    """Whether a PSM names one of them. The inner select takes only keys, so that SQLite uses the index."""
    hits, named = psms.alias(NAMED_HITS), protein_sets.alias("named")
    same_set = and_(hits.c.search_id == named.c.search_id, hits.c.protein_set == named.c.protein_set)
    keys = (
        select(hits.c.search_id, hits.c.psm)
        .join_from(named, hits, same_set)
        .where(named.c.search_id.in_(search_ids), among(named.c.accession, accessions))
    )
    return tuple_(psms.c.search_id, psms.c.psm).in_(keys)


def hits_among(search_ids: Collection[int], peptide: str | None, accessions: Collection[str] | None) -> Condition:
    """The PSMs of these searches, of a peptide and of proteins where they are given."""
    is_wanted = true() if not peptide else is_peptide(psms.c.peptide, peptide)
    if accessions is not None:
        return and_(of_proteins(accessions, search_ids), is_wanted)
    if not peptide or "*" in peptide:
        return and_(psms.c.search_id.in_(search_ids), is_wanted)
    # Without an inner select, SQLite would walk a search rather than seek two spellings.
    hits = psms.alias(NAMED_HITS)
    keys = select(hits.c.search_id, hits.c.psm).where(
        hits.c.search_id.in_(search_ids), is_peptide(hits.c.peptide, peptide)
    )
    return tuple_(psms.c.search_id, psms.c.psm).in_(keys)
