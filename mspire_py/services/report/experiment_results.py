"""All that a report knows of one experiment."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.records import DESIGN_COLUMNS
from mspire_py.model.table import Table
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.report.hit_quality import Quality, quality_of
from mspire_py.services.sbv.tables import excess_among_peptides, of_transfers
from mspire_py.store import listings
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store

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
_RUN_COLUMNS |= {"mass_error_ppm": float, "mass_drift_ppm": float, "kind": str, "imported_ions": int}


@dataclass
class ExperimentResults:
    scope: Scope
    thresholds: Thresholds
    found: dict[str, Analysis] = field(default_factory=dict)
    """By role. q-values are summed up at the report's thresholds."""
    withheld: dict[str, str] = field(default_factory=dict)
    """By role: why there is none."""

    @property
    def store(self) -> Store:
        return self.scope.store

    @property
    def name(self) -> str:
        return self.scope.experiment.name

    @property
    def searches(self) -> list[StoredSearch]:
        return self.scope.experiment.searches

    @property
    def threshold(self) -> float:
        return self.thresholds.psm

    def threshold_of(self, level: str) -> float:
        return self.thresholds.protein if level == "protein" else self.thresholds.psm

    def level(self, level: str) -> dict[str, Any] | None:
        found = self.found.get(roles.GROUPS if level == "protein" else roles.Q_VALUES)
        return next((row for row in found.summary["levels"] if row["level"] == level), None) if found else None

    @property
    def used_searches(self) -> list[StoredSearch]:
        q_values = self.found.get(roles.Q_VALUES)
        return [each for each in self.searches if q_values and each.id in q_values.inputs["searches"]]

    @cached_property
    def quality(self) -> Quality | None:
        q_values = self.found.get(roles.Q_VALUES)
        return quality_of(self.store, q_values, self.used_searches) if q_values else None

    def _listing(self, what: str, is_seen: Callable[[dict[str, Any]], bool]) -> Table:
        """Less what was ingested after the command began."""
        table = listings.listing(self.store, what, [self.scope.experiment.id])
        return Table.of(dict(table.columns), [row for row in table.records() if is_seen(row)])

    @cached_property
    def file_table(self) -> Table:
        names = {each.name for each in self.scope.experiment.files.values()}
        table = self._listing("files", lambda row: row["file"] in names)
        return Table.of(dict(table.columns), [row | {"file": row["file_on_disk"]} for row in table.records()])

    @cached_property
    def search_table(self) -> Table:
        ids = {each.id for each in self.searches}
        return self._listing("searches", lambda row: row["search_id"] in ids)

    @cached_property
    def run_table(self) -> Table:
        data = self.scope.experiment
        seen = {run.name for run in data.runs} | data.design.keys()

        def is_seen(row: dict[str, Any]) -> bool:
            return row["run"] in seen or not (
                row["scans"] or row["searches"] or row["features"] or row["imported_ions"] or row["role"]
            )

        runs = {row["run"]: row for row in self._listing("runs", is_seen).records()}
        for name, row in runs.items():
            row |= {column: getattr(data.design.get(name), column, None) for column in DESIGN_COLUMNS}
            row["searches"] = sum(each.run == name for each in data.searches)
        used = {each.id for each in self.used_searches or self.searches}
        for search in self.search_table.records():
            if search["link_rule"] and search["search_id"] in used and search["linked_share"] is not None:
                run = runs[search["run"]]
                run["linked_share"] = min(search["linked_share"], run.get("linked_share", 1.0))
        for row in self.found[roles.Q_VALUES].summary["overview"]["runs"] if roles.Q_VALUES in self.found else ():
            runs[row["run"]] |= row
        accepted = (
            {row["run"]: row["ions"] for row in found.summary["runs"]}
            if (found := self.found.get(roles.IMPORTED_IONS))
            else {}
        )
        for name, row in runs.items():
            row["imported_ions"] = accepted.get(name)
        for name, course in self.quality.mass_errors.items() if self.quality else ():
            runs[name] |= {"mass_error_ppm": course.offset, "mass_drift_ppm": course.drift}
        return Table.of(_RUN_COLUMNS, runs.values())

    @property
    def quantified_import(self) -> Analysis | None:
        """The import, unless the quantities are of our own peak areas."""
        imported, measured = self.found.get(roles.IMPORTED_IONS), self.found.get(roles.QUANTITIES)
        is_used = imported and (
            not measured or imported.parameters["program"] in measured.summary.get("measured_by", ())
        )
        return imported if is_used else None

    @property
    def excess_among_peptides(self) -> str | None:
        validation = self.found.get(roles.VALIDATION)
        return excess_among_peptides(validation, self.threshold) if validation else None

    @property
    def bias_of_transfers(self) -> str | None:
        """In a sentence, if sample bias has judged them."""
        judged = self.found.get(roles.TRANSFER_VALIDATION)
        return of_transfers(judged, self.found[roles.TRANSFERS].parameters["threshold"]) if judged else None

    def command(self, words: str) -> str:
        return f"mspire {words} -e {shlex.quote(self.name)}"
