"""The channels of SILAC and dimethyl labels, from the survey scans about each identified peak."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.heavy_labels import SILAC, Partners, Scheme, heavy_scheme, scheme_among
from mspire_py.model.labels import HEAVY_CHANNELS
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import percent
from mspire_py.quant.levels import RunIon
from mspire_py.quant.partners import Guides, channel_areas, incorporation
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.channels import Plex, RunChannels
from mspire_py.services.quant.inputs import Sources
from mspire_py.services.quant.labels import no_channels, sheet_channels
from mspire_py.services.quant.peaks import OwnPeaks, PeakSource
from mspire_py.services.quant.samples import Sample
from mspire_py.services.query.survey_scans import surveys_of
from mspire_py.signals.extraction import indexed
from mspire_py.signals.surveys import Tolerance
from mspire_py.store import transfers
from mspire_py.store.engine import Store
from mspire_py.store.identifications import accepted_ions, identifications_of

_LEAST_INCORPORATION = 0.95
# A channel with under this share of the signal holds no sample, as in a test of the labelling.
_ALONE = 0.1


def settled_scheme(scope: Scope, sources: Sources, family: str, label: str | None, max_q: float) -> Scheme:
    with scope.store.reading() as connection:
        forms = [ion[1] for each in sources.q_values.values() for ion in accepted_ions(connection, each.id, max_q)]
    if not (found := heavy_scheme(label) if label else scheme_among(forms, family)):
        raise no_channels(f"the accepted PSMs do not show two or three channels of {family}, which --label would name")
    return found


def heavy_plexes(
    scope: Scope,
    sources: Sources,
    peaks: Mapping[str, PeakSource],
    samples: list[Sample],
    scheme: Scheme,
    max_q: float,
    remarks: Remarks,
) -> list[Plex]:
    def job(run: RunFacts, experiment: str) -> partial[tuple[RunChannels, float | None]]:
        q_values = sources.q_values[experiment].id if experiment in sources.q_values else None
        tolerance = _tolerance(sources.peaks.get(experiment), run)
        return partial(_of_run, scope.store, run, peaks[experiment], tolerance, q_values, max_q, scheme)

    # Two channels are light and heavy, unless the sheet calls one of them medium.
    named = [each for each in HEAVY_CHANNELS if each in sheet_channels(scope.experiments)]
    channels, plexes = named if len(named) == len(scheme.channels) else list(scheme.names), []
    with job_runner(scope.store, scope.workers) as runner:
        results = runner.results(job(run, each.experiment.name) for each in samples for run in each.runs)
        for sample in samples:
            measured, shares = zip(*(next(results) for _ in sample.runs), strict=True)
            plexes.append(plex := Plex(sample, list(measured), channels))
            _add_figures(plex, [each for each in shares if each is not None], scheme, remarks)
    if not any(each.intensity.any() for plex in plexes for each in plex.measured):
        raise no_channels(f"no ion has a peak in a channel of {scheme.name}, which takes the runs' survey scans")
    if any(each.kind != steps.TRANSFER.kind for each in sources.peaks.values()):
        remarks.warn(
            "each channel has the intensity that was measured for its own form, and not over one stretch of time"
        )
    return plexes


def _tolerance(peaks: Analysis | None, run: RunFacts) -> Tolerance | None:
    """None unless the peaks are our own, from the run's spectra."""
    rows = peaks.summary["runs"] if peaks and peaks.kind == steps.TRANSFER.kind else ()
    return next((Tolerance(*row["tolerance"]) for row in rows if row["run"] == run.name and "tolerance" in row), None)


def _of_run(
    store: Store,
    run: RunFacts,
    peaks: PeakSource,
    tolerance: Tolerance | None,
    q_values: int | None,
    max_q: float,
    scheme: Scheme,
) -> tuple[RunChannels, float | None]:
    """With the share of incorporation. Each ion goes by its lightest form."""
    partners_of = cache(scheme.partners)
    cells: list[tuple[RunIon, int, float, float, int]] = []

    def add(peptide: str, proforma: str, charge: int, *values: float) -> None:
        if own := partners_of(proforma):
            cells.append(((peptide, own.forms[0].proforma, charge), own.channel, *values))  # type: ignore[arg-type]

    with store.reading() as connection:
        hits = identifications_of(connection, run.id, q_values, max_q).confident(max_q)
        if tolerance and isinstance(peaks, OwnPeaks):
            columns = transfers.integrated_peaks(
                connection, peaks.analysis_id, run.id, peaks.max_q, peaks.max_transfer_q
            )
        else:
            found, columns = peaks.of_run(connection, run.id), [()]
            for ion, area, is_moved in zip(found.ions, found.area, found.is_transferred, strict=True):
                add(*ion, area, area * is_moved, 0)
    for peptide, name, charge in zip(hits.peptide, hits.ion, np.nan_to_num(hits.charge), strict=True):
        add(peptide, name.rpartition("/")[0], int(charge), 0, 0, 1)
    guided: dict[RunIon, tuple[int, Partners]] = {}
    for row, (peptide, proforma, _, _, charge, *_) in enumerate(zip(*columns, strict=True)):
        if own := partners_of(proforma):
            guided.setdefault((peptide, own.forms[0].proforma, charge), (row, own))
    share = None
    if guided and tolerance:
        rows, partners = map(list, zip(*guided.values(), strict=True))
        mz, charge, *rest = (np.array(each, float)[rows] for each in columns[3:])
        scans, guides = indexed(surveys_of(store, run)), Guides(mz, np.abs(charge), *rest)
        areas = channel_areas(scans, guides, partners, tolerance)
        for ion, row, own_areas in zip(guided, rows, areas.tolist(), strict=True):
            cells += ((ion, at, area, area * columns[2][row], 0) for at, area in enumerate(own_areas))
        if scheme.family == SILAC and len(scheme.channels) == 2:
            share = incorporation(scans, guides, partners, tolerance, areas[:, -1])
    numbers = {ion: at for at, ion in enumerate(dict.fromkeys(cell[0] for cell in cells))}
    layers = np.zeros((len(numbers), len(scheme.channels), 3))
    for ion, channel, *values in cells:
        layers[numbers[ion], channel] += values
    return RunChannels(list(numbers), *layers.transpose(2, 0, 1)), share


def _add_figures(plex: Plex, incorporations: list[float], scheme: Scheme, remarks: Remarks) -> None:
    areas = np.concatenate([each.intensity for each in plex.measured])
    areas = areas[areas.any(axis=1)]
    # The weaker partners of weak ions lie below the noise.
    strong = areas[areas.sum(axis=1) >= np.median(areas.sum(axis=1))] if len(areas) else areas
    shares = (
        np.median(strong / strong.sum(axis=1, keepdims=True), axis=0) if len(strong) else np.zeros(len(plex.channels))
    )
    plex.empty = {name for name, share in zip(plex.channels, shares, strict=True) if not share}
    found = float(np.median(incorporations)) if incorporations else None
    if found is None and scheme.family == SILAC and shares[-1] > 1 - _ALONE:
        found = float(shares[-1])
    plex.figures = {"ions": len(areas), "heavy_share": float(shares[-1]), "incorporation": found}
    if found is not None:
        line = f"{percent(found)} of the heavy sample's sites in {plex.runs.name} carry the label"
        (remarks.note if found >= _LEAST_INCORPORATION else remarks.warn)(
            line + (", so its ratios are off" if found < _LEAST_INCORPORATION else "")
        )
