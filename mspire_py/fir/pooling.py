"""What becomes of the error when lists from several experiments are pooled. A higher score is better."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import acceptance, q_values, winners
from mspire_py.model.arrays import Bools, Floats, Ints


class Entries(NamedTuple):
    """One experiment's peptides or proteins, numbered alike in all."""

    item: Ints
    rival: Ints
    """Items that share one compete with each other, as a protein does with its own decoy."""
    is_decoy: Bools
    score: Floats
    accepted: Bools


class Pooled(NamedTuple):
    joined_accepted: int
    joined_fir: float | None
    recomputed_accepted: int
    recomputed_fir: float | None


def accumulate(lists: Sequence[Entries], threshold: float, decoy_ratio: float) -> Iterator[Pooled]:
    """After each list: the union of what each accepts, and what passes when all compete again by their best score."""
    size = max(int(each.item.max(initial=-1)) for each in lists) + 1
    best, rival, (is_decoy, joined) = np.full(size, np.nan), np.zeros(size, int), np.zeros((2, size), bool)
    for each in lists:
        np.fmax.at(best, each.item, each.score)
        rival[each.item], is_decoy[each.item], joined[each.item[each.accepted]] = each.rival, each.is_decoy, True
        targets, decoys = int((joined & ~is_decoy).sum()), int((joined & is_decoy).sum())
        seen = np.flatnonzero(~np.isnan(best))
        won = seen[winners(rival[seen], best[seen], is_decoy[seen])]
        found = acceptance(q_values(best[won], is_decoy[won], decoy_ratio), is_decoy[won], threshold)
        yield Pooled(
            targets, min(1.0, (decoys + 1) / (decoy_ratio * targets)) if targets else None, found.accepted, found.fir
        )


def membership(lists: Sequence[Entries]) -> Bools:
    """For each list and each target that any accepts: whether this list does."""
    accepted = [each.item[each.accepted & ~each.is_decoy] for each in lists]
    held = np.zeros((len(lists), max(int(each.max(initial=-1)) for each in accepted) + 1), bool)
    for row, items in zip(held, accepted, strict=True):
        row[items] = True
    return np.asarray(held[:, held.any(axis=0)])
