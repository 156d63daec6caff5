"""Finds proteins by accession, gene or description, in any case."""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine, Select, func, or_, select

from mspire_py.model.identifiers import gene_of
from mspire_py.store import bulk, history
from mspire_py.store.expressions import Condition, matches
from mspire_py.store.tables import experiments, protein_labels, proteins, sequence_databases, source_files

Label = tuple[str, str]
"""An accession and its description."""
# PostgreSQL limits the bytes of an index's entry.
_DESCRIPTION_CHARACTERS = 400
_LABELS = select(*protein_labels.c["accession", "description"]).distinct()
_MOST_KEPT = 300_000
_kept: WeakKeyDictionary[Engine, tuple[object, dict[Label, str] | None]] = WeakKeyDictionary()
"""The store's last event when its labels were read, and each label in small letters."""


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


def keep_labels(engine: Engine) -> None:
    """For a process that searches often. Experiments share most labels, and the store has a copy for each."""
    _kept[engine] = None, None


def _kept_labels(connection: Connection) -> dict[Label, str] | None:
    """None if they are not being kept, or are too many."""
    if (engine := connection.engine) not in _kept:
        return None
    read_at, labels = _kept[engine]
    if read_at != (last := history.last_event(connection)):
        rows = connection.execute(_LABELS.limit(_MOST_KEPT + 1)).all()
        labels = {(row[0], row[1]): " ".join(row).lower() for row in rows} if len(rows) <= _MOST_KEPT else None
        _kept[engine] = last, labels
    return labels


def _holding(connection: Connection, text: str, experiment_ids: Collection[int] = ()) -> list[Label]:
    """Every word of it, in any order. A * parts words too."""
    words = text.replace("*", " ").split()
    if not experiment_ids and (kept := _kept_labels(connection)) is not None:
        for word in map(str.lower, words):
            kept = {label: small for label, small in kept.items() if word in small}
        return list(kept)
    columns = protein_labels.c["accession", "description"]
    holds = (or_(*(matches(column, f"*{word}*") for column in columns)) for word in words)
    return [(row[0], row[1]) for row in connection.execute(_labels(experiment_ids).where(*holds))]


def containing(connection: Connection, text: str, experiment_ids: Collection[int] = ()) -> list[Label]:
    """Those that are called just that come first, and of one accession's labels the longest."""
    labels = _holding(connection, text, experiment_ids)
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
    labels = sorted({label for half in halves if half.strip() for label in _holding(connection, half)})
    names = {name: shown for label in labels for name, shown in _names(label).items()}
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
