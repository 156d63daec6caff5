"""Lone peptides. True peptides gather in the proteins that are present, and false ones scatter over the database.

A peptide's siblings are the other confident peptides of its protein. One that contains it, or lies within it, is none.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mspire_py.model.arrays import Floats, Ints

CLASS_STARTS = (0, 1, 2, 4, 8)
"""Peptides are classed by their number of siblings. Those of the first class are lone."""
# With more confident peptides than this, a protein's peptides are not held against each other.
_MOST_COMPARED = 8


@dataclass(frozen=True)
class PeptideMap:
    """The proteins of each peptide."""

    sequences: NDArray[Any] | None
    """By peptide, as bytes, with L for I. None if no peptide holds another."""
    member_peptide: Ints
    member_protein: Ints
    """These two have a row for each protein of each peptide."""
    false_peptides: Ints
    """Those of hits that are known to be false, if there are any."""
    protein_sizes: Floats | None = None
    """Of every protein that was searched, where a FASTA tells."""

    def classes(self, confident: Ints, peptides: int) -> Ints:
        """Of each peptide, by whichever of its proteins gives it the most siblings."""
        is_confident = np.bincount(confident, minlength=peptides)[self.member_peptide] > 0
        held = self._confident_in_proteins(confident, peptides)
        siblings = held[self.member_protein] - is_confident
        if self.sequences is not None:
            siblings -= self._relatives(is_confident, held, self.sequences)
        most = np.zeros(peptides, int)
        np.maximum.at(most, self.member_peptide, siblings)
        return np.digitize(most, CLASS_STARTS[1:])

    def _confident_in_proteins(self, confident: Ints, peptides: int) -> Ints:
        is_confident = np.bincount(confident, minlength=peptides)[self.member_peptide] > 0
        proteins = max(
            self.member_protein.max(initial=-1) + 1, 0 if self.protein_sizes is None else len(self.protein_sizes)
        )
        return np.bincount(self.member_protein[is_confident], minlength=proteins)

    def _relatives(self, is_confident: Any, held: Ints, sequences: NDArray[Any]) -> Ints:
        """For each row: the confident peptides of that protein that overlap this one wholly."""
        by_protein = self.member_peptide[is_confident][np.argsort(self.member_protein[is_confident], kind="stable")]
        compared = np.where(held <= _MOST_COMPARED, held, 0)[self.member_protein]
        row = np.repeat(np.arange(len(compared)), compared)
        place = np.arange(len(row)) - np.repeat(np.cumsum(compared) - compared, compared)
        own, other = self.member_peptide[row], by_protein[(np.cumsum(held) - held)[self.member_protein[row]] + place]
        first, second = sequences[own], sequences[other]
        is_related = (own != other) & ((np.strings.find(first, second) >= 0) | (np.strings.find(second, first) >= 0))
        return np.bincount(row[is_related], minlength=len(compared))

    def classes_in_database(self, confident: Ints, peptides: int) -> Floats | None:
        """The share of each class among peptides drawn at random from the database."""
        if self.protein_sizes is None:
            return None
        held = self._confident_in_proteins(confident, peptides)[: len(self.protein_sizes)]
        sizes = np.bincount(np.digitize(held, CLASS_STARTS[1:]), self.protein_sizes, len(CLASS_STARTS))
        return np.asarray(sizes / sizes.sum())
