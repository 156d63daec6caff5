"""An experiment's validators, ready to judge any set of its hits."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.scores import PREFERRED, RESCORINGS, known_score
from mspire_py.sbv import published
from mspire_py.sbv.backgrounds import Share
from mspire_py.sbv.fitted import FittedList, fit_list
from mspire_py.sbv.verdicts import RankedHits, Validation, Validator
from mspire_py.services.fir.load_hits import LoadedHits
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.sbv.backgrounds import Backgrounds
from mspire_py.services.sbv.lone_peptides import peptide_map
from mspire_py.services.sbv.validators import Bias, ProteinAnnotations, ValidatorChoice, biases, has_residue

LONE = "lone peptides"
FROM_THE_FIT = "fit"
"""In place of a background that was measured beforehand."""
ENGINE_SCORES = [each.name for each in PREFERRED if each not in RESCORINGS]
_CURVE_POINTS = 400


class ValidatorData(NamedTuple):
    bias: Bias
    indicator: Bools
    """For every hit."""
    background: Share


class Ranked(NamedTuple):
    """Target hits, best first."""

    rows: Ints
    score: Floats
    at: Ints
    """Where each was among those that were ranked."""


@dataclass
class ValidatorSet:
    annotated: ProteinAnnotations
    level: str
    backgrounds: Backgrounds
    members: list[ValidatorData]
    absent: dict[str, str]
    """Why each other validator could not be built."""
    has_lone: bool = False
    is_published: bool = False
    plateau: int | None = None
    seed: int = 0
    _last_fit: tuple[Ranked, FittedList] | None = None

    @property
    def names(self) -> list[str]:
        """In the order of the verdicts."""
        return ([LONE] if self.has_lone else []) + [each.bias.name for each in self.members]

    def of_peptides(self) -> "ValidatorSet":
        """The same validators, with the backgrounds that they find for themselves when each peptide counts once."""
        backgrounds = copy(self.backgrounds)
        backgrounds.level = "peptide"
        members = [_with_background(backgrounds, each.bias, each.indicator) for each in self.members]
        return replace(self, level="peptide", backgrounds=backgrounds, members=members)

    def ranked(self, rows: Ints, score: Floats, claim: Floats | None = None) -> Ranked:
        """With each ion or peptide once, at those levels. The published method ranks by the claim first."""
        loaded = self.annotated.loaded
        at = np.flatnonzero(~loaded.hits.is_decoy[rows] & ~np.isnan(score))
        at = at[np.argsort(rows[at])]
        # Ties fall at random, since file order follows retention time and so the kind of peptide.
        keys = [np.random.default_rng(self.seed).random(len(at)), -score[at]]
        at = at[np.lexsort([*keys, claim[at]] if self.is_published and claim is not None else keys)]
        if self.level in ("ion", "peptide"):
            at = at[np.sort(np.unique(self.item_of(rows[at]), return_index=True)[1])]
        return Ranked(rows[at], score[at], at)

    def item_of(self, rows: Ints) -> Ints:
        """The same for hits that count once."""
        loaded = self.annotated.loaded
        charge = np.nan_to_num(loaded.details.charge[rows]).astype(int) * (self.level == "ion")
        return np.asarray(loaded.peptide[rows].astype(int) * 1000 + charge)

    def judge(self, ranked: Ranked, entry: Ints, sets: int, members: Ints | None = None) -> Validation:
        """`entry` is the first set that holds each ranked hit, or each of `members`, which are places among them."""
        if not self.is_published:
            return self._fitted(ranked).judge(entry, sets, members)
        loaded, rows = self.annotated.loaded, ranked.rows if members is None else ranked.rows[members]
        hits = RankedHits(loaded.peptide[rows], loaded.proteins.first()[rows])
        return published.validate(hits, self._of_rows(rows), entry, sets, plateau=self.plateau, seed=self.seed)

    def _of_rows(self, rows: Ints) -> list[Validator]:
        return [
            Validator(each.indicator[rows], each.background.value, each.background.peptides, each.bias.drifts)
            for each in self.members
        ]

    def _fitted(self, ranked: Ranked) -> FittedList:
        """One list is often judged twice, and the fit is most of the work."""
        if not (self._last_fit and all(map(np.array_equal, self._last_fit[0], ranked))):
            hits, peptides = peptide_map(self.annotated, ranked.rows, self.backgrounds.low_ranked)
            self._last_fit = (
                ranked,
                fit_list(
                    hits,
                    ranked.score,
                    self._of_rows(ranked.rows),
                    peptides if self.has_lone else None,
                    engine_score=_engine_score(self.annotated.loaded, ranked),
                    seed=self.seed,
                ),
            )
        return self._last_fit[1]

    def most_at(self, ranked: Ranked, thresholds: Sequence[float]) -> list[int] | None:
        """For each threshold, the most leading hits whose combined FIR is within it."""
        sizes = np.unique(np.linspace(0, len(ranked.rows), _CURVE_POINTS + 1).round().astype(int))
        entry = np.searchsorted(sizes, np.arange(len(ranked.rows)), side="right")
        combined = self.judge(ranked, entry, len(sizes)).combined
        return combined and [int(sizes[combined.fir <= each].max(initial=0)) for each in thresholds]


def _engine_score(loaded: LoadedHits, ranked: Ranked) -> Floats | None:
    """What the engine said of these hits, if they are ranked by something that was learned since."""
    if known_score(loaded.ranking.score) in PREFERRED[len(RESCORINGS) :]:
        own = loaded.score[ranked.rows]
        return None if np.array_equal(own, ranked.score) else own
    for column in (each for name in ENGINE_SCORES if (each := loaded.column(name)) is not None):
        if len(own := column[ranked.rows]) > 1 and not np.isnan(own).any():
            better, worse = map(np.median, np.array_split(own, 2))
            return own if better > worse else -own
    return None


def build_validators(
    annotated: ProteinAnnotations, choice: ValidatorChoice, level: str, remarks: Remarks, *, is_published: bool
) -> ValidatorSet:
    loaded = annotated.loaded
    validators = ValidatorSet(annotated, level, Backgrounds(annotated, level), [], {}, is_published=is_published)
    if (choice.lone or choice.automatic) and not is_published:
        validators.has_lone = loaded.ranking.score != "interprophet_probability"
        if not validators.has_lone:
            validators.absent[LONE] = (
                "iProphet's probability already rewards a peptide for its siblings. "
                "Rank by the engine's score, with --score"
            )
    for each in biases(annotated, choice, remarks):
        if each.missing:
            validators.absent[each.name] = each.missing
            continue
        if each.marks is None:
            indicator = has_residue(each, loaded.hits.peptide, loaded.details.proforma)
        else:
            marked = loaded.proteins.all_are(each.marks)
            indicator = annotated.outside_helices(each, marked, loaded.hits.peptide, loaded.proteins.first())
        if not is_published and choice.background == "auto":
            validators.members.append(_with_background(validators.backgrounds, each, indicator))
            continue
        try:
            background = validators.backgrounds.share(each, indicator, choice.background)
            validators.members.append(ValidatorData(each, indicator, background))
        except EstimateWithheldError as error:
            validators.absent[each.name] = str(error)
    return validators


def _with_background(backgrounds: Backgrounds, bias: Bias, indicator: Bools) -> ValidatorData:
    """Where none can be measured, the fit finds it."""
    try:
        return ValidatorData(bias, indicator, backgrounds.share(bias, indicator, "auto"))
    except EstimateWithheldError:
        return ValidatorData(bias, indicator, Share(value=np.nan, peptides=0, source=FROM_THE_FIT))
