"""`mspire differential`: which proteins changed between conditions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from mspire_py.differential.contrasts import Changes, Measured, Model
from mspire_py.differential.shuffles import shuffled_calls
from mspire_py.differential.steady import USUAL_MIN_FOLD
from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import MspireError
from mspire_py.model.runs import files_of
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import counted
from mspire_py.services.differential.comparisons import Comparison, comparisons_of
from mspire_py.services.differential.inputs import Matrix, described_samples, levelled, load_matrix, steady_rows
from mspire_py.services.differential.study import Study, study_of
from mspire_py.services.differential.tables import ANY, outcome
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import renew
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.tables import ABOUT_PROTEIN, about_proteins
from mspire_py.store.bulk import save_rows

_LISTS = (".txt", ".tsv", ".csv", ".xlsx")


@dataclass(frozen=True)
class DifferentialSettings:
    case: Sequence[str] = ()
    control: Sequence[str] = ()
    contrasts: Sequence[str] = ()
    blocks: Sequence[str] = ()
    covariates: Sequence[str] = ()
    min_fold: float | None = None
    """By default it is small, and rises if the background is not level."""
    threshold: float = 0.05
    steady: Sequence[str] = ()
    normalise: bool | None = None
    """By default, if the quantities were."""
    shuffles: int = 10
    seed: int = 0
    subject: str | None = None

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.min_fold is not None and not 1 <= self.min_fold < np.inf:
            raise MspireError("--min-fold is a ratio, and is at least 1. For a log2 fold of 1, give 2.")
        if self.shuffles < 0:
            raise MspireError("--shuffles must be 0 or more.")
        if self.steady and self.normalise is False:
            raise MspireError("steady proteins are for normalising. Give one of --steady and --no-normalise.")


def named_proteins(given: Sequence[str | Path]) -> list[str]:
    """Each is a file with a name on each line, or names with commas between."""
    found = []
    for each in given:
        is_file = isinstance(each, Path) or each.lower().endswith(_LISTS) or ("," not in each and Path(each).is_file())
        found += [row.identifier for row in lists.read_ids(Source(Path(each)))] if is_file else str(each).split(",")
    return [name.strip() for name in found if name.strip()]


def differential(scope: Scope, settings: DifferentialSettings) -> Analysis:
    quantities = renew(scope, roles.QUANTITIES)
    task = Task(scope, steps.DIFFERENTIAL, settings, [quantities])
    if stored := task.stored_equal():
        return stored
    remarks = task.remarks
    asked_for = " ".join([*settings.case, *settings.control, *settings.contrasts])
    samples = described_samples(scope, quantities, asked_for, remarks)
    study = study_of(samples, settings.blocks, settings.covariates, settings.subject, remarks)
    comparisons = comparisons_of(study.conditions, settings.case, settings.control, settings.contrasts, remarks)
    if len(study.conditions) > 2 and not (settings.case or settings.contrasts):
        comparisons += _across_all(study, remarks)
    matrix, known = load_matrix(scope, quantities, samples), about_proteins(scope.store, quantities)
    about = dict(zip(ABOUT_PROTEIN, zip(*(known[each] for each in matrix.proteins), strict=True), strict=True))

    normalise = settings.normalise
    if normalise is None:
        normalise = bool(settings.steady or quantities.parameters["normalise"])
    steady = steady_rows(matrix.proteins, about["gene"], settings.steady, remarks) if settings.steady else None
    loadings = {row["run"]: row["loading"] or 1 for row in quantities.summary["samples"]}
    offsets, tests = -np.log2([loadings[each.name] for each in samples]), []
    for comparison in comparisons:
        min_fold = USUAL_MIN_FOLD
        if normalise:
            offsets, min_fold = levelled(matrix.measured, study, comparison.weights, steady, remarks)
        measured = matrix.measured._replace(logs=matrix.measured.logs - offsets)
        if comparison.control:
            changes, row = _tested(comparison, study, measured, settings.min_fold or min_fold, settings, remarks)
        else:
            changes, row = _tested_across(study, measured, settings, remarks)
        tests.append((comparison, changes, row | {"offsets": offsets.round(4).tolist()}))
    described = [{"run": each.name, "condition": each.condition} for each in samples]
    summary = {
        "contrasts": [row for _, _, row in tests],
        "samples": described,
        "replicates": len(study.design.condition),
    }
    parameters = asdict(settings) | {"normalise": normalise, "blocks": study.block_names}
    files = files_of(run for each in scope.experiments for run in each.runs)
    with task.record(parameters, summary, files, seed=settings.seed) as (connection, analysis):
        for number, (comparison, changes, row) in enumerate(tests):
            shared = {"contrast": number, "case_condition": row["case"], "control_condition": row["control"]}
            columns = _columns(matrix, about, study, comparison.weights, changes)
            save_rows(connection, "protein_changes", columns, analysis_id=analysis.id, **shared)
    return analysis


def _tested(
    comparison: Comparison,
    study: Study,
    measured: Measured,
    min_fold: float,
    settings: DifferentialSettings,
    remarks: Remarks,
) -> tuple[Changes, dict[str, Any]]:
    weights, least = comparison.weights, float(np.log2(min_fold))
    design, problem, caveat = study.design_for(weights)
    model = Model.of(measured, design)
    changes = model.folds(weights) if problem else model.contrast(weights, least)
    row = _counts(changes, settings)
    problem = problem or (None if row["tested"] else "too few proteins have values enough to show their scatter")
    row |= {"case": comparison.case, "control": comparison.control, "problem": problem, "min_fold": min_fold}
    row["case_replicates"], row["control_replicates"] = sizes = study.sizes(weights)
    if not problem and settings.shuffles:
        row["shuffled"] = shuffled_calls(model, weights, least, settings.threshold, settings.shuffles, settings.seed)
    (remarks.warn if problem else remarks.note)(outcome(row, settings.threshold))
    if caveat:
        remarks.warn(f"in {comparison.case} over {comparison.control}, {caveat}")
    if not problem and not settings.min_fold and min_fold > USUAL_MIN_FOLD:
        usual = model.contrast(weights, float(np.log2(USUAL_MIN_FOLD)), with_bounds=False)
        remarks.warn(
            f"most proteins differ a little between {comparison.case} and {comparison.control}, so only ratios beyond "
            f"{min_fold:g} count as changes. If small differences are what you seek, "
            f"mspire differential --min-fold {USUAL_MIN_FOLD:g} calls "
            f"{counted(_counts(usual, settings)['called'], 'protein')}."
        )
    if not problem and min(sizes) == 1:
        alone = comparison.case if sizes[0] == 1 else comparison.control
        remarks.warn(f"{alone} has one replicate, so its tests assume that it scatters as the others do")
    if np.median(row.get("shuffled") or [0]) > settings.threshold * max(row["called"], 20):
        remarks.warn(
            f"with the labels of {comparison.case} and {comparison.control} shuffled, a median of "
            f"{np.median(row['shuffled']):g} proteins are still called. Something else may divide the samples, "
            "such as a batch that the sheet does not name"
        )
    return changes, row


def _across_all(study: Study, remarks: Remarks) -> list[Comparison]:
    answers = [study.design_for(a - b) for a, b in combinations(np.eye(len(study.conditions)), 2)]
    if any(each.design is not study.design for each in answers) or all(each.problem for each in answers):
        remarks.note("there is no test across all conditions, since the design cannot compare every two alike")
        return []
    return [Comparison(ANY, "", np.ones(len(study.conditions)))]


def _tested_across(
    study: Study, measured: Measured, settings: DifferentialSettings, remarks: Remarks
) -> tuple[Changes, dict[str, Any]]:
    changes = Model.of(measured, study.design).across_all()
    row = _counts(changes, settings) | {"up": None, "down": None}
    row |= {"case": ANY, "control": None, "case_replicates": len(study.design.condition)}
    remarks.note(outcome(row, settings.threshold))
    return changes, row


def _counts(changes: Changes, settings: DifferentialSettings) -> dict[str, Any]:
    called = changes.q_value <= settings.threshold
    chosen = {"tested": ~np.isnan(changes.p_value), "called": called, "by_absence": called & changes.is_by_absence}
    chosen |= {"up": called & (changes.log2_fold > 0), "down": called & (changes.log2_fold < 0)}
    return {name: int(each.sum()) for name, each in chosen.items()}


def _columns(matrix: Matrix, about: dict[str, Any], study: Study, weights: Floats, changes: Changes) -> dict[str, Any]:
    """Of the proteins that have a value on either side, by their p-values."""
    has = ~np.isnan(matrix.measured.logs)
    of_replicate, observed = weights[study.design.condition], study.design.sums(1.0 * has) > 0
    columns: dict[str, Any] = changes._asdict() | {"case_observed": observed[:, of_replicate > 0].sum(axis=1)}
    if (weights < 0).any():
        columns["control_observed"] = observed[:, of_replicate < 0].sum(axis=1)
    counted = has & (of_replicate[study.design.replicate] != 0)
    with np.errstate(invalid="ignore"):
        columns["transferred_share"] = np.where(counted, matrix.transferred_share, 0).sum(axis=1) / counted.sum(axis=1)
    order = np.lexsort((-np.abs(changes.log2_fold), changes.p_value))
    order = order[counted.any(axis=1)[order]]
    texts = {name: [each[at] for at in order.tolist()] for name, each in (about | {"protein": matrix.proteins}).items()}
    return {name: each[order] for name, each in columns.items()} | texts | {"position": range(len(order))}
