"""Tables and sentences of a stored differential analysis."""

from statistics import median
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, percent
from mspire_py.services.provenance.lookup import find
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.engine import Store
from mspire_py.store.protein_changes import change_rows

ANY = "any"
"""The case of the test across all conditions."""
_SUMMARY = {"case": str, "control": str, "case_replicates": int, "control_replicates": int, "tested": int}
_SUMMARY |= {"called": int, "up": int, "down": int, "by_absence": int, "shuffles": int, "shuffled_median": float}
_SUMMARY |= {"shuffled_most": int, "analysis": int, "problem": str, "min_fold": float}
_COLUMNS: dict[str, type] = {"protein": str, "gene": str, "case": str, "control": str}
_COLUMNS |= dict.fromkeys(("log2_fold", "log2_low", "log2_high", "p_value", "q_value"), float)
_COLUMNS |= {"is_by_absence": bool, "peptides": int, "case_observed": int, "control_observed": int}
_COLUMNS |= {"transferred_share": float, "is_contaminant": bool, "description": str}


def find_differential(scope: Scope, analysis: int | None = None) -> Analysis:
    if not (found := find(scope, roles.DIFFERENTIAL, analysis)):
        raise MspireError(
            "no changes have been sought yet. Run mspire differential, which needs "
            "a sample sheet (--design) with conditions and replicates."
        )
    return found


def contrast_table(analysis: Analysis) -> Table:
    def shuffles(calls: list[int] | None) -> dict[str, Any]:
        return (
            {"shuffles": len(calls), "shuffled_median": 1.0 * median(calls), "shuffled_most": max(calls)}
            if calls
            else {}
        )

    rows = (row | shuffles(row.get("shuffled")) | {"analysis": analysis.id} for row in analysis.summary["contrasts"])
    return Table.of(_SUMMARY, rows)


def change_table(store: Store, analysis: Analysis, max_q: float | None = None, accession: str | None = None) -> Table:
    if max_q is not None and not 0 <= max_q <= 1:
        raise MspireError(f"a q-value lies between 0 and 1, and {max_q:g} does not. For 5%, give 0.05.")
    stored = [f"{name}_condition" if name in ("case", "control") else name for name in _COLUMNS]
    with store.reading() as connection:
        rows = change_rows(connection, analysis.id, stored, accession)
    kept = [tuple(row) for row in rows if max_q is None or (row.q_value is not None and row.q_value <= max_q)]
    return Table(list(_COLUMNS.items()), kept)


def contrast_name(row: dict[str, Any]) -> str:
    return "Across all conditions" if row["control"] is None else f"{row['case']} over {row['control']}"


def outcome(row: dict[str, Any], threshold: float) -> str:
    """Of one contrast of the summary."""
    if row.get("problem"):
        return f"{contrast_name(row)} has folds and no p-values, since {row['problem']}"
    line = f"{contrast_name(row)}: {row['called']:,} of {counted(row['tested'], 'protein')} changed"
    line += f" at a false discovery rate of {percent(threshold)}"
    if row["control"] is not None and row["called"]:
        line += f"; {row['up']:,} up and {row['down']:,} down"
    return line + (f"; {row['by_absence']:,} called for being absent from one side" if row["by_absence"] else "")


def outcomes(analysis: Analysis) -> list[str]:
    """A sentence for each of the first contrasts."""
    return [f"{outcome(each, analysis.parameters['threshold'])}." for each in analysis.summary["contrasts"][:3]]
