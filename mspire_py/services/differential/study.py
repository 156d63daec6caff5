"""Reads a sample sheet as a design: replicates, subjects and blocks; and says what that design can answer."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mspire_py.differential.design import Design
from mspire_py.differential.linear import fit_linear
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import counted, listed
from mspire_py.services.provenance.messages import Remarks

_NUMBERED = r"[\W_]*(id|no|nr|number|name)?\W*"
_PERSON = re.compile(rf"(characteristics\W*)?(subject|patient|participant|donor|individual|animal|mouse){_NUMBERED}")
# The first that the sheet has names the subjects.
_SUBJECTS = (
    _PERSON,
    re.compile(rf"(characteristics\W*)?bio(l|logical)?[\W_]*rep(licate)?{_NUMBERED}"),
    re.compile("replicate"),
    re.compile(rf"(sample|source){_NUMBERED}"),
)
_BLOCK = re.compile(rf"(.*[\W_])?(batch|block|plate|pair|plex){_NUMBERED}")
_OF_INJECTIONS = re.compile(r"tech(?!nician)|inject")
_TECHNICAL = re.compile(r"batch|instrument|operator|technician|(?<![a-z])(plate|date|lab|site|column)(?![a-z])")
# Replicate 1 of one condition need have nothing to do with replicate 1 of another.
_MERE_NUMBER = re.compile(r"((bio)?[\W_]?(r|br|rep|replicate))?[\W_]?(\d+|[a-z])", re.IGNORECASE)
NO_BLOCKS, EACH_RUN, PLEX = "none", "run", "plex"


class DescribedSample(NamedTuple):
    name: str
    condition: str
    columns: dict[str, str]
    """The sheet's others, by their names in lower case; with `replicate` and `experiment`."""
    has_every_fraction: bool
    plex: str | None = None


class Answer(NamedTuple):
    design: Design
    problem: str | None
    """Why there can be no p-values."""
    caveat: str | None = None


@dataclass
class Study:
    samples: list[DescribedSample]
    conditions: list[str]
    design: Design
    block_names: list[str]
    subjects: str | None
    """The column that names them, if that is a block."""
    are_blocks_named: bool = False

    def sizes(self, weights: Floats) -> tuple[int, int]:
        own = weights[self.design.condition]
        return int((own > 0).sum()), int((own < 0).sum())

    def design_for(self, weights: Floats) -> Answer:
        (design, caveat), bare = self._paired_or_not(weights), replace(self.design, blocks=(), covariates=())
        if not _tells(design, weights):
            blocks = zip(self.block_names, self.design.blocks, strict=True)
            names = [name for name, each in blocks if not _tells(replace(bare, blocks=[each]), weights)]
            culprit = listed(names or self.block_names) or "covariate"
            return Answer(bare, f"the {culprit} changes just where the condition does, so the two cannot be told apart")
        if np.bincount(self.design.condition)[weights != 0].max() < 2:
            is_repeated = len(self.samples) > len(self.design.condition)
            return Answer(
                design, "there is one replicate a side" + (", however often it was injected" if is_repeated else "")
            )
        if not fit_linear(np.zeros((1, len(design.condition))), design)[0].df[0]:
            return Answer(design, "the blocks leave no replicate over to measure the scatter by")
        return Answer(design, None, caveat)

    def _paired_or_not(self, weights: Floats) -> tuple[Design, str | None]:
        design = self.design
        if not self.subjects:
            return design, None
        at, kept = self.block_names.index(self.subjects), weights[design.condition] != 0
        subject = design.blocks[at]
        unpaired = replace(design, blocks=[*design.blocks[:at], *design.blocks[at + 1 :]]).restricted(kept)
        # Groups of different subjects, in a study that also measures each subject several times.
        if not _tells(design, weights):
            return (unpaired if len(np.unique(subject[kept])) == kept.sum() else design), None
        if not (alone := int((np.bincount(subject)[subject[kept]] == 1).sum())):
            return design, None
        lack = f"{alone} of the {kept.sum()} replicates are of a {self.subjects} that was measured only once"
        # To ignore a few pairs errs on the safe side, and costs less than to drop most of the samples.
        if 2 * alone > kept.sum() and np.count_nonzero(weights) == 2 and not self.are_blocks_named:
            return unpaired, f"{lack}, so all are taken as unpaired. --block {self.subjects} would use only the pairs."
        return design, f"{lack}, and add nothing. --block {NO_BLOCKS} would take all as unpaired."


def _tells(design: Design, weights: Floats) -> bool:
    return not np.isnan(fit_linear(np.zeros((1, len(design.condition))), design)[0].contrast(weights)[0][0])


def study_of(
    samples: list[DescribedSample],
    blocks: Sequence[str],
    covariates: Sequence[str],
    asked_subject: str | None,
    remarks: Remarks,
) -> Study:
    """With no `blocks`, the columns that are named like one are taken."""
    known = list(dict.fromkeys(name for each in samples for name in each.columns))
    blocks, covariates = ([each.lower() for each in own] for own in (blocks, covariates))
    for name in (each for each in (*blocks, *covariates) if each != NO_BLOCKS):
        if name not in known:
            raise EstimateWithheldError(f'the sample sheet has no column "{name}". It has {listed(known, 12)}.')
        if lacking := [each.name for each in samples if not each.columns.get(name)]:
            raise EstimateWithheldError(f"the sample sheet gives no {name} for {listed(lacking, 4)}.")
    subject, is_numbered = _subjects(samples, known, asked_subject, remarks)

    def subject_of(each: DescribedSample) -> tuple[str, ...]:
        """Mere numbering starts afresh in each experiment, and in each plex."""
        return (
            (each.columns[subject], (each.columns["experiment"] + each.columns.get(PLEX, "")) * is_numbered)
            if each.columns.get(subject)
            else (each.name,)
        )

    replicate = _codes((each.condition, subject_of(each)) for each in samples)
    members = [[samples[at] for at in np.flatnonzero(replicate == each)] for each in range(replicate.max() + 1)]
    conditions = sorted({each.condition for each in samples}, key=_natural)
    if len(members) < len(samples):
        remarks.note(
            f"samples of one condition and {subject} are repeated injections, and are averaged: "
            f"{counted(len(samples), 'sample')} make {counted(len(members), 'replicate')}. --subject {EACH_RUN} "
            "would count each."
        )

    def levels(name: str) -> Ints:
        if name == subject:
            return _codes(subject_of(each[0]) for each in members)
        # A mean of injections has as much of each batch's effect as it has injections from it.
        counts = (Counter(each.columns.get(name) or None for each in own) for own in members)
        return _codes(frozenset((value, count / own.total()) for value, count in own.items()) for own in counts)

    names = [each for each in blocks if each != NO_BLOCKS]
    if not blocks:
        likely = [name for name in known if _BLOCK.fullmatch(name) or name == "experiment"]
        names = [name for name in (*likely, subject) if 1 < levels(name).max() + 1 < len(members)]
        if subject in names and is_numbered:
            names.remove(subject)
            remarks.note(
                f"replicates are taken as unpaired. If those of one number are paired, give --block {subject}."
            )
    elif PLEX in known and NO_BLOCKS not in blocks and PLEX not in names and 1 < levels(PLEX).max() + 1 < len(members):
        names.append(PLEX)
    if names:
        remarks.note(f"conditions are compared within each {listed(names)}; --block {NO_BLOCKS} would not")
    for name in (each for each in names if each != subject):
        if lacking := [each.name for each in samples if not each.columns.get(name)]:
            remarks.warn(
                f"the sheet gives no {name} for {listed(lacking, 4)}, which are taken as a {name} of their own"
            )
    condition = np.array([conditions.index(each[0].condition) for each in members])
    for name in () if NO_BLOCKS in blocks else known:
        is_used = name in (subject, *names, *covariates, "replicate", "experiment")
        is_averaged = _OF_INJECTIONS.search(name) and len(members) < len(samples)
        # One who names the blocks has seen the other columns, but may not expect a batch to be dropped for it.
        is_overlooked = not blocks or _TECHNICAL.search(name)
        if not is_used and not is_averaged and is_overlooked and (doubt := _doubt_of(name, levels(name), condition)):
            remarks.warn(doubt)
    design = Design(
        replicate,
        condition,
        len(conditions),
        list(map(levels, names)),
        [np.array([np.mean([_number(each, name) for each in own]) for own in members]) for name in covariates],
    )
    return Study(samples, conditions, design, names, subject if subject in names else None, bool(blocks))


def _doubt_of(name: str, level: Ints, condition: Ints) -> str | None:
    """Of a column that is not used. `level` and `condition` are by replicate."""
    levels, groups = level.max() + 1, len(set(zip(condition.tolist(), level.tolist(), strict=True)))
    if levels == 1 or levels == len(level):
        return None
    if groups == condition.max() + 1:
        if not _TECHNICAL.search(name):
            return None
        return (
            f'the column "{name}" changes only where the condition does, so a change may be an effect of the {name}. '
            f"--block {name} withholds the p-values that it puts in doubt."
        )
    if groups == len(level) and 2 * levels > len(level):  # Values that coincide by chance, such as ages.
        return None
    advice = (
        "Is each row an injection? Then name the subjects' column"
        if _OF_INJECTIONS.search(name)
        else "If it is a batch or a subject, name it"
    )
    return f'the column "{name}" groups the samples, and is not used. {advice}, with --subject or --block.'


def subject_column(columns: Sequence[dict[str, str]], asked: str | None = None) -> tuple[str, bool]:
    """Its name, and whether it merely numbers the replicates. `columns` has those of each sample."""
    filled = [
        name
        for name in dict.fromkeys(name for each in columns for name in each)
        if any(each.get(name) for each in columns)
    ]
    found = (asked or "").lower() or next(
        (name for each in _SUBJECTS for name in filled if each.fullmatch(name)), EACH_RUN
    )
    return found, not _PERSON.fullmatch(found) and all(
        _MERE_NUMBER.fullmatch(each.get(found) or "1") for each in columns
    )


def _subjects(
    samples: list[DescribedSample], known: list[str], asked: str | None, remarks: Remarks
) -> tuple[str, bool]:
    if asked and asked.lower() not in (*known, EACH_RUN):
        raise EstimateWithheldError(f'the sample sheet has no column "{asked}". It has {listed(known, 12)}.')
    found, is_numbered = subject_column([each.columns for each in samples], asked)
    if found != EACH_RUN and (lacking := [each.name for each in samples if not each.columns.get(found)]):
        remarks.warn(f"the sheet gives no {found} for {listed(lacking, 4)}, so each counts as a subject of its own")
    return found, is_numbered


def _codes(values: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(each, len(numbers)) for each in values])


def _natural(name: str) -> list[str | float]:
    pieces = re.split(r"(\d+(?:\.\d+)?)", name)
    return [float(each) if at % 2 else each.lower() for at, each in enumerate(pieces)] + [-1, name]


def _number(sample: DescribedSample, column: str) -> float:
    try:
        if np.isfinite(value := float(sample.columns[column])):
            return value
    except ValueError:
        pass
    raise MspireError(f'the {column} of {sample.name} is "{sample.columns[column]}", and a covariate is a number.')


def has_replicates(conditions: Iterable[str | None]) -> bool:
    sizes = Counter(filter(None, conditions))
    return len(sizes) > 1 and max(sizes.values()) > 1
