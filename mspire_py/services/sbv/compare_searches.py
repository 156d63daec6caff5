"""Several searches of the same runs, each judged by the validators (Prince 2008, figures 3.5 to 3.8)."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.names import base_name, without_compression
from mspire_py.model.table import Table
from mspire_py.services.fir import choose_searches
from mspire_py.services.fir.choose_score import settle_ranking
from mspire_py.services.fir.load_hits import load_hits
from mspire_py.services.fir.methods import METHODS
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv.compare_methods import validated_sets
from mspire_py.services.sbv.examine import CURVE_THRESHOLDS, validators_for
from mspire_py.services.sbv.settings import SbvSettings
from mspire_py.services.sbv.validators import ProteinAnnotations
from mspire_py.store import catalog
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData

COLUMNS = {"search": str, "engine": str, "decoy_kind": str, "decoy_ratio": float, "score": str, "threshold": float}
COLUMNS |= {"accepted": int, "sbv_fir": float, "sbv_low": float, "sbv_high": float, "z": float}
_LABELS = {"decoy_kind": "{}", "decoy_ratio": "{:g}x decoys", "format": "{}", "database": "{}", "file": "{}"}
_HINTS = {"reverse": "rev|inv|xxx", "shuffle": "shuf|shf", "random": "rand|rnd"}


def alternative_searches(searches: Sequence[StoredSearch]) -> list[list[StoredSearch]]:
    """The ways in which the same runs were searched, on the runs that all have. Empty if there is only one."""
    alike: dict[tuple[Any, ...], list[StoredSearch]] = {}
    for search in searches:
        if search.psm_count and search.kind != "target":
            way = search.engine, search.format, search.database, search.enzyme, search.kind
            # A run's second search in one way is another way, unless the two divide its scans.
            for number in range(len(searches)):
                members = alike.setdefault((*way, number), [])
                if all(each.run != search.run or choose_searches.apart(each, search) for each in members):
                    members.append(search)
                    break
    targets = [search for search in searches if search.kind == "target" and search.psm_count]
    lineups = [
        choose_searches.line_up(
            sorted(members + targets * (members[0].kind == "decoy"), key=lambda each: each.run),
            None,
            choose_searches.Rule(),
        )
        for members in alike.values()
    ]
    times = Counter(run for lineup in lineups for run in lineup)
    lineups = [lineup for lineup in lineups if any(times[run] > 1 for run in lineup)]
    shared = set.intersection(*map(set, lineups)) if lineups else set()
    return [[search for run in sorted(shared) for search in lineup[run]] for lineup in lineups if shared]


def described(connection: Connection, searches: Sequence[StoredSearch], decoy_ratio: float | None) -> dict[str, Any]:
    """The engine, and the kind and size of the decoys. Their method is the stored FASTA's, else the tag's hint."""
    with_decoys = next((each for each in searches if each.kind != "target"), searches[0])
    fasta = without_compression(base_name(with_decoys.database or ""))
    recipes = (each.recipe for _, each in catalog.stored_databases(connection) if base_name(each.name) == fasta)
    hinted = (method for method, hint in _HINTS.items() if re.search(hint, (with_decoys.decoy_tag or "").lower()))
    method = (next(recipes, None) or {}).get("method") or next(hinted, None)
    kind = ", ".join(filter(None, ("separate" if with_decoys.kind == "decoy" else with_decoys.kind, method)))
    return {"engine": with_decoys.engine or with_decoys.format, "decoy_kind": kind, "decoy_ratio": decoy_ratio}


def compare_searches(scope: Scope, settings: SbvSettings) -> Analysis:
    """Each competes afresh, and none of their q-values is stored."""
    if settings.level != "psm" or settings.top or settings.peptides or settings.analysis:
        raise MspireError(
            "--searches judges the PSMs of each search. Leave out --level, --top, --peptides and --analysis."
        )
    task = Task(scope, steps.COMPARE_SEARCHES, settings)
    if not settings.reads_files and (stored := task.stored_equal()):
        return stored
    subject, remarks, curves, files = scope.experiment, task.remarks, list[list[dict[str, Any]]](), set[int]()
    with scope.store.reading() as connection:
        if not (alternatives := alternative_searches(subject.searches)):
            raise EstimateWithheldError(
                f'"{subject.name}" has no runs that were all searched in more than one way, with decoys. '
                "Ingest another search."
            )
        for searches in alternatives:
            try:
                found, used = _judged(connection, subject, searches, settings)
            except EstimateWithheldError as error:
                remarks.warn(f"the search in {searches[0].file} is left out of the comparison: {error}")
                continue
            curves, files = [*curves, found], files | used
    compared = {"searches": [each.id for searches in alternatives for each in searches]}
    return task.record_summary(
        settings.parameters(), {"rows": _labelled(curves)}, files, seed=settings.seed, used=compared
    )


def search_comparison_table(analysis: Analysis, *, curve: bool = False) -> Table:
    rows = analysis.summary["rows"]
    return Table.of(COLUMNS, [row for row in rows if curve or row["threshold"] == analysis.parameters["threshold"]])


def _labelled(curves: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Each search is named by its engine and by as little more as tells it from the others."""
    labels = [[rows[0]["engine"]] for rows in curves]
    for key, form in _LABELS.items():
        longer = [[*label, form.format(rows[0][key])] for label, rows in zip(labels, curves, strict=True)]
        if len(set(map(tuple, longer))) > len(set(map(tuple, labels))):
            labels = longer
    return [row | {"search": ", ".join(label)} for label, rows in zip(labels, curves, strict=True) for row in rows]


def _judged(
    connection: Connection, subject: ExperimentData, searches: list[StoredSearch], settings: SbvSettings
) -> tuple[list[dict[str, Any]], set[int]]:
    """A row for each threshold, and the files that they rest on."""
    quiet, ids = Remarks(silent=True), [each.id for each in searches]
    ranking = settle_ranking(connection, subject, ids, settings.score, settings.higher_is_better, quiet)
    loaded = load_hits(connection, subject, ranking, quiet, proteins=True)
    validators = validators_for(ProteinAnnotations(connection, loaded, quiet), settings, quiet)
    estimate = METHODS["together"](loaded)
    thresholds = sorted({*CURVE_THRESHOLDS, settings.threshold})
    ranked = validators.ranked(estimate.rows, estimate.score, estimate.q_value)
    judged = validated_sets(
        ranked, np.searchsorted(thresholds, estimate.q_value[ranked.at]), validators, None, thresholds
    )
    first = next(each for each in searches if each.kind != "target")
    shared = described(connection, searches, loaded.decoy_ratio) | {"score": ranking.score}
    shared |= {"file": first.file, "format": first.format, "database": base_name(first.database or "")}
    return [shared | row for row in judged], {each.source_file_id for each in searches} | validators.annotated.file_ids
