"""What every kind of sample sheet needs once its rows are read: one name for each run, condition and sample."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mspire_py.formats.source import Source
from mspire_py.model.names import name_with_folder
from mspire_py.model.records import Sample
from mspire_py.model.wording import listed

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?")
_FRACTION_IN_NAME = re.compile(r"(?<![a-z])(?:f|fr|frac|fraction)[ _-]?\d+", re.IGNORECASE)


class SheetRow(NamedTuple):
    line: int
    path: str
    """The run's file, as the sheet writes it."""
    sample: Sample
    sample_name: str | None = None
    channel: str | None = None
    plex: str | None = None


def plain_number(text: str | None) -> str | None:
    """A spreadsheet turns 1 into 1.0, and a person into 01."""
    found = _WHOLE_NUMBER.fullmatch(text or "")
    return found[1] if found else text


def samples_of(source: Source, rows: Sequence[SheetRow], *, shared_means_fractions: bool) -> list[Sample]:
    """FragPipe adds up the runs of one sample. In another sheet they may as well be repeated injections."""
    samples = with_one_spelling(source, with_distinct_runs(source, rows))
    if any(each.fraction is not None for each in samples):
        return samples
    members: dict[str, list[int]] = {}
    for at, row in enumerate(rows):
        members.setdefault(row.sample_name or "", []).append(at)
    shared = {name: own for name, own in members.items() if name and len(own) > 1}
    named_so = all(_FRACTION_IN_NAME.search(samples[at].run) for own in shared.values() for at in own)
    alike = all(len({samples[at].condition for at in own}) == 1 for own in shared.values())
    if shared and alike and (shared_means_fractions or named_so):
        source.warn(
            f"the runs that share a sample ({listed(shared, 4)}) are taken as its fractions, and added up. If they "
            "are repeated injections, give a sheet of your own"
        )
        return _as_fractions(samples, shared)
    return samples


def with_distinct_runs(source: Source, rows: Sequence[SheetRow]) -> list[Sample]:
    """Files of one name in different folders are named as ingest names their runs."""
    paths: dict[str, set[str]] = {}
    for row in rows:
        paths.setdefault(row.sample.run, set()).add(row.path)
    samples, lines = [], dict[str, int]()
    for line, path, sample, *_ in rows:
        run = name_with_folder(sample.run, path, others) if (others := paths[sample.run] - {path}) else sample.run
        if run in lines:
            cause = f'the run "{sample.run}" is also on line {lines[run]}'
            raise source.error(f"line {line}", cause, "Correct the sheet.")
        lines[run] = line
        samples.append(sample._replace(run=run))
    return samples


def _spelling_key(condition: str) -> str:
    return " ".join(str(plain_number(condition)).casefold().split())


def with_one_spelling(source: Source, samples: list[Sample]) -> list[Sample]:
    """A lone "wt" among several "WT" is a slip. The genotypes AA, Aa and aa are not."""
    counts = Counter(each.condition for each in samples if each.condition)
    usual: dict[str, str] = {}
    meant, spellings = {}, Counter(map(_spelling_key, counts))
    for condition, count in counts.most_common():
        other = usual.setdefault(_spelling_key(condition), condition)
        if other == condition:
            continue
        own, theirs = (
            {(each.replicate, each.fraction) for each in samples if each.condition == name and each.replicate}
            for name in (condition, other)
        )
        if plain_number(condition) == plain_number(other):
            meant[condition] = other
        elif count == 1 < counts[other] and spellings[_spelling_key(other)] == 2 and own.isdisjoint(theirs):
            meant[condition] = other
            source.warn(f'the condition "{condition}" is taken as a slip for "{other}"')
        else:
            source.warn(f'the conditions "{other}" and "{condition}" differ only in case or spacing, and count as two')
    return [each._replace(condition=meant.get(each.condition or "", each.condition)) for each in samples]


def _as_fractions(samples: list[Sample], shared: dict[str, list[int]]) -> list[Sample]:
    # Fractions are added up by condition and replicate, so those must tell the samples apart.
    keys = [{(samples[at].condition, samples[at].replicate) for at in own} for own in shared.values()]
    by_design = all(len(each) == 1 for each in keys) and len(set().union(*keys)) == len(keys)
    fractions = {at for own in shared.values() for at in own}
    single = {(each.condition, each.replicate) for at, each in enumerate(samples) if at not in fractions}
    by_design = by_design and single.isdisjoint(set().union(*keys))
    samples = list(samples)
    for name, own in shared.items():
        for at, fraction in zip(own, fraction_numbers([samples[at].run for at in own]), strict=True):
            samples[at] = samples[at]._replace(
                fraction=fraction, replicate=samples[at].replicate if by_design else name
            )
    return samples


def fraction_numbers(runs: list[str]) -> list[int]:
    """From names such as liver_F03, so that a sample may lack one; else their order."""
    marked = [_FRACTION_IN_NAME.findall(run) for run in runs]
    stated = [int(re.sub(r"\D", "", each[-1])[-6:]) for each in marked if each]
    if len(set(stated)) == len(runs):
        return stated
    order = sorted(runs, key=lambda run: re.sub(r"\d+", lambda digits: digits[0].zfill(20), run))
    return [order.index(run) + 1 for run in runs]
