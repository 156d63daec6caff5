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
        from scipy.optimize import isotonic_regression

        false = np.r_[0, np.sort(q_values) * np.arange(1, len(rows) + 1)]
        found["claimed_error"] = (
            isotonic_regression(np.diff(false[edges]) / np.diff(edges)).x.clip(0, 1).round(5).tolist()
        )
    return found
