"""`mspire detect`, and which features stand for a run."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.features import MOST_FRAGMENTS, fragment_text
from mspire_py.model.query_filters import UNBOUNDED, Range
from mspire_py.model.runs import RunFacts
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance.lookup import FEATURES_KIND
from mspire_py.services.provenance.messages import Remarks, log
from mspire_py.store import analyses, catalog, features, spectra
from mspire_py.store.bulk import save_rows
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Store
from mspire_py.store.features import FeatureSet
from mspire_py.store.runs import run_facts

_COLUMNS = {"run": str, "features": int, "with_charge": int, "with_fragments": int, "analysis": int}
_REACH_WIDTHS = 2.0
_LEAST_PRECURSOR_PPM = 20


def detect(store: Store, experiment: str | None, runs: Sequence[str] = (), workers: int | None = None) -> Analysis:
    remarks = Remarks()
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        chosen, known = catalog.find_runs(connection, [subject], runs), run_facts(connection, subject.id)
    if not (members := [run for run in known if run.id in chosen and run.ms1_count > 2]):
        raise EstimateWithheldError(
            f'no run of "{subject.name}" has survey scans to detect features in. Ingest mzML files, or feature tables.'
        )
    with job_runner(store, workers) as runner:
        found = list(runner.results(partial(_detected, store, run) for run in members))
    rows = [
        {
            "run": run.name,
            "features": len(each["mz"]),
            "with_charge": sum(map(bool, each["charge"])),
            "with_fragments": sum(map(bool, each["fragments"])),
        }
        for run, each in zip(members, found, strict=True)
    ]
    if empty := [row["run"] for row in rows if not row["features"]]:
        remarks.warn(f"no feature is found in {listed(empty)}")
    remarks.note(
        f"{counted(sum(len(each['mz']) for each in found), 'feature')} are detected in {counted(len(members), 'run')}"
    )
    with store.writing() as connection:
        analysis = analyses.save_analysis(
            connection,
            subject.id,
            FEATURES_KIND,
            parameters={"runs": sorted(runs)},
            inputs={"known_files": sorted({key for run in known for key in run.files})},
            summary={"runs": rows, **remarks.summary()},
            file_ids=spectra.spectrum_files(connection, [run.id for run in members]),
        )
        for run, columns in zip(members, found, strict=True):
            set_id = features.add_set(connection, run.id, len(columns["mz"]), analysis_id=analysis.id)
            save_rows(connection, "features", columns, feature_set_id=set_id, is_decoy=False)
    return analysis


def detection_table(analysis: Analysis) -> Table:
    return Table.of(_COLUMNS, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def _detected(store: Store, run: RunFacts) -> dict[str, Any]:
    """A feature takes the strongest fragments of the MS/MS scan nearest its apex."""
    from mspire_py.match import detection
    from mspire_py.services.query.survey_scans import surveys_of
    from mspire_py.signals.surveys import Tolerance, usable_peaks

    found, tolerance = detection.detect(surveys_of(store, run))
    fragments: list[str | None] = [None] * len(found.mz)
    with store.reading() as connection:
        _, mz, charge, rt_s = spectra.fragment_scans(connection, run.id)
        reach = tolerance.or_wider(Tolerance(ppm=_LEAST_PRECURSOR_PPM)).at(mz)
        owner = detection.nearest_features(
            (found.mz, found.rt_s, found.charge, _REACH_WIDTHS * found.width_s), mz, rt_s, charge, reach, 2
        )
        owned = np.flatnonzero(owner >= 0)
        owned = owned[np.argsort(np.abs(rt_s[owned] - found.rt_s[owner[owned]]))]
        wanted, first = set(owned[np.unique(owner[owned], return_index=True)[1]].tolist()), 0
        for block in spectra.blocks_of(connection, run.id, 2, UNBOUNDED) if wanted else ():
            for at in (at for at in range(len(block.rt_s)) if first + at in wanted):
                rows = slice(*block.offsets[at : at + 2])
                ions, heights, _ = usable_peaks(
                    block.mz[rows], block.intensity[rows], None, block.centroided[at], MOST_FRAGMENTS
                )
                fragments[owner[first + at]] = fragment_text(ions.astype(float).round(4).tolist(), heights.tolist())
            first += len(block.rt_s)
    numbers = range(len(found.mz))
    columns = {"feature": numbers, "feature_id": [str(each + 1) for each in numbers], "fragments": fragments}
    return found._asdict() | columns | {"charge": [each or None for each in found.charge.tolist()]}


def sets_for(
    store: Store, experiment: Experiment, runs: Sequence[RunFacts], workers: int | None = None
) -> dict[int, FeatureSet]:
    """By run id: its largest feature table, else the newest features detected in it, which are detected now if need
    be."""

    def stored() -> dict[int, FeatureSet]:
        with store.reading() as connection:
            every = features.sets_of(connection, [run.id for run in runs])
        order = sorted(every, key=lambda each: (1, each.feature_count, each.file) if each.file else (0, each.id, ""))
        return {each.run_id: each for each in order}

    found = stored()
    if lacking := [run.name for run in runs if run.id not in found and run.ms1_count > 2]:
        log.info(f"{listed(lacking)} {'has' if len(lacking) == 1 else 'have'} no features yet, so mspire detect runs")
        detect(store, experiment.name, lacking if found else (), workers)
        found = stored()
    return found


def feature_table(
    store: Store, experiments: Sequence[str], runs: Sequence[str] = (), mz: Range = UNBOUNDED, rt_s: Range = UNBOUNDED
) -> Table:
    """Every ingested table, and for a run with none its detected features."""
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        chosen = catalog.find_runs(connection, within, runs)
        members = {each: [run for run in run_facts(connection, each.id) if run.id in chosen] for each in within}
        ingested = [each for each in features.sets_of(connection, chosen) if each.file]
    detected = [found for each in within for found in sets_for(store, each, members[each]).values() if not found.file]
    return features.feature_table(store, ingested + detected, mz, rt_s)
