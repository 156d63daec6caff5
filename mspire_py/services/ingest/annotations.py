"""Stores abundances or membrane topology, and reports how well their ids join the experiment's proteins."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from mspire_py.formats import abundance, registry, topology
from mspire_py.formats.source import Source
from mspire_py.model.errors import MspireError
from mspire_py.model.identifiers import join
from mspire_py.model.names import without_compression
from mspire_py.model.records import Annotation
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT
from mspire_py.services.ingest.save import save
from mspire_py.services.provenance.messages import log
from mspire_py.store import annotations, catalog
from mspire_py.store.engine import Store
from mspire_py.store.staged import StagedAnnotation, StagedFile

AnnotationKind = Literal["abundance", "transmembrane"]
_COLUMNS = {"file": str, "kind": str, "format": str, "rows": int, "rows_joined": int, "proteins": int}
_COLUMNS |= {"proteins_joined": int, "joined_share": float}
# A list names only some proteins, and hits name only some of the list.
_GOOD_JOIN, _GOOD_JOIN_OF_A_LIST = 0.5, 0.2


def annotate(
    store: Store,
    experiment: str | None,
    kind: AnnotationKind,
    path: Path,
    *,
    id_pattern: str | None = None,
    id_column: str | None = None,
    value_column: str | None = None,
    replace: bool = False,
) -> Table:
    source = Source(path)
    format_name, rows = _read(source, kind, id_column, value_column)
    placed = topology.helices(Source(path)) if kind == "transmembrane" else {}
    segments = [placed.get(row.identifier) or None for row in rows]
    rows = _with_pattern(source, rows, id_pattern) if id_pattern else rows
    raw = path.read_bytes()
    sha256 = hashlib.sha256(raw).hexdigest()
    settings = {"id_pattern": id_pattern, "id_column": id_column, "value_column": value_column}
    staged = StagedFile(
        without_compression(path.name),
        path.resolve(),
        format_name,
        len(raw),
        sha256,
        None,
        source.unpacked_sha256 or sha256,
    )
    staged.annotation, staged.warnings = StagedAnnotation(kind, settings, rows, segments), source.warnings
    experiment = experiment or _sole_experiment(store)
    saved = save(
        store, experiment, staged, "replace" if replace or _read_otherwise(store, experiment, staged) else "refuse"
    )
    log.info(
        f"{staged.name}: "
        + (
            "stored already"
            if saved.status == "unchanged"
            else f"{saved.status} {counted(len(rows), 'value')} ({format_name})"
        )
    )
    for warning in source.warnings:
        log.warning(f"{staged.name}: {warning}")
    saved.say()
    summary = {"file": staged.name, "kind": kind, "format": format_name, "rows": len(rows)}
    return Table.of(
        _COLUMNS, [summary | _report_join(store, experiment, [row.identifier for row in rows], format_name)]
    )


def _read(source: Source, kind: str, id_column: str | None, value_column: str | None) -> tuple[str, list[Annotation]]:
    records: Iterator[Annotation]
    if kind == "transmembrane":
        format_name, records = topology.read(source)
    elif kind == "abundance":
        format_name, records = "abundance table", abundance.read(source, id_column, value_column)
    else:
        raise MspireError(f'there is no annotation "{kind}". Choose abundance or transmembrane.')
    if format_name in ("abundance table", topology.PLAIN_LIST) and (other := registry.detect(source)):
        raise source.error(None, f"it is {other.name}, not an annotation", "Use mspire ingest for it.")
    if not (rows := list(records)):
        raise source.error(None, "it names no protein")
    return format_name, rows


def _with_pattern(source: Source, rows: list[Annotation], pattern: str) -> list[Annotation]:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise MspireError(f'--id-pattern "{pattern}" is not a regular expression: {error}.') from None
    found = [compiled.search(row.identifier) for row in rows]
    if not any(found):
        raise source.error(
            None, f'--id-pattern matches none of its ids, such as "{rows[0].identifier}"', "Correct the pattern."
        )
    if missed := [row.identifier for row, match in zip(rows, found, strict=True) if not match]:
        source.warn(f"--id-pattern does not match {counted(len(missed), 'id')}, kept as written: {listed(missed, 3)}")
    return [
        row._replace(identifier=match[min(compiled.groups, 1)] or "") if match else row
        for row, match in zip(rows, found, strict=True)
    ]


def _sole_experiment(store: Store) -> str:
    if not store.exists():
        return DEFAULT_EXPERIMENT
    with store.reading() as connection:
        return (
            catalog.one_experiment(connection, None).name
            if catalog.find_experiments(connection)
            else DEFAULT_EXPERIMENT
        )


def _read_otherwise(store: Store, experiment: str, staged: StagedFile) -> bool:
    """Whether this very file is stored with other settings. Trying another id pattern should need no flag."""
    if not store.exists() or not staged.annotation:
        return False
    with store.reading() as connection:
        twins = {
            file.id
            for file in catalog.stored_files(connection, experiment)
            if file.content_sha256 == staged.content_sha256
        }
        stored = (
            annotations.stored_annotations(connection, catalog.one_experiment(connection, experiment).id)
            if twins
            else []
        )
    now = staged.annotation.kind, staged.annotation.settings
    return any(each.source_file_id in twins and (each.kind, each.settings) != now for each in stored)


def _report_join(store: Store, experiment: str, ids: list[str], format_name: str) -> dict[str, float]:
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        files = [each.id for each in catalog.stored_files(connection, experiment)]
        descriptions = {each.accession: each.description for each in annotations.target_proteins(connection, files)}
        accessions = sorted({*annotations.hit_accessions(connection, subject.id), *descriptions})
    if not accessions:
        log.info(f'"{experiment}" has no proteins yet, so the ids will be joined when they are used')
        return {}
    found = join(accessions, ids, descriptions)
    matched = sum(map(bool, found.rows))
    shares = len(found.joined_ids) / len(ids), matched / len(accessions)
    line = (
        f"{percent(shares[0])} of its {len(ids):,} ids join {percent(shares[1])} of the experiment's "
        f"{len(accessions):,} proteins"
    )
    if max(shares) >= (_GOOD_JOIN_OF_A_LIST if format_name == topology.PLAIN_LIST else _GOOD_JOIN):
        log.info(line)
    else:
        theirs = [each for row, each in enumerate(ids) if row not in found.joined_ids][:3]
        ours = [each for each, rows in zip(accessions, found.rows, strict=True) if not rows][:3]
        log.warning(
            f"only {line}. The file has {listed(theirs)}; the experiment has {listed(ours)}. "
            "Pick the id out with --id-pattern."
        )
    return {
        "rows_joined": len(found.joined_ids),
        "proteins": len(accessions),
        "proteins_joined": matched,
        "joined_share": shares[1],
    }
