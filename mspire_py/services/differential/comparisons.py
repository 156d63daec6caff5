"""Which conditions are held against which."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import Remarks

_CONTROL = re.compile(
    r"(?<![a-z])(controls?|ctrl|ctl|wt|wild.?type|vehicle|dmso|untreated|mock|healthy|normal|igg|baseline|sham"
    r"|placebo|uninfected|unstimulated|before|pre$)(?![a-z])",
    re.IGNORECASE,
)
_MOST_PAIRED_OFF = 4


class Comparison(NamedTuple):
    case: str
    control: str
    weights: Floats
    """Of the conditions. They add up to 0."""


def comparisons_of(
    conditions: list[str], case: Sequence[str], control: Sequence[str], contrasts: Sequence[str], remarks: Remarks
) -> list[Comparison]:
    """With no case, each other condition is one. With no control either, one that is named like it; else all pairs."""
    found = [_written(conditions, each) for each in contrasts]
    if found and not (case or control):
        return found
    case, control = _named(conditions, case), _named(conditions, control)
    if case:
        pairs = [(case, control or [each for each in conditions if each not in case])]
    else:
        likely = [each for each in conditions if _CONTROL.search(each)]
        if not control and len(likely) != 1 and len(conditions) > _MOST_PAIRED_OFF:
            control = (likely or conditions)[:1]
            remarks.warn(f"{control[0]} is taken as the control, for being first by name. --control chooses another.")
        control = control or likely * (len(likely) == 1)
        others = [([each], control) for each in conditions if each not in control]
        pairs = others if control else [([second], [first]) for first, second in combinations(conditions, 2)]
    if not pairs or any(not b or set(a) & set(b) for a, b in pairs):
        raise MspireError("the case and the control must be different conditions.")
    return [
        Comparison(",".join(a), ",".join(b), np.isin(conditions, a) / len(a) - np.isin(conditions, b) / len(b))
        for a, b in pairs
    ] + found


def _named(conditions: list[str], given: Sequence[str]) -> list[str]:
    """A name may itself hold a comma."""
    names = [name.strip() for each in given for name in ([each] if each in conditions else each.split(","))]
    if unknown := [name for name in names if name not in conditions]:
        raise EstimateWithheldError(
            f'no measured sample has the condition "{unknown[0]}". Choose from {listed(conditions, 12)}.'
        )
    return list(dict.fromkeys(names))


def _written(conditions: list[str], text: str) -> Comparison:
    """As "KO_drug - KO - WT_drug + WT", or "0.5*A + 0.5*B - C". A name may hold a hyphen, so the longest is read."""
    names = "|".join(map(re.escape, sorted(conditions, key=len, reverse=True)))
    pattern = re.compile(rf"([+-]?)\s*((?:(\d*\.?\d+)\s*\*\s*)?({names}))\s*(?=[+-]|$)")
    weights, rest = np.zeros(len(conditions)), text.strip()
    sides: dict[str, list[str]] = {"+": [], "-": []}
    while rest:
        if not (term := pattern.match(rest)):
            raise EstimateWithheldError(
                f'"{rest}" does not start with a measured condition. Choose from {listed(conditions, 12)}, and write a '
                'contrast without brackets, as in "0.5*A + 0.5*B - C".'
            )
        weights[conditions.index(term[4])] += float(term[1] + (term[3] or "1"))
        sides[term[1] or "+"].append(term[2])
        rest = rest[term.end() :]
    if not weights.any() or abs(weights.sum()) > 0.011:
        raise MspireError(f'the weights in "{text}" must add up to 0, as in "B - A" or "0.5*A + 0.5*B - C".')
    weights[weights > 0] *= -weights[weights < 0].sum() / weights[weights > 0].sum()
    return Comparison(" + ".join(sides["+"]), " + ".join(sides["-"]), weights)
