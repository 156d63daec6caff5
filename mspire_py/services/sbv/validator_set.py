"""An experiment's validators, ready to judge any set of its hits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.sbv import estimate as bias
from mspire_py.sbv.estimate import RankedHits, Validation, Validator
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.sbv.backgrounds import Backgrounds, Share
from mspire_py.services.sbv.validators import Bias, Knowledge, ValidatorChoice, biases, has_residue

_CURVE_POINTS = 400


class Member(NamedTuple):
    bias: Bias
    indicator: Bools
    """For every hit."""
    background: Share


@dataclass
class Panel:
    knowledge: Knowledge
    level: str
    members: list[Member]
    absent: dict[str, str]
    """Why each other validator could not be built."""
    backgrounds: Backgrounds
    plateau: int | None = None
    seed: int = 0

    def ranked(self, rows: Ints, *keys: Floats) -> Ints:
        """Positions in `rows` of the targets, by rising keys; for peptides, only each one's first hit."""
        evidence = self.knowledge.evidence
        # Ties fall at random, since file order follows retention time and so the kind of peptide.
        order = np.lexsort((np.random.default_rng(self.seed).random(len(rows)), *keys[::-1]))
        order = order[~evidence.hits.is_decoy[rows[order]]]
        if self.level == "peptide":
            order = order[np.sort(np.unique(evidence.peptide[rows[order]], return_index=True)[1])]
        return order

    def judge(self, rows: Ints, entry: Ints, sets: int) -> Validation:
        """`rows` are target hits, best first."""
        evidence = self.knowledge.evidence
        hits = RankedHits(evidence.peptide[rows], evidence.proteins.first()[rows])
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


def convene(knowledge: Knowledge, choice: ValidatorChoice, level: str, remarks: Remarks) -> Panel:
    evidence = knowledge.evidence
    panel = Panel(knowledge, level, [], {}, Backgrounds(knowledge, level))
    for each in biases(knowledge, choice, remarks):
        try:
            if each.missing:
                raise EstimateWithheldError(each.missing)
            if each.marks is None:
                indicator = has_residue(each, evidence.hits.peptide, evidence.details.proforma)
            else:
                indicator = evidence.proteins.all_are(each.marks)
            panel.members.append(Member(each, indicator, panel.backgrounds.share(each, indicator, choice.background)))
        except EstimateWithheldError as error:
            panel.absent[each.name] = str(error)
    return panel
