"""The ways of putting q-values on a search's hits."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mspire_py.fir import estimators
from mspire_py.fir.competition import fdr_to_q_values, q_values, winners
from mspire_py.fir.estimators import as_next_target
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.services.fir.load_hits import LoadedHits
from mspire_py.services.fir.program_claim import Claim, claim_of
from mspire_py.store.catalog import StoredSearch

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


def _by_ranking_score(loaded: LoadedHits, rows: Ints, q: Floats) -> Estimate:
    return Estimate(rows, loaded.score[rows], q, loaded.ranking.score, loaded.ranking.higher_is_better)


def _need_decoys(loaded: LoadedHits) -> None:
    if not loaded.has_decoys:
        raise EstimateWithheldError("it needs decoys.")


def together(loaded: LoadedHits) -> Estimate:
    _need_decoys(loaded)
    rows = loaded.winners
    return _by_ranking_score(loaded, rows, q_values(loaded.score[rows], loaded.hits.is_decoy[rows], loaded.decoy_ratio))


def _tops(loaded: LoadedHits) -> Ints:
    """The top target and the top decoy of each spectrum."""
    _need_decoys(loaded)
    hits = loaded.hits
    rows = winners(2 * hits.spectrum + hits.is_decoy, loaded.score, hits.is_decoy, hits.rank)
    if len(rows) < (1 + _LEAST_WITH_BOTH) * len(loaded.winners):
        raise EstimateWithheldError(
            "it needs the top target and the top decoy of each spectrum, and most have only one."
        )
    return rows


def separate(loaded: LoadedHits) -> Estimate:
    rows = _tops(loaded)
    return _by_ranking_score(loaded, rows, q_values(loaded.score[rows], loaded.hits.is_decoy[rows], loaded.decoy_ratio))


def mix_max(loaded: LoadedHits) -> Estimate:
    rows = _tops(loaded)
    is_decoy = loaded.hits.is_decoy[rows]
    if abs(loaded.decoy_ratio - 1) > 0.02 or not 0.95 < is_decoy.sum() / (~is_decoy).sum() < 1.05:
        raise EstimateWithheldError(
            "it needs a decoy database of the target's size, and a top decoy for each top target."
        )
    score, q = loaded.score[rows], np.ones(len(rows))
    q[~is_decoy] = estimators.mix_max(score[~is_decoy], score[is_decoy])
    return _by_ranking_score(loaded, rows, fdr_to_q_values(score, as_next_target(score, q, is_decoy)))


def _stated(loaded: LoadedHits, names: list[str], what: str) -> tuple[str, Floats]:
    for name in names:
        if (values := loaded.column(name)) is not None and not np.isnan(values).all():
            return name, values
    raise EstimateWithheldError(f"it needs {what}, and the searches have none.")


def _as_claimed(loaded: LoadedHits, claim: Claim) -> Estimate:
    values = _stated(loaded, [claim.score], claim.score)[1]
    rows = winners(loaded.hits.spectrum, merit := claim.merit(values), loaded.hits.is_decoy, loaded.hits.rank)
    q = claim.q_values(values[rows], loaded.hits.is_decoy[rows])
    return Estimate(rows, merit[rows], q, claim.score, claim.kind == "probability")


def scores_needed(searches: Sequence[StoredSearch]) -> list[str]:
    claims = (claim_of(searches, kind) for kind in ("q_value", "probability", "error_probability"))
    return [*PROBABILITIES, *IMPORTED, *(each.score for each in claims if each)]


def probability(loaded: LoadedHits, hidden_decoys: bool = False) -> Estimate:
    if not hidden_decoys and (claim := claim_of(loaded.ranking.searches, "probability", "error_probability")):
        return _as_claimed(loaded, claim)
    name, values = _stated(loaded, list(PROBABILITIES), "PeptideProphet or iProphet probabilities")
    rows = winners(loaded.hits.spectrum, values, loaded.hits.is_decoy, loaded.hits.rank)
    # PeptideProphet marks a charge that it could not model with a negative number.
    score, is_decoy = values[rows].clip(0, 1), loaded.hits.is_decoy[rows]
    if hidden_decoys:
        _need_decoys(loaded)
        return Estimate(rows, score, estimators.from_probabilities(score, loaded.decoy_ratio), name, True)
    q = np.ones(len(rows))
    q[~is_decoy] = estimators.from_probabilities(score[~is_decoy])
    return Estimate(rows, score, as_next_target(score, q, is_decoy), name, True)


def imported(loaded: LoadedHits) -> Estimate:
    if all(each.declared.q_value for each in loaded.ranking.searches) and (
        claim := claim_of(loaded.ranking.searches, "q_value")
    ):
        return _as_claimed(loaded, claim)
    name, values = _stated(loaded, list(IMPORTED), "q-values from another tool")
    q = IMPORTED[name] * values
    rows = winners(loaded.hits.spectrum, -q, loaded.hits.is_decoy, loaded.hits.rank)
    return Estimate(rows, -q[rows], q[rows].clip(0, 1), name, IMPORTED[name] < 0)


METHODS: dict[str, Callable[[LoadedHits], Estimate]] = {
    "together": together,
    "separate": separate,
    "mix-max": mix_max,
    "probability": probability,
    "probability-hidden": partial(probability, hidden_decoys=True),
    "imported": imported,
}
