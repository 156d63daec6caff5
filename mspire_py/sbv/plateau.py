"""Finds how far down a ranked list the share of indicators stays level.

The dissertation picks this plateau by eye. Here every opening stretch of the list is tested for a step towards the
background, over all validators at once, since false hits begin at the same rank for each.
"""

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints

LEAST_HITS = 50
_STEPS = 80
# Twice the log likelihood ratio that the best of many splits of a level list passes about once in twenty.
_STEP_EVIDENCE, _FOR_EACH_FURTHER_VALIDATOR = 8.0, 2.5
_SHARE_OF_LEVEL = 0.65


def _log_likelihood(hits: Floats, count: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = (np.nan_to_num(part * np.log(part / count)) for part in (hits, count - hits))
        return np.asarray(sum(parts))


def step_evidence(indicator: Bools, ends: Ints) -> tuple[Floats, Floats]:
    """For each split (rows) of each stretch (columns): twice the log likelihood ratio of a step, and its sign."""
    total, count = np.cumsum(indicator)[ends - 1].astype(float), ends.astype(float)
    before, whole = (total[:, None], count[:, None]), (total[None, :], count[None, :])
    after = np.maximum(whole[0] - before[0], 0), np.maximum(whole[1] - before[1], 0)
    evidence = 2 * (_log_likelihood(*before) + _log_likelihood(*after) - _log_likelihood(*whole))
    return np.triu(evidence, 1), np.sign(after[0] * before[1] - before[0] * after[1])


def grid(count: int) -> Ints:
    """Fine near the top, where a poor search has all its true hits."""
    first = min(LEAST_HITS // 2, count)
    return np.unique(
        np.r_[np.geomspace(first, count, _STEPS // 2), np.linspace(first, count, _STEPS // 2)].round()
    ).astype(int)


def find_plateau(indicators: Bools, backgrounds: Floats) -> int:
    """The number of leading rows on the plateau. Rows are independent hits, best first; columns are validators."""
    ends = grid(len(indicators))
    top = indicators[: max(LEAST_HITS, len(indicators) // 10)].mean(axis=0)
    evidence = np.zeros((len(ends), len(ends)))
    for column, towards in zip(indicators.T, np.sign(backgrounds - top), strict=True):
        strength, sign = step_evidence(column, ends)
        evidence += np.where(sign == towards, strength, 0)
    level = evidence.max(axis=0) <= _STEP_EVIDENCE + _FOR_EACH_FURTHER_VALIDATOR * (len(backgrounds) - 1)
    last = int(np.flatnonzero(level)[-1])
    # False hits set in gradually, well before they can be seen, so the plateau stops short of the step.
    step = ends[evidence[:, last + 1].argmax()] if last + 1 < len(ends) else ends[last]
    return int(max(_SHARE_OF_LEVEL * max(step, ends[last] / 2), min(LEAST_HITS, ends[last] - 1)))
