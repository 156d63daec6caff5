"""The ways of putting q-values on a search's hits."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mspire_py.fir import estimators
from mspire_py.fir.competition import least_onward, q_values, winners
from mspire_py.fir.estimators import as_next_target
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.services.fir.load_hits import Evidence

PROBABILITIES = ("interprophet_probability", "peptideprophet_probability")
IMPORTED = {"percolator_qvalue": 1, "q_value": 1, "minus_q_value": -1}
# Of the spectra. A concatenated search that lists few ranks hides the top decoy of its best spectra.
_LEAST_WITH_BOTH = 0.7


class Estimate(NamedTuple):
    rows: Ints
    """The hits that count."""
    score: Floats
    """Theirs; higher is better."""
    q_value: Floats
    score_name: str
    higher_is_better: bool


def _by_ranking_score(evidence: Evidence, rows: Ints, q: Floats) -> Estimate:
    return Estimate(rows, evidence.score[rows], q, evidence.ranking.score, evidence.ranking.higher_is_better)


def _need_decoys(evidence: Evidence) -> None:
    if not evidence.has_decoys:
        raise EstimateWithheldError("it needs decoys.")


def together(evidence: Evidence) -> Estimate:
    _need_decoys(evidence)
    rows = evidence.winners
    return _by_ranking_score(
        evidence, rows, q_values(evidence.score[rows], evidence.hits.is_decoy[rows], evidence.decoy_ratio)
    )


def _tops(evidence: Evidence) -> Ints:
    """The top target and the top decoy of each spectrum."""
    _need_decoys(evidence)
    hits = evidence.hits
    rows = winners(2 * hits.spectrum + hits.is_decoy, evidence.score, hits.is_decoy, hits.rank)
    if len(rows) < (1 + _LEAST_WITH_BOTH) * len(evidence.winners):
        raise EstimateWithheldError(
            "it needs the top target and the top decoy of each spectrum, and most have only one."
        )
    return rows


def separate(evidence: Evidence) -> Estimate:
    rows = _tops(evidence)
    return _by_ranking_score(
        evidence, rows, q_values(evidence.score[rows], evidence.hits.is_decoy[rows], evidence.decoy_ratio)
    )


def mix_max(evidence: Evidence) -> Estimate:
    rows = _tops(evidence)
    is_decoy = evidence.hits.is_decoy[rows]
    if abs(evidence.decoy_ratio - 1) > 0.02 or not 0.95 < is_decoy.sum() / (~is_decoy).sum() < 1.05:
        raise EstimateWithheldError(
            "it needs a decoy database of the target's size, and a top decoy for each top target."
        )
    score, q = evidence.score[rows], np.ones(len(rows))
    q[~is_decoy] = estimators.mix_max(score[~is_decoy], score[is_decoy])
    return _by_ranking_score(evidence, rows, least_onward(score, as_next_target(score, q, is_decoy)))


def _stated(evidence: Evidence, names: list[str], what: str) -> tuple[str, Floats]:
    for name in names:
        if (values := evidence.column(name)) is not None and not np.isnan(values).all():
            return name, values
    raise EstimateWithheldError(f"it needs {what}, and the searches have none.")


def probability(evidence: Evidence, hidden_decoys: bool = False) -> Estimate:
    name, values = _stated(evidence, list(PROBABILITIES), "PeptideProphet or iProphet probabilities")
    rows = winners(evidence.hits.spectrum, values, evidence.hits.is_decoy, evidence.hits.rank)
    # PeptideProphet marks a charge that it could not model with a negative number.
    score, is_decoy = values[rows].clip(0, 1), evidence.hits.is_decoy[rows]
    if hidden_decoys:
        _need_decoys(evidence)
        return Estimate(rows, score, estimators.from_probabilities(score, evidence.decoy_ratio), name, True)
    q = np.ones(len(rows))
    q[~is_decoy] = estimators.from_probabilities(score[~is_decoy])
    return Estimate(rows, score, as_next_target(score, q, is_decoy), name, True)


def imported(evidence: Evidence) -> Estimate:
    name, values = _stated(evidence, list(IMPORTED), "q-values from another tool")
    q = IMPORTED[name] * values
    rows = winners(evidence.hits.spectrum, -q, evidence.hits.is_decoy, evidence.hits.rank)
    return Estimate(rows, -q[rows], q[rows].clip(0, 1), name, IMPORTED[name] < 0)


METHODS: dict[str, Callable[[Evidence], Estimate]] = {
    "together": together,
    "separate": separate,
    "mix-max": mix_max,
    "probability": probability,
    "probability-hidden": partial(probability, hidden_decoys=True),
    "imported": imported,
}
