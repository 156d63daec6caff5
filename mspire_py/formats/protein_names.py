"""Proteins as search results and FASTA files name them."""

import re

from mspire_py.model.tags import has_decoy_tag

# X! Tandem ends the whole header of a reversed protein with ":reversed", and leaves its accession as it is. Others do
# the like. The word must be set off, since "Decoy receptor 3" is a protein.
_IN_DESCRIPTION = re.compile(
    r"^\W*(REVERSED|DECOY|SHUFFLED|[Rr]eversed)\b|\b(REVERSED|DECOY|SHUFFLED|[Rr]eversed)\W*$"
    r"|(?i:^\W*(decoy|shuffled) ?[:)\]|]|[:(\[|] ?(decoy|shuffled)\W*$)"
)
_SUFFIXES = {"reversed": ":reversed", "decoy": "_DECOY", "shuffled": "_shuffled"}
_PYTHON_LIST = re.compile(r"\[(['\"]).*\1\]")


def named_protein(header: str) -> tuple[str, str | None]:
    """The accession and the description in a FASTA header."""
    accession, _, description = header.strip().lstrip(">").partition(" ")
    return tagged(accession, description), description.strip() or None


def tagged(accession: str, description: str | None) -> str:
    """A decoy tag that starts or ends the description moves to the accession, which would else be its target's too."""
    text = (description or "").lower()
    # The test of the words alone is far quicker, and nearly always settles it.
    found = any(map(text.__contains__, _SUFFIXES)) and _IN_DESCRIPTION.search(description or "")
    if not found or has_decoy_tag(accession):
        return accession
    return accession + _SUFFIXES[next(filter(None, found.groups())).lower()]


def protein_list(cell: str) -> dict[str, str | None]:
    """Descriptions by accession, from proteins joined by tabs, semicolons or commas. A description may hold commas."""
    if _PYTHON_LIST.fullmatch(cell):  # As MS2Rescore writes them.
        cell = re.sub(r"['\"], ?['\"]", ";", cell[2:-2])
    headers: list[str] = []
    for part in re.split(r"[\t;]", cell):
        names = [each.strip() for each in part.split(",")]
        headers += [part] if any(" " in each for each in names) else names
    return dict(named_protein(each) for each in headers if each.strip())
