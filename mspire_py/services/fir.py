"""q-values for PSMs and peptides, by target-decoy competition over all the runs of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, isfinite
from typing import Any

import numpy as np

from mspire_py.fir import diagnostics
from mspire_py.fir.competition import acceptance, q_values, winners
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, percent
from mspire_py.services.decoy_ratio import check_ratio, decoy_ratio
from mspire_py.services.notes import Remarks
from mspire_py.services.ranking import Ranking, hits_by_run, settle_ranking
from mspire_py.services.search_choice import asked_for
from mspire_py.store import catalog, competition
from mspire_py.store.analyses import save_analysis
from mspire_py.store.engine import Connection, Store

_SUMMARY_COLUMNS = {"level": str, "threshold": float, "accepted": int, "decoys": int, "fir": float, "score": str}
_SUMMARY_COLUMNS |= {"cutoff": float, "lowest_q": float, "accepted_at_lowest_q": int, "analysis": int}
_LEAST_PAIRED = 0.8


@dataclass(frozen=True)
class FirSettings:
    score: str | None = None
    higher_is_better: bool | None = None
    decoy_ratio: float | None = None
    searches: Sequence[int] = ()
    threshold: float = 0.01

    def __post_init__(self) -> None:
        if not 0 < self.threshold <= 1:
            raise MspireError(
                f"the threshold is a share above 0 and at most 1, not {self.threshold:g}. For 1%, give 0.01."
            )
        if self.decoy_ratio is not None and not (isfinite(self.decoy_ratio) and self.decoy_ratio > 0):
            raise MspireError(f"the decoy ratio must be above 0, and is {self.decoy_ratio:g}.")


def fir(store: Store, experiment: str | None, settings: FirSettings) -> Analysis:
    remarks = Remarks()
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        known = catalog.stored_searches(connection, [subject])
        searches = asked_for(known, settings.searches, subject.name)
        ranking = settle_ranking(
            connection, searches, settings.score, settings.higher_is_better, remarks, pool=bool(settings.searches)
        )
        psms = _winning_hits(connection, ranking, remarks)
        databases = catalog.stored_databases(connection)
    used = [search for chosen in ranking.lineup.values() for search in chosen]
    sign = 1 if ranking.higher_is_better else -1
    tail = diagnostics.tail(sign * psms.scores[:, 0], psms.is_decoy)
    own, others = ([each for owner, each in databases if (owner == subject.id) == inside] for inside in (True, False))
    ratio = settings.decoy_ratio or decoy_ratio(used, own, others, tail, remarks)
    check_ratio(ratio, tail, remarks)

    peptides = psms.take(winners(2 * psms.peptide_codes() + psms.is_decoy, sign * psms.scores[:, 0], psms.is_decoy))
    psm_q, peptide_q = (q_values(sign * hits.scores[:, 0], hits.is_decoy, ratio) for hits in (psms, peptides))
    levels = [
        _level(name, hits, q, sign, settings.threshold)
        for name, hits, q in (("psm", psms, psm_q), ("peptide", peptides, peptide_q))
    ]
    for level in levels:
        _explain_if_empty(level, ratio, remarks)

    parameters = {
        "score": ranking.score,
        "higher_is_better": ranking.higher_is_better,
        "decoy_ratio": ratio,
        "threshold": settings.threshold,
    }
    with store.writing() as connection:
        analysis = save_analysis(
            connection,
            subject.id,
            "fir",
            parameters=parameters,
            inputs={"searches": [search.id for search in used], "known_searches": [search.id for search in known]},
            summary={"levels": levels, "notes": remarks.notes, "warnings": remarks.warnings},
            file_ids={search.source_file_id for search in used},
        )
        competition.save_psm_results(connection, analysis.id, psms, psm_q)
        competition.save_peptide_results(connection, analysis.id, peptides, peptide_q)
    return analysis


def summary_table(analysis: Analysis, level: str | None = None) -> Table:
    shared = {"score": analysis.parameters["score"], "analysis": analysis.id}
    return Table.of(
        _SUMMARY_COLUMNS, [row | shared for row in analysis.summary["levels"] if level in (None, row["level"])]
    )


def _winning_hits(connection: Connection, ranking: Ranking, remarks: Remarks) -> HitColumns:
    """One for each spectrum, read a run at a time."""
    sign, won, unscored, backwards = 1 if ranking.higher_is_better else -1, [], 0, 0.0
    for run, parts in hits_by_run(connection, ranking.lineup, [ranking.score]):
        _check_pairing(run, parts, remarks)
        hits = HitColumns.joined(parts)
        won.append(hits.take(winners(hits.spectrum, sign * hits.scores[:, 0], hits.is_decoy, hits.rank)))
        if np.isnan(hits.scores).any():
            unscored += len(np.unique(hits.spectrum)) - len(won[-1].psm)
        backwards = min(backwards, diagnostics.separation(sign * hits.scores[:, 0], hits.is_decoy))
    if unscored:
        remarks.warn(
            f"{counted(unscored, 'spectrum', 'spectra')} with hits have no {ranking.score}, and get no q-value"
        )
    if backwards < -diagnostics.DECISIVE:
        remarks.warn(
            f"decoys have the better {ranking.score}, so it may point the other way, or the labels may be swapped"
        )
    return HitColumns.joined(won)


def _check_pairing(run: str, parts: list[HitColumns], remarks: Remarks) -> None:
    """A target that meets no decoy wins by default, which would make the FIR too low."""
    targets = [part.spectrum for part in parts if not part.is_decoy.any()]
    decoys = [part.spectrum for part in parts if part.is_decoy.all()]
    if not targets or not decoys:
        return
    share = np.isin(np.unique(np.concatenate(targets)), np.concatenate(decoys)).mean()
    if share == 0:
        raise EstimateWithheldError(
            f"the target and decoy searches of {run} have no scan in common. Are they of the same spectra?"
        )
    if share < _LEAST_PAIRED:
        remarks.warn(
            f"only {percent(share)} of the target search's scans in {run} are in its decoy search, "
            "so the FIR may be too low"
        )


def _level(name: str, hits: HitColumns, q: Floats, sign: int, threshold: float) -> dict[str, Any]:
    accepted = sign * hits.scores[(q <= threshold) & ~hits.is_decoy, 0]
    cutoff = float(sign * accepted.min()) if len(accepted) else None
    return {
        "level": name,
        "threshold": threshold,
        "cutoff": cutoff,
        **acceptance(q, hits.is_decoy, threshold)._asdict(),
    }


def _explain_if_empty(level: dict[str, Any], ratio: float, remarks: Remarks) -> None:
    if level["accepted"]:
        return
    noun = {"psm": "PSM"}.get(level["level"], level["level"])
    needed = f"that takes at least {ceil(1 / (ratio * level['threshold']) - 1e-9):,} targets above every decoy"
    if level["lowest_q"] is None or level["lowest_q"] >= 1:
        reachable = "No threshold has more targets than decoys."
    else:
        reachable = (
            f"The lowest reachable q-value is {level['lowest_q']:.4g}, "
            f"with {counted(level['accepted_at_lowest_q'], noun)}."
        )
    remarks.warn(f"no {noun} reaches a FIR of {percent(level['threshold'])}: {needed}. {reachable}")
