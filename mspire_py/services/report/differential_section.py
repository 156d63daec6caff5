"""The section that a report leads with: which proteins changed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent
from mspire_py.report.chart import Chart
from mspire_py.report.differential_charts import p_value_chart, volcano_chart
from mspire_py.report.page import Listing, Section
from mspire_py.services.differential.tables import change_table, contrast_name, contrast_table
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.store.quantities import protein_matrices

_MOST_PLOTTED, _MOST_ROWS, _MOST_VALUES = 6, 3000, 200_000


def change_charts(analysis: Analysis, changes: Table) -> list[Chart]:
    """A volcano and a histogram for each of the first contrasts."""
    records, charts = changes.records(), []
    for each in analysis.summary["contrasts"][:_MOST_PLOTTED]:
        rows = [row for row in records if (row["case"], row["control"]) == (each["case"], each["control"])]
        name = contrast_name(each)
        charts += [volcano_chart(name, rows, analysis.parameters["threshold"]), p_value_chart(name, rows)]
    return charts


def changes_section(results: ExperimentResults, share_of_page: float) -> Section:
    analysis = results.found[roles.DIFFERENTIAL]
    changes, contrasts = change_table(results.store, analysis), analysis.summary["contrasts"]
    rate = percent(analysis.parameters["threshold"])
    text = [f"A protein is called at a false discovery rate of {rate} within its contrast."]
    if any(each.get("shuffled") for each in contrasts):
        text[0] += " With the conditions shuffled, next to none should be."
    if any(each["control"] is None for each in contrasts):
        text[0] += ' The row "any" tests all conditions at once. It ignores absences, so it may call fewer.'
    if len(contrasts) > _MOST_PLOTTED:
        text[0] += f" The first {_MOST_PLOTTED} contrasts are plotted."
    listings = [Listing("contrasts", contrast_table(analysis)), Listing("differential", changes)]
    listings[1].data = _for_the_page(results, analysis, changes, share_of_page)
    return Section("", text, listings, change_charts(analysis, changes))


def _for_the_page(results: ExperimentResults, analysis: Analysis, changes: Table, share: float) -> dict[str, Any]:
    """The surest rows, and their proteins' values by sample as they were tested."""
    samples = analysis.summary["samples"]
    records = sorted(changes.records(), key=lambda row: 2 if row["p_value"] is None else row["p_value"])
    shown = records[: int(share * min(_MOST_ROWS, _MOST_VALUES // len(samples)))]
    with results.store.reading() as connection:
        proteins, (intensity, transferred) = protein_matrices(
            connection,
            analysis.parent_ids(roles.QUANTITIES)[0],
            [each["run"] for each in samples],
            ("intensity", "transferred_share"),
        )
    logs, wanted = (
        np.log2(intensity).round(3),
        {row["protein"] for row in shown},
    )
    values = {
        name: [logs[at].tolist(), np.flatnonzero(transferred[at] == 1).tolist()]
        for at, name in enumerate(proteins)
        if name in wanted
    }
    return {
        "rows": list(map(_row, shown)),
        "total": len(records),
        "values": values,
        "offsets": {contrast_name(each): each["offsets"] for each in analysis.summary["contrasts"]},
        "samples": [[each["run"], each["condition"]] for each in samples],
    }


def _row(row: dict[str, Any]) -> list[Any]:
    """A cell is its text, or what it sorts by and its text."""

    def fold(value: float | None) -> str:
        return "" if value is None else f"{value:.2f}".replace("inf", "∞")

    low, high, q, moved = (row[key] for key in ("log2_low", "log2_high", "q_value", "transferred_share"))
    observed = [each for each in (row["case_observed"], row["control_observed"]) if each is not None]
    return [
        row["protein"],
        row["gene"] or "",
        contrast_name(row),
        [float(np.clip(row["log2_fold"] or 0, -99, 99)), fold(row["log2_fold"])],
        [float(np.clip(low or 0, -99, 99)), "" if low is None else f"{fold(low)} to {fold(high)}"],
        [2 if q is None else q, "" if q is None else f"{q:.2g}" + (", by absence" if row["is_by_absence"] else "")],
        [row["peptides"], str(row["peptides"])],
        [sum(observed), " / ".join(map(str, observed))],
        [moved or 0, "" if moved is None else f"{moved:.0%}"],
    ]


def methods_of_changes(analysis: Analysis) -> Iterator[str]:
    given, summary = analysis.parameters, analysis.summary
    if given["normalise"]:
        steady = counted(len(given["steady"]), "named steady protein") if given["steady"] else "the commonest ratio"
        yield f"For differential abundance, conditions were normalised to each other by {steady}."
    else:
        yield "For differential abundance, the intensities were not normalised."
    if summary["replicates"] < len(summary["samples"]):
        yield f"Repeated injections were averaged, which left {counted(summary['replicates'], 'replicate')}."
    terms = listed([*given["blocks"], *given["covariates"]], 10)
    model = f"A linear model that allowed for {terms}" if terms else "A linear model"
    yield f"{model} was fitted to each protein's log2 intensities, weighted by their numbers of ions."
    if all(each.get("problem") for each in summary["contrasts"]):
        return
    ratios = {
        contrast_name(each): each.get("min_fold", given["min_fold"])
        for each in summary["contrasts"]
        if each["control"] and not each["problem"]
    }
    least = listed([f"{ratio:g} for {name}" for name, ratio in ratios.items()], len(ratios))
    if len(set(ratios.values())) == 1:
        least = f"{max(ratios.values()):g}"
    yield (
        "Variances were moderated (Smyth 2004) towards a prior that follows the intensity and the number of ions "
        f"(after Zhu et al. 2020), and folds were tested against a ratio of {least} "
        "(McCarthy and Smyth 2009). "
        "Missing values were not imputed: they were tested against the rate at which like proteins were missed in "
        "replicates. Benjamini-Hochberg q-values were computed within each contrast."
    )
