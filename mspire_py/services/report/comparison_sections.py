"""The sections that set experiments, and searches, side by side."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from mspire_py.model import roles
from mspire_py.model.table import Table
from mspire_py.model.wording import NOUNS, listed, percent, sentence
from mspire_py.report import fir_charts, lab_charts
from mspire_py.report.page import Listing, Section
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.pooling import OVERLAP_COLUMNS, POOLED_COLUMNS, Pool
from mspire_py.services.sbv import compare_searches
from mspire_py.services.sbv.tables import COMBINED
from mspire_py.store import fir_results

_LEVELS = ("peptide", "protein")
_TWO = "This takes two experiments with q-values: `mspire report -e A -e B`."


class Comparisons:
    def __init__(self, all_results: Sequence[ExperimentResults]) -> None:
        self.all_results, self.threshold = all_results, all_results[0].threshold

    @cached_property
    def pools(self) -> list[Pool]:
        return [pool for level in _LEVELS if (pool := Pool(self.all_results, level)).lists]

    def sections(self) -> list[Section]:
        if all(each.scope.experiment.ion_tables and not each.searches for each in self.all_results):
            return []
        return [self.acceptance(), self.pooled(), self.overlap(), self.yields(), *self.searches()]

    def acceptance(self) -> Section:
        section = Section("Identifications against FIR (FDR)")
        for level, noun in list(NOUNS.items())[:3]:
            if curves := {each.name: found["curve"] for each in self.all_results if (found := each.level(level))}:
                title = noun[0].upper() + noun[1:] + "s"
                section.charts.append(
                    fir_charts.acceptance_chart(curves, self.all_results[0].threshold_of(level), title, title)
                )
        section.lacks = None if section.charts else "No experiment has q-values. `mspire fir` makes them."
        return section

    def pooled(self) -> Section:
        section, rows = Section("Pooling experiments"), [row for pool in self.pools for row in pool.accumulated()]
        if not rows:
            section.lacks = sentence(self.pools[0].withheld or "") if self.pools else _TWO
            return section
        by = "PSM q-value, since their scores differ" if self.pools[0].scale["score"] == "PSM q-value" else "score"
        section.text = [
            "True identities repeat between experiments and false ones seldom do, "
            "so the error of joined lists tends to grow. "
            f"Recomputed, all compete again by their best {by}. Protein groups stay as each experiment formed them; "
            "`mspire fir --level protein -e A -e B` regroups them too."
        ]
        last = {row["level"]: row for row in rows}
        section.listings = [Listing("pooled", Table.of(POOLED_COLUMNS, rows), lambda row: row == last[row["level"]])]
        section.charts = [chart for level in _LEVELS for chart in lab_charts.pooled_charts(rows, level)]
        return section

    def overlap(self) -> Section:
        section, rows = Section("Overlap", lacks=None if self.pools else _TWO), []
        for pool in self.pools:
            own, shared = pool.overlap()
            rows += own
            section.charts.append(lab_charts.overlap_chart(shared, pool.names, pool.level))
        section.listings = [Listing("overlap", Table.of(OVERLAP_COLUMNS, rows))] if rows else []
        return section

    def yields(self) -> Section:
        runs = {each.name: each.run_table.records() for each in self.all_results}
        chart = lab_charts.yield_chart(runs, self.threshold)
        undated = [row["run"] for rows in runs.values() for row in rows if not row["acquired_at"]]
        if not chart:
            return Section("Yield over time", lacks="No run has both q-values and a date. Dates come from mzML files.")
        text = [f"These runs have no date: {listed(undated)}."] if undated else []
        return Section("Yield over time", text, charts=[chart])

    def searches(self) -> list[Section]:
        """A section for each set of runs that was searched in several ways."""
        sets = [
            (each.name, each.found[roles.SEARCH_COMPARISON].summary["rows"])
            for each in self.all_results
            if roles.SEARCH_COMPARISON in each.found
        ]
        sets += [
            (listed(each.name for each in twins), [row for each in twins for row in _curve(each)])
            for twins in self._twins()
        ]
        sections = [self._compared(name, rows) for name, rows in sets if rows]
        waiting = [
            f"The runs of {each.name} were searched in several ways. `{each.command('sbv --searches')}` compares them."
            for each in self.all_results
            if roles.SEARCH_COMPARISON not in each.found and compare_searches.alternative_searches(each.searches)
        ]
        if not sections and not waiting:
            waiting = [
                "No runs were searched in more than one way. Add another search with `mspire ingest`, "
                "then run `mspire sbv --searches`."
            ]
        return [*sections, Section("Searches of the same runs", lacks=" ".join(waiting))] if waiting else sections

    def _compared(self, name: str, rows: list[dict[str, Any]]) -> Section:
        table = Table.of({"runs_of": str} | compare_searches.COLUMNS, [row | {"runs_of": name} for row in rows])
        shown = min((row["threshold"] for row in rows), key=lambda each: abs(each - self.threshold))
        text = (
            "Precision is one less the FIR, and recall is the accepted PSMs times precision. "
            f"The table is at a claimed FIR of {percent(shown)}; decoy size is relative to the targets."
        )
        return Section(
            f"Searches of the same runs: {name}",
            [text + (" A z-score takes two validators." if all(row.get("z") is None for row in rows) else "")],
            [Listing("search_comparison", table, lambda row: row["threshold"] == shown)],
            lab_charts.search_charts(table.records()),
        )

    def _twins(self) -> list[list[ExperimentResults]]:
        """Experiments that hold the same runs. Names alone would take every lab's A1 for one run."""
        groups: list[list[ExperimentResults]] = []
        for each in (
            each for each in self.all_results if roles.VALIDATION in each.found and roles.Q_VALUES in each.found
        ):
            if not (group := next((group for group in groups if _same_runs(group[0], each)), [])):
                groups.append(group)
            group.append(each)
        return [group for group in groups if len(group) > 1]


def _same_runs(first: ExperimentResults, second: ExperimentResults) -> bool:
    if {each.run for each in first.used_searches} != {each.run for each in second.used_searches}:
        return False
    with first.store.reading() as connection:
        return fir_results.share_spectra(connection, first.used_searches[0].id, second.used_searches[0].id)


def _curve(results: ExperimentResults) -> list[dict[str, Any]]:
    parameters = results.found[roles.Q_VALUES].parameters
    with results.store.reading() as connection:
        shared = compare_searches.described(connection, results.used_searches, parameters["decoy_ratio"])
    shared |= {"search": results.name, "score": parameters["score"]}
    return [
        shared | row | {"sbv_fir": row.get("fir"), "sbv_low": row.get("fir_low"), "sbv_high": row.get("fir_high")}
        for row in results.found[roles.VALIDATION].summary["curve"]
        if row["validator"] == COMBINED
    ]
