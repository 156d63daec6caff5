"""Charts of the evidence for one peptide or protein."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.report.chart import (
    BLUE,
    DASHED,
    GREEN,
    PALETTE,
    PURPLE,
    SOLID,
    VERMILION,
    Chart,
    Series,
    minutes,
    rounded,
)

Rows = Sequence[dict[str, Any]]
_SERIES = {"b": BLUE, "y": VERMILION, "c": GREEN, "z": PURPLE}
_UNNAMED = "#999999"
_MOST_PEAKS = 3000
_CROWDED_MZ, _CROWDED_HEIGHT = 0.013, 0.2
"""As shares of the axes: a label this near a stronger peak's is left out."""


class Trace(NamedTuple):
    name: str
    rt_s: Floats
    intensity: Floats
    stretch: Floats | None
    """The start and end of what was integrated."""
    psm_s: Floats
    is_transferred: bool


def spectrum_chart(title: str, mz: Floats, intensity: Floats, ions: Rows = ()) -> Chart:
    if not len(mz):
        return Chart(title, "m/z", "Intensity", [])
    shown, scale = np.argsort(intensity)[-_MOST_PEAKS:], 100 / (intensity.max() or 1)
    span = 0.9 * float(mz.min()), 1.04 * float(mz.max())
    series = [Series("", rounded(mz[shown], 4), rounded(scale * intensity[shown]), _UNNAMED, "sticks", thin=True)]
    labelled: list[dict[str, Any]] = []
    for ion in sorted(ions, key=lambda each: (bool(each["loss"]), -each["intensity"])):
        if not any(
            abs(ion["mz"] - each["mz"]) < _CROWDED_MZ * (span[1] - span[0])
            and abs(ion["intensity"] - each["intensity"]) * scale < 100 * _CROWDED_HEIGHT
            for each in labelled
        ):
            labelled.append(ion)
    for letter, colour in _SERIES.items():
        if own := [each for each in ions if each["series"] == letter]:
            x, y = rounded([each["mz"] for each in own], 4), rounded([scale * each["intensity"] for each in own])
            series.append(
                Series(letter, x, y, colour, "sticks", labels=[_label(each) * (each in labelled) for each in own])
            )
    caption = f"It shows the strongest {_MOST_PEAKS:,} of {len(mz):,} peaks." if len(mz) > _MOST_PEAKS else ""
    return Chart(
        title,
        "m/z",
        "Intensity (% of the highest)",
        series,
        x_range=span,
        y_range=(0, 118),
        caption=caption,
        is_wide=True,
    )


def _label(ion: dict[str, Any]) -> str:
    charge = int(ion["charge"])
    return f"{ion['ion']}" + (f" {abs(charge)}{'+-'[charge < 0]}" if abs(charge) > 1 else "")


def error_chart(ions: Rows, *, in_ppm: bool, x_range: tuple[float, float] | None) -> Chart:
    column, unit = ("error_ppm", "ppm") if in_ppm else ("error_mz", "m/z")
    series = [
        Series(
            letter,
            rounded([each["mz"] for each in own]),
            rounded([each[column] for each in own]),
            colour,
            "points",
            labels=list(map(_label, own)),
        )
        for letter, colour in _SERIES.items()
        if (own := [each for each in ions if each["series"] == letter])
    ]
    caption = "True fragments lie close to one line. Chance ones scatter over the whole tolerance."
    return Chart(
        "Mass errors",
        "m/z",
        f"Observed - calculated ({unit})",
        series,
        x_range=x_range,
        from_zero=False,
        caption=caption,
        is_wide=True,
    )


def trace_charts(title: str, mz: float, traces: Sequence[Trace], *, is_aligned: bool) -> list[Chart]:
    """As many runs to a chart as there are colours."""
    clock = "Aligned time (min)" if is_aligned else "Each run's own time (min)"
    marks = {
        "Shaded: what was integrated.": any(each.stretch is not None for each in traces),
        "Dots: PSMs.": any(len(each.psm_s) for each in traces),
        "Dashed: a match between runs (transfer), from the run that is named.": any(
            each.is_transferred for each in traces
        ),
    }
    caption = " ".join(text for text, is_drawn in marks.items() if is_drawn)
    groups = (traces[at : at + len(PALETTE)] for at in range(0, len(traces), len(PALETTE)))
    every = ([part for trace, colour in zip(own, cycle(PALETTE)) for part in _drawn(trace, colour)] for own in groups)
    return [
        Chart(title, clock, f"Intensity at m/z {mz:.4f}", series, caption=caption, is_wide=True) for series in every
    ]


def _drawn(trace: Trace, colour: str) -> list[Series]:
    x, y = trace.rt_s, trace.intensity
    parts = [Series(trace.name, minutes(x), rounded(y, 1), colour, dash=DASHED if trace.is_transferred else SOLID)]
    if trace.stretch is not None and (inside := (trace.stretch[0] - 1e-3 <= x) & (x <= trace.stretch[1] + 1e-3)).any():
        heights = rounded(y[inside], 1)
        zeros = [0.0] * len(heights)
        parts.append(Series("", minutes(x[inside]), zeros, colour, band=(zeros, heights), thin=True))
    if len(x) and len(psm_s := trace.psm_s[(x[0] <= trace.psm_s) & (trace.psm_s <= x[-1])]):
        parts.append(Series("", minutes(psm_s), rounded(np.interp(psm_s, x, y), 1), colour, "points"))
    return parts


def coverage_chart(title: str, length: int, peptides: Rows) -> Chart:
    """Each residue's height is the number of runs that saw its most often seen peptide."""
    runs = np.zeros(length + 1)
    for each in peptides:
        own = slice(each["start"] - 1, each["end"])
        runs[own] = np.maximum(runs[own], each["runs"])
    series = Series("", rounded(np.arange(length + 1) + 0.5), rounded(runs), BLUE, "area")
    return Chart(title, "Residue", "Runs that saw it", [series], x_range=(0.5, length + 0.5), is_wide=True)


def values_chart(title: str, rows: Rows, conditions: Mapping[str, str | None]) -> Chart:
    """A point for each sample, over its condition. `conditions` has every sample, so that an absence shows."""
    groups = {sample: condition or sample for sample, condition in conditions.items()}
    names = sorted(set(groups.values()))
    series = []
    for name, colour, is_transferred in (("Measured", BLUE, False), ("By transfer alone", VERMILION, True)):
        if own := [row for row in rows if row["intensity"] and (row["evidence"] == "transferred") == is_transferred]:
            x = [names.index(groups[row["run"]]) + _aside(row["run"], groups) for row in own]
            y, labels = rounded(np.log2([row["intensity"] for row in own])), [row["run"] for row in own]
            series.append(Series(name, x, y, colour, "points", labels=labels))
    return Chart(title, "", "log2 intensity", series, x_range=(-0.5, len(names) - 0.5), from_zero=False, x_names=names)


def _aside(sample: str, groups: Mapping[str, str]) -> float:
    fellows = [each for each, group in groups.items() if group == groups[sample]]
    return 0.5 * ((fellows.index(sample) + 0.5) / len(fellows) - 0.5)
