"""The figures of one run, which take no other run."""

from typing import Any, NamedTuple

import numpy as np

from mspire_py.fasta.enzymes import cleavage_pattern, enzyme_of_search
from mspire_py.fir.quality import ppm_errors
from mspire_py.model.arrays import Floats
from mspire_py.model.identifications import Identifications
from mspire_py.model.runs import RunFacts
from mspire_py.quant.levels import RunIon
from mspire_py.services.quant.peaks import PeakSource, RunPeaks
from mspire_py.store import quality, spectra
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of

_COURSE_POINTS, _PSM_POINTS, _DIGESTED_PSMS = 200, 60, 5000


class MeasuredRun(NamedTuple):
    figures: dict[str, Any]
    """Columns of `run_quality`."""
    scan_s: Floats
    ion_current: Floats
    ions: list[RunIon]
    rt_s: Floats
    area: Floats
    """These two are of the ions' peaks."""


def measure_run(
    store: Store, run: RunFacts, search: StoredSearch | None, q_values: int | None, peaks: PeakSource, max_q: float
) -> MeasuredRun:
    """`search` is one that the q-values used."""
    figures: dict[str, Any] = {"courses": {}}
    with store.reading() as connection:
        scan_s, _, current = spectra.survey_totals(connection, run.id)
        injections = [spectra.injection_times(connection, run.id, level) for level in (1, 2)]
        found = peaks.of_run(connection, run.id)
        if search and q_values:
            hits = identifications_of(connection, run.id, q_values, max_q).confident(max_q)
            figures = _of_hits(hits, search, quality.contaminant_psms(connection, q_values, run.id, max_q))
            if len(injections[1]):
                figures["identification_rate"] = min(len(hits.ion) / len(injections[1]), 1.0)
        elif found.ions:
            figures = _of_ions(found)
    current = np.nan_to_num(current)
    if len(scan_s):
        figures["ion_current"] = float(current.mean())
        figures["courses"]["ion_current"] = thinned(scan_s, current)
    figures |= {"ms1_injection_ms": _median(injections[0]), "ms2_injection_ms": _median(injections[1])}
    figures["peak_width_s"] = _median(found.width_s[~found.is_transferred])
    return MeasuredRun(figures, scan_s, current, found.ions, found.rt_s, found.area)


def _of_hits(hits: Identifications, search: StoredSearch, contaminants: int) -> dict[str, Any]:
    figures: dict[str, Any] = {"psms": len(hits.ion), "identified_ions": len(set(hits.ion)), "courses": {}}
    if not len(hits.ion):
        return figures
    figures["contaminant_share"] = contaminants / len(hits.ion)
    if len(charges := np.abs(hits.charge[np.nan_to_num(hits.charge) != 0])):
        figures["mean_charge"] = float(charges.mean())
    if not search.average_masses:
        figures["mass_error_ppm"] = _median(ppm_errors(hits.precursor_mz, hits.charge, hits.calc_mass))
    figures["missed_cleavage_share"] = _missed_cleavage_share(hits.peptide.tolist(), search.enzyme)
    figures["courses"] |= _per_minute(hits.rt_s)
    return figures


def _of_ions(peaks: RunPeaks) -> dict[str, Any]:
    """For a run with no PSMs. Its transferred ions are other runs' identifications."""
    own = [ion for ion, is_moved in zip(peaks.ions, peaks.is_transferred, strict=True) if not is_moved]
    charges = [charge for _, _, charge in own if charge]
    return {
        "identified_ions": len(own),
        "mean_charge": float(np.mean(charges)) if charges else None,
        "missed_cleavage_share": _missed_cleavage_share([each[0] for each in own], None),
        "courses": _per_minute(peaks.rt_s[~peaks.is_transferred]),
    }


def _missed_cleavage_share(peptides: list[str], stated_enzyme: str | None) -> float | None:
    peptides = peptides[:: len(peptides) // _DIGESTED_PSMS + 1]
    if not (peptides and (enzyme := enzyme_of_search(stated_enzyme))):
        return None
    first_cut = cleavage_pattern(enzyme).search
    return float(np.mean([bool((cut := first_cut(each, 1)) and cut.end() < len(each)) for each in peptides]))


def _per_minute(rt_s: Floats) -> dict[str, list[list[float]]]:
    times = rt_s[~np.isnan(rt_s)]
    if not (len(times) and np.ptp(times)):
        return {}
    counts, edges = np.histogram(times, int(np.clip(len(times) // 20, 5, _PSM_POINTS)))
    return {"psms_per_minute": thinned((edges[1:] + edges[:-1]) / 2, 60 * counts / np.diff(edges))}


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def thinned(time_s: Floats, values: Floats) -> list[list[float]]:
    """Times and values, as means of few enough stretches to store and draw."""
    known = ~np.isnan(values)
    starts = np.unique(np.linspace(0, known.sum(), _COURSE_POINTS, endpoint=False).astype(int))[: known.sum()]
    sizes = np.diff(starts, append=known.sum())
    return [[float(f"{x:.5g}") for x in np.add.reduceat(each[known], starts) / sizes] for each in (time_s, values)]
