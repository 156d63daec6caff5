"""Parsimonious protein groups, each in competition with its own decoy (Savitski et al. 2015; The et al. 2022)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import q_values
from mspire_py.model.arrays import Bools, Floats, Ints


@dataclass
class Group:
    leading: list[int]
    """Proteins that the peptides cannot tell apart."""
    peptides: frozenset[int]
    contained: list[int] = field(default_factory=list)
    """Proteins whose peptides the leading ones, or they and other groups, already explain."""
    unique: list[int] = field(default_factory=list)
    """Its peptides that no other group has. Only these count as evidence for it."""


def group_proteins(proteins_of: Sequence[Sequence[int]], score: Floats, confident: Bools) -> list[Group]:
    """Groups from each peptide's proteins.

    Confident peptides decide first, so that a chance match cannot split a group. The proteins that they do not reach
    are then grouped by the other peptides.
    """
    groups = _parsimonious({each: proteins_of[each] for each in np.flatnonzero(confident).tolist()}, score)
    taken = {protein for group in groups for protein in (*group.leading, *group.contained)}
    rest = {
        each: proteins_of[each] for each in np.flatnonzero(~confident).tolist() if taken.isdisjoint(proteins_of[each])
    }
    return groups + _parsimonious(rest, score)


def _parsimonious(proteins_of: dict[int, Sequence[int]], score: Floats) -> list[Group]:
    peptides_of: dict[int, set[int]] = defaultdict(set)
    for peptide, proteins in proteins_of.items():
        for protein in proteins:
            peptides_of[protein].add(peptide)
    alike: dict[frozenset[int], list[int]] = defaultdict(list)
    for protein in sorted(peptides_of):
        alike[frozenset(peptides_of[protein])].append(protein)
    groups = [Group(proteins, peptides) for peptides, proteins in alike.items()]
    holders: dict[int, set[int]] = defaultdict(set)
    for index, group in enumerate(groups):
        for peptide in group.peptides:
            holders[peptide].add(index)

    # Weakest first, a group goes if others explain all its peptides. Subsets are smaller, so they go before their
    # supersets.
    strength = [
        (len(group.peptides), max(score[each] for each in group.peptides), -group.leading[0]) for group in groups
    ]
    dropped = set()
    for index in sorted(range(len(groups)), key=strength.__getitem__):
        if all(len(holders[peptide]) > 1 for peptide in groups[index].peptides):
            dropped.add(index)
            for peptide in groups[index].peptides:
                holders[peptide].remove(index)
    for index in sorted(dropped):
        own = groups[index].peptides
        others = {other for peptide in own for other in holders[peptide]}
        groups[max(others, key=lambda other: (len(own & groups[other].peptides), strength[other]))].contained += groups[
            index
        ].leading
    kept = [group for index, group in enumerate(groups) if index not in dropped]
    for group in kept:
        group.unique = sorted(peptide for peptide in group.peptides if len(holders[peptide]) == 1)
    return kept


def picked(origins: Sequence[Iterable[Hashable]], score: Floats, is_decoy: Bools) -> Bools:
    """Which groups win. `origins` names the target protein behind each leading protein; a decoy wins a tie."""
    seen: set[Hashable] = set()
    won = np.zeros(len(score), dtype=bool)
    for index in np.lexsort((~is_decoy, -score)):
        won[index] = seen.isdisjoint(origins[index])
        seen.update(origins[index])
    return won


def grouping_q(threshold: float) -> float:
    """Proteins are grouped by the peptides that have at most this q-value."""
    return max(threshold, 0.01)


class RankedGroups(NamedTuple):
    """Best first."""

    groups: list[Group]
    best: Ints
    """Each one's best unique peptide."""
    q_value: Floats
    """NaN for a group that lost to its own decoy or target."""


def rank_groups(
    groups: Sequence[Group], origins: Sequence[Hashable], score: Floats, is_decoy: Bools, decoy_ratio: float
) -> RankedGroups:
    """`origins` is by protein; `score` and `is_decoy` are by peptide."""
    best = np.array([max(group.unique, key=score.__getitem__) for group in groups])
    order = np.lexsort((~is_decoy[best], -score[best]))
    ranked, best = [groups[index] for index in order], best[order]
    won = picked([[origins[each] for each in group.leading] for group in ranked], score[best], is_decoy[best])
    q = np.full(len(ranked), np.nan)
    q[won] = q_values(score[best][won], is_decoy[best][won], decoy_ratio)
    return RankedGroups(ranked, best, q)
