"""The channels of TMT and iTRAQ, from the reporter ions of accepted PSMs. They are never transferred between runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.identifications import Identifications
from mspire_py.model.labels import LABELS, Label, channels_headed, smallest_with
from mspire_py.model.measured_ions import OWN
from mspire_py.model.runs import RunFacts
from mspire_py.model.scores import REPORTERS, reporter_score, score_position
from mspire_py.model.wording import counted, listed, percent
from mspire_py.quant.reporter_values import (
    Impurities,
    are_empty,
    channel_levels,
    corrected,
    labelling_efficiency,
    mixing_matrix,
)
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.channels import Plex, RunChannels
from mspire_py.services.quant.inputs import Sources
from mspire_py.services.quant.labels import no_channels
from mspire_py.services.quant.run_reporters import run_reporters
from mspire_py.services.quant.samples import Sample
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection, Store
from mspire_py.store.hit_details import scores_of
from mspire_py.store.identifications import identifications_of

_PURITY_SCORES = ("Reporter PIF", "Purity", "PIF")
_NO_SAMPLES_NAME = re.compile(r"(Channel )?\d*_?[NC]?|NA")
_LEAST_EFFICIENCY = 0.95
# Of another program's reporters, whose own tolerance is not known.
_USUAL_TOLERANCE = 0.003


@dataclass(frozen=True)
class ReporterSettings:
    max_q: float
    min_purity: float
    impurities: Impurities
    prefers_tables: bool


class _Reported(NamedTuple):
    """The accepted PSMs of a run."""

    hits: Identifications
    heights: Floats
    purity: Floats
    measured_by: str
    tolerance: float = _USUAL_TOLERANCE
    headings: Sequence[str] = ()
    """Of a table's columns. Empty for one that the table lacks."""
    caveat: str | None = None


def isobaric_plexes(
    scope: Scope,
    sources: Sources,
    samples: list[Sample],
    kits: list[Label],
    settings: ReporterSettings,
    remarks: Remarks,
) -> tuple[list[Plex], Label, list[str]]:
    """With the kit, and who measured. Of several possible kits, it is the smallest that has every channel in use."""
    searches = [search for each in scope.experiments for search in each.searches]
    tables = [each.parameters[REPORTERS] for each in searches if REPORTERS in each.parameters]
    headed = {name for each in tables for name in channels_headed(each, _of_families(kits)) or ()}
    widest = (smallest_with(headed, kits) if headed else None) or kits[-1]
    if len({each.family for each in kits}) > 1 and not tables:
        raise no_channels("the runs have isobaric labels of no known kind, which --label would name")
    jobs = (
        partial(
            _of_run,
            scope.store,
            run,
            sources.q_values[each.experiment.name].id,
            [search for search in searches if search.run_id == run.id],
            widest,
            settings,
        )
        for each in samples
        for run in each.runs
    )
    with job_runner(scope.store, scope.workers) as runner:
        results = runner.results(jobs)
        reported = [[next(results) for _ in each.runs] for each in samples]
    plexes = [_plex(*each, widest, settings, remarks) for each in zip(samples, reported, strict=True)]
    if not (plexes := [each for each in plexes if each.measured]):
        raise no_channels(
            f"the runs are labelled with {widest.family}, and no reporter ions of two channels were found"
        )
    in_use = {name for each in plexes for name in each.channels if name not in each.empty}
    kit = smallest_with(in_use, [each for each in kits if each.family == widest.family]) or widest
    for each in (each for each in plexes if each.channels == list(widest.channels)):
        _narrow(each, widest, kit)
    return plexes, kit, sorted({each.measured_by for own in reported for each in own if each.heights.any()})


def _of_families(kits: Sequence[Label]) -> list[Label]:
    return [each for each in LABELS.values() if each.family in {kit.family for kit in kits}]


def _narrow(plex: Plex, widest: Label, kit: Label) -> None:
    names = {name: own for name in widest.channels if (own := kit.channel_called(name))}
    columns = [plex.channels.index(each) for each in names]
    plex.measured = [RunChannels(each.ions, *(values[:, columns] for values in each[1:])) for each in plex.measured]
    plex.headings = {names[each]: own for each, own in plex.headings.items() if each in names}
    plex.channels, plex.empty = list(names.values()), {names[each] for each in plex.empty & names.keys()}


def _of_run(
    store: Store, run: RunFacts, q_values: int, searches: list[StoredSearch], kit: Label, settings: ReporterSettings
) -> _Reported:
    with store.reading() as connection:
        hits = identifications_of(connection, run.id, q_values, settings.max_q).confident(settings.max_q)
        tables = [each for each in searches if REPORTERS in each.parameters and each.id in hits.search_id]
        if tables and (settings.prefers_tables or np.isnan(hits.position).all()):
            return _in_channels_of(kit, _of_tables(connection, hits, tables))
        hits = hits.take(~np.isnan(hits.position))
        # Peptides that share a spectrum share its reporters, which are then neither's.
        _, which, counts = np.unique(hits.position, return_inverse=True, return_counts=True)
        hits = hits.take(counts[which] == 1)
        found = run_reporters(connection, run, kit)
    row_of = dict(zip(found.scans.position.tolist(), range(len(found.purity)), strict=True))
    rows = np.array([row_of.get(each, -1) for each in hits.position.tolist()], int)
    hits, rows = hits.take(rows >= 0), rows[rows >= 0]
    return _Reported(
        hits, np.nan_to_num(found.heights[rows]), found.purity[rows], OWN, found.tolerance, (), found.caveat
    )


def _of_tables(connection: Connection, hits: Identifications, tables: list[StoredSearch]) -> _Reported:
    headings = tables[0].parameters[REPORTERS]
    values = np.full((len(hits.psm), len(headings) + 1), np.nan)
    for search in (each for each in tables if each.parameters[REPORTERS] == headings):
        places = (score_position(name, search.score_names) for name in _PURITY_SCORES)
        purity = next((search.score_names[at] for at in places if at is not None), "")
        own = hits.search_id == search.id
        names = [*map(reporter_score, range(len(headings))), purity]
        values[own] = scores_of(connection, search, names, hits.psm[own].astype(int))
    # Philosopher writes a purity of 0 where it has computed none.
    purities = values[:, -1] if np.nan_to_num(values[:, -1]).any() else np.full(len(values), np.nan)
    return _Reported(hits, np.nan_to_num(values[:, :-1]).clip(0), purities, tables[0].engine or "", headings=headings)


def _in_channels_of(kit: Label, table: _Reported) -> _Reported:
    """As it is, if its columns are of no known channels."""
    names = channels_headed(table.headings, _of_families([kit]))
    if not names or not smallest_with(names, [kit]):
        return table
    columns = [list(kit.channels).index(kit.channel_called(each) or "") for each in names]
    heights, headings = (
        np.zeros((len(table.heights), len(kit.channels))),
        dict(zip(columns, table.headings, strict=True)),
    )
    heights[:, columns] = table.heights
    return table._replace(heights=heights, headings=[headings.get(at, "") for at in range(len(kit.channels))])


def _plex(runs: Sample, reported: list[_Reported], kit: Label, settings: ReporterSettings, remarks: Remarks) -> Plex:
    headings, name = reported[0].headings, runs.name
    is_whole = not headings or len(headings) == len(kit.channels)
    plex = Plex(runs, [], list(kit.channels if is_whole else headings))
    pairs = zip(plex.channels, headings, strict=False)
    plex.headings = {channel: each for channel, each in pairs if not _NO_SAMPLES_NAME.fullmatch(each)}
    impure = 0
    for run, each in zip(runs.runs, reported, strict=True):
        if each.caveat:
            remarks.warn(each.caveat)
        if (
            each.heights.shape[1] != len(plex.channels)
            or not (has_reporters := (each.heights > 0).sum(axis=1) > 1).any()
        ):
            remarks.warn(f"{run.name} has no accepted PSM with the reporter ions of {kit.name}, and gives no values")
            continue
        if np.isnan(each.purity).all() and settings.min_purity:
            remarks.warn(
                "the precursors' purity takes survey scans and isolation windows, so no PSM is left out as impure"
            )
        is_impure = has_reporters & (each.purity < settings.min_purity)
        impure += int(is_impure.sum())
        hits, heights = each.hits.take(has_reporters & ~is_impure), each.heights[has_reporters & ~is_impure]
        if settings.impurities and (each.measured_by == "MaxQuant" or not is_whole):
            remarks.warn(f"the reporters of {each.measured_by} are taken as they are, and are not corrected again")
        elif settings.impurities:
            heights = corrected(heights, mixing_matrix(kit, settings.impurities, each.tolerance))
        ions = list(
            zip(
                hits.peptide,
                (ion.rpartition("/")[0] for ion in hits.ion),
                np.nan_to_num(hits.charge).astype(int).tolist(),
                strict=True,
            )
        )
        plex.measured.append(RunChannels(ions, heights, np.zeros_like(heights), 1.0 * (heights > 0)))
    if not plex.measured:
        return plex
    heights = np.concatenate([each.intensity for each in plex.measured])
    levels, purity = channel_levels(heights), np.concatenate([each.purity for each in reported])
    plex.empty = {each for each, is_empty in zip(plex.channels, are_empty(levels), strict=True) if is_empty}
    efficiency = labelling_efficiency((ion.rpartition("/")[0] for each in reported for ion in each.hits.ion), kit)
    plex.figures = {"psms": len(heights), "impure_psms": impure, "labelling_efficiency": efficiency}
    plex.figures["median_purity"] = None if np.isnan(purity).all() else float(np.nanmedian(purity))
    remarks.note(
        f"{name}: {counted(len(heights), 'PSM')} are used, "
        f"and {impure:,} have a purity under {percent(settings.min_purity)}"
    )
    if efficiency and efficiency < _LEAST_EFFICIENCY:
        remarks.warn(f"only {percent(efficiency)} of the N termini and lysines in {name} carry the label")
    if settings.impurities and (
        lacking := [
            each for each in kit.channels if each not in {*plex.empty, *map(kit.channel_called, settings.impurities)}
        ]
    ):
        remarks.warn(f"the sheet of impurities lacks {listed(lacking, 18)}, which count as pure")
    return plex
