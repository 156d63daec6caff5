"""The figures of a stored comparison of signal."""

import numpy as np

from mspire_py.compare.differences import counterparts
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.report.chart import Chart
from mspire_py.report.quant_charts import run_chart
from mspire_py.services.compare.inputs import load_consensus, warped_runs
from mspire_py.services.compare.run import CompareSettings
from mspire_py.services.compare.tables import difference_table
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.engine import Store


def difference_charts(store: Store, analysis: Analysis) -> list[Chart]:
    """The two consensus runs, and what each has that the other lacks."""
    settings = CompareSettings(**analysis.parameters)
    scope = Scope.reading(store, analysis.experiment)
    alignment = scope.analysis(analysis.parent_ids(roles.WARPS)[0])
    both = load_consensus(store, warped_runs(scope, alignment, [*settings.case, *settings.control]), len(settings.case))
    features = np.array([row[:3] for row in difference_table(store, analysis).rows]).reshape(-1, 3)
    wholes, differences = [], []
    for name, other_name, run, other, own in (
        ("Case", "control", *both[:2], features[:, 2] > 1),
        ("Control", "case", *both[1::-1], features[:, 2] < 1),
    ):
        rows = np.flatnonzero(run.intensity >= settings.min_fold * both.floor)
        points = run.rt_s[run.scan_of_peak[rows]], run.mz[rows], run.intensity[rows] / both.floor
        ranges = (run.rt_s[0], run.rt_s[-1]), (float(run.mz.min()), float(run.mz.max()))
        wholes.append(run_chart(name, *points, ranges, "Intensity over the floor (log10)"))
        fold = np.nan_to_num(
            run.intensity[rows] / np.maximum(counterparts(run, other, both.tolerance, rows, both.width_s), both.floor)
        )
        differences.append(
            run_chart(
                f"{name} over {other_name}",
                *points[:2],
                fold,
                ranges,
                "Least fold (log10)",
                (features[own, 1], features[own, 0]),
            )
        )
    return wholes + differences
