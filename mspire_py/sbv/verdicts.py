"""What sample bias validation is given, and what it returns, by either method."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints


class Validator(NamedTuple):
    indicator: Bools
    """For each hit, best first."""
    background: float
    background_count: float
    """How many independent hits the background rests on; 0 if it is only a guess."""
    drifts: bool = False
    """Whether true indicators may score lower than other true hits, which makes its estimate too high."""


class RankedHits(NamedTuple):
    """Target hits, best first."""

    peptide: Ints
    protein: Ints
    """Hits that share one are resampled together."""


class Interval(NamedTuple):
    """A value for each set of hits; NaN where there is none."""

    fir: Floats
    low: Floats
    high: Floats


@dataclass
class Verdict:
    share: Floats
    """a, for each set."""
    plateau_share: float
    """c."""
    left_out: str | None
    estimate: Interval | None = None
    weight: Floats | None = None
    background: float | None = None
    """b, where the fit finds it."""
    source: str | None = None
    """Of what was known of b beforehand."""
    indicator: Bools | None = None
    """For each hit, where the fit decides it."""
    fitted: tuple[Floats, Floats] | None = None
    """For each hit, the fitted share of indicators there, and that among the true hits."""


@dataclass
class Validation:
    plateau: int
    accepted: Ints
    verdicts: list[Verdict]
    combined: Interval | None
    error: Floats | None = None
    """For each hit, the fitted share of false hits at its place in the list."""
    is_background_guessed: bool = False
    """Whether the list ends before false hits prevail, and nothing else shows what they are like."""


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
