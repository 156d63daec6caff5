"""Peptides and protein groups compete afresh: for some runs, an experiment, or several experiments together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspire_py.fir.competition import best_of_peptides, q_values
from mspire_py.fir.proteins import group_proteins, grouping_q, rank_groups
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import listed
from mspire_py.services.fir.save import level_summary
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import q_values_by_experiment
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import catalog, fir_results, groups


@dataclass(frozen=True)
class ProteinSettings:
    threshold: float = 0.01
    peptide_threshold: float | None = None
    """That of the peptides which decide the groups, if it is not `threshold`."""
    runs: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.peptide_threshold == self.threshold:  # So that equal settings are spelled alike.
            object.__setattr__(self, "peptide_threshold", None)


def groups_suit(groups: Analysis, threshold: float) -> bool:
    """Whether they were grouped as the PSMs at this threshold call for."""
    return grouping_q(groups.parameters.get("peptide_threshold", groups.parameters["threshold"])) == grouping_q(
        threshold
    )


def protein_fir(scope: Scope, settings: ProteinSettings, analysis: int | None = None) -> Analysis:
    """Builds on each experiment's current q-values, so it follows a rescoring."""
    store, within, runs = scope.store, scope.experiments, settings.runs
    with store.reading() as connection:
        run_ids = catalog.find_runs(connection, within, runs)
    if analysis is not None and len(within) > 1:
        raise MspireError("--analysis names the q-values of one experiment. A pool builds on the current ones of each.")
    parents = list(q_values_by_experiment(scope, analysis, required=True).values())
    if missing := [each.name for each in within if each.name not in {parent.experiment for parent in parents}]:
        raise EstimateWithheldError(f"{listed(missing)} has no q-values to pool. Leave it out.")
    scale = common_scale(parents)
    task = Task(scope, steps.PROTEINS, settings, parents, partial=bool(runs))
    if stored := task.stored_equal():
        return stored
    remarks, peptide_threshold = task.remarks, settings.peptide_threshold or settings.threshold
    remarks.note(f"built on {listed(f'analysis {each.id} ({each.kind})' for each in parents)}")
    if scale["score"] == "PSM q-value":
        remarks.note("the experiments have scores of their own, so their hits are ranked together by q-value")
    searches = [
        each
        for experiment in within
        for each in experiment.searches
        if each.run_id in run_ids and any(each.id in parent.inputs["searches"] for parent in parents)
    ]
    if not searches:
        raise EstimateWithheldError(f"no search of {listed(runs)} has q-values.")
    parameters: dict[str, Any] = scale | {
        "threshold": settings.threshold,
        "peptide_threshold": peptide_threshold,
        "runs": sorted(runs),
    }
    sign, ratio = 1 if parameters["higher_is_better"] else -1, parameters["decoy_ratio"]

    with store.reading() as connection:
        search_ids = [each.id for each in searches]
        by_q = parameters["score"] == "PSM q-value"
        peptides = best_of_peptides(
            HitColumns.joined(
                [
                    best_of_peptides(fir_results.winning_hits(connection, each.id, search_ids, by_q=by_q), sign)
                    for each in parents
                ]
            ),
            sign,
        )
        pairs = groups.peptide_proteins(connection, [each.id for each in parents], search_ids)
    score = sign * peptides.scores[:, 0]
    peptide_q = q_values(score, peptides.is_decoy, ratio)
    columns, members = _group_rows(peptides, score, peptide_q <= grouping_q(peptide_threshold), pairs, ratio, remarks)
    columns["score"] *= sign
    won = ~np.isnan(columns["q_value"])
    levels = [
        level_summary(
            "peptide",
            peptides.scores[:, 0],
            peptides.is_decoy,
            peptide_q,
            parameters,
            Remarks(silent=len(within) == 1 and not runs),
        ),
        level_summary(
            "protein", columns["score"][won], columns["is_decoy"][won], columns["q_value"][won], parameters, remarks
        ),
    ]
    files = {each.source_file_id for each in searches}
    with task.record(parameters, {"levels": levels}, files, used={"searches": search_ids}) as (connection, saved):
        fir_results.save_peptide_results(connection, saved.id, peptides, peptide_q)
        groups.save_groups(connection, saved.id, columns, members)
    return saved


def common_scale(parents: list[Analysis]) -> dict[str, Any]:
    """One engine score is compared as it is. Learned scores, or different ones, are compared by their q-values."""
    if unfit := [each.id for each in parents if each.kind == "filter" or not each.parameters["decoy_ratio"]]:
        raise EstimateWithheldError(
            f"analysis {unfit[0]} does not rank decoys with targets, which protein groups need. "
            "Run mspire fir on a search with decoys."
        )
    ratios = [each.parameters["decoy_ratio"] for each in parents]
    if max(ratios) > 1.02 * min(ratios):
        raise EstimateWithheldError(
            f"the experiments have different decoy ratios ({listed(ratios)}), so they cannot be pooled."
        )
    scales = {(each.parameters["score"], each.parameters["higher_is_better"]) for each in parents}
    if len(parents) > 1 and (len(scales) > 1 or any(each.summary.get("weights") for each in parents)):
        scales = {("PSM q-value", False)}
    return dict(zip(("score", "higher_is_better"), scales.pop(), strict=True)) | {"decoy_ratio": min(ratios)}


def _group_rows(
    peptides: HitColumns, score: Floats, confident: Any, pairs: list[Any], ratio: float, remarks: Remarks
) -> tuple[dict[str, Any], list[tuple[int, int, str, bool]]]:
    """The columns of the groups, best first, and the rows of their members."""
    sequences = peptides.peptide.to_pylist()
    row_of = {key: row for row, key in enumerate(zip(sequences, peptides.is_decoy.tolist(), strict=True))}
    # A decoy with no known target stands for itself, so it competes with nothing.
    origin = {
        (accession, is_decoy): target or (accession, is_decoy) if is_decoy else accession
        for _, is_decoy, accession, target in pairs
    }
    if not (names := sorted(origin)):
        raise EstimateWithheldError("the hits name no proteins, so there are none to group.")
    code = {name: number for number, name in enumerate(names)}
    proteins_of: list[list[int]] = [[] for _ in sequences]
    for peptide, is_decoy, accession, _ in pairs:
        proteins_of[row_of[peptide, is_decoy]].append(code[accession, is_decoy])
    if not {origin[name] for name in names if name[1]} & {name[0] for name in names if not name[1]}:
        remarks.note(
            "no decoy is named after a target that was hit, so none competes with its own; "
            "the estimate errs on the high side",
            Code.UNPAIRED_DECOYS,
        )

    found, best, q = rank_groups(
        group_proteins(proteins_of, score, confident), [origin[name] for name in names], score, peptides.is_decoy, ratio
    )
    columns = {
        "protein_group": range(1, len(found) + 1),
        "is_decoy": peptides.is_decoy[best],
        "score": score[best],
        "q_value": q,
        "peptides": [len(group.peptides) for group in found],
        "unique_peptides": [len(group.unique) for group in found],
        "best_peptide": [sequences[row] for row in best],
    }
    members = [
        (number, position, names[protein][0], position < len(group.leading))
        for number, group in enumerate(found, 1)
        for position, protein in enumerate([*group.leading, *sorted(group.contained)])
    ]
    return columns, members
