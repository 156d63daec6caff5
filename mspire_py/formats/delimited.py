"""Tables as people save them: any usual separator, a title above the header, blank rows, stray spaces."""

import csv
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mspire_py.formats.source import LONGEST_LINE, Source

_SEPARATORS = "\t,;|"
_MOST_TITLE_LINES = 20
csv.field_size_limit(LONGEST_LINE)


class Layout(NamedTuple):
    line: int
    separator: str
    names: list[str]
    """As written."""


def column_key(name: str) -> str:
    """A header without its case and punctuation: "Transfer Group" gives transfer_group."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def find_header(head: str, wanted: Callable[[list[str]], bool]) -> Layout | None:
    """The first line whose column keys satisfy `wanted`."""
    for number, line in enumerate(head.split("\n")[:_MOST_TITLE_LINES], 1):
        for separator in _SEPARATORS:
            names = [name.strip() for name in next(csv.reader([line.replace("\0", "")], delimiter=separator), [])]
            if wanted([column_key(name) for name in names]):
                return Layout(number, separator, names)
    return None


def number_text(cell: str, layout: Layout) -> str:
    """With a decimal comma made a point.

    Where commas part the cells, one inside a number could as well mark thousands.
    """
    return cell.replace(",", ".") if "," in cell and layout.separator != "," and "." not in cell else cell


def distinct_keys(layout: Layout) -> list[str]:
    """Names that differ only in punctuation, such as Mass and Mass %, get a number."""
    keys = [column_key(name) for name in layout.names]
    return [key if keys.index(key) == at else f"{key} {at}" for at, key in enumerate(keys)]


def rows(
    source: Source, layout: Layout, *, whole_rows: bool = False, ragged: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row under the header, padded to the header's width.

    `whole_rows` is for files that programs write, where a last line with no end means that the file was cut.
    The cells of a longer row are joined by tabs into the column `ragged`.
    """
    lines = (line + "\n" for number, line in source.lines(expect_final_newline=whole_rows) if number > layout.line)
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True, strict=True)
    width = len(layout.names)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            line = layout.line + reader.line_num
            if ragged is not None and (end := len(cells) - width + ragged + 1) > ragged + 1:
                cells[ragged:end] = ["\t".join(cells[ragged:end])]
            if any(cells[width:]):
                cause = f"it has {len(cells)} cells where the header has {width}"
                raise source.error(f"line {line}", cause, f"Put a value that holds {layout.separator!r} in quotes.")
            if any(cells) and not cells[0].startswith("#"):
                yield line, (cells + [""] * width)[:width]
    except csv.Error as error:
        raise source.error(f"line {layout.line + reader.line_num}", str(error), "Check its quotation marks.") from None
