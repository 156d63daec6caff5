"""Charts of a matching of features, and of the calibration of profile spectra."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mspire_py.model.mz_warp import MzWarp
from mspire_py.report.chart import BLUE, GREY, VERMILION, Chart, Series, of_many, rounded, styled

_POINTS = 100


def match_charts(summary: Mapping[str, Any]) -> list[Chart]:
    sizes, counts = summary["group_sizes"], summary["probabilities"]
    names = ["", *map(str, range(1, len(sizes) + 1))] if len(sizes) <= 20 else []
    by_probability = Series("", rounded(np.linspace(0, 1, len(counts) + 1)), [*counts, counts[-1]], BLUE, "area")
    return [
        Chart(
            "Latent peptides",
            "Runs that have it",
            "Latent peptides",
            [Series("", [*range(1, len(sizes) + 1)], sizes, BLUE, "bars")],
            x_names=names,
        ),
        Chart("Match probabilities", "Probability", "Matches", [by_probability]),
    ]


def mz_warp_chart(warps: Mapping[str, tuple[MzWarp, tuple[float, float]]], reference: str) -> Chart:
    """Each warp comes with its spectrum's range."""
    series = [
        Series(name, rounded(mz := np.linspace(*ends, _POINTS)), rounded(warp.shift(mz), 5), **style)
        for name, (warp, ends), style in styled(warps)
    ]
    return Chart(
        "Warps of m/z",
        f"m/z in {reference}",
        "Shift (m/z)",
        series,
        from_zero=False,
        caption=of_many(len(warps), "spectra"),
    )


def mz_points_chart(
    name: str, warp: MzWarp | None, ends: tuple[float, float], points: Mapping[str, list[Any]]
) -> Chart:
    mz, shift, used = np.array(points["mz"]), np.array(points["shift"]), np.array(points["used"], bool)
    series = [
        Series(label, rounded(mz[rows]), rounded(shift[rows], 5), colour, "points")
        for label, rows, colour in (("Calibration peaks", used, BLUE), ("Left out", ~used, GREY))
        if rows.any()
    ]
    if warp:
        series.append(
            Series("Warp", rounded(grid := np.linspace(*ends, _POINTS)), rounded(warp.shift(grid), 5), VERMILION)
        )
    return Chart(name, "m/z in the reference", "Shift (m/z)", series, from_zero=False)
