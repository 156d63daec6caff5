"""Settles which tag marks a file's decoys, and says what was found."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from mspire_py.formats.source import Source
from mspire_py.model.tags import DecoyTag, detect_decoy_tags, users_tag


@dataclass(frozen=True)
class Reading:
    """What the user may say about how to read files."""

    run: str | None = None
    decoy_tag: str | None = None
    contaminant_tag: str | None = None
    stored_tags: tuple[str, ...] = ()
    """Those of the FASTA files in the store, which are looked for too."""


def settle_tag(
    source: Source, accessions: Collection[str], wanted: str | None, declared: Iterable[str] = ()
) -> tuple[DecoyTag, str] | None:
    """The tag, and its spelling in the file; None if nothing is marked."""
    if wanted and any(map((tag := users_tag(wanted, accessions)).marks, accessions)):
        return _announced(source, tag, accessions)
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
    return _announced(source, found[0][0], accessions) if found else None


def _announced(source: Source, tag: DecoyTag, accessions: Collection[str]) -> tuple[DecoyTag, str]:
    marked = tag.marked(accessions)
    text, place = tag.as_written(marked[0])
    source.notes.append(f'decoys have the {place} "{text}" ({len(marked):,} of {len(accessions):,} proteins)')
    return tag, text
