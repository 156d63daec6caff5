"""`mspire export sdrf`: what the store knows of each sample and run. Nothing is made up."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from mspire_py.formats import sdrf_writer
from mspire_py.formats.sdrf_writer import Row
from mspire_py.formats.search_settings import SearchedModification, digestion, searched_modifications, tolerances
from mspire_py.formats.writer_records import Outgoing
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.labels import FAMILIES, HEAVY_CHANNELS
from mspire_py.model.names import base_name, without_compression
from mspire_py.model.records import Channel, Sample
from mspire_py.model.run_kinds import DIA, is_label
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import listed
from mspire_py.services.differential.inputs import runs_of
from mspire_py.services.differential.study import subject_column
from mspire_py.services.export.files import File, write_files
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import log, without_repeats
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import export_records
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData

_SOURCE, _LABEL, _FRACTION = "source name", "comment[label]", "comment[fraction identifier]"
_REPLICATE, _FACTOR = "characteristics[biological replicate]", "factor value[condition]"
_REPEATED = "comment[modification parameters]", "comment[cleavage agent details]"
_SAMPLE_TYPES = {"reference": "reference", "blank": "empty"}


@without_repeats()
def export_sdrf(scope: Scope, out: Path | None) -> list[Path]:
    rows = sdrf_rows(scope)
    written = write_files(scope.store, [File(scope.experiment.name, partial(sdrf_writer.write, rows))], "sdrf", out, "")
    if unknown := sdrf_writer.unknown_columns(rows):
        log.warning(f'fill in what says "{sdrf_writer.UNKNOWN}" in {listed(unknown, len(unknown))}')
    return written


def sdrf_rows(scope: Scope, peak_suffix: str | None = None) -> list[Row]:
    """What an ingested SDRF said stands. `peak_suffix` is that of the peak files, if they are written afresh."""
    data = scope.experiment
    # A sheet may name runs that were never stored. They are described only if it is all that there is.
    if not (runs := data.runs or [_from_sheet_alone(each) for each in data.design.values()]):
        raise MspireError(f'"{data.name}" has no runs to describe.')
    measured, rows = _measured_channels(scope), []
    with scope.store.reading() as connection:
        for run in runs:
            row, of_run = data.design.get(run.name), _of_run(connection, data, run, peak_suffix)
            whole = Channel(
                "",
                None,
                run.condition,
                run.replicate,
                "blank" if run.is_blank else "sample",
                row.attributes if row else {},
            )
            own = measured.get(run.name, {})
            # A sheet may only number the channels, and SDRF wants their reporters.
            channels = [each._replace(name=own.get(each.name, each).name) for each in (row.channels if row else ())]
            rows += [of_run | _of_sample(run, each) for each in channels or own.values() or [whole]]
    _number_replicates(rows)
    return rows


def _from_sheet_alone(row: Sample) -> RunFacts:
    design = row.condition, row.replicate, row.fraction, row.transfer_group, row.role == "blank"
    return RunFacts(0, row.run, 0, False, *design, None, frozenset(), frozenset())


def _measured_channels(scope: Scope) -> dict[str, dict[str, Channel]]:
    """By run, and by what a sheet calls them."""
    quantities, found = current(scope.of(scope.experiment.name), roles.QUANTITIES), dict[str, dict[str, Channel]]()
    samples = [each for each in quantities.summary["samples"] if "channel" in each] if quantities else []
    for each, runs in zip(samples, runs_of(scope.of(scope.experiment.name), samples), strict=True):
        for run in runs:
            channel = Channel(each["channel"], each["run"], None, None, "sample", {})
            found.setdefault(run.name, {})[each["in_sheet"]] = channel
    return found


def _one(values: Iterable[str | None]) -> list[str]:
    """The value, if the searches agree on it."""
    distinct = set(filter(None, values))
    return list(distinct) if len(distinct) == 1 else []


def _of_run(connection: Connection, data: ExperimentData, run: RunFacts, peak_suffix: str | None) -> Row:
    searches = [each for each in data.searches if each.run_id == run.id]
    found = {"assay name": [run.name], "technology type": ["proteomic profiling by mass spectrometry"]}
    found |= {
        _FRACTION: [str(run.fraction or 1)],
        "comment[data file]": [run.name],
        "comment[sdrf version]": ["v1.1.0"],
    }
    if run.spectra_file:
        name = without_compression(base_name(data.files[run.spectra_file].name))
        found["comment[data file]"] = [run.name + (peak_suffix or Path(name).suffix)]
        instrument = export_records.acquisition_of(connection, run.id).instrument
        found["comment[instrument]"] = [f"NT={instrument}"] if instrument else []
        found["comment[dissociation method]"] = _one(export_records.dissociation_methods(connection, run.id))
    if DIA in run.kinds or (run.spectra_file and searches):
        method = "independent" if DIA in run.kinds else "dependent"
        found["comment[proteomics data acquisition method]"] = [f"data-{method} acquisition"]
    found["comment[cleavage agent details]"] = _one(
        sdrf_writer.enzyme(enzyme) for each in searches if (enzyme := digestion(each.enzyme, each.parameters).enzyme)
    )
    searched = (own for each in searches for own in _modifications(connection, each) if own.site)
    found["comment[modification parameters]"] = list(dict.fromkeys(map(sdrf_writer.modification, searched)))
    stated = [tolerances(each.parameters) for each in searches]
    for at, kind in enumerate(("precursor", "fragment")):
        found[f"comment[{kind} mass tolerance]"] = _one(
            sdrf_writer.tolerance(own) for each in stated if (own := each[at])
        )
    return found


def _modifications(connection: Connection, search: StoredSearch) -> list[SearchedModification]:
    forms = partial(export_records.peptidoforms, connection, search.id)
    return searched_modifications(
        Outgoing(export_records.search_record(connection, search, None), list, forms, log.warning)
    )


def _of_sample(run: RunFacts, channel: Channel) -> Row:
    stated = {name.lower().replace(" [", "["): value for name, value in channel.attributes.items()}
    column, is_numbered = subject_column([stated | {"replicate": channel.replicate or ""}])
    # An SDRF has said all that it knows of its subjects.
    subject = None if _SOURCE in stated else stated.get(column) or channel.replicate
    if subject and is_numbered and channel.name:  # The numbers start afresh in each plex.
        subject = f"{run.replicate or run.name} {subject}"
    # Runs of one subject and condition are repeated injections of one sample.
    name = (
        " ".join(filter(None, (channel.condition, subject))) if subject else f"{run.sample or run.name} {channel.name}"
    )
    found = {_SOURCE: [channel.sample or name.strip()], _LABEL: _label(run, channel.name)}
    found[_REPLICATE] = ["pooled"] if channel.role == "reference" else [subject] if subject else []
    if subject and not is_numbered:
        found["characteristics[individual]"] = [subject]
    if channel.role in _SAMPLE_TYPES:
        found["characteristics[sample type]"] = [_SAMPLE_TYPES[channel.role]]
    if not any(each.startswith("factor value[") for each in stated):
        found[_FACTOR] = [channel.condition] if channel.condition else []
    return found | dict(_as_columns(stated, column if subject else ""))


def _as_columns(stated: dict[str, str], subject: str) -> Iterator[tuple[str, list[str]]]:
    for name, value in stated.items():
        if sdrf_writer.is_column(name):
            yield name, value.split("; ") if name in _REPEATED else [value]
        elif name not in (subject, "sample"):
            yield f"characteristics[{name.replace('[', ' ').replace(']', '').replace('_', ' ')}]", [value]


def _label(run: RunFacts, channel: str) -> list[str]:
    kinds = sorted(filter(is_label, run.kinds))
    if not channel:
        # Only a run's peptides show that it has no label.
        return ["label free sample"] if not kinds and (run.has_hits or run.ion_files) else []
    if channel in HEAVY_CHANNELS:
        return [f"{kinds[0] if len(kinds) == 1 else ''} {channel}".strip()]
    is_itraq = "iTRAQ" in kinds or (FAMILIES.isdisjoint(kinds) and "113" <= channel[:3] <= "121" and len(channel) == 3)
    return [("ITRAQ" if is_itraq else "TMT") + channel if len(channel) >= 3 else channel]


def _number_replicates(rows: list[Row]) -> None:
    """SDRF takes numbers, where a sheet may have names."""
    names = dict.fromkeys(each for row in rows for each in row[_REPLICATE] if each != "pooled")
    numbers = {} if all(map(str.isdecimal, names)) else {name: str(at) for at, name in enumerate(names, 1)}
    injections = Counter[tuple[str, ...]]()
    for row in rows:
        row[_REPLICATE] = [numbers.get(each, each) for each in row[_REPLICATE]]
        injections[key := (*row[_SOURCE], *row[_FRACTION])] += 1
        row.setdefault("comment[technical replicate]", [str(injections[key])])
