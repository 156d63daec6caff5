"""Charts of an alignment."""

from collections.abc import Mapping, Sequence

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.warp import Warp
from mspire_py.report.chart import (
    BLACK,
    DASHED,
    ORANGE,
    VERMILION,
    Chart,
    Image,
    Series,
    minutes,
    of_many,
    rounded,
    styled,
)

_POINTS = 400
_WARP_POINTS = 120


def warp_chart(warps: Mapping[str, Warp], reference: str) -> Chart:
    series = []
    for name, warp, style in styled(warps):
        times = np.linspace(warp.rt_s[0], warp.rt_s[-1], _WARP_POINTS)
        shift, error = warp(times) - times, 2 * warp.uncertainty_at(times)
        band = None if np.isnan(error).any() else (rounded(shift - error, 2), rounded(shift + error, 2))
        series.append(Series(name, minutes(times), rounded(shift, 2), band=band, **style))
    caption = "Bands reach two standard errors each way." + of_many(len(warps))
    return Chart(
        "Warps", "Time in the run (min)", f"Shift onto {reference} (s)", series, from_zero=False, caption=caption
    )


def residual_chart(residuals: Mapping[str, Sequence[Sequence[float]]]) -> Chart:
    """Each run has its time standards' times, and what alignment leaves of their distance."""
    series = [
        Series(name, minutes(np.array(rt_s)), list(left_s), shape="points", thin=len(rt_s) > 50, **style)
        for name, (rt_s, left_s), style in styled(residuals)
    ]
    caption = "Time standards after alignment. A trend means that a warp is off there." + of_many(len(residuals))
    return Chart("Residuals", "Time in the run (min)", "Residual (s)", series, from_zero=False, caption=caption)


def chromatogram_charts(
    totals: Mapping[str, tuple[Floats, Floats]], warps: Mapping[str, Warp], reference: str
) -> list[Chart]:
    """Total ion current, each run over its own highest."""
    before, after = [], []
    for name, (rt_s, total), style in styled(totals):
        if len(rt_s) and total.max() > 0:
            starts = np.arange(0, len(rt_s), -(-len(rt_s) // (3 * _POINTS)))
            rt_s, total = (np.add.reduceat(each, starts) / np.diff(starts, append=len(each)) for each in (rt_s, total))
            height = rounded(total / total.max(), 4)
            before.append(Series(name, minutes(rt_s), height, thin=True, **style))
            if name in warps:
                after.append(Series(name, minutes(warps[name](rt_s)), height, thin=True, **style))
    return [
        Chart("Before alignment", "Time in the run (min)", "Relative total ion current", before),
        Chart("After alignment", f"Time in {reference} (min)", "Relative total ion current", after),
    ]


def matrix_chart(
    run: str, partner: str, image: Image, path: tuple[str, Floats, Floats], warp: Warp, standards: tuple[Floats, Floats]
) -> Chart:
    times = np.linspace(*image.x_range, _POINTS)
    series = [
        Series(path[0], minutes(path[1]), minutes(path[2]), ORANGE, thin=True),
        Series("The stored warp", minutes(times), minutes(warp(times)), VERMILION, dash=DASHED, thin=True),
    ]
    if len(standards[0]):
        series.insert(
            0, Series("Time standards", minutes(standards[0]), minutes(standards[1]), BLACK, "points", thin=True)
        )
    x_range, y_range = ((low / 60, high / 60) for low, high in (image.x_range, image.y_range))
    return Chart(
        f"{run} against {partner}",
        f"Time in {run} (min)",
        f"Time in {partner} (min)",
        series,
        image=image._replace(x_range=x_range, y_range=y_range),
    )
