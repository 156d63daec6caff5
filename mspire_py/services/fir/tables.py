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
