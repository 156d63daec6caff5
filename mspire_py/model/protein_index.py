"""The proteins of many hits, by column."""

from dataclasses import dataclass

import numpy as np

from mspire_py.model.arrays import Bools, Ints


@dataclass
class ProteinIndex:
    """Each hit has a set of proteins: its target proteins if it is a target, else its decoy ones."""

    accessions: list[str]
    is_contaminant: Bools
    """For each accession."""
    set_of_hit: Ints
    member_set: Ints
    member_protein: Ints
    """These two have a row for each protein of each set."""
    set_count: int

    def all_are(self, marked: Bools) -> Bools:
        """For each hit: whether it has proteins, and every one is marked."""
        total = np.bincount(self.member_set, minlength=self.set_count)
        unmarked = np.bincount(self.member_set, ~marked[self.member_protein], self.set_count)
        return np.asarray(((total > 0) & (unmarked == 0))[self.set_of_hit])

    def first(self) -> Ints:
        """For each hit, one protein that is the same for all hits with the same proteins."""
        lowest = np.full(self.set_count, len(self.accessions))
        np.minimum.at(lowest, self.member_set, self.member_protein)
        return np.asarray(lowest[self.set_of_hit])
