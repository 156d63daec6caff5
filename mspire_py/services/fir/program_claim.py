"""The error rate that a program states for its own PSMs, and what our decoys say of the list that it would accept."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from mspire_py.fir.competition import estimated_fir
from mspire_py.fir.estimators import as_next_target, from_probabilities
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.scores import score_position
from mspire_py.model.wording import counted, listed, percent
from mspire_py.store.catalog import StoredSearch

_USUAL_THRESHOLDS = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1)


class Claim(NamedTuple):
    program: str
    score: str
    kind: Literal["q_value", "probability", "error_probability"]

    def merit(self, values: Floats) -> Floats:
        """Higher is better."""
        return values if self.kind == "probability" else -values

    def q_values(self, values: Floats, is_decoy: Bools) -> Floats:
        """Probabilities become q-values by their running mean over the targets."""
        if self.kind == "q_value":
            return values.clip(0, 1)
        right, q = (values if self.kind == "probability" else 1 - values).clip(0, 1), np.ones(len(values))
        q[~is_decoy] = from_probabilities(right[~is_decoy])
        return as_next_target(right, q, is_decoy)


def claim_of(searches: Sequence[StoredSearch], *kinds: str) -> Claim | None:
    """The first of these kinds of score, by default of any, that every search has."""
    program = listed(dict.fromkeys(each.engine or each.format for each in searches), 3)
    for kind in kinds or ("q_value", "probability", "error_probability"):
        names = [getattr(each.declared, kind) for each in searches[:1]]
        for name in filter(None, [*names, *(("percolator_qvalue", "q_value") if kind == "q_value" else ())]):
            positions = [score_position(name, each.score_names) for each in searches]
            if positions and None not in positions:
                return Claim(program, searches[0].score_names[positions[0] or 0], kind)  # type: ignore[arg-type]
    return None


def claim_summary(
    claim: Claim, values: Floats, is_decoy: Bools, decoy_ratio: float, threshold: float
) -> dict[str, Any]:
    """`values` are those of the hits that won their spectra."""
    known, rows = ~np.isnan(values), []
    q, is_decoy = claim.q_values(values[known], is_decoy[known]), is_decoy[known]
    for most in sorted({*_USUAL_THRESHOLDS, threshold}):
        targets, decoys = (int((q[each] <= most).sum()) for each in (~is_decoy, is_decoy))
        fir = float(estimated_fir(targets, decoys, decoy_ratio)) if targets else None
        rows.append({"threshold": most, "accepted": targets, "decoys": decoys, "fir": fir})
    return {"program": claim.program, "score": claim.score, "rows": rows}


def claim_at_threshold(q_values: Analysis) -> dict[str, Any]:
    """Columns for a table; none if the program claims nothing."""
    claim = q_values.summary.get("claim") or {"rows": []}
    row = next((each for each in claim["rows"] if each["threshold"] == q_values.parameters["threshold"]), None)
    return {"program": claim["program"], "program_accepted": row["accepted"], "program_fir": row["fir"]} if row else {}


def claim_sentence(claim: dict[str, Any], threshold: float) -> str:
    """`claim` is as `claim_at_threshold` gives it."""
    own = f"{claim['program']}'s own scores accept {counted(claim['program_accepted'], 'PSM')} at {percent(threshold)}"
    return (
        f"{own}; by the decoys, {percent(claim['program_fir'])} of those are false."
        if claim["program_fir"]
        else f"{own}."
    )
