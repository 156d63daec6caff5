"""Charts of transfers and of differences between runs."""

from collections.abc import Mapping, Sequence

import numpy as np

from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.wording import percent
from mspire_py.report.chart import BLUE, MOST_LINES, SKY, VERMILION, Chart, Image, Series, of_many, rounded, styled

_MOST_POINTS = 3000

_PIXELS = (300, 400)
_MOST_CELLS, _MOST_ROWS = 12_000, 400


def transfer_chart(q_values: Mapping[str, Floats], threshold: float) -> Chart:
    found = {name: np.sort(each) for name, each in q_values.items() if len(each)}
    limits = np.linspace(0, min(1.0, max(0.1, 2 * threshold, *(1.5 * each[0] for each in found.values()))), 101)
    series = [
        Series(name, rounded(100 * limits), np.searchsorted(q, limits, side="right").tolist(), shape="steps", **style)
        for name, q, style in styled(found)
    ]
    return Chart(
        "Transfers against their error",
        "FIR in the receiving run (%)",
        "Ions gained",
        series,
        [(100 * threshold, percent(threshold))],
        caption="How many ions each run gains at each error rate." + of_many(len(found)),
    )


def completeness_chart(measured: Bools, identified: Bools | None) -> Chart:
    """The arguments have a row for each protein and a column for each sample."""
    samples = list(range(1, measured.shape[1] + 1))
    kinds = [("", measured, BLUE)]
    if identified is not None:
        kinds = [("By the sample's own identifications", identified, SKY), ("With transfers", measured, BLUE)]
    series = [
        Series(
            name, [*samples], np.bincount(cells.sum(axis=1), minlength=len(samples) + 1)[1:].tolist(), colour, "bars"
        )
        for name, cells, colour in kinds
    ]
    names = ["", *map(str, samples)] if len(samples) <= 20 else []
    return Chart("Completeness", "Samples in which it is measured", "Protein groups", series, x_names=names)


def replicate_chart(variation: Mapping[str, Floats]) -> Chart:
    """`variation` has each condition's coefficients of variation."""
    limits = np.linspace(0, 1, 101)
    series = [
        Series(
            name, rounded(100 * limits), rounded(100 * np.searchsorted(np.sort(cv), limits, "right") / len(cv)), **style
        )
        for name, cv, style in styled(variation)
    ]
    caption = "Proteins that two or more replicates of the condition measure." + of_many(len(variation), "conditions")
    return Chart(
        "Replicate agreement", "Coefficient of variation (%)", "Proteins within it (%)", series, caption=caption
    )


def heat_map(values: Floats, proteins: Sequence[str], samples: Sequence[str], unit: str) -> Chart:
    """Rows are ordered by their first principal component, which puts like proteins together."""
    logs = np.log2(values)
    folds = logs - np.nanmedian(logs, axis=1, keepdims=True)
    filled = np.nan_to_num(folds, nan=-1.0).clip(-2, 2)
    filled -= filled.mean(axis=1, keepdims=True)
    order = np.argsort(filled @ np.linalg.eigh(filled.T @ filled)[1][:, -1], kind="stable")
    most = max(20, min(_MOST_ROWS, _MOST_CELLS // len(samples)))
    rows = order[np.unique(np.linspace(0, len(order) - 1, min(most, len(order))).astype(int))]
    thinned = (
        f" It shows an even spread of {len(rows):,} of the {len(order):,} groups." if len(rows) < len(order) else ""
    )
    return Chart(
        "Proteins by sample",
        "Sample",
        "Protein groups",
        [],
        image=Image.of_cells(folds[rows], f"log2 {unit} over the protein's median", (-2, 2)),
        caption="Grey is not measured, which is not zero." + thinned,
        x_names=samples,
        y_names=[proteins[row] for row in rows],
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


def agreement_chart(runs: Mapping[str, tuple[Floats, Floats]], program: str) -> Chart:
    """Of each run, our areas and another program's intensities of the same ions."""
    series = []
    for name, (own, imported), style in styled(runs):
        shared = np.flatnonzero(~np.isnan(own + imported))
        shown = shared[:: len(shared) * min(len(runs), MOST_LINES) // _MOST_POINTS + 1]
        if len(shown):
            series.append(
                Series(
                    name,
                    rounded(np.log10(own[shown])),
                    rounded(np.log10(imported[shown])),
                    shape="points",
                    thin=True,
                    **style,
                )
            )
    titles = "mspire's peak area (log10)", f"{program}'s intensity (log10)"
    return Chart(
        "The two intensities", *titles, series, from_zero=False, caption="An even sample of the ions that both measure."
    )
