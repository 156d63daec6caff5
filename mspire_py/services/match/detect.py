"""`mspire detect`, and which features stand for a run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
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
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import catalog, features, spectra
from mspire_py.store.bulk import save_rows
from mspire_py.store.engine import Store
from mspire_py.store.features import FeatureSet

_COLUMNS = {"run": str, "features": int, "with_charge": int, "with_fragments": int, "analysis": int}
_REACH_WIDTHS = 2.0
_LEAST_PRECURSOR_PPM = 20


@dataclass(frozen=True)
class DetectSettings:
    runs: Sequence[str] = ()


def detect(scope: Scope, settings: DetectSettings) -> Analysis:
    task = Task(scope, steps.DETECT, settings, partial=bool(settings.runs))
    if stored := task.stored_equal():
        return stored
    store, subject, remarks = scope.store, scope.experiment, task.remarks
    with store.reading() as connection:
        chosen = catalog.find_runs(connection, [subject], settings.runs)
    if not (members := [run for run in subject.runs if run.id in chosen and run.ms1_count > 2]):
        raise EstimateWithheldError(
            f'no run of "{subject.name}" has survey scans to detect features in. Ingest mzML files, or feature tables.'
        )
    with job_runner(store, scope.workers) as runner:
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
    files = [run.spectra_file for run in members if run.spectra_file]
    with task.record({"runs": sorted(settings.runs)}, {"runs": rows}, files) as (connection, analysis):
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


def sets_for(scope: Scope, runs: Sequence[RunFacts]) -> dict[int, FeatureSet]:
    """By run id: its table with the most identities, or the largest; else its features, detected now if need be."""

    def stored() -> dict[int, FeatureSet]:
        with scope.store.reading() as connection:
            every = features.sets_of(connection, [run.id for run in runs])
            every = [each for each in every if each.analysis_id or each.source_file_id in scope.experiment.files]
            tables = Counter(each.run_id for each in every if each.file)
            named = features.identified_counts(connection, [each.id for each in every if tables[each.run_id] > 1])
        order = sorted(
            every,
            key=lambda each: (named.get(each.id, 0), each.feature_count, each.file) if each.file else (-1, each.id, ""),
        )
        return {each.run_id: each for each in order}

    found = stored()
    if lacking := [run.name for run in runs if run.id not in found and run.ms1_count > 2]:
        problem = f"{listed(lacking)} {'has' if len(lacking) == 1 else 'have'} no features yet"
        if scope.store.is_read_only:
            log.warning(f"{problem}. Run mspire detect.")
            return found
        log.info(f"{problem}, so mspire detect runs")
        detect(scope, DetectSettings(lacking if found else ()))
        found = stored()
    return found


def feature_table(scope: Scope, runs: Sequence[str] = (), mz: Range = UNBOUNDED, rt_s: Range = UNBOUNDED) -> Table:
    """Every ingested table, and for a run with none its detected features."""
    within = (scope := scope.or_all()).experiments
    with scope.store.reading() as connection:
        chosen = catalog.find_runs(connection, within, runs)
        ingested = [each for each in features.sets_of(connection, chosen) if each.file]
    standing = (sets_for(scope.of(each.name), [run for run in each.runs if run.id in chosen]) for each in within)
    detected = [found for sets in standing for found in sets.values() if not found.file]
    return features.feature_table(scope.store, ingested + detected, mz, rt_s)
