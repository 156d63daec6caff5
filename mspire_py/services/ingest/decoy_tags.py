"""Settles which tag marks a file's decoys, and says what was found."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mspire_py.formats.source import Source
from mspire_py.model.tags import DecoyTag, described_as_decoys, detect_decoy_tags, is_contaminant, users_tag


@dataclass(frozen=True)
class Reading:
    """What the user may say about how to read files."""

    run: str | None = None
    decoy_tag: str | None = None
    contaminant_tag: str | None = None
    mapping: Path | None = None
    """A TOML file that says what a table's columns are."""
    stored_tags: tuple[str, ...] = ()
    """Those of the FASTA files in the store, which are looked for too."""


class Decoys(NamedTuple):
    tag: str | None
    """As the file spells it; None if nothing is marked."""
    targets: dict[str, str | None]
    """By the accession of each decoy: the protein that it was made from, if its name tells."""


def find_decoys(
    source: Source,
    accessions: Collection[str],
    descriptions: Mapping[str, str],
    wanted: str | None,
    declared: Collection[str] = (),
) -> Decoys:
    if wanted and any(map((tag := users_tag(wanted, accessions)).marks, accessions)):
        return _by_accession(source, tag, accessions)
    if wanted and (marked := [name for name, text in descriptions.items() if DecoyTag(wanted).marks(text)]):
        return _by_description(source, wanted, marked, len(accessions))
    found = detect_decoy_tags(accessions, declared)
    if wanted and found:
        other = found[0][0].as_written(min(found[0][0].marked(accessions)))[0]
        cause = f'none of its {len(accessions):,} proteins carries the tag "{wanted}"'
        raise source.error(None, cause, f'{found[0][1]:,} carry "{other}"; pass --decoy-tag {other} to use those.')
    if wanted:
        source.notes.append(f'none of its {len(accessions):,} proteins carries the tag "{wanted}"')
    for tag, count in found[1:]:
        example = min(name for name in tag.marked(accessions) if not found[0][0].marks(name))
        source.warn(f"{count:,} proteins such as {example} look like decoys of another tag, and count as targets")
    if found:
        return _by_accession(source, found[0][0], accessions)
    described = None if wanted else described_as_decoys(descriptions, len(accessions))
    return _by_description(source, *described, len(accessions)) if described else Decoys(None, {})


def _by_accession(source: Source, tag: DecoyTag, accessions: Collection[str]) -> Decoys:
    marked = tag.marked(accessions)
    text, place = tag.as_written(marked[0])
    source.notes.append(f'decoys have the {place} "{text}" ({len(marked):,} of {len(accessions):,} proteins)')
    return Decoys(text, {name: tag.target_of(name) for name in marked})


def _by_description(source: Source, word: str, marked: list[str], count: int) -> Decoys:
    source.notes.append(f'decoys have "{word}" in their description ({len(marked):,} of {count:,} proteins)')
    return Decoys(word, dict.fromkeys(marked))


class Marks:
    """Which of a file's proteins are decoys, and which contaminants."""

    def __init__(
        self,
        source: Source,
        accessions: Collection[str],
        descriptions: Mapping[str, str],
        reading: Reading,
        declared_tags: Collection[str] = (),
        flagged_contaminants: Collection[str] = (),
    ) -> None:
        declared = [*declared_tags, *reading.stored_tags]
        self.tag, self.targets = find_decoys(source, accessions, descriptions, reading.decoy_tag, declared)
        tagged = {name for name in accessions if is_contaminant(name, reading.contaminant_tag)}
        self.contaminants = tagged | set(() if reading.contaminant_tag else flagged_contaminants)
        self._overrides_flags = bool(reading.decoy_tag and self.targets)

    def is_decoy(self, proteins: tuple[str, ...], flag: bool | None) -> bool:
        if flag is not None and not (self._overrides_flags and proteins):
            return flag
        return bool(proteins) and all(map(self.targets.__contains__, proteins))
