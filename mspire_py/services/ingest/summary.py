"""The short table that says what ingest understood: each run, and then what was skipped."""

from collections.abc import Sequence

from mspire_py.model.names import base_name
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.ingest.find_files import Skipped
from mspire_py.store import catalog
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store
from mspire_py.store.experiment_data import ExperimentData, experiment_data
from mspire_py.store.listings import listing

_HEADER = ("run", "spectra", "search", "intensities", "condition", "decoys", "kind")
_NONE = "-"


def summary_text(store: Store, experiment: str, skipped: Sequence[Skipped]) -> str:
    """Of the whole experiment, since new files often join old runs."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in skipped:
        by_reason.setdefault(reason, []).append(name)
    left_out = [f"skipped {listed(names, 5)}: {reason}" for reason, names in by_reason.items()]
    return "\n".join([*_aligned(_rows(store, experiment)), *left_out])


def _rows(store: Store, experiment: str) -> list[tuple[str, ...]]:
    if not store.exists():
        return []
    with store.reading() as connection:
        if not (found := [each for each in catalog.find_experiments(connection) if each.name == experiment]):
            return []
        data = experiment_data(connection, found[0], None)
    searches: dict[str, list[StoredSearch]] = {}
    for each in data.searches:
        searches.setdefault(each.run, []).append(each)
    facts, rows = {run.name: run for run in data.runs}, list[tuple[str, ...]]()
    for row in listing(store, "runs", [data.id]).records():
        run, own = facts.get(row["run"]), searches.get(row["run"], [])
        spectra = _NONE
        if run and run.spectra_file:
            scans = counted(row["scans"], "scan") + ("" if run.ms1_count else ", no MS1")
            spectra = f"{_name(data, run.spectra_file)} ({scans})"
        files = [*(each.source_file_id for each in own), *sorted(run.feature_files - run.ion_files if run else ())]
        sample = ", ".join(
            filter(
                None, (("blank" if row["role"] == "blank" else ""), row["fraction"] and f"fraction {row['fraction']}")
            )
        )
        condition = " ".join(filter(None, (row["condition"], sample and f"({sample})")))
        search = listed(dict.fromkeys(_name(data, each) for each in files), 2)
        measured = listed((_name(data, each) for each in sorted(run.ion_files if run else ())), 2)
        rows.append(
            (row["run"], spectra, search or _NONE, measured, condition or _NONE, _decoys(own), row["kind"] or "")
        )
    return rows


def _name(data: ExperimentData, file_id: int) -> str:
    return base_name(data.files[file_id].name)


def _decoys(searches: list[StoredSearch]) -> str:
    if not (hits := sum(each.psm_count for each in searches)):
        return "no hits" if searches else _NONE
    if not (decoys := sum(each.decoy_count for each in searches)):
        return "none"
    tags = dict.fromkeys(each.decoy_tag for each in searches if each.decoy_tag)
    return f"{percent(round(decoys / hits, 2) or decoys / hits)} ({listed(tags, 2) or 'flagged'})"


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    if not rows:
        return []
    columns = [column for column in zip(_HEADER, *rows, strict=True) if any(column[1:])]
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
