"""Tables of stored run quality."""

from collections.abc import Sequence
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.lookup import ensure, find
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.engine import Store
from mspire_py.store.quality import quality_rows
from mspire_py.store.user_and_time import as_text

FAILED_STRETCH = "Failed stretch"
FIGURES = {"psms": int, "identified_ions": int} | dict.fromkeys(
    (
        "identification_rate",
        "area_share",
        "peak_width_s",
        "ion_current",
        "relative_intensity",
        "ms1_injection_ms",
        "ms2_injection_ms",
        "mean_charge",
        "missed_cleavage_share",
        "contaminant_share",
        "mass_error_ppm",
        "failed_s",
    ),
    float,
)
_COLUMNS = dict.fromkeys(("experiment", "run", "instrument", "acquired_at"), str) | FIGURES
_COLUMNS |= {"stands_apart": str, "without_area": str, "analysis": int}


def lab_quality(scope: Scope, analysis_id: int | None = None) -> list[Analysis]:
    """The given analysis, or that of each experiment that has runs; with none named, of the whole store."""
    if analysis_id is not None:
        return [ensure(scope, roles.QUALITY, analysis_id)]
    scope = scope.or_all()
    get = find if scope.store.is_read_only else ensure
    return [found for each in scope.experiments if each.runs and (found := get(scope.of(each.name), roles.QUALITY))]


def run_records(
    store: Store, analyses: Sequence[Analysis], runs: Sequence[str] = (), instrument: str | None = None
) -> list[dict[str, Any]]:
    """By instrument and date, so that a drift shows down a column."""
    with store.reading() as connection:
        rows = quality_rows(connection, [each.id for each in analyses])
    if unknown := set(runs).difference(row["run"] for row in rows):
        raise MspireError(f"there is no run {listed(sorted(unknown))}. See mspire list runs.")
    problems: dict[tuple[int, str], dict[str, None]] = {}
    for analysis in analyses:
        for run, problem, _ in analysis.summary["findings"]:
            problems.setdefault((analysis.id, run), {})[problem.lower()] = None
    for row in rows:
        reasons = sorted(row["without_area"].items(), key=lambda each: -each[1])
        row["without_area"] = "; ".join(f"{reason}: {count}" for reason, count in reasons) or None
        row["stands_apart"] = "; ".join(problems.get((row["analysis"], row["run"]), ())) or None
        row["acquired_at"] = as_text(row["acquired_at"])
    wanted = (instrument or "").lower()
    rows = [row for row in rows if (not runs or row["run"] in runs) and wanted in (row["instrument"] or "").lower()]
    return sorted(rows, key=lambda row: (row["instrument"] or "", row["acquired_at"] or ""))


def quality_table(records: Sequence[dict[str, Any]]) -> Table:
    return Table.of(_COLUMNS, records)
