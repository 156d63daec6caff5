"""A run's reporter ions from its stored scans, each given to the MS2 scan that names the peptide."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.labels import Label
from mspire_py.model.query_filters import UNBOUNDED
from mspire_py.model.runs import RunFacts
from mspire_py.signals.purity import Isolated, purities
from mspire_py.signals.reporters import Reporters, low_peaks, reporters_of
from mspire_py.signals.surveys import gather
from mspire_py.store import spectra
from mspire_py.store.engine import Connection
from mspire_py.store.spectra import FragmentScans

_SAME_MZ, _MOST_SCANS_BACK = 0.02, 40


class RunReporters(NamedTuple):
    scans: FragmentScans
    """Of MS2."""
    heights: Floats
    """By scan and channel. 0 where there is no peak, and NaN for a scan that has no MS3 scan."""
    purity: Floats
    ms_level: int
    tolerance: float
    caveat: str | None


def run_reporters(connection: Connection, run: RunFacts, label: Label) -> RunReporters:
    scans, later = (spectra.described_scans(connection, run.id, level) for level in (2, 3))

    def at(level: int) -> Reporters:
        return reporters_of(*low_peaks(spectra.blocks_of(connection, run.id, level, UNBOUNDED), label), label)

    found, level, caveat = at(3), 3, None
    # An MS3 scan may also be made for a neutral loss, or for a cross-link.
    if found.is_resolved and found.heights.any(axis=1).sum() <= len(found.heights) / 2:
        found, level = at(2), 2
    if not found.is_resolved:
        raise EstimateWithheldError(
            f"the MS{level} scans of {run.name} do not tell apart the channels of {label.name} that are 6 mDa apart, "
            "which takes a resolution of about 45,000. If it is TMT 6-plex, pass --label tmt6."
        )
    heights = found.heights
    if level == 3:
        parent, caveat = _parents(scans, later, run)
        heights = np.zeros((len(scans.position), len(label.channels)))
        np.add.at(heights, parent[parent >= 0], found.heights[parent >= 0])
        heights[~np.isin(np.arange(len(heights)), parent)] = np.nan
    return RunReporters(scans, heights, _purity(connection, run, scans), level, found.tolerance, caveat)


def _parents(scans: FragmentScans, later: FragmentScans, run: RunFacts) -> tuple[Ints, str | None]:
    """For each MS3 scan, the row of its MS2 scan or -1. It is often not the scan just before."""
    row_of = {name: row for row, name in enumerate(scans.native_id)}
    parent = np.array([row_of.get(each or "", -1) for each in later.parent_native_id])
    if (parent >= 0).any() and len(row_of) == len(scans.native_id):
        return parent, None
    order = np.argsort(scans.position)
    before = np.searchsorted(scans.position[order], later.position) - 1
    parent = np.full(len(before), -1)
    for back in range(min(_MOST_SCANS_BACK, len(order))):
        rows = order[(before - back).clip(0)]
        fits = (parent < 0) & (before >= back) & (np.abs(scans.precursor_mz[rows] - later.precursor_mz) < _SAME_MZ)
        parent[fits] = rows[fits]
    problem = f"the MS3 scans of {run.name} do not name their MS2 scans"
    if (parent >= 0).mean() > 0.9:
        return parent, f"{problem}, so each goes to the last one with its precursor"
    if len(order) and (scans.position[order[before]] == later.position - 1).all():
        return order[before], f"{problem}. Each directly follows one, and is taken as that one's"
    raise EstimateWithheldError(
        f"{problem}. Convert the raw file to mzML with msconvert, and ingest it with --replace."
    )


def _purity(connection: Connection, run: RunFacts, scans: FragmentScans) -> Floats:
    """With FAIMS, only the survey scans at a scan's own voltage show what came with its precursor."""
    found, surveys = np.full(len(scans.position), np.nan), gather(spectra.blocks_of(connection, run.id, 1, UNBOUNDED))
    voltages, own_voltages = (
        np.nan_to_num(each) for each in (spectra.survey_voltages(connection, run.id), scans.compensation_voltage)
    )
    charge = np.where(scans.precursor_charge == 0, np.nan, scans.precursor_charge)
    taken = scans.rt_s, scans.precursor_mz, charge, scans.isolation_low_mz, scans.isolation_high_mz
    for voltage in np.unique(voltages):
        rows = own_voltages == voltage
        found[rows] = purities(surveys.only(voltages == voltage), Isolated(*(each[rows] for each in taken)))
    return found
