"""A study's samples as a linear model sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Design:
    """A replicate is one subject in one condition, however often it was injected."""

    replicate: Ints
    """Of each sample; -1 for one that is left out."""
    condition: Ints
    """From here on, by replicate."""
    conditions: int
    blocks: Sequence[Ints] = ()
    covariates: Sequence[Floats] = ()

    @property
    def absorbed(self) -> Ints:
        """The block with the most levels. It is fitted by centring, so that a hundred pairs cost no more than two."""
        largest = max(self.blocks, key=lambda each: len(np.unique(each)), default=0 * self.condition)
        return np.unique(largest, return_inverse=True)[1]

    @property
    def matrix(self) -> Floats:
        """A column for each condition, and then those of the other blocks and the covariates."""
        others = sorted(self.blocks, key=lambda each: -len(np.unique(each)))[1:]
        columns = [self.condition[:, None] == np.arange(self.conditions)]
        columns += [each[:, None] == np.unique(each) for each in others]
        scaled = [(each - each.mean()) / (each.std() or 1) for each in self.covariates]
        return np.column_stack([*columns, *scaled]).astype(float)

    def sums(self, values: Floats) -> Floats:
        """From a column for each sample to one for each replicate. NaN counts as 0."""
        return np.asarray(
            np.nan_to_num(values) @ (self.replicate[:, None] == np.arange(len(self.condition))).astype(float)
        )

    def means(self, values: Floats) -> Floats:
        """Likewise, over the injections that have a value."""
        with np.errstate(invalid="ignore"):
            return self.sums(values) / self.sums(1.0 * ~np.isnan(values))

    def restricted(self, kept: Bools) -> "Design":
        """To these replicates."""
        replicate = np.where((self.replicate >= 0) & kept[self.replicate], np.cumsum(kept)[self.replicate] - 1, -1)
        blocks, covariates = [each[kept] for each in self.blocks], [each[kept] for each in self.covariates]
        return Design(replicate, self.condition[kept], self.conditions, blocks, covariates)

    def shuffled(self, among: Ints, rng: np.random.Generator) -> "Design":
        """With these conditions dealt out afresh, among replicates that share all their blocks."""
        condition, own = self.condition.copy(), np.flatnonzero(np.isin(self.condition, among))
        stratum = np.unique(np.column_stack([0 * condition, *self.blocks]), axis=0, return_inverse=True)[1].ravel()[own]
        condition[own[np.argsort(stratum, kind="stable")]] = self.condition[
            own[np.lexsort((rng.random(len(own)), stratum))]
        ]
        return replace(self, condition=condition)
