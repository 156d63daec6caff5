"""Proteins as search results and FASTA files name them."""

import re

# X! Tandem ends the whole header of a reversed protein with this, and leaves its accession as it is.
_REVERSED = ":reversed"
_PYTHON_LIST = re.compile(r"\[(['\"]).*\1\]")


def named_protein(header: str) -> tuple[str, str | None]:
    """The accession and the description in a FASTA header."""
    accession, _, description = header.strip().lstrip(">").partition(" ")
    return tagged(accession, description), description.strip() or None


def tagged(accession: str, description: str | None) -> str:
    """A decoy tag that ends the description moves to the accession, which would else be its target's too."""
    is_reversed = description and description.rstrip().endswith(_REVERSED) and not accession.endswith(_REVERSED)
    return accession + _REVERSED if is_reversed else accession


def protein_list(cell: str) -> dict[str, str | None]:
    """Descriptions by accession, from proteins joined by tabs, semicolons or commas. A description may hold commas."""
    if _PYTHON_LIST.fullmatch(cell):  # As MS2Rescore writes them.
        cell = re.sub(r"['\"], ?['\"]", ";", cell[2:-2])
    headers: list[str] = []
    for part in re.split(r"[\t;]", cell):
        names = [each.strip() for each in part.split(",")]
        headers += [part] if any(" " in each for each in names) else names
    return dict(named_protein(each) for each in headers if each.strip())
