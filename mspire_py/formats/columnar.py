"""Reads a table as blocks of columns, from text or from Parquet.

pyarrow parses a block of text that is plain. Any other block goes through `delimited`, which knows how people save
tables, and names the line of a fault.
"""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.formats import delimited, limits, parquet
from mspire_py.formats.delimited import Layout
from mspire_py.formats.numbers import MISSING, real
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Bools, Floats, Ints

_BLOCK_CHARACTERS = 1 << 23
_BLOCK_ROWS = 1 << 15


@dataclass
class Block:
    """Some rows of a table. Columns are known by their place in the header."""

    source: Source
    layout: Layout
    columns: dict[int, pa.Array]
    lines: Ints
    """Of Parquet, the numbers of the rows."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{'line' if self.layout.separator else 'row'} {self.lines[row]}"

    def error(self, row: int, cause: str) -> Exception:
        return self.source.error(self.place(row), cause, "Correct the table, or export it again.")

    def only(self, kept: Bools) -> "Block":
        columns = {at: each.filter(kept) for at, each in self.columns.items()}
        return Block(self.source, self.layout, columns, self.lines[kept])

    def without(self, column: int, pattern: str) -> "Block":
        """Just that column, less what matches."""
        return replace(self, columns={column: pc.replace_substring_regex(self.texts(column), pattern, "")})

    def texts(self, column: int | None) -> pa.Array:
        """Trimmed. An empty cell is an empty text, and so is each of a column that the table lacks."""
        if column is None:
            return pa.repeat("", len(self))
        values = self.columns[column]
        try:
            if pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
                values = pc.binary_join(values.cast(pa.list_(pa.string())), ";")
            return pc.utf8_trim_whitespace(values.cast(pa.string())).fill_null("")
        except pa.ArrowException:
            raise self.error(0, f'the column "{self.layout.names[column]}" holds {values.type}, not text') from None

    def is_among(self, column: int | None, words: Collection[str]) -> Bools:
        """Whatever the case. `words` are in small letters."""
        if column is None:
            return np.zeros(len(self), bool)
        found = pc.is_in(pc.utf8_lower(self.texts(column)), pa.array(list(words), pa.string()))
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def numbers(self, column: int | None, missing: Collection[str] = (), *, strict: bool = True) -> Floats:
        """NaN for an empty cell, and for the words `missing`. Unless `strict`, for any other text too."""
        if column is None:
            return np.full(len(self), np.nan)
        values = self.columns[column]
        if pa.types.is_floating(values.type) or pa.types.is_integer(values.type) or pa.types.is_boolean(values.type):
            found = _as_floats(values)
        else:
            found = self._parsed(column, missing, strict)
        return np.where(np.isfinite(found), found, np.nan)

    def _parsed(self, column: int, missing: Collection[str], strict: bool) -> Floats:
        mark = self.layout.decimal_mark
        if mark != "," and (found := _try_floats(self.columns[column])) is not None:
            return found
        texts = pc.if_else(self.is_among(column, {*MISSING, *missing}), None, self.texts(column))
        has_points = mark == "," and pc.any(pc.match_substring(texts, ".")).as_py()
        plain = pc.replace_substring(texts, ",", ".") if mark == "," else texts
        if not has_points and (found := _try_floats(plain)) is not None:
            return found
        codes, distinct = distinct_values(texts.fill_null(""))
        # A spreadsheet may have rewritten only some columns. Beside 108,71, the cell 42,157 has no thousands.
        mark = "," if delimited.decimal_mark(distinct) == "," else mark
        numbers = np.full(len(distinct), np.nan)
        for code, text in enumerate(distinct):
            try:
                numbers[code] = real(self.layout.names[column], delimited.number_text(text, mark))
            except ValueError as error:
                if strict:
                    raise self.error(int(np.argmax(codes == code)), str(error)) from None
        return numbers[codes]

    def require(self, is_fine: Bools, column: int | None, wanted: str) -> None:
        if column is not None and not is_fine.all():
            row = int(np.argmin(is_fine))
            cell = self.texts(column)[row].as_py()
            raise self.error(row, f'{self.layout.names[column]} is "{cell[:40]}", which is not {wanted}')


def _as_floats(values: pa.Array) -> Floats:
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _try_floats(texts: pa.Array) -> Floats | None:
    try:
        return _as_floats(texts)
    except pa.ArrowException:
        return None


def distinct_values(texts: pa.Array) -> tuple[Ints, list[str]]:
    """A code for each row, and the text of each code, in the order that they first come."""
    coded = pc.dictionary_encode(texts)
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()


def blocks(source: Source, layout: Layout, wanted: Sequence[int]) -> Iterator[Block]:
    """The next block is read while the caller works on this one: decoding and parsing mostly let other threads run."""
    ahead = _of_text(source, layout, wanted) if layout.separator else _of_parquet(source, layout, wanted)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, ahead, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, ahead, None)
            yield block


def _of_parquet(source: Source, layout: Layout, wanted: Sequence[int]) -> Iterator[Block]:
    first = 1
    for batch in parquet.batches(source, [layout.names[at] for at in wanted], _BLOCK_ROWS):
        yield Block(source, layout, dict(zip(wanted, batch.columns, strict=True)), first + np.arange(len(batch)))
        first += len(batch)


def _of_text(source: Source, layout: Layout, wanted: Sequence[int]) -> Iterator[Block]:
    line, parse = 1, _plain_parser(layout, wanted)
    for text in _whole_lines(source):
        while text and line <= layout.line:
            text, line = text.partition("\n")[2], line + 1
        count = text.count("\n")
        if (zero := text.find("\0")) >= 0:
            place = f"line {line + text.count(chr(10), 0, zero)}"
            raise source.error(place, "there are zero bytes in the text, so it is damaged")
        if text and not text.endswith("\n"):
            _check_last_line(source, layout, text, line, max(wanted))
            text, count = text + "\n", 1
        if count and (table := parse(text)) and len(table) == count:
            columns = [each.combine_chunks() for each in table.columns]
            yield Block(source, layout, dict(zip(wanted, columns, strict=True)), line + np.arange(count))
        elif rows := list(delimited.cells_of(source, layout, io.StringIO(text), line - 1)):
            columns = [pa.array([cells[at] or None for _, cells in rows], pa.string()) for at in wanted]
            yield Block(source, layout, dict(zip(wanted, columns, strict=True)), np.array([at for at, _ in rows]))
        line += count


def _check_last_line(source: Source, layout: Layout, text: str, line: int, last_column: int) -> None:
    """It has no line end. Trimming a file takes that, and the empty cells before it."""
    if 0 < text.count(layout.separator) < last_column:
        raise source.error(f"line {line}", "the file is cut short in the middle of a row")
    if text.strip():
        source.warn("the last line has no line end, so the file may be cut short", f"line {line}")


def _plain_parser(layout: Layout, wanted: Sequence[int]) -> Callable[[str], pa.Table | None]:
    from pyarrow import csv

    names = [str(at) for at in wanted]
    options = {
        "read_options": csv.ReadOptions(column_names=[str(at) for at in range(len(layout.names))]),
        "parse_options": csv.ParseOptions(delimiter=layout.separator),
        "convert_options": csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            include_columns=names,
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    }

    def parse(text: str) -> pa.Table | None:
        if '"' in text and f'{layout.separator} "' in text:
            return None
        try:
            return csv.read_csv(pa.BufferReader(text.encode()), **options)
        except pa.ArrowException:
            return None

    return parse


def _whole_lines(source: Source) -> Iterator[str]:
    """Pieces that end with a line, if they can outside quotation marks; and then what follows the last line end."""
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    held, size, due = list[str](), 0, _BLOCK_CHARACTERS
    for piece in chain(source.texts(), [None]):
        held.append(decoder.decode(piece or "", final=piece is None))
        size += len(held[-1])
        if size < due and piece is not None:
            continue
        text = "".join(held)
        end = text.rfind("\n") + 1
        if size - end > limits.LINE_CHARACTERS:
            raise source.error(None, f"a line is longer than {limits.LINE_CHARACTERS:,} characters, which is the limit")
        if piece is not None and size < 2 * _BLOCK_CHARACTERS and '"' in text and text.count('"', 0, end) % 2:
            end = 0
        yield text[:end]
        held, size = [text[end:]], size - end
        due = max(_BLOCK_CHARACTERS, size + len(piece or ""))
    yield held[0].removesuffix("\x1a")
