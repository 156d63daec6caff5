"""Cuts proteins into peptides."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mspire_py.fasta.enzymes import cleavage_pattern, cut_sites
from mspire_py.model.errors import MspireError


@dataclass(frozen=True)
class Digestion:
    enzyme: str = "trypsin"
    missed_cleavages: int = 2
    semi: bool = False
    """Whether one end of a peptide may lie anywhere."""
    min_length: int = 7
    max_length: int = 50

    def __post_init__(self) -> None:
        cleavage_pattern(self.enzyme)
        if self.missed_cleavages < 0:
            raise MspireError("the number of missed cleavages cannot be negative.")
        if not 1 <= self.min_length <= self.max_length:
            raise MspireError(f"no peptide is {self.min_length} to {self.max_length} residues long. Widen the lengths.")


class Peptide(NamedTuple):
    sequence: str
    start: int
    """In the protein, from 0."""
    missed_cleavages: int
    enzymatic_ends: int


def digest(protein: str, rules: Digestion) -> Iterator[Peptide]:
    """In order of start and length. No peptide crosses a stop (*)."""
    offset = 0
    for stretch in protein.split("*"):
        for start, end, missed, ends in _spans(stretch, rules):
            yield Peptide(stretch[start:end], offset + start, missed, ends)
        offset += len(stretch) + 1


def _spans(sequence: str, rules: Digestion) -> Iterator[tuple[int, int, int, int]]:
    sites = cut_sites(sequence, rules.enzyme)
    is_site = set(sites)
    cuts_anywhere = cleavage_pattern(rules.enzyme).pattern == "(?:)"
    most_missed = len(sequence) if cuts_anywhere else rules.missed_cleavages
    for start in range(len(sequence)) if rules.semi else sites[:-1]:
        following = bisect_right(sites, start)
        shortest = start + rules.min_length
        longest = min(start + rules.max_length, sites[min(following + most_missed, len(sites) - 1)])
        if rules.semi and start in is_site:
            ends: range | list[int] = range(shortest, longest + 1)
        else:
            ends = sites[bisect_left(sites, shortest) : bisect_right(sites, longest)]
        for end in ends:
            missed = 0 if cuts_anywhere else bisect_left(sites, end) - following
            yield start, end, missed, (start in is_site) + (end in is_site)
