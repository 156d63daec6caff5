"""Makes a sample of each channel of each plex, and one matrix of them all."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.records import REFERENCE, Channel
from mspire_py.model.wording import listed
from mspire_py.quant import lfq
from mspire_py.quant.levels import Ion, RunIon
from mspire_py.quant.plexes import Plexes
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.quant.loading import Normalised
from mspire_py.services.quant.matrix import IonMatrix
from mspire_py.services.quant.samples import Sample
from mspire_py.store.experiment_data import ExperimentData


class RunChannels(NamedTuple):
    """A row for each PSM or peak, and a column for each channel."""

    ions: list[RunIon]
    intensity: Floats
    transferred: Floats
    """The part of it that rests on a transfer."""
    psms: Floats


@dataclass
class Plex:
    runs: Sample
    """One run, or its fractions."""
    measured: list[RunChannels]
    channels: list[str]
    empty: set[str] = field(default_factory=set)
    """The channels that show no sample."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """By channel, the name that a program's table gives its sample."""
    figures: dict[str, Any] = field(default_factory=dict)


def _described(
    plex: Plex, data: ExperimentData, named: Callable[[str], str | None], remarks: Remarks
) -> dict[str, Channel]:
    """By channel, those that hold a sample."""
    row, name = data.design.get(plex.runs.runs[0].name), plex.runs.name
    if not row or not row.channels:
        if row and row.condition:
            remarks.warn("the sheet's conditions are not used, since they are of whole runs. Give it a column channel")
        if plex.empty:
            remarks.warn(f"these channels of {name} are empty, and are left out: {listed(sorted(plex.empty), 18)}")
        used = (each for each in plex.channels if each not in plex.empty)
        return {each: Channel(each, plex.headings.get(each), None, None, "sample", {}) for each in used}
    by_heading = {heading: each for each, heading in plex.headings.items()}
    found = {by_heading.get(each.sample or "") or named(each.name) or each.name: each for each in row.channels}
    if unknown := [each for each in found if each not in plex.channels]:
        remarks.warn(
            f"{name} has no channel {listed(unknown)}, which the sheet names. It has {listed(plex.channels, 18)}"
        )
    found = {each: found[each] for each in plex.channels if each in found and found[each].role != "blank"}
    if stray := [each for each in plex.channels if each not in found and each not in plex.empty]:
        remarks.warn(f"these channels of {name} have signal, but no sample in the sheet: {listed(stray, 18)}")
    for each in sorted(plex.empty & found.keys()):
        remarks.warn(
            f"the channel {each} of {name} is nearly empty, though the sheet gives it a sample. It is not scaled up",
            Code.LIKELY_BLANK,
        )
    return found


def channel_matrix(
    plexes: Sequence[Plex],
    experiments: Sequence[ExperimentData],
    named: Callable[[str], str | None],
    protein_of: Callable[[str], str | None],
    normalise: bool,
    remarks: Remarks,
) -> IonMatrix:
    """`named` gives the channel that a sheet's name for one means. The PSMs and fractions of a plex add up."""
    data = {each.name: each for each in experiments}
    described = [_described(each, data[each.runs.experiment.name], named, remarks) for each in plexes]
    samples = [
        replace(plex.runs, channel=each, plex=plex.runs.name, name=name)
        for plex, own in zip(plexes, described, strict=True)
        for name, each in own.items()
    ]
    channel_names, taken = (
        [each.name for each in samples],
        Counter(each.channel.sample for each in samples if each.channel),
    )
    for each in samples:
        given = each.channel and each.channel.sample
        each.name = given if given and taken[given] == 1 else f"{each.plex}_{each.name}"

    numbers: dict[Ion, int] = {}
    rows = [
        [
            np.array(
                [
                    numbers.setdefault((protein, *ion[1:]), len(numbers)) if (protein := protein_of(ion[0])) else -1
                    for ion in run.ions
                ],
                int,
            )
            for run in plex.measured
        ]
        for plex in plexes
    ]
    layers, first = np.zeros((4, len(numbers), len(samples))), 0
    for plex, own, of_runs in zip(plexes, described, rows, strict=True):
        columns = [plex.channels.index(each) for each in own]
        for run, row in zip(plex.measured, of_runs, strict=True):
            for layer, values in zip(layers, run[1:], strict=False):
                np.add.at(layer[:, first : first + len(own)], row[row >= 0], values[row >= 0][:, columns])
        first += len(own)
    ions = sorted(ion for ion, row in numbers.items() if layers[:3, row].any())
    layers = layers[:, [numbers[ion] for ion in ions]]

    plex_of = np.repeat(np.arange(len(plexes)), list(map(len, described)))
    grouped = Plexes(
        plex_of, np.array([bool(each.channel and each.channel.role == REFERENCE) for each in samples], bool)
    )
    is_empty = np.array([name in plex.empty for plex, own in zip(plexes, described, strict=True) for name in own], bool)
    _remark_on_joining(grouped, remarks)
    summary = {"plexes": [{"plex": each.runs.name, "empty": sorted(each.empty)} | each.figures for each in plexes]}
    summary |= {"channels": channel_names, "is_bridged": grouped.are_bridged}  # type: ignore[dict-item]
    return IonMatrix(samples, ions, layers, _normalised(layers[0], grouped, is_empty, normalise), grouped, summary)


def _remark_on_joining(plexes: Plexes, remarks: Remarks) -> None:
    if plexes.are_bridged:
        remarks.note("the plexes are joined by their reference channels")
    elif len(plexes.members) > 1 and plexes.is_reference.any():
        remarks.warn("only some plexes have a reference channel, so they are not joined. Compare values within a plex")
    elif len(plexes.members) > 1:
        remarks.note("the plexes have no reference channel, so compare values within a plex, as differential does")


def _normalised(area: Floats, plexes: Plexes, is_empty: Bools, normalise: bool) -> Normalised:
    with np.errstate(divide="ignore"):
        logs = np.where(area > 0, np.log(area), np.nan)
    loadings = np.where(is_empty, np.nan, 0)
    for own in (each[~is_empty[each]] for each in plexes.members if normalise):
        loadings[own] = lfq.loadings(logs[:, own]) if len(own) > 1 else 0
    return Normalised(logs - np.nan_to_num(loadings), loadings, is_empty)
