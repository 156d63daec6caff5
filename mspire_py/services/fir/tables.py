"""The table that sums up stored q-values."""

from math import ceil

from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.services.fir.program_claim import claim_at_threshold

_SUMMARY_COLUMNS = {"level": str, "threshold": float, "accepted": int, "decoys": int, "fir": float, "score": str}
_SUMMARY_COLUMNS |= {"cutoff": float, "lowest_q": float, "accepted_at_lowest_q": int, "analysis": int}
_SUMMARY_COLUMNS |= {"program": str, "program_accepted": int, "program_fir": float}


def summary_table(analysis: Analysis, level: str | None = None) -> Table:
    shared = {"score": analysis.parameters["score"], "analysis": analysis.id}
    rows = [row | shared for row in analysis.summary["levels"] if level in (None, row["level"])]
    return Table.of(
        _SUMMARY_COLUMNS, [row | (claim_at_threshold(analysis) if row["level"] == "psm" else {}) for row in rows]
    )


def accepts_any(q_values: Analysis, threshold: float) -> bool:
    lowest = q_values.summary["levels"][0]["lowest_q"]
    return lowest is not None and lowest <= threshold


def looser_threshold(q_values: Analysis, flag: str) -> str:
    """A sentence with the least threshold that accepts a PSM, if there is a sensible one."""
    lowest = q_values.summary["levels"][0]["lowest_q"]
    return f" Try {flag} {ceil(1000 * lowest) / 1000:g}." if lowest and lowest < 0.5 else ""
