"""Saves the q-values of PSMs, with those of their peptides, and sums them up."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import pyarrow as pa

from mspire_py.fir.competition import Ties, acceptance, best_of_peptides, q_values
from mspire_py.fir.curves import acceptance_curve
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.wording import NOUNS, counted, percent
from mspire_py.services.fir.choose_score import Ranking
from mspire_py.services.fir.engine_ties import engine_ties
from mspire_py.services.fir.score_summary import overview_of
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import fir_results


def save_q_values(
    task: Task,
    ranking: Ranking,
    psms: HitColumns,
    psm_q: Floats,
    ties: Ties,
    parameters: dict[str, Any],
    *,
    pep: Floats | None = None,
    seed: int | None = None,
    summary: dict[str, Any] | None = None,
) -> Analysis:
    """`psms` has one column of scores, which the parameters `score` and `higher_is_better` describe."""
    sign, ratio = 1 if parameters["higher_is_better"] else -1, parameters["decoy_ratio"]
    remarks = task.remarks
    pa.default_memory_pool().release_unused()
    levels = [level_summary("psm", psms.scores[:, 0], psms.is_decoy, psm_q, parameters, remarks)]
    overview = overview_of(psms, psm_q, parameters, ranking.searches)
    peptides = best_of_peptides(psms, sign) if ratio else None
    if peptides:
        peptide_q = q_values(sign * peptides.scores[:, 0], peptides.is_decoy, ratio)
        levels.append(
            level_summary("peptide", peptides.scores[:, 0], peptides.is_decoy, peptide_q, parameters, remarks)
        )
    else:
        remarks.note("peptides get no q-values, since that takes decoys")
    summary = {"levels": levels, "overview": overview, **(summary or {})}
    best, subject = peptides or best_of_peptides(psms, sign), task.scope.experiment
    with task.scope.store.reading() as connection:
        tied = _of_best_hits(ties + engine_ties(connection, subject, ranking, best), best)
    with_ties = {search for search, _, _ in tied}
    files = ranking.file_ids | {each.source_file_id for each in subject.searches if each.id in with_ties}
    with task.record(parameters, summary, files, seed=seed, used=ranking.used) as (connection, analysis):
        fir_results.save_psm_results(connection, analysis.id, psms, psm_q, pep)
        fir_results.save_ties(connection, analysis.id, tied)
        if peptides:
            fir_results.save_peptide_results(connection, analysis.id, peptides, peptide_q)
    return analysis


def _of_best_hits(ties: Ties, best: HitColumns) -> list[tuple[int, int, str]]:
    """A tie on a poor spectrum casts no doubt on a peptide that won a better one outright."""
    keys = [search << 32 | psm for _, _, search, psm in ties]
    best = best.take(np.flatnonzero(np.isin(best.search_id.astype(np.int64) << 32 | best.psm, keys)))
    names = zip(best.search_id.tolist(), best.psm.tolist(), strict=True)
    peptides = dict(zip(names, best.peptide.to_pylist(), strict=True))
    kept = {(search, psm): peptides[its, won] for search, psm, its, won in ties if (its, won) in peptides}
    return [(search, psm, peptide) for (search, psm), peptide in kept.items()]


def level_summary(
    level: str, score: Floats, is_decoy: Bools, q: Floats, parameters: dict[str, Any], remarks: Remarks
) -> dict[str, Any]:
    """What the threshold gives. If that is nothing, a warning says what can be had."""
    threshold, sign = parameters["threshold"], 1 if parameters["higher_is_better"] else -1
    found, accepted = acceptance(q, is_decoy, threshold), score[(q <= threshold) & ~is_decoy]
    if not found.accepted:
        noun, why = NOUNS[level], ""
        if parameters["decoy_ratio"] and parameters.get("method", "together") in ("together", "separate"):
            why = (
                f": that takes at least {ceil(1 / (parameters['decoy_ratio'] * threshold) - 1e-9):,} targets "
                "above every decoy"
            )
        if found.lowest_q is None or found.lowest_q >= 1:
            reachable = "No threshold has more targets than decoys."
        else:
            reachable = (
                f"The lowest reachable q-value is {found.lowest_q:.4g}, "
                f"with {counted(found.accepted_at_lowest_q, noun)}."
            )
        remarks.warn(f"no {noun} reaches a FIR of {percent(threshold)}{why}. {reachable}", Code.LEVEL_NOT_REACHED)
    return {
        "level": level,
        "threshold": threshold,
        "cutoff": float(accepted.min() if sign > 0 else accepted.max()) if len(accepted) else None,
        "curve": acceptance_curve(q[~is_decoy]),
        **found._asdict(),
    }


def at_threshold(scope: Scope, analysis: Analysis, threshold: float | None = None) -> Analysis:
    """The same q-values summed up at a threshold, by default their own. Nothing is saved."""
    parameters = analysis.parameters | ({"threshold": threshold} if threshold else {})
    if parameters == analysis.parameters and "curve" in analysis.summary["levels"][0]:
        return analysis
    remarks, summary = Remarks(silent=True), dict(analysis.summary)
    known = scope.of(*analysis.experiments).experiments[0].searches
    with scope.store.reading() as connection:
        ranked = {row["level"]: fir_results.ranked(connection, analysis.id, row["level"]) for row in summary["levels"]}
        if "psm" in ranked:
            searches = [each for each in known if each.id in analysis.inputs["searches"]]
            won = fir_results.winning_hits(connection, analysis.id, analysis.inputs["searches"], by_q=False)
            q = fir_results.stored_results(connection, analysis.id, "psm").q_value
            summary["overview"] = overview_of(won, q, parameters, searches)
    summary["levels"] = [level_summary(level, *each, parameters, remarks) for level, each in ranked.items()]
    notes = [each for each in analysis.notes if each.code != Code.LEVEL_NOT_REACHED] + remarks.notes
    return replace(analysis, parameters=parameters, summary=summary, notes=notes)
