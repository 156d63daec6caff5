"""The FIR of ProteinProphet's proteins, from its probabilities and from its decoys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from mspire_py.fir.competition import acceptance, q_values
from mspire_py.fir.estimators import from_probabilities
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.table import Table
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import catalog, run_metadata
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Connection, Store

_METHODS = {"probability": "q_value", "decoys": "decoy_q_value"}
_COLUMNS = {
    "experiment": str,
    "file": str,
    "group": int,
    "protein": str,
    "proteins": str,
    "is_decoy": bool,
    "probability": float,
}
_COLUMNS |= {
    "q_value": float,
    "decoy_q_value": float,
    "group_probability": float,
    "peptides": int,
    "description": str,
    "attributes": str,
}
_SUMMARY_COLUMNS = {
    "file": str,
    "level": str,
    "method": str,
    "threshold": float,
    "accepted": int,
    "decoys": int,
    "fir": float,
}
_SUMMARY_COLUMNS |= {"cutoff": float, "lowest_q": float, "accepted_at_lowest_q": int, "analysis": int}


def stand_in(store: Store, experiments: Sequence[str]) -> bool:
    """Whether protXML is all that these experiments know of proteins."""
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        return not catalog.search_ids(connection, within) and any(
            run_metadata.stored_inferences(connection, each.id) for each in within
        )


def _rows(
    connection: Connection, experiment: Experiment, inference: dict[str, Any], decoy_ratio: float
) -> list[dict[str, Any]]:
    rows = run_metadata.inferred(connection, inference["id"])
    probability, is_decoy = np.array([row["probability"] for row in rows]), np.array([row["is_decoy"] for row in rows])
    by_probability = np.full(len(rows), None)
    by_probability[~is_decoy] = from_probabilities(probability[~is_decoy])
    by_decoys = q_values(probability, is_decoy, decoy_ratio).tolist() if is_decoy.any() else [None] * len(rows)
    return [
        row
        | {
            "experiment": experiment.name,
            "file": inference["file"],
            "group": row["protein_group"],
            "q_value": q,
            "decoy_q_value": decoy_q,
        }
        | {
            "protein": row["accessions"].partition(";")[0],
            "proteins": row["accessions"],
            "attributes": orjson.dumps(row["attributes"]).decode(),
        }
        | {"peptides": len({each.get("peptide_sequence") for each in row["peptides"]})}
        for row, q, decoy_q in zip(rows, by_probability, by_decoys, strict=True)
    ]


def inference_table(
    store: Store,
    experiments: Sequence[str],
    max_q: float | None = None,
    decoys: bool | None = None,
    decoy_ratio: float = 1.0,
) -> Table:
    """A protein passes `max_q` only if both estimates allow it."""
    with store.reading() as connection:
        rows = [
            row
            for each in catalog.find_experiments(connection, experiments)
            for inference in run_metadata.stored_inferences(connection, each.id)
            for row in _rows(connection, each, inference, decoy_ratio)
        ]
    passing = (row for row in rows if max_q is None or max(row[name] or 0 for name in _METHODS.values()) <= max_q)
    return Table.of(_COLUMNS, (row for row in passing if decoys in (None, row["is_decoy"])))


@dataclass(frozen=True)
class ProphetSettings:
    threshold: float = 0.01
    decoy_ratio: float = 1.0


def inference_fir(scope: Scope, settings: ProphetSettings) -> Analysis:
    task = Task(scope, steps.PROTEIN_PROPHET, settings)
    if stored := task.stored_equal():
        return stored
    subject, remarks, threshold, summary = scope.experiment, task.remarks, settings.threshold, []
    with scope.store.reading() as connection:
        if not (found := run_metadata.stored_inferences(connection, subject.id)):
            raise EstimateWithheldError(f'"{subject.name}" has no protXML. Add one with mspire ingest.')
        for inference in found:
            rows = _rows(connection, subject, inference, settings.decoy_ratio)
            probability, is_decoy = (np.array([row[name] for row in rows]) for name in ("probability", "is_decoy"))
            if not is_decoy.any():
                remarks.note(f"{inference['file']} has no decoys, so nothing checks its probabilities")
            for method, name in list(_METHODS.items())[: 1 + int(is_decoy.any())]:
                q = np.array([row[name] for row in rows], float)
                passed, cutoff = (
                    acceptance(q, is_decoy, threshold),
                    float(probability[(q <= threshold) & ~is_decoy].min(initial=np.inf)),
                )
                row = {
                    "file": inference["file"],
                    "level": "protein",
                    "method": method,
                    "threshold": threshold,
                    **passed._asdict(),
                }
                summary.append(
                    row
                    | {
                        "cutoff": cutoff if passed.accepted else None,
                        "decoys": int((probability[is_decoy] >= cutoff).sum()),
                    }
                )
    return task.record_summary(vars(settings), {"rows": summary}, subject.protxml_files)


def inference_summary(analysis: Analysis) -> Table:
    return Table.of(_SUMMARY_COLUMNS, [row | {"analysis": analysis.id} for row in analysis.summary["rows"]])
