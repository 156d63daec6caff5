"""Finds proteins by accession, gene or description, in any case."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from sqlalchemy import Connection, select

from mspire_py.model.identifiers import gene_of
from mspire_py.store import bulk
from mspire_py.store.expressions import matches
from mspire_py.store.tables import protein_labels, proteins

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


def is_known(connection: Connection, accession: str) -> bool:
    return connection.execute(_LABELS.where(protein_labels.c.accession == accession).limit(1)).first() is not None


def containing(connection: Connection, text: str) -> list[Label]:
    """Every word of it. Those that are called just that come first, and of one accession's labels the longest."""
    whole = protein_labels.c.accession + " " + protein_labels.c.description
    found = connection.execute(_LABELS.where(*(matches(whole, f"*{word}*") for word in text.split() or [text])))
    labels = [(accession, description) for accession, description in found]
    return sorted(labels, key=lambda each: (text.lower() not in _names(each), each[0], -len(each[1])))


def called(connection: Connection, text: str) -> list[str]:
    """By accession or gene; failing that, by a part of the description."""
    labels, wanted = containing(connection, text), text.lower()
    found = [each for each in labels if wanted in _names(each)] or [
        each for each in labels if wanted in each[1].lower()
    ]
    return list(dict.fromkeys(accession for accession, _ in found))


def near(connection: Connection, text: str) -> list[str]:
    """A slip leaves one half of a name whole."""
    text = text.replace("*", "")
    halves = {text[: max(len(text) // 2, 2)], text[len(text) // 2 :]}
    names = {
        name: shown for half in halves for each in containing(connection, half) for name, shown in _names(each).items()
    }
    return [names[each] for each in get_close_matches(text.lower(), names, 5)]


def _names(label: Label) -> dict[str, str]:
    """By their small letters."""
    accession, description = label
    return {each.lower(): each for each in (accession, *accession.split("|"), gene_of(description)) if each}


def entry_of(connection: Connection, accession: str) -> tuple[str | None, str | None]:
    """Its description, and its sequence in the newest FASTA file that has it."""
    entry = select(*proteins.c["description", "sequence"]).where(proteins.c.accession == accession)
    description, sequence = connection.execute(entry.order_by(proteins.c.database_id.desc())).first() or (None, None)
    labels = connection.execute(_LABELS.where(protein_labels.c.accession == accession))
    return description or max((text for _, text in labels), key=len, default=None) or None, sequence
