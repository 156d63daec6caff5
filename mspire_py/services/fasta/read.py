"""Reads a FASTA file that a command was given."""

from pathlib import Path

from mspire_py.formats import fasta, registry
from mspire_py.formats.source import Source
from mspire_py.model.records import Protein
from mspire_py.services.provenance.messages import log


def read_proteins(path: Path) -> list[Protein]:
    source = Source(path)
    if (found := registry.detect(source)) is not registry.FASTA:
        raise (
            source.error(None, f"it is {found.name}, not FASTA", "Give a protein FASTA.")
            if found
            else registry.unrecognised(source)
        )
    proteins = list(fasta.read(source))
    for warning in source.warnings:
        log.warning(f"{path.name}: {warning}")
    return proteins
