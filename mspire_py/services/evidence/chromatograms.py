"""A peptide's ions in every run of an experiment, on the aligned clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

import numpy as np

from mspire_py.model import roles
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.masses import mz_of
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.runs import RunFacts
from mspire_py.model.table import Table
from mspire_py.model.warp import Warp
from mspire_py.report.chart import Chart
from mspire_py.report.evidence_charts import Trace, trace_charts
from mspire_py.services.evidence.spectrum import Tolerance
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import find
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.identifications import hits_in
from mspire_py.services.query.sought import Sought, nothing_found
from mspire_py.services.query.spectra import Extraction, points_of
from mspire_py.store import catalog, spectra, transfers, warps
from mspire_py.store import hits as hit_tables
from mspire_py.store.hit_scope import plain_sequence

Ion = tuple[str, int]
Record = dict[str, Any]
_USUAL_PPM, _USUAL_Q = 10.0, 0.01
_MARGIN_S, _MARGIN_WIDTHS, _UNMEASURED_WIDTH_S = 10.0, 3.0, 20.0


@dataclass
class Elution:
    """It reads the results that there are, and computes none."""

    scope: Scope
    peptide: str

    def __post_init__(self) -> None:
        self.peptide, store = plain_sequence(self.peptide), self.scope.store
        if "*" in self.peptide:
            raise MspireError("a chromatogram is of one peptide. Give its letters, with no *.")
        found = find(self.scope, roles.PEAKS)
        self._measured = found if found and found.kind == steps.TRANSFER.kind else None
        self.peaks = (
            transfers.peaks_of_peptide(store, self._measured.id, self.peptide).records() if self._measured else []
        )

    @cached_property
    def hit_table(self) -> Table:
        table = hit_tables.psm_table(self.scope.store, hits_in(self.scope, HitFilter(peptide=self.peptide), None))
        return Table(table.columns, list(table.rows))

    @cached_property
    def _threshold(self) -> float:
        q_values = find(self.scope, roles.Q_VALUES)
        return float(q_values.parameters["threshold"]) if q_values else _USUAL_Q

    @cached_property
    def hits(self) -> list[Record]:
        """Those that pass; failing any, the winners; failing those, the top hits."""
        every = [each for each in self.hit_table.records() if None not in (each["rt_s"], each["charge"])]
        winners = [each for each in every if each["q_value"] is not None]
        passing = [each for each in winners if each["q_value"] <= self._threshold]
        return passing or winners or [each for each in every if (each["rank"] or 1) == 1]

    @cached_property
    def ions(self) -> list[Ion]:
        """The strongest first."""
        weights: dict[Ion, float] = {}
        for each in (*self.peaks, *self.hits):
            weights[_ion(each)] = weights.get(_ion(each), 0) + each.get("intensity", 1)
        return sorted(weights, key=lambda ion: -weights[ion])

    @cached_property
    def runs(self) -> list[RunFacts]:
        return sorted((each for each in self.scope.experiment.runs if each.ms1_count), key=lambda each: each.name)

    @cached_property
    def _warps(self) -> dict[str, Warp]:
        if not (found := find(self.scope, roles.WARPS)):
            return {}
        with self.scope.store.reading() as connection:
            return warps.stored_warps(connection, found)

    def charts(self, ion: Ion, runs: Sequence[RunFacts], tolerance: Tolerance) -> list[Chart]:
        peaks, hits = ([each for each in rows if _ion(each) == ion] for rows in (self.peaks, self.hits))
        sure = [each for each in peaks if not each["donor_run"]] or hits
        mz = median(each["mz"] for each in peaks) if peaks else _mz_of(hits[0])
        times = [self._warp(each["run"])(np.array([each["rt_s"]]))[0] for each in sure or peaks]
        times += [self._warp(each["run"])(np.array([each["rt_s"]]))[0] for each in peaks if self._counts(each)]
        margin = _MARGIN_S + _MARGIN_WIDTHS * median([each["width_s"] for each in peaks] or [_UNMEASURED_WIDTH_S])
        window = np.array([min(times) - margin, max(times) + margin])
        for each in (each for each in peaks if each["end_s"] and self._counts(each)):
            start, end = self._warp(each["run"])(np.array([each["start_s"], each["end_s"]]))
            window = np.array([min(window[0], start - _MARGIN_S), max(window[1], end + _MARGIN_S)])
        traces = []
        for run in runs:
            peak = next((each for each in peaks if each["run"] == run.name), {})
            warp = self._warp(run.name)
            rt_s, intensity = self._trace(run, peak.get("mz", mz), warp.inverse()(window), tolerance)
            stretch = (
                warp(np.array([peak["start_s"], peak["end_s"]])) if peak.get("end_s") and self._counts(peak) else None
            )
            psms = warp(np.array([each["rt_s"] for each in hits if each["run"] == run.name], float))
            traces.append(
                Trace(self._name(run, peak), warp(rt_s), intensity, stretch, psms, bool(peak.get("donor_run")))
            )
        is_doubtful = any(each["q_value"] is None or each["q_value"] > self._threshold for each in hits)
        title = f"{ion[0]}, charge {ion[1]}" + (": none of its PSMs passes" if is_doubtful else "")
        return trace_charts(title, mz, traces, is_aligned=bool(self._warps))

    def _warp(self, run: str) -> Warp:
        return self._warps.get(run) or Warp.identity()

    def _counts(self, peak: Record) -> bool:
        return not peak["donor_run"] or bool(
            self._measured and peak["q_value"] <= self._measured.parameters["threshold"]
        )

    def _name(self, run: RunFacts, peak: Record) -> str:
        name = run.name + (" (unaligned)" if self._warps and run.name not in self._warps else "")
        if peak.get("donor_run"):
            return f"{name}, from {peak['donor_run']}, q = {peak['q_value']:.2g}" + (
                ", rejected" if not self._counts(peak) else ""
            )
        return name + (", no area" if self._measured and not peak else "")

    def _trace(self, run: RunFacts, mz: float, window: Floats, asked: Tolerance) -> tuple[Floats, Floats]:
        """A frame's mobility scans are added up, and so are the traces of FAIMS voltages."""
        rows = self._measured.summary["runs"] if self._measured else []
        used = next((each["tolerance"] for each in rows if each["run_id"] == run.id and "tolerance" in each), None)
        width = Tolerance(ppm=used[1] or None, mz=used[0] or None) if used else Tolerance(ppm=_USUAL_PPM)
        width = asked if asked.ppm or asked.mz else width
        span = float(window[0]), float(window[1])
        wanted = Extraction([mz], tolerance_mz=float(width.at(np.array([mz]))[0]), rt_s=span)
        points = np.array([each[2:] for each in points_of(self.scope.store, run.id, wanted)], float).reshape(-1, 2)
        with self.scope.store.reading() as connection:
            voltages = np.nan_to_num(spectra.voltages_between(connection, run.id, span))
        rt_s = np.unique(points[:, 0])
        total = np.zeros(len(rt_s))
        for voltage in np.unique(voltages):
            times, frame = np.unique(points[voltages == voltage, 0], return_inverse=True)
            total += np.interp(rt_s, times, np.bincount(frame, points[voltages == voltage, 1]))
        return rt_s, total


def _ion(row: Record) -> Ion:
    return row["proforma"], row["charge"]


def _mz_of(hit: Record) -> float:
    if mz := mz_of(hit["calc_mass"], hit["charge"]) if hit["calc_mass"] else hit["precursor_mz"]:
        return float(mz)
    raise EstimateWithheldError(f"the mass of {hit['proforma']} is not known, so it has no chromatogram.")


def chromatogram_charts(
    scope: Scope, peptide: str | None, runs: Sequence[str], charge: int | None, tolerance: Tolerance
) -> list[Chart]:
    if not peptide:
        raise MspireError("name the peptide with --peptide.")
    elution = Elution(scope, peptide)
    with scope.store.reading() as connection:
        run_ids = catalog.find_runs(connection, scope.experiments, runs)
    if not (chosen := [each for each in elution.runs if each.id in run_ids]):
        raise EstimateWithheldError(
            "a chromatogram takes survey scans, and none are stored. Ingest the runs' mzML files."
        )
    if not (ions := [each for each in elution.ions if charge in (None, each[1])]):
        raise MspireError(nothing_found(scope.store, Sought(peptide=peptide)))
    return [chart for ion in ions for chart in elution.charts(ion, chosen, tolerance)]
