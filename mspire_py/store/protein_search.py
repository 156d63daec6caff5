"""Finds proteins by accession, gene or description, in any case."""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from sqlalchemy import Connection, FromClause, Select, false, func, or_, select

from mspire_py.model.identifiers import gene_of
from mspire_py.store import bulk
from mspire_py.store.expressions import Condition, matches
from mspire_py.store.tables import experiments, protein_labels, proteins, sequence_databases, source_files

Label = tuple[str, str]
"""An accession and its description."""
# PostgreSQL limits the bytes of an index's entry.
_DESCRIPTION_CHARACTERS = 400
_LABELS = select(*protein_labels.c["accession", "description"]).distinct()


def labels_in(columns: Mapping[str, Any]) -> Iterator[Label]:
    """Of the targets, if these are rows of proteins."""
    if (accessions := columns.get("accession")) is not None:
        descriptions, decoys = (columns.get(name, [None] * len(accessions)) for name in ("description", "is_decoy"))
        for accession, description, is_decoy in zip(accessions, descriptions, decoys, strict=True):
            if not is_decoy:
                yield accession, (description or "")[:_DESCRIPTION_CHARACTERS]


def labels_of(connection: Connection, experiment_id: int) -> set[Label]:
    own = _LABELS.where(protein_labels.c.experiment_id == experiment_id)
    return set(zip(*bulk.fetch_columns(connection, own), strict=True))


def add_labels(connection: Connection, experiment_id: int, labels: set[Label]) -> None:
    """The caller holds the experiment's lock."""
    if labels and (new := sorted(labels - labels_of(connection, experiment_id))):
        columns = {"accession": [each[0] for each in new], "description": [each[1] for each in new]}
        bulk.insert(connection, protein_labels, columns, experiment_id=experiment_id)


def _labels(experiment_ids: Collection[int]) -> Select[str, str]:
    """Of these experiments, or of all."""
    return _LABELS.where(protein_labels.c.experiment_id.in_(experiment_ids)) if experiment_ids else _LABELS


def is_known(connection: Connection, accession: str, experiment_ids: Collection[int] = ()) -> bool:
    own = _labels(experiment_ids).where(protein_labels.c.accession == accession)
    return connection.execute(own.limit(1)).first() is not None


def _holds(word: str, labels: FromClause = protein_labels) -> Condition:
    return or_(*(matches(column, f"*{word}*") for column in labels.c["accession", "description"]))


def containing(connection: Connection, text: str, experiment_ids: Collection[int] = ()) -> list[Label]:
    """Every word of it. Those that are called just that come first, and of one accession's labels the longest."""
    found = connection.execute(_labels(experiment_ids).where(*map(_holds, text.split() or [text])))
    labels = [(accession, description) for accession, description in found]
    return sorted(labels, key=lambda each: (text.lower() not in _names(each), each[0], -len(each[1])))


def called(connection: Connection, text: str, experiment_ids: Collection[int]) -> list[str]:
    """By accession or gene; failing that, by a part of the description."""
    labels, wanted = containing(connection, text, experiment_ids), text.lower()
    found = [each for each in labels if wanted in _names(each)] or [
        each for each in labels if wanted in each[1].lower()
    ]
    return list(dict.fromkeys(accession for accession, _ in found))


def near(connection: Connection, text: str) -> list[str]:
    """A slip leaves one half of a name whole."""
    text = text.replace("*", "")
    halves = {text[: max(len(text) // 2, 2)], text[len(text) // 2 :]}
    # Experiments share most labels. The offset keeps the matching from being done before they are made distinct.
    once = _LABELS.offset(0).subquery()
    labels = connection.execute(
        select(once).where(or_(*(_holds(half, once) for half in map(str.strip, halves) if half), false()))
    )
    names = {name: shown for accession, about in labels for name, shown in _names((accession, about)).items()}
    return [names[each] for each in get_close_matches(text.lower(), names, 5)]


def _names(label: Label) -> dict[str, str]:
    """By their small letters."""
    accession, description = label
    return {each.lower(): each for each in (accession, *accession.split("|"), gene_of(description)) if each}


def databases_of(chosen: Condition) -> Select[int]:
    """The ids of the FASTA files of the experiments that meet a condition. One accession may differ between them."""
    joined = sequence_databases.join(source_files).join(experiments)
    return select(sequence_databases.c.id).select_from(joined).where(chosen).correlate(None)


def entry_of(connection: Connection, accession: str, names: Collection[str]) -> tuple[str | None, str | None]:
    """Its description and sequence, in the newest FASTA file of the named experiments that has it, else of any."""
    entry = select(*proteins.c["description", "sequence"]).where(proteins.c.accession == accession)
    is_own = proteins.c.database_id.in_(databases_of(experiments.c.name.in_(names)))
    found = connection.execute(entry.order_by(is_own.desc(), proteins.c.database_id.desc())).first()
    description, sequence = found or (None, None)
    labels = connection.execute(_LABELS.where(protein_labels.c.accession == accession))
    return description or max((text for _, text in labels), key=len, default=None) or None, sequence


def sequence_count(connection: Connection, accession: str, names: Collection[str]) -> int:
    own = proteins.c.accession == accession, proteins.c.database_id.in_(databases_of(experiments.c.name.in_(names)))
    return connection.scalar(select(func.count(proteins.c.sequence.distinct())).where(*own)) or 0
