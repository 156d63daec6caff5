"""Abundances: PaxDb with or without its header, or any table of ids and values."""

import re
from collections.abc import Iterator

from mspire_py.formats.delimited import Row, column_key, decimal_mark, is_total, loose_rows, number_text
from mspire_py.formats.numbers import MISSING, real
from mspire_py.formats.source import Source
from mspire_py.model.records import Annotation

_ID_NAMES = (
    "string_external_id",
    "protein",
    "protein_id",
    "accession",
    "uniprot",
    "orf",
    "id",
    "gene",
    "gene_id",
    "name",
)
_VALUE_NAMES = ("abundance", "ppm", "value", "tpm", "fpkm", "rpkm", "copies", "molecules_per_cell", "ibaq", "intensity")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_PAXDB_ID = re.compile(r"\d+\.[A-Za-z]\S*")


def read(source: Source, id_column: str | None = None, value_column: str | None = None) -> Iterator[Annotation]:
    """A column is given by its name, or by its number from 1."""
    rows = loose_rows(source)
    start = next((at for at, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    # A title may hold a number too. It gives itself away by the header under it.
    if start is not None and any(
        column_key(cell) in (*_ID_NAMES, *_VALUE_NAMES) for _, cells in rows[start + 1 : start + 2] for cell in cells
    ):
        start = next((at for at, (_, cells) in enumerate(rows) if at > start and _is_data(cells)), None)
    if start is None:
        raise source.error(None, "no line has an id and a number", "Give a table with a row for each protein.")
    # Rows with no value may stand between the header and the first number.
    headers = [
        at
        for at, (_, cells) in enumerate(rows[:start])
        if any(column_key(cell) in (*_ID_NAMES, *_VALUE_NAMES) for cell in cells)
    ]
    first_row = rows[start]
    if headers and all(
        len(cells) == len(first_row[1]) and not cells[0].startswith("#") for _, cells in rows[headers[-1] + 1 : start]
    ):
        start = headers[-1] + 1
    data = [(number, cells) for number, cells in rows[start:] if not cells[0].startswith("#")]
    above = rows[start - 1][1] if start else []
    names = [column_key(name) for name in above] if len(above) >= max(len(data[0][1]) - 1, 2) else []
    id_at, value_at = _columns(source, names, data, id_column, value_column)
    mark = decimal_mark(cells[value_at] for _, cells in data if len(cells) > value_at)
    for number, cells in data:
        identifier, text = ((cells + [""] * (max(id_at, value_at) + 1))[at] for at in (id_at, value_at))
        if is_total(identifier) or is_total(cells[0]) or (" " in cells[0] and not any(map(_NUMBER.fullmatch, cells))):
            source.warn("a total or a remark is no protein, and is left out", f"line {number}")
            continue
        try:
            if any(cells[max(len(names), len(data[0][1])) :]):
                raise ValueError("it has more cells than the lines above")
            value = real("the abundance", number_text(text, mark))
        except ValueError as error:
            raise source.error(f"line {number}", str(error), "Write numbers plainly, such as 1234.5.") from None
        if value is None or not identifier:
            source.warn("a row has no id or no value, and is left out", f"line {number}")
        else:
            yield Annotation(identifier, value)


def _is_data(cells: list[str]) -> bool:
    return (not cells[0].startswith("#") and any(map(_NUMBER.fullmatch, cells[1:] or [""]))) or (
        len(cells) == 2 and _NUMBER.fullmatch(cells[0]) is not None
    )


def _columns(
    source: Source, names: list[str], data: list[Row], id_column: str | None, value_column: str | None
) -> tuple[int, int]:
    sample, width = [cells for _, cells in data[:200]], len(data[0][1])

    def mostly(at: int, pattern: re.Pattern[str]) -> bool:
        filled = [cells[at] for cells in sample if len(cells) > at and cells[at].lower() not in MISSING]
        return sum(pattern.fullmatch(cell) is not None for cell in filled) > len(filled) / 2

    def asked(column: str | None, usual: tuple[str, ...]) -> int | None:
        if column is None:
            return next((names.index(name) for name in usual if name in names), None)
        if column_key(column) in names:
            return names.index(column_key(column))
        if column.isdigit() and 1 <= int(column) <= width:
            return int(column) - 1
        raise source.error(
            None, f'it has no column "{column}"', f"Its columns are: {', '.join(names) or f'1 to {width}'}."
        )

    id_at, value_at = asked(id_column, _ID_NAMES), asked(value_column, _VALUE_NAMES)
    paxdb = next((at for at in range(width) if mostly(at, _PAXDB_ID)), None)
    if id_at is None:
        id_at = paxdb if paxdb is not None else next((at for at in range(width) if not mostly(at, _NUMBER)), 0)
    numeric = [at for at in range(width) if at != id_at and mostly(at, _NUMBER)]
    if value_at is None and id_at == paxdb and id_at + 1 in numeric:
        value_at = id_at + 1
    if value_at is None and len(numeric) != 1:
        choices = ", ".join(names[at] if at < len(names) else str(at + 1) for at in numeric) or "none"
        raise source.error(
            f"line {data[0][0]}",
            f"the abundance could be any of these columns: {choices}",
            "Choose with --value-column.",
        )
    return id_at, numeric[0] if value_at is None else value_at
