"""Channels are compared only within their plex, where they were measured together."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints

_LEAST_SHARED, _OPPOSED = 30, -0.3


class Plexes(NamedTuple):
    """For each sample."""

    plex: Ints
    is_reference: Bools

    @property
    def members(self) -> list[Ints]:
        return [np.flatnonzero(self.plex == each) for each in np.unique(self.plex)]

    @property
    def are_bridged(self) -> bool:
        return len(self.members) > 1 and all(self.is_reference[each].any() for each in self.members)

    def joined(self, within: Callable[[Ints], Floats]) -> Floats:
        """`within` gives the intensities of a plex's samples. Each row is then scaled so that its references agree.

        That is internal reference scaling (Plubell et al. 2017). Where a plex lacks the reference, its values go.
        """
        parts = [within(each) for each in self.members]
        if self.are_bridged:
            pairs = zip(parts, self.members, strict=True)
            references = np.column_stack([_mean(np.log(part[:, self.is_reference[own]])) for part, own in pairs])
            scales = np.exp(_mean(references)[:, None] - references)
            parts = [part * scale[:, None] for part, scale in zip(parts, scales.T, strict=True)]
        return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(self.members))]

    def centred(self, logs: Floats) -> Floats:
        """Less what each plex adds to a row."""
        found = logs.copy()
        for each in self.members:
            found[:, each] -= _mean(logs[:, each])[:, None]
        return found


def _mean(logs: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(logs, axis=1) / (~np.isnan(logs)).sum(axis=1))


def opposed_plexes(log_ratios: Floats) -> list[int]:
    """The columns whose ratios run against the others', as they do when a swap of labels is not declared."""
    found = []
    for at in range(log_ratios.shape[1]):
        pair = np.c_[log_ratios[:, at], _mean(np.delete(log_ratios, at, axis=1))]
        pair = pair[~np.isnan(pair).any(axis=1)]
        can_tell = len(pair) >= _LEAST_SHARED and pair.std(axis=0).all()
        if can_tell and np.corrcoef(pair.T)[0, 1] < min(_OPPOSED, -4 / np.sqrt(len(pair))):
            found.append(at)
    return found
