"""One sheet of an xlsx workbook as tab-separated text, so that every reader of tables takes it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from mspire_py.formats import limits

ZIP_MARK = b"PK\x03\x04"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_SAMPLED_ROWS = 50


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def lines(path: Path, warn: Callable[[str], None]) -> Iterator[str]:
    """Each row keeps its number. Every fault is a ValueError."""
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
            if sum(each.file_size for each in archive.infolist()) > limits.UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {limits.UNPACKED_BYTES >> 20} MB, which is the limit")
            yield from _lines(archive, raw, warn)
    except Exception as error:  # openpyxl passes on whatever a damaged part happens to raise.
        raise ValueError(f"the workbook cannot be read: {error}") from None


def _lines(archive: zipfile.ZipFile, raw: io.BufferedReader, warn: Callable[[str], None]) -> Iterator[str]:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions.
        book = openpyxl.load_workbook(raw, read_only=True, data_only=True)
    if not (sheet := _chosen([each for each in book.worksheets if each.sheet_state == "visible"], warn)):
        return
    xml = archive.read(sheet._worksheet_path)
    if formula := _UNCOMPUTED.search(xml):
        raise ValueError(f"the formula in {formula[1].decode()} has no value yet; open the workbook and save it")
    merged: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in _MERGED.findall(xml):
        merged.setdefault(int(first), []).append((column_index_from_string(column.decode()) - 1, int(last)))
    carried: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = {at: _text(value) for at, value in enumerate(values) if value is not None}
        # A cell that is merged down several rows holds for each of them.
        cells |= {at: text for at, (text, last) in carried.items() if cells and number <= last}
        carried |= {at: (cells.get(at, ""), last) for at, last in merged.get(number, ())}
        line = io.StringIO()
        csv.writer(line, "excel-tab").writerow(cells.get(at, "") for at in range(max(cells, default=-1) + 1))
        yield line.getvalue()


def _chosen(sheets: list[Any], warn: Callable[[str], None]) -> Any:
    """The first that holds a table, since notes often have a sheet of their own."""
    widths = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # Some writers state them wrongly.
        rows = islice(sheet.iter_rows(values_only=True), _SAMPLED_ROWS)
        widths[sheet] = [sum(value is not None for value in row) for row in rows]
    filled = [sheet for sheet in sheets if any(widths[sheet])]
    chosen = max(
        filled,
        key=lambda sheet: [min(sum(each > least for each in widths[sheet]), 2) for least in (1, 0)],
        default=None,
    )
    if chosen and len(filled) > 1:
        warn(f'it has {len(filled)} sheets, and only "{chosen.title}" is read')
    return chosen


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return " ".join(str(value).split())
