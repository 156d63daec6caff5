"""Tables as people save them: any usual separator, a title above the header, blank rows, decimal commas."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from mspire_py.formats import limits
from mspire_py.formats.numbers import DECIMAL_COMMA, DECIMAL_POINT, UNCLEAR
from mspire_py.formats.source import Source

_SEPARATORS = "\t,;|"
MOST_TITLE_LINES = 20
_SAMPLED_LINES = 200
_IN_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '\xa0\u202f]\d{{3}})+([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|median|count|summe|gesamt(summe)?|mittelwert|somme|moyenne|suma|promedio|"
    r"totale|totaal):?",
    re.IGNORECASE,
)
_FILLED = re.compile(r"[^\s,;]")
csv.field_size_limit(limits.LINE_CHARACTERS)

Row = tuple[int, list[str]]
"""A line's number and its cells."""


class Layout(NamedTuple):
    line: int
    separator: str
    names: list[str]
    """As written."""
    decimal_mark: str | None
    """None if the first rows do not show it."""

    @property
    def is_plain(self) -> bool:
        return self.separator == "\t" and self.decimal_mark != ","


def column_key(name: str) -> str:
    """A header without its case and punctuation: "Transfer Group" gives transfer_group."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def _cells(line: str, separator: str | None) -> list[str]:
    if not separator:
        return [cell.strip('"') for cell in line.split()] or [""]
    found = csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(found, [""])]


def find_header(head: str, wanted: Callable[[list[str]], bool], *, from_r: bool = False) -> Layout | None:
    """The first line whose column keys satisfy `wanted`.

    `from_r` allows what write.table gives: quoted cells parted by spaces, and row names with no header above them.
    """
    lines = head.split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    for number, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        for separator in _SEPARATORS + (" " if from_r and line.startswith('"') else ""):
            names = _cells(line, separator)
            if from_r and _has_row_names(names, lines[number:-1] or lines[number:], separator):
                names = ["", *names]
            if wanted([column_key(name) for name in names]):
                mark = decimal_mark(cell for row in lines[number:] for cell in _cells(row, separator))
                return Layout(number, separator, names, mark)
    return None


def _has_row_names(names: list[str], lines: list[str], separator: str) -> bool:
    seen = set()
    for line in filter(_FILLED.search, lines):
        cells = _cells(line, separator)
        if len(cells) != len(names) + 1 or not cells[-1] or cells[0] in seen:
            return False
        # Else the extra cell may as well come from a separator in the last column.
        if not (line.startswith('"') or cells[0].isdigit() or separator == "\t"):
            return False
        seen.add(cells[0])
    return bool(seen)


def is_total(label: str) -> bool:
    """Whether a row is labelled as one that sums up the others."""
    return _TOTAL.fullmatch(label.strip()) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    votes = Counter[str]()
    for cell in cells:
        for mark, plain in ((".", DECIMAL_POINT), (",", DECIMAL_COMMA)):
            marks = cell.count(".") + cell.count(",")
            votes[mark] += bool(marks and (plain if marks == 1 else _IN_THOUSANDS[mark]).fullmatch(cell))
    return "," if votes[","] > votes["."] else "." if votes["."] else None


def number_text(cell: str, mark: str | None) -> str:
    """A number as Python writes it, if the cell and the table's decimal mark leave no doubt."""
    if mark and (mark == "," or not cell.replace(".", "").isdigit()) and _IN_THOUSANDS[mark].fullmatch(cell):
        if mark == "," and len(cell) < 9 and cell[-4:-3] == ".":
            return cell + UNCLEAR
        return re.sub(rf"[^\d+{mark}-]", "", cell).replace(",", ".")
    return cell.replace(",", ".") if mark == "," and re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", cell) else cell


def loose_rows(source: Source) -> list[Row]:
    """Of a small table that may have no header, and may be parted by spaces. Blank rows are left out."""
    lines = [(number, line) for number, line in source.lines() if _FILLED.search(line)]
    sample = [line for _, line in lines if not line.startswith("#")][:_SAMPLED_LINES]
    sample = sample[min(len(sample) // 2, MOST_TITLE_LINES) :]
    separator = next((each for each in "\t;," if sum(each in line for line in sample) > 0.8 * len(sample)), None)
    return [(number, _cells(line, separator)) for number, line in lines]


def distinct_keys(layout: Layout) -> list[str]:
    """Names that differ only in punctuation, such as Mass and Mass %, get a number."""
    keys = [column_key(name) for name in layout.names]
    return [key if keys.index(key) == at else f"{key} {at}" for at, key in enumerate(keys)]


def rows(source: Source, layout: Layout, *, whole_rows: bool = False, ragged: int | None = None) -> Iterator[Row]:
    """The line number and trimmed cells of each row under the header, padded to the header's width.

    `whole_rows` is for files that programs write, where a last line with no end means that the file was cut.
    The cells of a longer row are joined by tabs into the column `ragged`.
    """
    lines = (line + "\n" for number, line in source.lines(expect_final_newline=whole_rows) if number > layout.line)
    return cells_of(source, layout, lines, layout.line, ragged)


def cells_of(
    source: Source, layout: Layout, lines: Iterable[str], after: int, ragged: int | None = None
) -> Iterator[Row]:
    """As `rows`, of the lines that follow line `after`."""
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True, strict=True)
    width = len(layout.names)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            line = after + reader.line_num
            if ragged is not None and (end := len(cells) - width + ragged + 1) > ragged + 1:
                cells[ragged:end] = ["\t".join(cells[ragged:end])]
            if any(cells[width:]):
                cause = f"it has {len(cells)} cells where the header has {width}"
                raise source.error(f"line {line}", cause, f"Put a value that holds {layout.separator!r} in quotes.")
            if any(cells) and not (cells[0].startswith("#") and (not any(cells[1:]) or cells[0][1:2] in " #")):
                yield line, (cells + [""] * width)[:width]
    except csv.Error as error:
        raise source.error(f"line {after + reader.line_num}", str(error), "Check its quotation marks.") from None


def ragged_cells(number: int, line: str, layout: Layout) -> list[str] | None:
    """Of a row of any length, with its numbers as Python writes them. None for a line that is no row."""
    if number <= layout.line or not _FILLED.search(line):
        return None
    if layout.is_plain and '"' not in line:
        return line.split("\t")
    return [number_text(cell, layout.decimal_mark) for cell in _cells(line, layout.separator)]
