"""Writes SDRF-Proteomics 1.1: a row for each run and label. What is not known is "not available"."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from mspire_py.formats.psi_terms import enzyme_term
from mspire_py.formats.search_settings import SearchedModification, SearchTolerance
from mspire_py.formats.writer_records import known_modification
from mspire_py.model.masses import C_TERM, N_TERM

Row = dict[str, list[str]]
"""By column. One with several values is repeated."""
UNKNOWN = "not available"
REQUIRED = (
    "source name",
    "characteristics[organism]",
    "characteristics[organism part]",
    "characteristics[biological replicate]",
    "assay name",
    "technology type",
    "comment[proteomics data acquisition method]",
    "comment[label]",
    "comment[instrument]",
    "comment[cleavage agent details]",
    "comment[fraction identifier]",
    "comment[technical replicate]",
    "comment[data file]",
)
_SECTIONS = (
    "source name",
    "characteristics",
    "material type",
    "assay name",
    "technology type",
    "comment",
    "factor value",
)
_TERMINI = {N_TERM: "N-term", C_TERM: "C-term"}


def is_column(name: str) -> bool:
    return name.partition("[")[0] in _SECTIONS and ("[" in name or " " in name) and name != "factor value"


def write(rows: Sequence[Row]) -> Iterator[str]:
    names = dict.fromkeys([*REQUIRED, *(name for row in rows for name in row if row[name])])
    ordered = sorted(names, key=lambda name: _SECTIONS.index(name.partition("[")[0]))
    widths = {name: max(1, *(len(row.get(name, ())) for row in rows)) for name in ordered}
    yield "\t".join(name for name, width in widths.items() for _ in range(width)) + "\n"
    for row in rows:
        cells = (cell for name, width in widths.items() for cell, _ in zip_longest(row.get(name, ()), range(width)))
        yield "\t".join(" ".join((cell or "").split()) or UNKNOWN for cell in cells) + "\n"


def unknown_columns(rows: Sequence[Row]) -> list[str]:
    """The required ones that some row lacks."""
    return [name for name in REQUIRED if not all(row.get(name) for row in rows)]


def enzyme(name: str) -> str:
    return f"NT={known[1]};AC={known[0]}" if (known := enzyme_term(name)) else f"NT={name}"


def tolerance(stated: SearchTolerance) -> str:
    return f"{max(stated.below, stated.above):g} {stated.unit}"


def modification(searched: SearchedModification) -> str:
    site, known = searched.site, known_modification(*searched[:2])
    parts = (
        [f"NT={known.name}", f"AC=UNIMOD:{known.unimod}"]
        if known
        else ["NT=unknown modification", f"MM={searched.shift:.5f}"]
    )
    parts.append("MT=Fixed" if searched.is_fixed else "MT=Variable")
    if site.isupper():
        parts.append(f"TA={site}")
    if terminus := _TERMINI.get(site) or _TERMINI.get(searched.terminus):
        parts.append(f"PP={'Protein' if searched.is_of_protein else 'Any'} {terminus}")
    return ";".join(parts)
