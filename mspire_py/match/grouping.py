"""The greedy final matching, from how often features were together in the sampler's sweeps."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.signals.compiled import kernel


class Groups(NamedTuple):
    """A row for each feature."""

    group: Ints
    probability: Floats
    """That it is the same peptide as its group's anchor; for the anchor, as its surest member. NaN if it is alone."""
    is_anchor: Bools

    def together(self, first: Ints, second: Ints) -> Floats:
        """The probability of a match between members of one group."""
        a, b = (np.where(self.is_anchor[each], 1.0, self.probability[each]) for each in (first, second))
        return np.asarray(a * b)


def greedy(run: Ints, count: Ints, other: Ints, share: Floats, least: float) -> Groups:
    """The feature that is surest of its company anchors a group, and takes its best partner in each other run."""
    groups = Groups(np.full(len(run), -1), np.full(len(run), np.nan), np.zeros(len(run), np.bool_))
    by_sureness = np.argsort(-(share**2).sum(axis=1), kind="stable")
    _gather(by_sureness, run, count, other, share, least, groups, np.empty(run.max() + 1, np.int64))
    return groups


@kernel
def _gather(
    order: Ints, run: Ints, count: Ints, other: Ints, share: Floats, least: float, groups: Groups, best: Ints
) -> None:
    group, probability, is_anchor = groups
    for anchor in order:
        if group[anchor] >= 0:
            continue
        group[anchor], is_anchor[anchor], best[:] = anchor, True, -1
        for link in range(count[anchor]):
            partner, held = other[anchor, link], best[run[other[anchor, link]]]
            # A partner that is surer of another feature of the anchor's run is left for that one.
            if (
                group[partner] < 0
                and share[anchor, link] >= least
                and (held < 0 or share[anchor, link] > share[anchor, held])
            ):
                taken = False
                for its in range(count[partner]):
                    rival = other[partner, its]
                    taken |= (
                        run[rival] == run[anchor] and group[rival] < 0 and share[partner, its] > share[anchor, link]
                    )
                if not taken:
                    best[run[partner]] = link
        for link in best:
            if link >= 0:
                group[other[anchor, link]], probability[other[anchor, link]] = anchor, share[anchor, link]
                if not probability[anchor] >= share[anchor, link]:
                    probability[anchor] = share[anchor, link]
