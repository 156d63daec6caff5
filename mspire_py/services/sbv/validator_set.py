"""An experiment's validators, ready to judge any set of its hits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.sbv import estimate as bias
from mspire_py.sbv.backgrounds import Share
from mspire_py.sbv.estimate import RankedHits, Validation, Validator
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.sbv.backgrounds import Backgrounds
from mspire_py.services.sbv.validators import Bias, ProteinAnnotations, ValidatorChoice, biases, has_residue

_CURVE_POINTS = 400


class ValidatorData(NamedTuple):
    bias: Bias
    indicator: Bools
    """For every hit."""
    background: Share


@dataclass
class ValidatorSet:
    annotated: ProteinAnnotations
    level: str
    members: list[ValidatorData]
    absent: dict[str, str]
    """Why each other validator could not be built."""
    backgrounds: Backgrounds
    plateau: int | None = None
    seed: int = 0

    def ranked(self, rows: Ints, *keys: Floats) -> Ints:
        """Positions in `rows` of the targets, by rising keys; for peptides, only each one's first hit."""
        loaded = self.annotated.loaded
        # Ties fall at random, since file order follows retention time and so the kind of peptide.
        order = np.lexsort((np.random.default_rng(self.seed).random(len(rows)), *keys[::-1]))
        order = order[~loaded.hits.is_decoy[rows[order]]]
        if self.level == "peptide":
            order = order[np.sort(np.unique(loaded.peptide[rows[order]], return_index=True)[1])]
        return order

    def judge(self, rows: Ints, entry: Ints, sets: int) -> Validation:
        """`rows` are target hits, best first."""
        loaded = self.annotated.loaded
        hits = RankedHits(loaded.peptide[rows], loaded.proteins.first()[rows])
        validators = [
            Validator(each.indicator[rows], each.background.value, each.background.peptides, each.bias.drifts)
            for each in self.members
        ]
        return bias.validate(hits, validators, entry, sets, plateau=self.plateau, seed=self.seed)

    def most_at(self, rows: Ints, thresholds: Sequence[float]) -> list[int] | None:
        """For each threshold, the most leading hits whose combined FIR is within it."""
        sizes = np.unique(np.linspace(0, len(rows), _CURVE_POINTS + 1).round().astype(int))
        combined = self.judge(rows, np.searchsorted(sizes, np.arange(len(rows)), side="right"), len(sizes)).combined
        return combined and [int(sizes[combined.fir <= each].max(initial=0)) for each in thresholds]


def build_validators(
    annotated: ProteinAnnotations, choice: ValidatorChoice, level: str, remarks: Remarks
) -> ValidatorSet:
    loaded = annotated.loaded
    validators = ValidatorSet(annotated, level, [], {}, Backgrounds(annotated, level))
    for each in biases(annotated, choice, remarks):
        try:
            if each.missing:
                raise EstimateWithheldError(each.missing)
            if each.marks is None:
                indicator = has_residue(each, loaded.hits.peptide, loaded.details.proforma)
            else:
                indicator = loaded.proteins.all_are(each.marks)
            validators.members.append(
                ValidatorData(each, indicator, validators.backgrounds.share(each, indicator, choice.background))
            )
        except EstimateWithheldError as error:
            validators.absent[each.name] = str(error)
    return validators
