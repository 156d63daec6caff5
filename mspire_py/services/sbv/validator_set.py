"""An experiment's validators, ready to judge any set of its hits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mspire_py.fir import estimators
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import EstimateWithheldError, MspireError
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


def scatter(validation: Validation, index: int, claimed: float | None) -> dict[str, Any]:
    """The validators' mean and deviation for one set, and the z-score of another method's FIR against them."""
    firs = [verdict.estimate.fir[index] for verdict in validation.verdicts if verdict.estimate]
    if len(firs) < 2 or np.isnan(firs).any():
        return {}
    mean, deviation = float(np.mean(firs)), float(np.std(firs, ddof=1))
    return {
        "validators_mean": mean,
        "validators_sd": deviation,
        "z": (mean - claimed) / deviation if deviation and claimed is not None else None,
    }


class Trap:
    """Proteins that were searched and cannot be in the sample."""

    def __init__(self, panel: Panel, pattern: str, size_ratio: float | None, remarks: Remarks) -> None:
        try:
            search = re.compile(pattern).search
        except re.error as error:
            raise MspireError(f'--entrapment "{pattern}" is not a regular expression: {error}.') from None
        knowledge = panel.knowledge
        marks = np.array([search(name) is not None for name in knowledge.accessions])
        if marks.all() or not marks.any():
            raise MspireError(
                f'--entrapment "{pattern}" matches {"every" if marks.any() else "no"} protein. '
                "It should match just the foreign ones."
            )
        self.foreign = knowledge.evidence.proteins.all_are(marks)
        if (
            not self.foreign[~knowledge.evidence.hits.is_decoy].any()
            and self.foreign[knowledge.evidence.hits.is_decoy].all()
        ):
            raise MspireError(f'--entrapment "{pattern}" matches only decoys. It should match foreign target proteins.')
        self.size_ratio = size_ratio or self._measured_ratio(panel, marks, remarks)

    def _measured_ratio(self, panel: Panel, marks: Bools, remarks: Remarks) -> float:
        knowledge, hits = panel.knowledge, panel.knowledge.evidence.hits
        lengths = np.array([len(each.sequence) for each in knowledge.fasta])
        for source, foreign, weights in (
            ("the FASTA's residues", marks[knowledge.fasta_rows], lengths),
            ("the hits at ranks 3 to 10", self.foreign[panel.backgrounds.low_ranked], None),
            ("the decoy hits' names", self.foreign[hits.is_decoy], None),
        ):
            if foreign.any() and not foreign.all() and (weights is not None or len(foreign) >= 200):
                share = float(np.average(foreign, weights=weights))
                remarks.note(
                    f"the entrapment database is {share / (1 - share):.3g} times the native one, going by {source}"
                )
                return share / (1 - share)
        raise MspireError(
            "nothing shows how large the entrapment database is. Pass --entrapment-ratio, or ingest the FASTA."
        )

    def estimate(self, rows: Ints) -> estimators.Entrapment | None:
        return estimators.entrapment(len(rows), int(self.foreign[rows].sum()), self.size_ratio) if len(rows) else None
