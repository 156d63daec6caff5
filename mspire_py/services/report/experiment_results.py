"""All that a report knows of one experiment."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mspire_py.fir.proteins import grouping_q
from mspire_py.model.analysis import Analysis
from mspire_py.model.checks import check_threshold
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.table import Table
from mspire_py.services.db import list_and_sql
from mspire_py.services.fir.proteins import protein_fir
from mspire_py.services.fir.psms import FirSettings, fir
from mspire_py.services.fir.save import at_threshold
from mspire_py.services.provenance import lookup
from mspire_py.services.provenance.messages import log
from mspire_py.services.report.run_quality import Quality, quality_of
from mspire_py.services.sbv.run import SbvSettings, sbv
from mspire_py.store import analyses, catalog
from mspire_py.store.catalog import Experiment, StoredSearch
from mspire_py.store.engine import Store
from mspire_py.store.views import Q_VALUE_KINDS

_USUAL_THRESHOLD = 0.01
_RUN_COLUMNS = {"run": str, "condition": str, "replicate": str, "fraction": int, "role": str, "acquired_at": str}
_RUN_COLUMNS |= {
    "scans": int,
    "ms1_scans": int,
    "features": int,
    "searches": int,
    "linked_share": float,
    "spectra": int,
}
_RUN_COLUMNS |= {"accepted_psms": int, "accepted_decoys": int, "peptides_in_them": int}
_RUN_COLUMNS |= {"mass_error_ppm": float, "mass_drift_ppm": float}


@dataclass
class ExperimentResults:
    store: Store
    experiment: Experiment
    threshold: float
    searches: list[StoredSearch]
    found: dict[str, Analysis] = field(default_factory=dict)
    """By kind; `fir` may be a rescoring. q-values are summed up at the report's threshold."""
    withheld: dict[str, str] = field(default_factory=dict)
    """By kind: why there is none."""

    @property
    def name(self) -> str:
        return self.experiment.name

    def level(self, level: str) -> dict[str, Any] | None:
        found = self.found.get(lookup.PROTEIN_KIND if level == "protein" else "fir")
        return next((row for row in found.summary["levels"] if row["level"] == level), None) if found else None

    @property
    def used_searches(self) -> list[StoredSearch]:
        return [
            each for each in self.searches if "fir" in self.found and each.id in self.found["fir"].inputs["searches"]
        ]

    @cached_property
    def quality(self) -> Quality | None:
        return quality_of(self.store, self.found["fir"], self.used_searches) if "fir" in self.found else None

    @cached_property
    def search_rows(self) -> list[dict[str, Any]]:
        return list_and_sql.listing(self.store, "searches", [self.name]).records()

    @cached_property
    def run_table(self) -> Table:
        runs = {row["run"]: row for row in list_and_sql.listing(self.store, "runs", [self.name]).records()}
        used = {each.id for each in self.used_searches or self.searches}
        for search in self.search_rows:
            if search["link_rule"] and search["search_id"] in used and search["linked_share"] is not None:
                run = runs[search["run"]]
                run["linked_share"] = min(search["linked_share"], run.get("linked_share", 1.0))
        for row in self.found["fir"].summary["overview"]["runs"] if "fir" in self.found else ():
            runs[row["run"]] |= row
        for name, course in self.quality.mass_errors.items() if self.quality else ():
            runs[name] |= {"mass_error_ppm": course.offset, "mass_drift_ppm": course.drift}
        return Table.of(_RUN_COLUMNS, runs.values())

    def command(self, words: str) -> str:
        return lookup.command_line(words, self.name)


def results_of(
    store: Store, experiments: Sequence[str], threshold: float | None = None, withheld: Mapping[str, str] | None = None
) -> list[ExperimentResults]:
    """In the order given, or of all. Missing error rates are computed, and nothing else."""
    with store.reading() as connection:
        known = {each.name: each for each in catalog.find_experiments(connection, experiments)}
        within = [known[name] for name in dict.fromkeys(experiments or known)] or [
            catalog.one_experiment(connection, None)
        ]
        stored = {each: analyses.analyses_of(connection, [each.id]) for each in within}
        searches = {each: catalog.stored_searches(connection, [each]) for each in within}
    if threshold is None:
        newest = ([each for each in own if each.kind in Q_VALUE_KINDS][-1:] for own in stored.values())
        thresholds = {each.parameters["threshold"] for last in newest for each in last}
        threshold = thresholds.pop() if len(thresholds) == 1 else _USUAL_THRESHOLD
    check_threshold(threshold)
    all_results = [
        ExperimentResults(store, each, threshold, searches[each], withheld=dict(withheld or {})) for each in within
    ]
    for each in all_results:
        _fill(
            each,
            [one for one in stored[each.experiment] if one.experiment == each.name and not one.parameters.get("runs")],
        )
    return all_results


def _fill(results: ExperimentResults, stored: list[Analysis]) -> None:
    store, name, threshold, found = results.store, results.name, results.threshold, results.found

    def settle(kind: str, fits: Callable[[Analysis], bool], compute: Callable[[], Analysis] | None = None) -> None:
        if kind in results.withheld:
            return
        if fitting := [each for each in stored if fits(each)]:
            found[kind] = fitting[-1]
        elif compute and not store.may_write():
            results.withheld[kind] = "it has not been computed, and this database is read-only for you"
        elif compute:
            log.info(f'{lookup.command_of(kind)} runs for "{name}", which has no result that fits')
            try:
                found[kind] = compute()
            except EstimateWithheldError as error:
                results.withheld[kind] = str(error)

    def of_the_q_values(each: Analysis) -> bool:
        return bool(each.inputs["analyses"] == ([found["fir"].id] if "fir" in found else []))

    if not any(each.psm_count for each in results.searches):
        results.withheld = (
            dict.fromkeys(("fir", "sbv"), "there are no search results. Add some with mspire ingest") | results.withheld
        )
    settle("fir", lambda each: each.kind in Q_VALUE_KINDS, lambda: fir(store, name, FirSettings(threshold=threshold)))
    if "fir" in found:
        settle(
            lookup.PROTEIN_KIND,
            lambda each: (
                each.kind == lookup.PROTEIN_KIND
                and of_the_q_values(each)
                and grouping_q(each.parameters["threshold"]) == grouping_q(threshold)
            ),
            lambda: protein_fir(store, [name], threshold=threshold),
        )
    settle(
        "sbv",
        lambda each: (
            each.kind == "sbv"
            and of_the_q_values(each)
            and each.parameters["level"] == "psm"
            and bool(_rows_at(each, threshold))
        ),
        lambda: sbv(store, name, SbvSettings(threshold=threshold)),
    )
    for kind in (
        lookup.RIVALS_KIND,
        lookup.ALIGN_KIND,
        lookup.TRANSFER_KIND,
        lookup.QUANT_KIND,
        lookup.CALIBRATE_KIND,
    ):
        settle(kind, lambda each, kind=kind: each.kind == kind)  # type: ignore[misc]
    if "fir" not in found:
        later = lookup.PROTEIN_KIND, lookup.TRANSFER_KIND, lookup.QUANT_KIND
        results.withheld = dict.fromkeys(later, "this takes q-values") | results.withheld
    results.withheld = {
        kind: re.sub(r"The tags looked for.*?\. If yours is another", "If they have an unusual tag", why)
        for kind, why in results.withheld.items()
    }
    if matched := lookup.newest_covering(store, [name], [lookup.MATCH_KIND]):
        found[lookup.MATCH_KIND] = replace(
            matched,
            summary=matched.summary | {"runs": [row for row in matched.summary["runs"] if row["experiment"] == name]},
        )
    for kind in found.keys() & {"fir", lookup.PROTEIN_KIND}:
        found[kind] = at_threshold(store, found[kind], threshold)
    if "sbv" in found:
        found["sbv"] = replace(found["sbv"], summary=found["sbv"].summary | {"rows": _rows_at(found["sbv"], threshold)})


def _rows_at(validation: Analysis, threshold: float) -> list[dict[str, Any]]:
    return [row for row in validation.summary["curve"] if row["threshold"] == threshold]
