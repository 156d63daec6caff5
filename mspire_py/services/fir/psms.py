"""q-values for PSMs and peptides over all the runs of an experiment: by default, target-decoy competition."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from math import isfinite
from typing import Any, Self

import numpy as np

from mspire_py.fir import diagnostics
from mspire_py.fir.competition import Ties, q_values, ties_with_winners, winners
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import counted, listed
from mspire_py.services.fir import methods
from mspire_py.services.fir.choose_score import Ranking, settle_ranking
from mspire_py.services.fir.choose_searches import Rule, kept_choice, line_up
from mspire_py.services.fir.decoy_ratio import settle_ratio
from mspire_py.services.fir.load_hits import load_hits
from mspire_py.services.fir.load_hits_by_run import hits_by_run
from mspire_py.services.fir.program_claim import Claim, claim_of, claim_summary
from mspire_py.services.fir.save import save_q_values
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData


@dataclass(frozen=True)
class FirSettings:
    score: str | None = None
    higher_is_better: bool | None = None
    decoy_ratio: float | None = None
    searches: Sequence[int] = ()
    threshold: float = 0.01
    method: str = "together"

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.decoy_ratio is not None and not (isfinite(self.decoy_ratio) and self.decoy_ratio > 0):
            raise MspireError(f"the decoy ratio must be above 0, and is {self.decoy_ratio:g}.")
        if self.method not in methods.METHODS:
            raise MspireError(f'there is no method "{self.method}". Choose from {", ".join(methods.METHODS)}.')

    @classmethod
    def kept(cls, analysis: Analysis, scope: Scope) -> Self:
        given = analysis.inputs.get("settings") or _recovered_settings(analysis, scope.experiment)
        given = given | {"searches": kept_choice(given["searches"], analysis, scope.experiment)}
        return cls(**{each.name: given[each.name] for each in fields(cls) if each.name in given})


def _recovered_settings(analysis: Analysis, data: ExperimentData) -> dict[str, Any]:
    """A store before revision 0006 kept what the settings came to. Its notes show which were asked for."""
    ratio, used = analysis.parameters["decoy_ratio"], analysis.inputs["searches"]
    settings: dict[str, Any] = {
        name: analysis.parameters[name] for name in ("threshold", "method") if name in analysis.parameters
    }
    if analysis.note(Code.SCORE_ASKED):
        settings["score"], settings["higher_is_better"] = analysis.inputs["ranked_by"]
    if ratio != 1 and not analysis.note(Code.STORED_DECOY_RATIO):
        settings["decoy_ratio"] = ratio
    known = [each for each in data.searches if each.id in analysis.inputs["known_searches"] and each.psm_count]
    usual = {
        each.id for members in line_up(known, analysis.inputs["ranked_by"][0], Rule()).values() for each in members
    }
    return settings | {"searches": used if usual and usual != set(used) else [], "seed": analysis.seed}


def fir(scope: Scope, settings: FirSettings) -> Analysis:
    task = Task(scope, steps.FIR, settings)
    if stored := task.stored_equal():
        return stored
    subject, remarks = scope.experiment, task.remarks
    settings, summary = _without_decoys(subject, settings, remarks), {}
    with scope.store.reading() as connection:
        optional = settings.method in ("probability", "imported")
        ranking = settle_ranking(
            connection,
            subject,
            settings.searches,
            settings.score,
            settings.higher_is_better,
            remarks,
            decoys_optional=optional,
            quiet=settings.method.startswith(("probability", "imported")),
        )
        ratio: float | None
        if settings.method == "together":
            claim = claim_of(ranking.searches)
            psms, ties = _winning_hits(connection, ranking, claim, remarks)
            psms, claimed = psms._replace(scores=psms.scores[:, :1]), psms.scores[:, -1]
            name, higher = ranking.score, ranking.higher_is_better
            score = psms.scores[:, 0] if higher else -psms.scores[:, 0]
            ratio = settle_ratio(
                subject,
                ranking,
                diagnostics.tail(score, psms.is_decoy),
                settings.decoy_ratio,
                remarks,
            )
            q = q_values(score, psms.is_decoy, ratio)
            if claim:
                summary["claim"] = claim_summary(claim, claimed, psms.is_decoy, ratio, settings.threshold)
        else:
            loaded = load_hits(
                connection,
                subject,
                ranking,
                remarks,
                scores=methods.scores_needed(ranking.searches),
                decoy_ratio=settings.decoy_ratio,
            )
            try:
                rows, score, q, name, higher = methods.METHODS[settings.method](loaded)
            except EstimateWithheldError as error:
                raise EstimateWithheldError(f"the method {settings.method} cannot be used: {error}") from None
            if (unscored := len(loaded.winners) - len(np.unique(loaded.hits.spectrum[rows]))) > 0:
                remarks.warn(
                    f"there is no {name}, and so no q-value, for the hits of {counted(unscored, 'spectrum', 'spectra')}"
                )
            psms = loaded.hits.take(rows)._replace(scores=(score if higher else -score)[:, None])
            ties = loaded.ties_with(rows)
            ratio = loaded.decoy_ratio if loaded.has_decoys else None
    del score
    parameters = {
        "method": settings.method,
        "score": name,
        "higher_is_better": higher,
        "decoy_ratio": ratio,
        "threshold": settings.threshold,
    }
    return save_q_values(task, ranking, psms, q, ties, parameters, summary=summary)


def _without_decoys(subject: ExperimentData, settings: FirSettings, remarks: Remarks) -> FirSettings:
    """A list with no decoy keeps the error rates that its program gave it, unless other settings were asked for."""
    searches = [each for each in subject.searches if each.psm_count and each.id in (settings.searches or [each.id])]
    is_usual = settings.method == "together" and not settings.score
    if not is_usual or any(each.decoy_count for each in searches) or not (claim := claim_of(searches)):
        return settings
    remarks.warn(
        f"there are no decoys in {listed(dict.fromkeys(each.file for each in searches), 4)}, so the q-values rest on "
        f"{claim.program}'s own {claim.score}, which mspire cannot check by decoys. Peptides and proteins get none. "
        "If the list does have decoys, name their tag with --decoy-tag.",
        Code.PROGRAMS_OWN_Q_VALUES,
    )
    return replace(settings, method="imported" if claim.kind == "q_value" else "probability")


def _winning_hits(
    connection: Connection, ranking: Ranking, claim: Claim | None, remarks: Remarks
) -> tuple[HitColumns, Ties]:
    """One for each spectrum, and those tied with them. Only a run's hits are in memory at a time."""
    names, ties, unscored, backwards = [ranking.score, *([claim.score] if claim else [])], Ties(), 0, 0.0

    def of_run(hits: HitColumns) -> HitColumns:
        nonlocal unscored, backwards
        score = ranking.sign * hits.scores[:, 0]
        rows = winners(hits.spectrum, score, hits.is_decoy, hits.rank)
        ties.extend(ties_with_winners(hits, score, rows))
        if np.isnan(score).any():
            unscored += len(np.unique(hits.spectrum)) - len(rows)
        backwards = min(backwards, diagnostics.separation(score, hits.is_decoy))
        return hits.take(rows)

    by_run = map(of_run, hits_by_run(connection, ranking.lineup, names, remarks))
    won = HitColumns.of_winners(by_run, sum(each.psm_count for each in ranking.searches), len(names))
    if unscored:
        remarks.warn(
            f"there is no {ranking.score}, and so no q-value, "
            f"for the hits of {counted(unscored, 'spectrum', 'spectra')}"
        )
    if backwards < -diagnostics.DECISIVE:
        remarks.warn(
            f"decoys have the better {ranking.score}, so it may point the other way, or the labels may be swapped"
        )
    return won, ties
