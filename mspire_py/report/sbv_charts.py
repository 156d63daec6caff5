"""Charts of sample bias validation."""

from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.wording import NOUNS, percent
from mspire_py.report.chart import BLACK, BLUE, DASHED, DOTTED, GREEN, GREY, PALETTE, VERMILION, Chart, Series, rounded


def plateau_charts(sbv: Analysis) -> list[Chart]:
    """For each validator, the share of indicators down the ranked list. That with the most weight comes first."""
    profiles, charts = sbv.summary["profiles"], []
    for row in sorted(sbv.summary["rows"], key=lambda each: -(each.get("weight") or 0)):
        if not (shares := profiles["shares"].get(row["validator"])):
            continue
        title = row["validator"].capitalize()[0] + row["validator"][1:] + (" (left out)" if row["left_out"] else "")
        noun = NOUNS["psm" if row["level"] == "transfer" and not _is_published(sbv) else row["level"]]
        chart = Chart(title, f"Target {noun}s, best first", f"Share of {_indicators(row)} (%)", [])
        edges, percents = profiles["edges"], [100 * each for each in shares]
        chart.series.append(Series("Seen", edges, [*percents, percents[-1]], BLUE, "steps"))
        if row["false_share"] is not None and (row["background"] != "fit" or not row["left_out"]):
            level = [100 * row["false_share"]] * 2
            chart.series.append(Series("Among false hits", [0, edges[-1]], level, GREY, dash=DASHED))
        if fit := profiles.get("fits", {}).get(row["validator"]):
            _add_fit(chart, profiles, row, *np.array(fit))
        elif _is_published(sbv) and row["true_share"] is not None:
            chart.series.append(Series("Plateau", [0, row["plateau"]], [100 * row["true_share"]] * 2, BLACK))
            chart.markers = [(row["plateau"], "plateau ends")] if row["plateau"] else []
        charts.append(chart)
    return charts


def _indicators(row: dict[str, Any]) -> str:
    name: str = row["validator"]
    if name.startswith("residue "):
        return f"peptides with {name.removeprefix('residue ')}"
    known = {"transmembrane": "peptides of membrane proteins", "abundance": "peptides of scarce proteins"}
    return name if name == "lone peptides" else known.get(name, "indicator peptides")


def _is_published(sbv: Analysis) -> bool:
    return bool(sbv.parameters.get("published", True))


def _add_fit(chart: Chart, profiles: dict[str, Any], row: dict[str, Any], fitted: Floats, true: Floats) -> None:
    middles = rounded(np.convolve(profiles["edges"], [0.5, 0.5], "valid"))
    chart.series.append(Series("Among true hits", middles, rounded(100 * true), GREEN, dash=DOTTED))
    chart.series.append(Series("The fit", middles, rounded(100 * fitted), BLACK))
    what = "A lone peptide is the only confident one of its protein. " if row["validator"] == "lone peptides" else ""
    usual = "commoner" if row["false_share"] > row["true_share"] else "rarer"
    chart.caption = (
        f"{what}Such peptides are {usual} among false hits (dashed) than among true ones (dotted). "
        "Where their share is halfway between the two lines, half of the hits are false."
    )
    if error := profiles.get("claimed_error"):
        claimed = true + np.array(error) * (row["false_share"] - true)
        chart.series.append(Series("If the claimed FIR holds", middles, rounded(100 * claimed), VERMILION))
        chart.caption += " The orange line is what the claimed FIR (FDR) predicts. If it is right, it follows the fit."
        chart.markers = [(row["accepted"], f"accepted at {percent(row['threshold'])}")]


def bias_chart(sbv: Analysis) -> Chart:
    """Each validator's estimate against the claimed FIR, or with no claim against the number accepted."""
    claimed, curves = sbv.summary["claimed"], dict[str, list[dict[str, Any]]]()
    for row in sbv.summary["curve"]:
        if row.get("fir") is not None:
            curves.setdefault(row["validator"], []).append(row)
    series = []
    for index, (name, rows) in enumerate(curves.items()):
        x = [100 * row["threshold"] if claimed else row["accepted"] for row in rows]
        fir, low, high = ([100.0 * (row.get(key) or 0) for row in rows] for key in ("fir", "fir_low", "fir_high"))
        shape: Any = "line" if len(rows) > 1 else "points"
        if name == "combined":
            series.append(Series("combined, with 95% interval", x, fir, BLACK, shape, band=(low, high)))
        else:
            series.append(Series(name, x, fir, PALETTE[index % len(PALETTE)], shape))
    if claimed and series:
        series.append(Series("agreement", [0, max(series[0].x)], [0, max(series[0].x)], GREY, dash=DASHED))
    return Chart(
        "Sample bias against the claimed FIR" if claimed else "FIR by sample bias",
        "Claimed FIR (%)" if claimed else "Hits accepted",
        "FIR by sample bias (%)",
        series,
    )
