"""Rescoring: learn one score from all that is known of each hit, then let the hits compete by it."""

from dataclasses import dataclass
from itertools import compress, filterfalse
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mspire_py.fir import diagnostics, rescoring, rescoring_features
from mspire_py.fir.competition import q_values, winners
from mspire_py.fir.estimators import posterior_errors
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats, Ints, places_within
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.scores import is_informed
from mspire_py.model.wording import listed, percent
from mspire_py.services.fir.choose_score import settle_ranking
from mspire_py.services.fir.load_hits import LoadedHits, load_hits
from mspire_py.services.fir.methods import Estimate
from mspire_py.services.fir.psms import FirSettings
from mspire_py.services.fir.save import save_q_values
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope

LEARNED = "rescored"
# Hits below this on their query almost never rise to the top, and would only slow the learning.
_DEEPEST_RANK = 5
# Trying many scores finds one that wins by chance, so a rival must win clearly.
_CLEAR_GAIN, _LEAST_GAIN = 1.1, 50


@dataclass(frozen=True)
class RescoreSettings(FirSettings):
    seed: int = 0


class Rescored(NamedTuple):
    estimate: Estimate
    weights: dict[str, float]
    """Empty if it fell back."""


def rescore(scope: Scope, settings: RescoreSettings) -> Analysis:
    task = Task(scope, steps.RESCORE, settings)
    if stored := task.stored_equal():
        return stored
    subject, remarks = scope.experiment, task.remarks
    with scope.store.reading() as connection:
        ranking = settle_ranking(
            connection, subject, settings.searches, settings.score, settings.higher_is_better, remarks, uncut=True
        )
        loaded = load_hits(connection, subject, ranking, remarks, scores=None, decoy_ratio=settings.decoy_ratio)
    (rows, score, q, name, higher), weights = rescored(loaded, settings.threshold, settings.seed, remarks)
    psms = loaded.hits.take(rows)._replace(scores=(score if higher else -score)[:, None])
    pep = posterior_errors(score, psms.is_decoy, loaded.decoy_ratio)
    parameters = {
        "score": name,
        "higher_is_better": higher,
        "decoy_ratio": loaded.decoy_ratio,
        "threshold": settings.threshold,
    }
    return save_q_values(
        task,
        ranking,
        psms,
        q,
        loaded.ties_with(rows),
        parameters,
        pep=pep,
        seed=settings.seed,
        summary={"weights": weights},
    )


def rescored(loaded: LoadedHits, threshold: float, seed: int, remarks: Remarks) -> Rescored:
    if not loaded.has_decoys:
        raise EstimateWithheldError("it needs decoys.")
    rows = np.flatnonzero(
        (places_within(loaded.details.query, loaded.score) <= _DEEPEST_RANK) & ~np.isnan(loaded.score)
    )
    single = _best_single(loaded, rows, threshold)
    initial = (1 if single.higher_is_better else -1) * _values(loaded, single.score_name)[rows]
    names, matrix = rescoring_features.standardised(_features(loaded, rows))
    hits, learned = loaded.hits, None
    if (unfit := rescoring_features.revealing(matrix, loaded.score[rows], hits.is_decoy[rows])).any():
        remarks.warn(
            f"these features tell decoys from false targets, and are not used: {listed(compress(names, unfit))}"
        )
        names, matrix = list(compress(names, ~unfit)), matrix[:, ~unfit]
    if names:
        learned = rescoring.learn(
            matrix,
            np.nan_to_num(initial, nan=-np.inf),
            hits.spectrum[rows],
            hits.is_decoy[rows],
            loaded.decoy_ratio,
            seed,
        )
    if learned is None:
        reason = (
            "there is too little to learn from: "
            f"each fold needs {rescoring.LEAST_POSITIVES} confident targets and {rescoring.LEAST_DECOYS} decoys"
        )
    else:
        estimate = _compete(loaded, rows, learned.score, LEARNED, True)
        gained, had = (_accepted(loaded, each, threshold) for each in (estimate, single))
        if _gives_labels_away(loaded, estimate, single):
            reason = "some feature tells decoys from false targets, so the learned FIR would be too low"
        elif gained < had:
            reason = f"learning does worse ({gained[0]:,} PSMs at {percent(threshold)} against {had[0]:,})"
        else:
            remarks.note(
                f"learned from {len(names)} features: {gained[0]:,} PSMs at {percent(threshold)}, "
                f"where {single.score_name} alone gives {had[0]:,}"
            )
            return Rescored(estimate, dict(zip(names, learned.weights.round(4).tolist(), strict=True)))
    remarks.warn(f"rescoring falls back to the best single score, {single.score_name}, since {reason}")
    return Rescored(single, {})


def _values(loaded: LoadedHits, name: str) -> Floats:
    return loaded.hits.scores[:, loaded.score_names.index(name)]


def _compete(loaded: LoadedHits, rows: Ints, score: Floats, name: str, higher_is_better: bool) -> Estimate:
    hits = loaded.hits
    won = winners(hits.spectrum[rows], score, hits.is_decoy[rows], hits.rank[rows])
    return Estimate(
        rows[won],
        score[won],
        q_values(score[won], hits.is_decoy[rows[won]], loaded.decoy_ratio),
        name,
        higher_is_better,
    )


def _accepted(loaded: LoadedHits, estimate: Estimate, threshold: float) -> tuple[int, ...]:
    """At the threshold, then at a looser one that settles a draw."""
    q = estimate.q_value[~loaded.hits.is_decoy[estimate.rows]]
    return int((q <= threshold).sum()), int((q <= max(0.05, threshold)).sum())


def _best_single(loaded: LoadedHits, rows: Ints, threshold: float) -> Estimate:
    ranking, is_decoy = loaded.ranking, loaded.hits.is_decoy[loaded.winners]
    best = _compete(loaded, rows, loaded.score[rows], ranking.score, ranking.higher_is_better)
    count = _accepted(loaded, best, threshold)[0]
    if count >= 10 * rescoring.LEAST_POSITIVES:
        return best
    needed = max(_CLEAR_GAIN * count, count + _LEAST_GAIN)
    for name in filterfalse(is_informed, loaded.score_names[1:]):
        strength = diagnostics.separation(_values(loaded, name)[loaded.winners], is_decoy)
        if abs(strength) > diagnostics.DECISIVE:
            rival = _compete(loaded, rows, np.sign(strength) * _values(loaded, name)[rows], name, strength > 0)
            if (count := _accepted(loaded, rival, threshold)[0]) > needed and not _gives_labels_away(
                loaded, rival, best
            ):
                best, needed = rival, count
    return best


def _gives_labels_away(loaded: LoadedHits, estimate: Estimate, trusted: Estimate) -> bool:
    """A score that knows the labels sends the decoys to the bottom, or keeps them from winning at all."""
    tail, before = (diagnostics.tail(each.score, loaded.hits.is_decoy[each.rows]) for each in (estimate, trusted))
    low, high = sorted((loaded.decoy_ratio, before.ratio))
    return not low <= tail.ratio <= high and tail.contradicts(low) and tail.contradicts(high)


def _features(loaded: LoadedHits, rows: Ints) -> dict[str, Floats]:
    details, peptides = loaded.details, loaded.hits.peptide.take(rows)
    columns = {
        name: rescoring_features.on_linear_scale(_values(loaded, name)[rows])
        for name in loaded.score_names
        if not is_informed(name)
    }
    query = details.query[rows]
    if loaded.ranking.score in columns:
        columns["lead"] = rescoring_features.lead(loaded.ranking.sign * columns[loaded.ranking.score], query)
    columns["is top"] = (places_within(query, loaded.score[rows]) == 1).astype(float)
    columns |= rescoring_features.mass_errors(
        loaded.observed_mass[rows], loaded.engine_mass[rows], loaded.score[rows], loaded.run[rows]
    )
    columns |= rescoring_features.charges(details.charge[rows])
    columns["log length"] = np.log(pc.utf8_length(peptides).to_numpy())
    columns["missed cleavages"] = pc.count_substring_regex(peptides, "[KR][^P]").to_numpy().astype(float)
    columns["modifications"] = pc.count_substring(details.proforma.take(rows), "[").to_numpy().astype(float)
    return columns
