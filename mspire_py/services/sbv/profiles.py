"""The share of indicators along the ranked list, as it is seen, fitted and claimed: what the plots show."""

from typing import Any

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.sbv.verdicts import Validation
from mspire_py.services.sbv.lists_to_judge import Listing
from mspire_py.services.sbv.validator_set import ValidatorSet

_MOST_BINS, _LEAST_IN_BIN = 40, 25


def share_profiles(
    validators: ValidatorSet, listing: Listing, validation: Validation, q_values: Floats | None
) -> dict[str, Any]:
    """`q_values` are for each hit of the list."""
    rows = listing.rows if validators.is_published else listing.ranked.rows
    edges = np.unique(
        np.linspace(0, len(rows), min(_MOST_BINS, len(rows) // _LEAST_IN_BIN + 1) + 1).round().astype(int)
    )
    if len(edges) < 2:
        return {"edges": [], "shares": {}}

    def binned(values: Any) -> list[float]:
        return list((np.add.reduceat(values.astype(float), edges[:-1]) / np.diff(edges)).round(5).tolist())

    verdicts = dict(zip(validators.names, validation.verdicts, strict=True))
    indicators = {name: each.indicator for name, each in verdicts.items() if each.indicator is not None}
    indicators |= {each.bias.name: each.indicator[rows] for each in validators.members}
    found = {
        "edges": edges.tolist(),
        "shares": {name: binned(each) for name, each in indicators.items()},
        "fits": {name: list(map(binned, each.fitted)) for name, each in verdicts.items() if each.fitted},
    }
    if q_values is not None:
        false = np.r_[0, np.sort(q_values) * np.arange(1, len(rows) + 1)]
        found["claimed_error"] = _never_falling(np.diff(false[edges]) / np.diff(edges)).clip(0, 1).round(5).tolist()
    return found


def _never_falling(values: Floats) -> Floats:
    """Isotonic regression by its max-min formula. For 40 values, importing SciPy's would take far longer."""
    sums, count = np.r_[0, np.cumsum(values)], len(values)
    first, last = np.ogrid[:count, :count]
    means = (sums[last + 1] - sums[first]) / np.maximum(last + 1 - first, 1)
    return np.array([means[: at + 1, at:].min(axis=1).max() for at in range(count)])
