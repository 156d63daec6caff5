"""Writes a table for a program to read. Every format streams, and keeps its header when there are no rows."""

import csv
import gzip
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain, islice
from math import inf, isfinite
from pathlib import Path
from typing import Any, BinaryIO, Literal

import orjson

from mspire_py.formats.destination import destination
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table

_WIDE_COLUMNS = {"protein": 28, "description": 60, "methods": 160, "column": 24, "meaning": 160}
MachineFormat = Literal["tsv", "csv", "json", "parquet", "xlsx"]
_FORMULA_STARTS = frozenset("=+-@ \t\r\n")
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.]*$))")
# With no bracket, bar, quotation mark or exclamation mark, a formula can call nothing and reach no other file.
_PLAIN_NAME = re.compile(r"[+-][\w .,/+-]*")
_INFINITE = inf, -inf
_ROWS_IN_GROUP = 100_000
_ROWS_IN_SHEET, _CHARACTERS_IN_CELL = 1 << 20, 32_767


def write_table(table: Table, kind: MachineFormat, out: Path | None) -> None:
    """To standard output if `out` is None."""
    if kind == "csv":
        write_for_spreadsheets(table, ",", out)
        return
    with destination(out) as stream:
        if kind == "json":
            _write_json(table, stream)
        elif kind == "xlsx":
            _write_workbook({"Sheet": table}, stream)
        elif kind == "parquet":
            _write_parquet(table, stream)
        else:
            _write_delimited(table, "\t", stream)


def write_workbook(sheets: Mapping[str, Table], out: Path) -> None:
    with destination(out) as stream:
        _write_workbook(sheets, stream)


def table_bytes(table: Table, kind: Literal["tsv", "json"]) -> bytes:
    """The TSV is for a spreadsheet."""
    stream = io.BytesIO()
    if kind == "json":
        _write_json(table, stream)
    else:
        _write_delimited(_without_formulas(table), "\t", stream)
    return stream.getvalue()


def write_for_spreadsheets(table: Table, separator: str, out: Path | None) -> None:
    with destination(out) as stream:
        _write_delimited(_without_formulas(table), separator, stream)


def write_for_program(table: Table, out: Path | None) -> None:
    """CSV in which a plain name such as -Dox stays as it is. Whatever else a spreadsheet could run is still guarded."""
    with destination(out) as stream:
        _write_delimited(_without_formulas(table, _PLAIN_NAME), ",", stream)


def _without_formulas(table: Table, spared: re.Pattern[str] | None = None) -> Table:
    """A text that a spreadsheet would run as a formula gets an apostrophe before it."""
    texts = [at for at, (_, kind) in enumerate(table.columns) if kind in (str, object)]

    def guarded(row: Sequence[Any]) -> Sequence[Any]:
        for at in texts:
            if type(row[at]) is str and row[at][:1] in _FORMULA_STARTS and not (spared and spared.fullmatch(row[at])):
                row = [*row[:at], _as_text(row[at]), *row[at + 1 :]]
        return row

    return Table([(_as_text(name), kind) for name, kind in table.columns], map(guarded, table.rows))


def _as_text(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) else cell


def _write_delimited(table: Table, separator: str, stream: BinaryIO) -> None:
    text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    try:
        writer = csv.writer(text, delimiter=separator, lineterminator="\n")
        writer.writerow(table.names)
        loose = any(kind is object for _, kind in table.columns)
        writer.writerows(map(_plain_row, table.rows) if loose else table.rows)
    finally:
        text.detach()


def _write_json(table: Table, stream: BinaryIO) -> None:
    names, opening = table.names, b"[\n"
    for row in table.rows:
        # JSON has no infinity, and null would pass for a missing value.
        cells = [str(each) if each in _INFINITE else each for each in row] if inf in row or -inf in row else row
        stream.write(opening + orjson.dumps(dict(zip(names, cells, strict=True)), default=_plain))
        opening = b",\n"
    stream.write(b"[]\n" if opening == b"[\n" else b"\n]\n")


def _write_workbook(sheets: Mapping[str, Table], stream: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def as_cell(value: Any) -> Any:
        if isinstance(value, float) and not isfinite(value):  # A sheet has no such numbers.
            value = None if value != value else str(value)
        if not isinstance(value, str):
            return value
        if len(value) > _CHARACTERS_IN_CELL:
            raise MspireError(f"a text has over {_CHARACTERS_IN_CELL:,} characters, which xlsx cannot hold. Write TSV.")
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"  # Never a formula.
        return cell

    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for at, heading in enumerate(table.names, 1):
            sheet.column_dimensions[get_column_letter(at)].width = _WIDE_COLUMNS.get(heading, max(len(heading) + 2, 12))
        for number, row in enumerate(chain([table.names], map(_plain_row, table.rows))):
            if number == _ROWS_IN_SHEET:
                raise MspireError(
                    f"there are over {_ROWS_IN_SHEET:,} rows, which xlsx cannot hold. Write TSV or Parquet."
                )
            sheet.append(list(map(as_cell, row)))
    book.save(stream)


def _write_parquet(table: Table, stream: BinaryIO) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    types = {int: pa.int64(), float: pa.float64(), bool: pa.bool_(), str: pa.string()}
    if any(kind not in types for _, kind in table.columns):
        # Only all the values together tell the types of a user's own SQL.
        columns = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
        parquet.write_table(pa.table([_any_array(column) for column in columns], names=table.names), stream)
        return
    schema, rows = pa.schema([(name, types[kind]) for name, kind in table.columns]), iter(table.rows)
    with parquet.ParquetWriter(stream, schema) as writer:
        while group := list(islice(rows, _ROWS_IN_GROUP)):
            writer.write_table(pa.table(list(zip(*group, strict=True)), schema=schema))


def _any_array(values: Sequence[Any]) -> Any:
    import pyarrow as pa

    try:
        return pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # SQLite lets a column mix types.
        return pa.array([None if value is None else str(_plain(value)) for value in values])


def _plain_row(row: Sequence[Any]) -> list[Any]:
    return [value if value is None or isinstance(value, str | int | float) else _plain(value) for value in row]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | dict):
        return orjson.dumps(value).decode()
    return float(value) if hasattr(value, "as_integer_ratio") else str(value)


def write_text(pieces: Iterable[str], out: Path | None) -> None:
    """As UTF-8, and compressed if the name ends in .gz."""
    packed = out is not None and out.suffix.lower() == ".gz"
    with destination(out) as file, gzip.GzipFile("", "wb", 4, file, 0) if packed else nullcontext(file) as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="replace"))
