"""How common indicators are among false hits: from low ranks, from a digest, or from residue frequency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import EstimateWithheldError

_LEAST_PEPTIDES = 200


class Share(NamedTuple):
    value: float
    peptides: float
    """How many independent peptides it rests on."""
    source: str


class Digest(NamedTuple):
    """A row for each place of each peptide."""

    sequence: pa.ChunkedArray
    peptide: Ints
    protein: Ints
    weight: Floats
    """For each distinct peptide, so that their lengths are those of the hits."""

    @classmethod
    def of(cls, peptides: Sequence[Sequence[str]], proteins: Sequence[int], hit_lengths: Ints) -> "Digest":
        """`peptides` has those of each of the proteins."""
        sequence = pa.chunked_array([pa.array([each for own in peptides for each in own], pa.large_string())])
        peptide = pc.rank(sequence, tiebreaker="dense").to_numpy().astype(int) - 1
        length = np.zeros(peptide.max(initial=-1) + 1, int)
        length[peptide] = pc.utf8_length(sequence).to_numpy()
        weight = np.bincount(hit_lengths)[length] / np.bincount(length)[length]
        return cls(sequence, peptide, np.repeat(proteins, [len(each) for each in peptides]), weight)


def from_ranks(indicator: Bools, peptide: Ints, *, each_peptide_once: bool) -> Share:
    """Of the hits at ranks 3 to 10."""
    firsts = np.unique(peptide, return_index=True)[1]
    if len(firsts) < _LEAST_PEPTIDES:
        raise EstimateWithheldError(f"ranks 3 to 10 hold {len(firsts)} peptides where {_LEAST_PEPTIDES} are needed")
    return Share(float((indicator[firsts] if each_peptide_once else indicator).mean()), len(firsts), "ranks")


def from_digest(digest: Digest, marked: Bools) -> Share:
    """A peptide is an indicator if all its places are marked."""
    if len(weight := digest.weight) < _LEAST_PEPTIDES:
        raise EstimateWithheldError(f"the FASTA gives {len(weight)} peptides where {_LEAST_PEPTIDES} are needed")
    indicator = np.bincount(digest.peptide, ~marked) == 0
    return Share(float(np.average(indicator, weights=weight)), float(weight.sum() ** 2 / (weight**2).sum()), "digest")


def from_frequency(sequences: Sequence[str], residues: str, hit_lengths: Ints) -> Share:
    """The mean of 1 - (1 - f)^length, where f is the residues' frequency in the proteins."""
    frequency = sum(each.count(letter) for each in sequences for letter in set(residues)) / sum(map(len, sequences))
    return Share(float(np.mean(1 - (1 - frequency) ** hit_lengths)), len(hit_lengths), "frequency")
