"""Gathers the rows of a sheet that has one for each run and channel."""

import re
from collections import Counter
from collections.abc import Sequence

from mspire_py.formats.fragpipe_manifest import files_by_experiment
from mspire_py.formats.sheet_rows import SheetRow, fraction_numbers, with_distinct_runs, with_one_spelling
from mspire_py.formats.source import Source
from mspire_py.model.labels import channel_name
from mspire_py.model.names import run_name
from mspire_py.model.records import REFERENCE, Channel, Sample
from mspire_py.model.wording import listed

PLEX = "plex"
# MSstatsTMT calls the conditions of these channels Norm and Empty.
_ROLE_OF = dict.fromkeys(("norm", "reference", "bridge", "pool", "pooled"), REFERENCE) | {"empty": "blank"}
_MOST_REFERENCES = 2


def with_runs_of_plexes(source: Source, rows: Sequence[SheetRow]) -> list[SheetRow]:
    """For a sheet that names plexes and no runs, as FragPipe's does. Its manifest has each plex's fractions."""
    files, found = files_by_experiment(source.path.parent), []
    for row in rows:
        if not (paths := files.get(row.plex or "") or ([row.plex] if row.plex and not files else [])):
            cause = f'the manifest beside it has no experiment "{row.plex}"' if row.plex else "it names no runs"
            raise source.error(f"line {row.line}", cause, "Add a column run, with a row for each run and channel.")
        runs = list(map(run_name, paths))
        # FragPipe makes a condition of a part of the sample's name, which by default is the plex and the channel.
        condition = None if row.sample_name == f"{row.plex}_{row.channel}" else row.sample.condition
        for path, run, fraction in zip(paths, runs, fraction_numbers(runs), strict=True):
            sample = row.sample._replace(run=run, condition=condition, fraction=fraction if len(runs) > 1 else None)
            found.append(row._replace(path=path, sample=sample))
    return found


def runs_with_channels(source: Source, rows: Sequence[SheetRow]) -> list[Sample]:
    """Runs whose channels hold the same named samples are of one plex, unless the sheet names the plexes."""
    by_path: dict[str, list[SheetRow]] = {}
    for row, spelt in zip(rows, with_one_spelling(source, [row.sample for row in rows]), strict=True):
        by_path.setdefault(row.path, []).append(row._replace(sample=spelt))
    runs = with_distinct_runs(source, [own[0] for own in by_path.values()])
    found, plex_of, channels_of = [], dict[tuple[object, ...], str](), dict[str, list[tuple[object, ...]]]()
    for run, own in zip(runs, by_path.values(), strict=True):
        if len(own) == 1 and not own[0].channel:
            found.append(run)
            continue
        channels = _channels(source, own)
        held: list[tuple[object, ...]] = [each[:4] for each in channels]
        is_named = any(each.sample or each.replicate for each in channels)
        plex = own[0].plex or (plex_of.setdefault(tuple(held), f"{PLEX}{len(plex_of) + 1}") if is_named else None)
        if plex is None and run.fraction is not None:
            cause = "its runs have fractions, and nothing says which are of one plex"
            raise source.error(f"line {own[0].line}", cause, "Add a column plex, or name the samples.")
        if plex and channels_of.setdefault(plex, held) != held:
            cause = f"{run.run} has other samples than the other runs of the plex {plex}"
            raise source.error(f"line {own[0].line}", cause, "Correct the sheet.")
        shared = dict(set.intersection(*({*each.attributes.items()} for each in channels)))
        attributes = dict(sorted(shared.items())) | _kit(own)
        found.append(Sample(run.run, None, plex, run.fraction, run.transfer_group, "sample", attributes, channels))
    repeats = Counter((each.replicate, each.fraction) for each in found if each.channels)
    if repeated := [each.run for each in found if each.replicate and repeats[each.replicate, each.fraction] > 1]:
        source.warn(
            f"{listed(repeated, 4)} have the same samples and fraction, so they count as repeated injections of one "
            "mixture. If they are not, tell them apart in a column plex or fraction"
        )
    return found


def _kit(rows: Sequence[SheetRow]) -> dict[str, str]:
    """SDRF's labels name the family, for a run whose search does not show it."""
    labels = [
        value for row in rows for name, value in row.sample.attributes.items() if name.lower() == "comment[label]"
    ]
    return {"comment[label]": "; ".join(labels)} if labels else {}


def _channels(source: Source, rows: Sequence[SheetRow]) -> tuple[Channel, ...]:
    found: dict[str, Channel] = {}
    for row in rows:
        own = row.sample
        try:
            if (name := channel_name(row.channel or "")) in found:
                raise ValueError(f"{own.run} has the channel {name} twice")
            if (own.fraction, row.plex) != (rows[0].sample.fraction, rows[0].plex):
                raise ValueError(f"the rows of {own.run} differ in their fraction or plex")
        except ValueError as error:
            raise source.error(f"line {row.line}", str(error), "Correct the sheet.") from None
        role = own.role if own.role != "sample" else _role_by_condition(own.condition, rows)
        found[name] = Channel(name, row.sample_name or None, own.condition, own.replicate, role, own.attributes)
    return tuple(sorted(found.values()))


def _role_by_condition(condition: str | None, rows: Sequence[SheetRow]) -> str:
    """Normal tissue may be called Norm too, and an empty vector Empty. Those have replicates."""
    role = _ROLE_OF.get(re.sub(r"\W", "", condition or "").lower(), "sample")
    alike = [row.sample.replicate for row in rows if row.sample.condition == condition]
    if role == REFERENCE:
        return role if len(alike) <= _MOST_REFERENCES or (any(alike) and len(set(alike)) == 1) else "sample"
    return role if len(set(alike)) == 1 else "sample"
