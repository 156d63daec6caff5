"""`mspire transfer --spectra`: names MS/MS spectra that the search missed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints, places_within
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.identifications import Identifications
from mspire_py.model.query_filters import UNBOUNDED
from mspire_py.model.records import PeakBlock
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, percent
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.transfer.inputs import Plan, TransferSettings, plan_transfer
from mspire_py.signals.surveys import gather
from mspire_py.store import spectra
from mspire_py.store.bulk import save_rows
from mspire_py.transfer import ms2 as science
from mspire_py.transfer.error_rate import donor_risks
from mspire_py.transfer.ms2 import Spectra

_MOST_REPLICATES = 2000


class _Library(NamedTuple):
    hit: Identifications
    spectra: Spectra
    run: Ints


def transfer_spectra(scope: Scope, settings: TransferSettings) -> Analysis:
    plan = plan_transfer(scope, settings)
    task = Task(scope, steps.TRANSFER_SPECTRA, settings, [plan.q_values, plan.alignment])
    if stored := task.stored_equal():
        return stored
    remarks = task.remarks
    remarks.note(plan.donor_note)
    library = joined([_identified(plan, run, index) for index, run in enumerate(plan.runs)])
    if not len(library.run):
        raise EstimateWithheldError(
            "no confident hit is linked to a stored MS/MS spectrum, so there is nothing to compare with."
        )
    ion = np.unique(library.hit.ion, return_inverse=True)[1]
    risk = donor_risks(plan.sign * library.hit.score, np.zeros(len(ion)), library.hit.is_decoy, plan.decoy_ratio)
    order = np.argsort(ion, kind="stable")
    twins = np.flatnonzero(np.diff(ion[order]) == 0)
    twins = twins[:: len(twins) // _MOST_REPLICATES + 1]
    within = science.tolerances(take(library.spectra, order[twins]), take(library.spectra, order[twins + 1]))
    explained = science.own_fragments(library.spectra, [each.rpartition("/")[0] for each in library.hit.ion], within[0])
    rows: list[dict[str, Any]] = []
    results = {}
    for run in plan.runs:
        giving = np.array([each is run or (run.name in plan.warps and plan.may_give(each, run)) for each in plan.runs])
        donors = np.flatnonzero(giving[library.run])
        donors = donors[places_within(ion[donors], -risk[donors]) == 1]
        position, found = _spectra_of(plan, run)
        missed = ~np.isin(position, plan.confident(run).position) & ~np.isnan(found.precursor_mz + found.rt_s)
        reach_s = (
            science.SCANS_APART
            * (float(np.ptp(found.rt_s[missed])) if missed.any() else 0)
            / (run.ms1_count or science.SCANS_APART)
        )
        named = science.name_spectra(
            take(found, missed),
            take(library.spectra, donors),
            explained[donors],
            library.hit.is_decoy[donors],
            risk[donors],
            within,
            reach_s,
            plan.decoy_ratio,
            settings.seed,
        )
        hits = library.hit.take(donors[named.donor])
        results[run.id] = {
            "position": position[missed][named.spectrum].astype(int),
            "search_id": hits.search_id.astype(int),
            "psm": hits.psm.astype(int),
        }
        results[run.id] |= {
            "similarity": named.similarity,
            "similarity_without_top": named.without_largest,
            "q_value": named.q_value,
        }
        row = {
            "run": run.name,
            "run_id": run.id,
            "role": "blank" if run.is_blank else "sample",
            "identified": int((~missed).sum()),
            "sought": int(missed.sum()),
        }
        rows.append(row | plan.tally(run, named.q_value, remarks))
    remarks.note(
        f"{counted(sum(row['accepted'] for row in rows), 'more spectrum', 'more spectra')} named at a FIR of "
        f"{percent(settings.threshold)} in each run"
    )
    with plan.record(task, rows) as (connection, analysis):
        for run_id, columns in results.items():
            save_rows(connection, "spectrum_transfers", columns, analysis_id=analysis.id, run_id=run_id)
    return analysis


def _spectra_of(plan: Plan, run: RunFacts) -> tuple[Floats, Spectra]:
    """The position of each MS/MS scan, and its strongest peaks."""
    with plan.store.reading() as connection:
        position, mz, charge, rt_s = spectra.fragment_scans(connection, run.id)

        def in_file_order() -> Iterator[PeakBlock]:
            for block in spectra.blocks_of(connection, run.id, 2, UNBOUNDED):
                yield block._replace(rt_s=np.zeros(len(block.rt_s)))

        peaks = science.padded(gather(in_file_order(), science.PEAKS_KEPT))
    return position, Spectra(mz, charge, plan.warps.get(run.name, Warp.identity())(rt_s), *peaks)


def _identified(plan: Plan, run: RunFacts, index: int) -> _Library:
    hits, (position, found) = plan.confident(run), _spectra_of(plan, run)
    hits = hits.take(np.isin(hits.position, position[~np.isnan(found.precursor_mz + found.rt_s)]))
    order = np.argsort(position)
    chosen = take(found, order[np.searchsorted(position[order], hits.position)])
    return _Library(hits, chosen._replace(charge=hits.charge), np.full(len(hits.ion), index))
