"""Lays a FASTA, or ProteinProphet's results, out as rows of proteins."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import orjson

from mspire_py.formats.source import Source
from mspire_py.model.records import Attachment, InferredProtein, Protein
from mspire_py.model.tags import is_contaminant
from mspire_py.services.ingest.decoy_tags import Reading, find_decoys
from mspire_py.store.staged import Chunk, StagedDatabase, StagedInference

_ROWS_IN_CHUNK, _RESIDUES_IN_CHUNK = 5000, 1 << 23


def _next_batch(records: Iterator[Protein]) -> list[Protein]:
    batch, residues = [], 0
    for each in islice(records, _ROWS_IN_CHUNK):
        batch.append(each)
        if (residues := residues + len(each.sequence)) > _RESIDUES_IN_CHUNK:
            break
    return batch


def stage_proteins(
    source: Source,
    records: Iterator[Protein],
    emit: Callable[[Chunk], None],
    reading: Reading,
) -> StagedDatabase:
    accessions: list[str] = []
    lengths: list[int] = []
    described: dict[str, str] = {}
    while batch := _next_batch(records):
        names, descriptions, sequences = zip(*batch, strict=True)
        columns = {
            "position": range(len(accessions), len(accessions) + len(batch)),
            "accession": names,
            "description": descriptions,
            "sequence": sequences,
            "length": [len(sequence) for sequence in sequences],
            "is_contaminant": [is_contaminant(name, reading.contaminant_tag) for name in names],
        }
        emit(Chunk("proteins", 0, columns))
        accessions += names
        described.update((name, text) for name, text in zip(names, descriptions, strict=True) if text)
        lengths += map(len, sequences)
    spelling, decoys = find_decoys(source, accessions, described, reading.decoy_tag, reading.stored_tags)
    is_decoy, targets = [name in decoys for name in accessions], list(map(decoys.get, accessions))
    decoy_residues = sum(length for length, decoy in zip(lengths, is_decoy, strict=True) if decoy)
    target_residues = sum(lengths) - decoy_residues
    summary = {
        "target_count": len(is_decoy) - sum(is_decoy),
        "decoy_count": sum(is_decoy),
        "decoy_tag": spelling,
        "decoy_ratio": round(decoy_residues / target_residues, 4) if decoy_residues and target_residues else None,
    }
    return StagedDatabase(summary, is_decoy, targets)


def stage_inference(
    source: Source, records: Iterator[InferredProtein | Attachment], emit: Callable[[Chunk], None], reading: Reading
) -> StagedInference:
    every = list(records)
    proteins = [each for each in every if isinstance(each, InferredProtein)]
    if not proteins:
        raise source.error(None, "it holds no proteins")
    accessions = [name for each in proteins for name in each.accessions]
    described = {each.accessions[0]: each.description for each in proteins if each.description and each.accessions}
    spelling, decoys = find_decoys(source, accessions, described, reading.decoy_tag, reading.stored_tags)
    columns: dict[str, Any] = dict(zip(InferredProtein._fields, zip(*proteins, strict=True), strict=True))
    columns |= {
        "position": range(len(proteins)),
        "is_decoy": [bool(each) and all(name in decoys for name in each) for each in columns["accessions"]],
    }
    columns |= {name: [orjson.dumps(each).decode() for each in columns[name]] for name in ("attributes", "peptides")}
    emit(Chunk("inferred_proteins", 0, columns | {"accessions": list(map(";".join, columns["accessions"]))}))
    header = next((each.content for each in every if isinstance(each, Attachment)), {})
    return StagedInference(len(proteins), spelling, header)
