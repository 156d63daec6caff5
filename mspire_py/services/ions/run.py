"""Settles which of another program's intensities count. They then serve as peaks, like those of a transfer."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import pdtrc

from mspire_py.fir.competition import estimated_fir
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.ions.accept import ImportedIons
from mspire_py.services.ions.choose_tables import Chosen, choose_tables
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import renew
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import imported_ions
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData

_MANY_REJECTED, _MANY_REPEATED, _CHANCE = 0.25, 0.2, 0.01
# What decides which ions count.
BY_PSMS, BY_Q_VALUES, AS_LISTED = "PSMs", "q-values", "list"


@dataclass(frozen=True)
class ImportSettings:
    source: str | None = None
    """A program or a file. None if the user made no choice."""
    donor_q: float = 0.01
    """The most that an accepted PSM, or the program's own q-value, may have."""

    def __post_init__(self) -> None:
        check_threshold(self.donor_q)


def import_ions(scope: Scope, settings: ImportSettings) -> Analysis:
    data = scope.experiment
    chosen = choose_tables(data, settings.source)
    tables, q_values = list(dict.fromkeys(table for table, _ in chosen.values())), None
    is_searched = any(run.has_hits and run.id in chosen for run in data.runs)
    if is_searched and not all(each.traits.has_q_values for each in tables):
        with suppress(EstimateWithheldError):
            q_values = renew(scope, roles.Q_VALUES)
    task = Task(scope, steps.IMPORT, settings, [q_values])
    if stored := task.stored_equal():
        return stored
    with scope.store.reading() as connection:
        imported = ImportedIons(connection, data.runs, chosen, q_values.id if q_values else None, settings.donor_q)
        contaminants = _contaminant_peptides(connection, imported)
        peptides: set[str] = set()
        rows = [_row(connection, imported, run, contaminants, peptides) for run in data.runs if run.id in chosen]
    has_q = all(each.traits.has_q_values or each.traits.has_global_q_values for each in tables)
    summary = {
        "runs": rows,
        "peptides": len(peptides),
        "judged_by": BY_PSMS if q_values else BY_Q_VALUES if has_q else AS_LISTED,
    }
    summary |= _totals(rows)
    parameters: dict[str, Any] = {"program": tables[0].program, "source": settings.source}
    parameters |= dict.fromkeys(("donor_q", "threshold"), settings.donor_q)
    _remark(data, chosen, summary, settings, task.remarks)
    return task.record_summary(parameters, summary, {each.source_file_id for each in tables})


def imported_of(connection: Connection, data: ExperimentData, analysis: Analysis, max_q: float) -> ImportedIons:
    """The tables that an import chose, judged at this threshold."""
    wanted = {(row["source_file_id"], row["run_id"]) for row in analysis.summary["runs"]}
    every = ((table, own) for table in data.ion_tables for own in table.sets)
    chosen = {own.run_id: (table, own) for table, own in every if (table.source_file_id, own.run_id) in wanted}
    return ImportedIons(connection, data.runs, chosen, next(iter(analysis.parent_ids(roles.Q_VALUES)), None), max_q)


def _contaminant_peptides(connection: Connection, imported: ImportedIons) -> set[str]:
    found: set[str] = set()
    for table in dict.fromkeys(table for table, _ in imported.chosen.values()):
        own, sets = imported.precursors_of(table)[0], imported_ions.protein_sets_of(connection, table.source_file_id)
        marked = np.isin(own.protein_set, [number for number, each in sets.items() if each.is_contaminant])
        found.update(own.peptide[at] for at in np.flatnonzero(marked).tolist())
    return found


def _row(
    connection: Connection, imported: ImportedIons, run: RunFacts, contaminants: set[str], peptides: set[str]
) -> dict[str, Any]:
    """It adds the run's peptides to `peptides`."""
    table, own = imported.chosen[run.id]
    judged = imported.judged(connection, run.id)
    found = imported.accepted(run.id, judged)
    peptides.update(each[0] for each in found.ions)
    is_measured, is_moved = ~np.isnan(found.intensity), found.is_transferred == 1

    def distinct(kept: Any) -> int:
        return len(np.unique(judged.rows.precursor[kept]))

    # The PSMs reject every decoy, and have been counted against theirs.
    decoys = distinct(judged.passes & judged.is_decoy & (judged.is_transferred != 1))
    has_decoys = not imported.q_values and imported.precursors_of(table)[0].is_decoy.any()
    return {
        "run": run.name,
        "run_id": run.id,
        "source_file_id": table.source_file_id,
        "file": table.file,
        "pooled_runs": own.pooled_runs,
        "ions": int(is_measured.sum()),
        "identified": int((is_measured & ~is_moved).sum()),
        "transferred": None if np.isnan(found.is_transferred).any() else int((is_measured & is_moved).sum()),
        "without_intensity": int((~is_measured).sum()),
        "rejected": distinct(~judged.is_decoy) - distinct(judged.passes & ~judged.is_decoy),
        "repeated": int((judged.passes & ~judged.is_decoy).sum()) - len(found.ions),
        "contaminants": sum(each[0] in contaminants for each in found.ions),
        "decoys": decoys if has_decoys else None,
    }


def _totals(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The FIR is of the ions that each run identifies for itself."""
    totals: dict[str, Any] = {name: sum(row[name] for row in rows) for name in ("ions", "rejected")}
    for name in ("transferred", "decoys"):
        totals[name] = None if any(row[name] is None for row in rows) else sum(row[name] for row in rows)
    totals["targets"] = sum(row["identified"] + row["without_intensity"] for row in rows)
    is_known = totals["decoys"] is not None and totals["targets"]
    return totals | {"fir": float(estimated_fir(totals["targets"], totals["decoys"], 1.0)) if is_known else None}


def _remark(
    data: ExperimentData, chosen: Chosen, summary: dict[str, Any], settings: ImportSettings, remarks: Remarks
) -> None:
    rows, first, max_q = summary["runs"], next(iter(chosen.values()))[0], settings.donor_q
    program, files = first.program, dict.fromkeys(row["file"] for row in rows)
    remarks.note(f"the intensities are {program}'s, from {listed(files, 4)}")
    if others := [each for each in data.ion_tables if each.file not in files]:
        # Nothing says which of two analyses by one program is meant.
        has_rival = any((each.program, each.traits.priority) == (program, first.traits.priority) for each in others)
        (remarks.warn if has_rival and settings.source is None else remarks.note)(
            f"a run counts once, so {listed(files, 4)} is used and {listed((each.file for each in others), 4)} left "
            "out. Choose with --intensities."
        )
    covered = {name for row in rows for name in (row["run"], *row["pooled_runs"])}
    if lacking := [run.name for run in data.runs if run.name not in covered and not run.is_blank]:
        remarks.warn(
            f"{program}'s tables have no intensities for {listed(lacking, 4)}. If they call these runs otherwise, "
            "ingest them again with --replace, together with the searches."
        )
    if summary["judged_by"] == AS_LISTED:
        remarks.warn(
            f"there are no q-values or PSMs to judge {listed(files, 4)} by, so every ion is taken as {program} lists "
            "it, whatever the threshold",
            Code.PROGRAMS_OWN_Q_VALUES,
        )
    if summary["rejected"] > _MANY_REJECTED * (summary["ions"] + summary["rejected"]):
        why = "have no accepted PSM" if summary["judged_by"] == BY_PSMS else "have a higher q-value"
        remarks.warn(f"{counted(summary['rejected'], 'ion')} of {program} {why} at {percent(max_q)}, and are left out")
    if summary["fir"] and summary["decoys"] and pdtrc(summary["decoys"] - 1, max_q * summary["targets"]) < _CHANCE:
        remarks.warn(
            f"by its decoys, {percent(summary['fir'])} of {program}'s ions are false, and not {percent(max_q)}"
        )
    if first.traits.has_q_values and (
        twice := [row["run"] for row in rows if row["repeated"] > _MANY_REPEATED * row["ions"]]
    ):
        remarks.warn(
            f"many ions come twice in {listed(twice, 4)}, and the higher intensity is used. "
            "If two files had that name, rename one and run the program again."
        )
