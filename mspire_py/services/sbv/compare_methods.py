"""Every available estimate of the FIR, judged by the validators (Prince 2008, table 3.1)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Ints
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import percent
from mspire_py.sbv.verdicts import scatter
from mspire_py.services.fir import sequest_filter
from mspire_py.services.fir.choose_score import ranking_of, settle_ranking
from mspire_py.services.fir.load_hits import LoadedHits, load_hits
from mspire_py.services.fir.methods import METHODS, Estimate
from mspire_py.services.fir.rescore import rescored
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import find
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv.entrapment import EntrapmentProteins
from mspire_py.services.sbv.examine import validators_for
from mspire_py.services.sbv.lists_to_judge import of_filter
from mspire_py.services.sbv.settings import SbvSettings
from mspire_py.services.sbv.validator_set import Ranked, ValidatorSet
from mspire_py.services.sbv.validators import ProteinAnnotations

_THRESHOLDS = (0.01, 0.05)
_COLUMNS = {"method": str, "threshold": float, "accepted": int, "sbv_accepted": int, "sbv_fir": float, "sbv_low": float}
_COLUMNS |= {"sbv_high": float, "z": float, "validators_mean": float, "validators_sd": float}
_ENTRAPMENT_COLUMNS = {"entrapment_fir": float, "entrapment_low": float}


def compare_estimates(scope: Scope, settings: SbvSettings) -> Analysis:
    """The methods are run afresh, and none of their q-values is stored."""
    if settings.level != "psm" or settings.top or settings.peptides:
        raise MspireError(
            "--compare judges the PSMs that each method accepts. Leave out --level, --top and --peptides."
        )
    subject, parent = scope.experiment, None if settings.score else find(scope, roles.Q_VALUES, settings.analysis)
    task = Task(scope, steps.COMPARE_METHODS, settings, [parent])
    if not settings.reads_files and (stored := task.stored_equal()):
        return stored
    remarks = task.remarks
    with scope.store.reading() as connection:
        ranking = (
            ranking_of(parent, subject)
            if parent
            else settle_ranking(
                connection, subject, (), settings.score, settings.higher_is_better, remarks, decoys_optional=True
            )
        )
        ratio = parent.parameters["decoy_ratio"] if parent else None
        loaded = load_hits(connection, subject, ranking, remarks, scores=None, decoy_ratio=ratio, proteins=True)
        validators = validators_for(ProteinAnnotations(connection, loaded, remarks), settings, remarks)
    entrapment = (
        EntrapmentProteins(validators, settings.entrapment, settings.entrapment_ratio, remarks)
        if settings.entrapment
        else None
    )
    thresholds = sorted({*_THRESHOLDS, settings.threshold})

    methods: dict[str, Callable[[LoadedHits], Estimate]] = METHODS | {
        "rescoring": lambda each: rescored(each, 0.01, settings.seed, remarks).estimate
    }
    rows = []
    for name, method in methods.items():
        try:
            rows += _of_ranking(name, method(loaded), validators, entrapment, thresholds)
        except EstimateWithheldError as error:
            remarks.note(f"{name} is left out: {error}")
    for threshold in thresholds:
        try:
            rows.append(
                _of_filter(
                    sequest_filter.cross_fitted(loaded, threshold, settings.seed), validators, entrapment, threshold
                )
            )
        except EstimateWithheldError as error:
            remarks.note(f"filters are left out at {percent(threshold)}: {error}")
    if not any(row.get("sbv_fir") is not None for row in rows):
        remarks.warn("no validator judged any method. Run mspire sbv to see why.")
    files = ranking.file_ids | validators.annotated.file_ids
    return task.record_summary(settings.parameters(), {"rows": rows}, files, seed=settings.seed, used=ranking.used)


def comparison_table(analysis: Analysis) -> Table:
    return Table.of(
        _COLUMNS | (_ENTRAPMENT_COLUMNS if analysis.parameters["entrapment"] else {}), analysis.summary["rows"]
    )


def _of_ranking(
    name: str,
    estimate: Estimate,
    validators: ValidatorSet,
    entrapment: EntrapmentProteins | None,
    thresholds: list[float],
) -> list[dict[str, Any]]:
    ranked = validators.ranked(estimate.rows, estimate.score, estimate.q_value)
    entry = np.searchsorted(thresholds, estimate.q_value[ranked.at], side="left")
    judged = validated_sets(ranked, entry, validators, entrapment, thresholds)
    by_sbv = validators.most_at(ranked, thresholds)
    return [
        row | {"method": name, "sbv_accepted": by_sbv[index] if by_sbv else None} for index, row in enumerate(judged)
    ]


def _of_filter(
    passed: Ints, validators: ValidatorSet, entrapment: EntrapmentProteins | None, threshold: float
) -> dict[str, Any]:
    ranked, failed, _ = of_filter(validators, passed)
    return validated_sets(ranked, np.asarray(failed, int), validators, entrapment, [threshold])[0] | {
        "method": "filters"
    }


def validated_sets(
    ranked: Ranked,
    entry: Ints,
    validators: ValidatorSet,
    entrapment: EntrapmentProteins | None,
    thresholds: list[float],
) -> list[dict[str, Any]]:
    validation, results = validators.judge(ranked, entry, len(thresholds)), []
    for index, threshold in enumerate(thresholds):
        row: dict[str, Any] = {"threshold": threshold, "accepted": int(validation.accepted[index])}
        if validation.combined and row["accepted"]:
            row |= {
                name: float(each[index])
                for name, each in zip(("sbv_fir", "sbv_low", "sbv_high"), validation.combined, strict=True)
            }
            row |= scatter(validation, index, threshold)
        if entrapment and (found := entrapment.estimate(ranked.rows[entry <= index])):
            row |= dict(zip(_ENTRAPMENT_COLUMNS, found, strict=True))
        results.append(row)
    return results
