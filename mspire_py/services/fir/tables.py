"""The table that sums up stored q-values."""

from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table

_SUMMARY_COLUMNS = {"level": str, "threshold": float, "accepted": int, "decoys": int, "fir": float, "score": str}
_SUMMARY_COLUMNS |= {"cutoff": float, "lowest_q": float, "accepted_at_lowest_q": int, "analysis": int}


def summary_table(analysis: Analysis, level: str | None = None) -> Table:
    shared = {"score": analysis.parameters["score"], "analysis": analysis.id}
    return Table.of(
        _SUMMARY_COLUMNS, [row | shared for row in analysis.summary["levels"] if level in (None, row["level"])]
    )


def accepts_any(q_values: Analysis, threshold: float) -> bool:
    lowest = q_values.summary["levels"][0]["lowest_q"]
    return lowest is not None and lowest <= threshold


def looser_threshold(q_values: Analysis, flag: str) -> str:
    """A sentence with the least threshold that accepts a PSM, if there is a sensible one."""
    lowest = q_values.summary["levels"][0]["lowest_q"]
    return f" Try {flag} {lowest + 5e-4:.3f}." if lowest and lowest < 0.5 else ""
