"""`mspire digest`: the peptides of a FASTA file."""

from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any

from mspire_py.fasta import digestion
from mspire_py.fasta.digestion import Digestion as Digestion
from mspire_py.model.masses import peptide_mass
from mspire_py.model.table import Table
from mspire_py.services.fasta.read import read_proteins

_DIGEST_COLUMNS = {"protein": str, "peptide": str, "start": int, "end": int, "missed_cleavages": int}
_DIGEST_COLUMNS |= {"enzymatic_ends": int, "mass": float}


def digest_table(path: Path, rules: Digestion) -> Table:
    proteins = read_proteins(path)

    def rows() -> Iterator[tuple[Any, ...]]:
        for protein in proteins:
            for sequence, start, missed, ends in digestion.digest(protein.sequence, rules):
                mass = peptide_mass(sequence)
                yield (
                    protein.accession,
                    sequence,
                    start + 1,
                    start + len(sequence),
                    missed,
                    ends,
                    None if isnan(mass) else mass,
                )

    return Table(list(_DIGEST_COLUMNS.items()), rows())
