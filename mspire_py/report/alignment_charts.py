"""Charts of an alignment."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.warp import Warp
from mspire_py.report.chart import BLACK, ORANGE, PALETTE, VERMILION, Chart, Image, Series

_POINTS = 400
_MOST_IN_LEGEND = 8


def _minutes(seconds: Floats) -> list[float]:
    return list((seconds / 60).round(4).tolist())


def warp_chart(warps: Mapping[str, Warp], reference: str) -> Chart:
    """Bands are two standard errors wide each way."""
    series = []
    for (name, warp), colour in zip(warps.items(), cycle(PALETTE)):
        times = np.linspace(warp.rt_s[0], warp.rt_s[-1], _POINTS)
        shift, error = warp(times) - times, 2 * warp.uncertainty_at(times)
        band = None if np.isnan(error).any() else ((shift - error).round(2).tolist(), (shift + error).round(2).tolist())
        series.append(
            Series(name * (len(warps) <= _MOST_IN_LEGEND), _minutes(times), shift.round(2).tolist(), colour, band=band)
        )
    return Chart("Warps", "Time in the run (min)", f"Shift onto {reference} (s)", series, from_zero=False)


def chromatogram_charts(
    totals: Mapping[str, tuple[Floats, Floats]], warps: Mapping[str, Warp], reference: str
) -> list[Chart]:
    """Total ion current, each run over its own highest."""
    before, after = [], []
    for (name, (rt_s, total)), colour in zip(totals.items(), cycle(PALETTE)):
        if len(rt_s) and total.max() > 0:
            starts = np.arange(0, len(rt_s), -(-len(rt_s) // (3 * _POINTS)))
            rt_s, total = (np.add.reduceat(each, starts) / np.diff(starts, append=len(each)) for each in (rt_s, total))
            label, height = name * (len(totals) <= _MOST_IN_LEGEND), (total / total.max()).round(4).tolist()
            before.append(Series(label, _minutes(rt_s), height, colour, thin=True))
            if name in warps:
                after.append(Series(label, _minutes(warps[name](rt_s)), height, colour, thin=True))
    return [
        Chart("Before alignment", "Time in the run (min)", "Relative total ion current", before),
        Chart("After alignment", f"Time in {reference} (min)", "Relative total ion current", after),
    ]


def matrix_chart(
    run: str, partner: str, image: Image, path: tuple[str, Floats, Floats], warp: Warp, standards: tuple[Floats, Floats]
) -> Chart:
    times = np.linspace(*image.x_range, _POINTS)
    series = [
        Series(path[0], _minutes(path[1]), _minutes(path[2]), ORANGE, thin=True),
        Series("The stored warp", _minutes(times), _minutes(warp(times)), VERMILION, dashed=True, thin=True),
    ]
    if len(standards[0]):
        series.insert(0, Series("Time standards", _minutes(standards[0]), _minutes(standards[1]), BLACK, "points"))
    x_range, y_range = ((low / 60, high / 60) for low, high in (image.x_range, image.y_range))
    return Chart(
        f"{run} against {partner}",
        f"Time in {run} (min)",
        f"Time in {partner} (min)",
        series,
        image=image._replace(x_range=x_range, y_range=y_range),
    )
