"""`mspire query gradients`: the programme of each run's pumps."""

from collections.abc import Sequence
from typing import Any

import orjson

from mspire_py.formats.thermo_method import STEP_COLUMNS
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.table import Table
from mspire_py.report.chart import Chart, Series, styled
from mspire_py.store import catalog, run_metadata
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
                f"{first['run']}{f' and {len(others)} more' if others else ''}: {first['pump']}",
                "Time (min)",
                "Share of the flow (%)",
                series,
            )
        )
    return charts
