"""`mspire differential`: which proteins changed between conditions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from mspire_py.differential.contrasts import Changes, Model
from mspire_py.differential.shuffles import shuffled_calls
from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import MspireError
from mspire_py.model.runs import files_of
from mspire_py.model.thresholds import check_threshold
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


@dataclass(frozen=True)
class DifferentialSettings:
    case: Sequence[str] = ()
    control: Sequence[str] = ()
    contrasts: Sequence[str] = ()
    blocks: Sequence[str] = ()
    covariates: Sequence[str] = ()
    min_fold: float = 1.07
    threshold: float = 0.05
    steady: Sequence[str] = ()
    normalise: bool | None = None
    """By default, if the quantities were."""
    shuffles: int = 10
    seed: int = 0

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if not 1 <= self.min_fold < np.inf:
            raise MspireError("--min-fold is a ratio, and is at least 1. For a log2 fold of 1, give 2.")
        if self.shuffles < 0:
            raise MspireError("--shuffles must be 0 or more.")
        if self.steady and self.normalise is False:
            raise MspireError("steady proteins are for normalising. Give one of --steady and --no-normalise.")


def named_proteins(given: Sequence[str | Path]) -> list[str]:
    """Each is a file with a name on each line, or names with commas between."""
    found = []
    for each in given:
        is_file = isinstance(each, Path) or Path(each).is_file()
        found += [row.identifier for row in lists.read_ids(Source(Path(each)))] if is_file else str(each).split(",")
    return [name.strip() for name in found if name.strip()]


def differential(scope: Scope, settings: DifferentialSettings) -> Analysis:
    quantities = renew(scope, roles.QUANTITIES)
    task = Task(scope, steps.DIFFERENTIAL, settings, [quantities])
    if stored := task.stored_equal():
        return stored
    remarks = task.remarks
    study = study_of(described_samples(scope, quantities, remarks), settings.blocks, settings.covariates, remarks)
    comparisons = comparisons_of(study.conditions, settings.case, settings.control, settings.contrasts)
    names = [each.name for each in study.samples]
    matrix, known = load_matrix(scope, quantities, names), about_proteins(scope.store, quantities)
    about = dict(zip(ABOUT_PROTEIN, zip(*(known[each] for each in matrix.proteins), strict=True), strict=True))

    normalise = (
        bool(settings.steady or quantities.parameters["normalise"])
        if settings.normalise is None
        else settings.normalise
    )
    if normalise:
        steady = steady_rows(matrix.proteins, about["gene"], settings.steady, remarks) if settings.steady else None
        offsets = levelled(matrix.measured, study, steady, remarks)
    else:
        loadings = {row["run"]: row["loading"] or 1 for row in quantities.summary["samples"]}
        offsets = -np.log2([loadings[name] for name in names])
    matrix = matrix._replace(measured=matrix.measured._replace(logs=matrix.measured.logs - offsets))

    whole = Model.of(matrix.measured, study.design)
    tests = [(each, *_tested(each, study, matrix, whole, settings, remarks)) for each in comparisons]
    if len(study.conditions) > 2 and not (settings.case or settings.contrasts):
        tests += _across_all(study, whole, settings, remarks)
    samples = [
        {"run": each.name, "condition": each.condition, "offset": offset}
        for each, offset in zip(study.samples, offsets.tolist(), strict=True)
    ]
    summary = {"contrasts": [row for _, _, row in tests], "samples": samples, "replicates": len(study.design.condition)}
    parameters = asdict(settings) | {"normalise": normalise, "blocks": study.block_names}
    files = files_of(run for each in scope.experiments for run in each.runs)
    with task.record(parameters, summary, files, seed=settings.seed) as (connection, analysis):
        for number, (comparison, changes, row) in enumerate(tests):
            shared = {"contrast": number, "case_condition": row["case"], "control_condition": row["control"]}
            columns = _columns(matrix, about, study, comparison.weights, changes)
            save_rows(connection, "protein_changes", columns, analysis_id=analysis.id, **shared)
    return analysis


def _tested(
    comparison: Comparison, study: Study, matrix: Matrix, whole: Model, settings: DifferentialSettings, remarks: Remarks
) -> tuple[Changes, dict[str, Any]]:
    weights, least = comparison.weights, float(np.log2(settings.min_fold))
    design, problem = study.design_for(weights)
    model = whole if design is study.design else Model.of(matrix.measured, design)
    changes = model.folds(weights) if problem else model.contrast(weights, least)
    row = _counts(changes, settings)
    row |= {"case": comparison.case, "control": comparison.control, "problem": problem}
    row["case_replicates"], row["control_replicates"] = sizes = study.sizes(weights)
    if not problem and settings.shuffles:
        row["shuffled"] = shuffled_calls(model, weights, least, settings.threshold, settings.shuffles, settings.seed)
    (remarks.warn if problem else remarks.note)(outcome(row, settings.threshold))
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


def _across_all(
    study: Study, model: Model, settings: DifferentialSettings, remarks: Remarks
) -> list[tuple[Comparison, Changes, dict[str, Any]]]:
    answers = (study.design_for(a - b) for a, b in combinations(np.eye(len(study.conditions)), 2))
    if any(each.design is not study.design for each in answers) or not model.fits.df.any():
        remarks.note("there is no test across all conditions, since the design cannot compare every two alike")
        return []
    changes = model.across_all()
    row = {"case": ANY, "control": None, "case_replicates": len(study.design.condition)} | _counts(changes, settings)
    remarks.note(outcome(row := row | {"up": None, "down": None}, settings.threshold))
    return [(Comparison(ANY, "", np.ones(len(study.conditions))), changes, row)]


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
