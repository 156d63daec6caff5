"""Charts of transfers and of differences between runs."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.wording import percent
from mspire_py.report.chart import PALETTE, VERMILION, Chart, Image, Series

_PIXELS = (300, 400)
_MOST_IN_LEGEND = 8


def transfer_chart(q_values: Mapping[str, Floats], threshold: float) -> Chart:
    limits = np.linspace(
        0,
        min(1.0, max(0.1, 2 * threshold, *(1.5 * each.min(initial=1) for each in q_values.values() if len(each)))),
        201,
    )
    series = [
        Series(
            name * (len(q_values) <= _MOST_IN_LEGEND),
            (100 * limits).round(3).tolist(),
            np.searchsorted(np.sort(each), limits, side="right").tolist(),
            colour,
            "steps",
        )
        for (name, each), colour in zip(q_values.items(), cycle(PALETTE))
        if len(each)
    ]
    return Chart(
        "Transfers accepted",
        "FIR in the receiving run (%)",
        "Transfers",
        series,
        [(100 * threshold, percent(threshold))],
    )


def run_chart(
    title: str,
    rt_s: Floats,
    mz: Floats,
    values: Floats,
    ranges: tuple[tuple[float, float], tuple[float, float]],
    meaning: str,
    features: tuple[Floats, Floats] | None = None,
) -> Chart:
    """Each pixel shows its highest value."""
    image = np.ones(_PIXELS)
    rows, columns = (
        np.interp(each, ends, (0, size - 1)).astype(int)
        for each, ends, size in zip((mz, rt_s), ranges[::-1], _PIXELS, strict=True)
    )
    np.maximum.at(image, (rows, columns), values)
    series = (
        [Series("Features", (features[0] / 60).tolist(), features[1].tolist(), VERMILION, "points", thin=True)]
        if features
        else []
    )
    return Chart(
        title,
        "Time (min)",
        "m/z",
        series,
        image=Image(np.log10(image), (ranges[0][0] / 60, ranges[0][1] / 60), ranges[1], meaning),
    )
