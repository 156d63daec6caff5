"""Plain lists of proteins and of peptides."""

import re
from collections.abc import Collection, Iterator

from mspire_py.formats.delimited import MOST_TITLE_LINES, Row, column_key, is_total, loose_rows
from mspire_py.formats.source import Source
from mspire_py.model.records import Annotation

_ID_HEADERS = {"protein", "proteins", "id", "ids", "protein_id", "accession", "entry", "orf", "gene", "name"}


def _below_header(source: Source, names: Collection[str]) -> list[Row]:
    """From the named column on; all of it if there is no header."""
    rows = [(number, cells) for number, cells in loose_rows(source) if not cells[0].startswith("#")]
    for at, (_, cells) in reversed(list(enumerate(rows[:MOST_TITLE_LINES]))):
        if named := [place for place, cell in enumerate(cells) if column_key(cell) in names]:
            return [(number, cells[named[0] :] or [""]) for number, cells in rows[at + 1 :]]
    return rows


def read_ids(source: Source) -> Iterator[Annotation]:
    """An id on each line, perhaps with a number of segments."""
    counted = None
    for number, row in _below_header(source, _ID_HEADERS):
        name, *rest = re.split(r"[\s,;]+", " ".join(row).strip(" ,;"))
        if is_total(name):
            source.warn("a total is no protein, and is left out", f"line {number}")
            continue
        if len(rest) > 1 or not all(re.fullmatch(r"[0-9]{1,6}(\.0*)?", cell) for cell in rest) or name[:1] in "<>":
            remedy = "A list has one id on each line. Phobius, TMHMM, DeepTMHMM and TopPred files are read as they are."
            raise source.error(f"line {number}", f'"{" ".join(row)[:40]}" is not an id', remedy)
        if counted is not None and counted != bool(rest):
            raise source.error(
                f"line {number}", "some ids have a number and some do not", "Give one for each, or for none."
            )
        counted = bool(rest)
        yield Annotation(name, int(float(rest[0])) if counted else 1)


def read_peptides(source: Source) -> set[str]:
    """One on each line, or a table's column called peptide or sequence."""
    rows = _below_header(source, ("peptide", "sequence"))
    if odd := next((number for number, cells in rows if not cells[0].isalpha()), None):
        raise source.error(f"line {odd}", "there is no peptide here", "Give plain letters, one peptide on each line.")
    return {cells[0].upper() for _, cells in rows}
