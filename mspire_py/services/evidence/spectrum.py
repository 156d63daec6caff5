"""A hit's spectrum, with its fragments named."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.dissociation import ion_series
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter, ScanFilter
from mspire_py.model.records import INTENSITY, MZ
from mspire_py.model.table import Table
from mspire_py.model.wording import listed, sentence
from mspire_py.report import evidence_charts
from mspire_py.report.chart import Chart
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.services.query.sought import SITE_CAVEAT, has_site
from mspire_py.signals.fragment_ions import found_by_chance, fragment_ions, is_high_resolution, peaks_of
from mspire_py.store import catalog, spectra

_COLUMNS = {"ion": str, "charge": int, "calc_mz": float, "mz": float, "intensity": float, "error_ppm": float}
_COLUMNS |= {"error_mz": float, "series": str, "loss": str, "proforma": str}
_USUAL_PPM, _ION_TRAP_MZ = 20.0, 0.5
_NEIGHBOURS = 64
Record = dict[str, Any]


class NoSpectrumError(MspireError):
    """Its hits may be stored all the same."""


@dataclass(frozen=True)
class Tolerance:
    """With neither, it is judged from the spectra."""

    ppm: float | None = None
    mz: float | None = None

    def __post_init__(self) -> None:
        if any(each is not None and not 0 < each < np.inf for each in (self.ppm, self.mz)):
            raise MspireError("a tolerance is a number above 0.")

    def __str__(self) -> str:
        return f"{self.mz:.3g} m/z" if self.mz else f"{self.ppm:.3g} ppm"

    def at(self, mz: Floats) -> Floats:
        return np.full(len(mz), self.mz) if self.mz else 1e-6 * (self.ppm or 0) * mz


@dataclass
class Scan:
    """A stored spectrum with its hits, best first."""

    facts: Record
    hits: list[Record]
    mz: Floats
    intensity: Floats
    usual_tolerance: Tolerance


@dataclass
class Annotation:
    scan: Scan
    hit: Record
    ions: list[Record]
    """Every plain ion, and the losses that were found."""
    tolerance: Tolerance
    summary: str

    @property
    def table(self) -> Table:
        return Table.of(_COLUMNS, self.ions)

    @property
    def charts(self) -> list[Chart]:
        found = [each for each in self.ions if each["mz"] is not None]
        facts, charge = self.scan.facts, f", charge {self.hit['charge']}" if self.hit["charge"] else ""
        place = facts["native_id"] if facts["scan"] is None else f"scan {facts['scan']}"
        title = f"{self.hit['proforma']}{charge} ({facts['run']}, {place})"
        peaks = evidence_charts.spectrum_chart(title, self.scan.mz, self.scan.intensity, found)
        return [peaks, evidence_charts.error_chart(found, in_ppm=not self.tolerance.mz, x_range=peaks.x_range)]


def hits_of(scope: Scope, run: str, scan: int | None, native_id: str | None = None) -> list[Record]:
    """The winner first, then by rank."""
    hits = identifications.psms(scope, HitFilter(runs=[run], scan=scan, native_id=native_id)).records()
    return sorted(hits, key=lambda each: (each["q_value"] is None, each["q_value"] or 0, each["rank"] or 1))


def scan_of(scope: Scope, run: str, scan: int | None, native_id: str | None = None) -> Scan:
    if scan is None and native_id is None:
        raise MspireError("name the spectrum by --scan or --native-id.")
    wanted = ScanFilter(scan=scan, native_id=native_id)
    with scope.store.reading() as connection:
        run_ids = catalog.find_runs(connection, catalog.find_experiments(connection, scope.names), [run])
    if len(run_ids) > 1:
        raise MspireError(f'several experiments have a run "{run}". Choose one with -e.')
    found = spectra.scan_table(scope.store, run_ids, wanted).records()
    if not found:
        raise NoSpectrumError(f"the store has no such spectrum of {run}. It takes the run's mzML or peak list.")
    if len(found) > 1:
        raise MspireError(
            f"several spectra of {run} fit: {listed(each['native_id'] for each in found)}. Give --native-id."
        )
    (facts,), (run_id,) = found, run_ids
    with scope.store.reading() as connection:
        (place,) = spectra.find_scans(connection, run_id, wanted, facts["position"])
        arrays = spectra.block_arrays(connection, run_id, place.block)
        alike = spectra.slots_like(connection, run_id, place.block, facts["dissociation"])

    def peaks(slot: int) -> tuple[Floats, Floats]:
        mz, intensity = (arrays[name].of_scan(slot) for name in (MZ, INTENSITY))
        return np.asarray(mz, float), np.asarray(intensity, float)

    is_sharp = is_high_resolution(map(peaks, sorted(alike, key=lambda slot: abs(slot - place.slot))[:_NEIGHBOURS]))
    hits = hits_of(scope.of(facts["experiment"]), facts["run"], facts["scan"], facts["native_id"])
    return Scan(facts, hits, *peaks(place.slot), Tolerance(ppm=_USUAL_PPM) if is_sharp else Tolerance(mz=_ION_TRAP_MZ))


def annotated(scan: Scan, hit: Record, tolerance: Tolerance) -> Annotation:
    tolerance = tolerance if tolerance.ppm or tolerance.mz else scan.usual_tolerance
    charge = hit["charge"] or scan.facts["precursor_charge"] or 2
    charge = -abs(charge) if scan.facts["polarity"] == -1 else charge
    ions = fragment_ions(hit["proforma"], charge, ion_series(scan.facts["dissociation"]))
    widths = tolerance.at(np.array([each.mz for each in ions]))
    peaks, rows = peaks_of(ions, scan.mz, scan.intensity, widths), []
    for ion, peak in zip(ions, peaks, strict=True):
        row = dict.fromkeys(_COLUMNS) | {"ion": ion.name, "charge": ion.charge, "calc_mz": ion.mz, "series": ion.series}
        row |= {"loss": ion.loss or None, "proforma": hit["proforma"]}
        if peak >= 0:
            mz = float(scan.mz[peak])
            row |= {"mz": mz, "intensity": float(scan.intensity[peak]), "error_mz": mz - ion.mz}
            row["error_ppm"] = 1e6 * (mz / ion.mz - 1)
        if peak >= 0 or not ion.loss:
            rows.append(row)
    is_plain = np.array([not each.loss for each in ions], bool)
    chance = found_by_chance([each for each in ions if not each.loss], scan.mz, scan.intensity, widths[is_plain])
    summary = (
        f"{(peaks[is_plain] >= 0).sum()} of {is_plain.sum()} fragments have a peak within {tolerance}, "
        f"where chance would give {chance:.1f}."
    )
    return Annotation(scan, hit, rows, tolerance, " ".join([summary, *map(sentence, _caveats(scan, hit))]))


def _caveats(scan: Scan, hit: Record) -> Sequence[str]:
    said = {
        "the dissociation method is not known, so b and y ions are taken": not scan.facts["dissociation"],
        "a mass shift that has no place is left out of the fragments": "]?" in hit["proforma"],
        "the hit is a decoy": hit["is_decoy"],
        SITE_CAVEAT: has_site(hit["proforma"]),
    }
    return [text for text, holds in said.items() if holds]


def best_hit_annotated(
    scope: Scope, run: str, scan: int | None, native_id: str | None, peptide: str | None, tolerance: Tolerance
) -> Annotation:
    """`peptide`, as letters or as ProForma, chooses another of the scan's hits."""
    found = scan_of(scope, run, scan, native_id)
    if not found.hits:
        raise MspireError(f"that spectrum of {run} has no hit. mspire query peaks gives its peaks.")
    hits = [each for each in found.hits if not peptide or _is_called(each, peptide)]
    if not hits:
        raise MspireError(f"the hits of that spectrum are {listed(each['proforma'] for each in found.hits)}.")
    annotation = annotated(found, hits[0], tolerance)
    q_value = "no q-value" if hits[0]["q_value"] is None else f"q-value {hits[0]['q_value']:.2g}"
    log.info(f"{hits[0]['proforma']}, {q_value}: {annotation.summary}")
    return annotation


def _is_called(hit: Record, peptide: str) -> bool:
    return bool(peptide == hit["proforma"] or peptide.upper().replace("I", "L") == hit["peptide"].replace("I", "L"))
