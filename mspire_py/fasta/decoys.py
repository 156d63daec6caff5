"""Decoy proteins: reversed or shuffled, at any size (Prince 2008, chapters 3 and 4)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import isfinite
from typing import Literal, NamedTuple

import numpy as np

from mspire_py.fasta.digestion import Digestion, digest
from mspire_py.fasta.enzymes import cut_sites
from mspire_py.model.arrays import Bools, Ints
from mspire_py.model.errors import MspireError
from mspire_py.model.records import Protein
from mspire_py.model.tags import copy_name

DecoyMethod = Literal["reverse", "shuffle"]
_MOST_COPIES = 100


@dataclass(frozen=True)
class DecoyRecipe:
    method: DecoyMethod = "reverse"
    keep_sites: bool = False
    """Leave the enzyme's cuts in place, so that each decoy peptide has the mass of a target peptide."""
    enzyme: str = "trypsin"
    ratio: float = 1.0
    seed: int = 0
    tag: str = "DECOY_"

    def __post_init__(self) -> None:
        if self.method not in ("reverse", "shuffle"):
            raise MspireError(f'there is no method "{self.method}". Choose reverse or shuffle.')
        if not (isfinite(self.ratio) and 0 < self.ratio <= _MOST_COPIES):
            raise MspireError(f"the ratio must be above 0 and at most {_MOST_COPIES}, and is {self.ratio:g}.")
        if self.method == "reverse" and self.ratio > 1:
            raise MspireError("a protein has only one reversal. For a ratio above 1, pass --method shuffle.")
        if not self.tag or any(letter.isspace() for letter in self.tag):
            raise MspireError("the decoy tag must be one word, such as DECOY_.")
        if self.keep_sites and not 0 < _roles(self.enzyme)[0].sum() < 20:
            raise MspireError(f"{self.enzyme} has no few residues that it cuts at. Name another, or omit --keep-sites.")


class Overlap(NamedTuple):
    """Of distinct peptides."""

    decoy_peptides: int
    target_peptides: int
    shared: int


def make_decoys(targets: Sequence[Protein], recipe: DecoyRecipe) -> Iterator[Protein]:
    """Whole copies of the database, then a random sample of its proteins for any fraction."""
    rng = np.random.default_rng(recipe.seed)
    copies, fraction = divmod(recipe.ratio, 1)
    rounds = [targets] * int(copies) + ([_sample(targets, fraction, rng)] if fraction else [])
    for copy, chosen in enumerate(rounds, 1):
        for target in chosen:
            sequence = "*".join(_scramble(stretch, recipe, rng) for stretch in target.sequence.split("*"))
            yield Protein(copy_name(target.accession, recipe.tag, copy), None, sequence)


def _sample(targets: Sequence[Protein], fraction: float, rng: np.random.Generator) -> list[Protein]:
    """Size is counted in residues, since that is what false hits follow."""
    order = rng.permutation(len(targets))
    reached = np.cumsum([len(targets[index].sequence) for index in order])
    count = int(np.abs(reached - fraction * reached[-1]).argmin()) + 1
    return [targets[index] for index in np.sort(order[:count])]


def _scramble(sequence: str, recipe: DecoyRecipe, rng: np.random.Generator) -> str:
    letters = np.frombuffer(sequence.encode(), np.uint8)
    if not recipe.keep_sites:
        return (letters[::-1] if recipe.method == "reverse" else rng.permutation(letters)).tobytes().decode()
    cutting, blocking = _roles(recipe.enzyme)
    fixed = cutting[letters]
    fixed[1:] |= blocking[letters[:-1], letters[1:]]
    peptide = np.searchsorted(cut_sites(sequence, recipe.enzyme), np.arange(len(letters)), side="right")
    free = np.flatnonzero(~fixed)
    within = -free if recipe.method == "reverse" else rng.random(len(free))
    moved = letters.copy()
    moved[free] = letters[free[np.lexsort((within, peptide[free]))]]
    # A residue that lands after a cut may block it, as proline does. It changes places with the next that does not.
    for at in np.flatnonzero(blocking[moved[:-1], moved[1:]] & ~fixed[1:]) + 1:
        others = free[(peptide[free] == peptide[at]) & ~blocking[moved[at - 1], moved[free]]]
        moved[[at, others[0]]] = moved[[others[0], at]]
    return moved.tobytes().decode()


@cache
def _roles(enzyme: str) -> tuple[Bools, Bools]:
    """By ASCII code: the residues that decide a cut, and the pairs in which the second prevents it."""
    letters = range(ord("A"), ord("Z") + 1)
    cuts = np.zeros((128, 128), dtype=bool)
    for first in letters:
        for second in letters:
            cuts[first, second] = 1 in cut_sites(chr(first) + chr(second), enzyme)
    after, before = cuts.sum(axis=1) > len(letters) / 2, cuts.sum(axis=0) > len(letters) / 2
    return after | before, after[:, None] & ~cuts


def overlap(targets: Iterable[Protein], decoys: Iterable[Protein], rules: Digestion) -> Overlap:
    """How many decoy peptides are also target peptides. I and L weigh the same, so they count as one."""

    def peptides(proteins: Iterable[Protein]) -> Ints:
        # Hashes, since a large database has tens of millions of peptides.
        cut = (peptide.sequence for protein in proteins for peptide in digest(protein.sequence, rules))
        return np.unique(np.fromiter((hash(sequence.replace("I", "L")) for sequence in cut), np.int64))

    of_targets, of_decoys = peptides(targets), peptides(decoys)
    return Overlap(len(of_decoys), len(of_targets), int(np.isin(of_decoys, of_targets, assume_unique=True).sum()))
