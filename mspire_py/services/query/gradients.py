"""Questions about what comes beside runs and searches: gradients and parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import orjson

from mspire_py.formats.thermo_method import STEP_COLUMNS
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.table import Table
from mspire_py.report.chart import Chart, Series, styled
from mspire_py.store import catalog, run_metadata
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store

_MOST_PANELS = 6


def _gradients(store: Store, experiments: Sequence[str], runs: Sequence[str]) -> list[dict[str, Any]]:
    with store.reading() as connection:
        return run_metadata.stored_gradients(
            connection, catalog.find_runs(connection, catalog.find_experiments(connection, experiments), runs)
        )


def gradient_table(store: Store, experiments: Sequence[str], runs: Sequence[str] = ()) -> Table:
    columns = dict.fromkeys(("experiment", "run", "pump"), str) | dict.fromkeys(STEP_COLUMNS, float) | {"file": str}
    return Table.of(columns, [each | step for each in _gradients(store, experiments, runs) for step in each["steps"]])


def gradient_charts(store: Store, experiments: Sequence[str], runs: Sequence[str] = ()) -> list[Chart]:
    """One for each programme of each pump, however many runs used it."""
    programmes: dict[tuple[str, bytes], list[dict[str, Any]]] = {}
    for each in _gradients(store, experiments, runs):
        programmes.setdefault((each["pump"], orjson.dumps(each["steps"])), []).append(each)
    if not programmes:
        raise EstimateWithheldError("no gradient is stored. Ingest a Thermo .RAW file, or a .meth file with --run.")
    if len(programmes) > _MOST_PANELS:
        raise MspireError(
            f"the runs have {len(programmes)} different gradients, which is too many for one figure. Choose with --run."
        )
    charts = []
    for first, *others in programmes.values():
        solvents = {f"Solvent {name[0].upper()}": [step[name] for step in first["steps"]] for name in STEP_COLUMNS[1:5]}
        times = [step["time_s"] / 60 for step in first["steps"]]
        series = [
            Series(name, times, shares, shape="marked line", **style)
            for name, shares, style in styled(solvents)
            if any(shares)
        ]
        charts.append(
            Chart(
                f"{first['run']}{f' and {len(others)} more' * bool(others)}: {first['pump']}",
                "Time (min)",
                "Share of the flow (%)",
                series,
            )
        )
    return charts


def parameter_table(
    store: Store, experiments: Sequence[str], runs: Sequence[str] = (), search_ids: Sequence[int] = ()
) -> Table:
    """Each search's own parameters, then those of its sequest.params. One that goes with no search is listed alone."""
    rows: list[tuple[Any, ...]] = []
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        run_ids = catalog.find_runs(connection, within, runs)
        for each in within:
            files, used = run_metadata.stored_parameter_files(connection, each.id), set()
            folders = {file.id: Path(file.path).parent for file in catalog.stored_files(connection, each.name)}
            for search in catalog.stored_searches(connection, [each]):
                attached = _attached(search, folders[search.source_file_id], files)
                used |= {file["file"] for file in attached}
                if search.run_id in run_ids and (not search_ids or search.id in search_ids):
                    for origin in ({"file": search.file, "parameters": search.parameters}, *attached):
                        rows += [
                            (each.name, search.run, search.id, origin["file"], *pair)
                            for pair in _as_text(origin["parameters"])
                        ]
            for file in (file for file in files if file["file"] not in used and not runs and not search_ids):
                rows += [(each.name, None, None, file["file"], *pair) for pair in _as_text(file["parameters"])]
    return Table(
        [("experiment", str), ("run", str), ("search_id", int), ("file", str), ("name", str), ("value", str)], rows
    )


def _as_text(parameters: dict[str, Any]) -> list[tuple[str, str | None]]:
    return [
        (name, value if value is None or isinstance(value, str) else orjson.dumps(value).decode())
        for name, value in parameters.items()
    ]


def _attached(search: StoredSearch, folder: Path, files: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The one that names its run, else the only one of its folder."""
    if (
        "sequest" not in (search.engine or "sequest" * (search.format == "SQT")).lower()
        and "mspire" not in (search.engine or "").lower()
    ):
        return []
    named = [file for file in files if file["run"].removesuffix(".sequest") == search.run]
    beside = [file for file in named or files if Path(file["path"]).parent == folder]
    return next((each for each in (named, beside) if len(each) == 1), [])
