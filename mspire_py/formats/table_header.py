"""Finds the header of a table that a mapping describes, and says what a table lacks that nearly fits one."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice

from mspire_py.formats import delimited, parquet
from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.delimited import Layout, column_key
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import without_compression

_LINES_OF_WIDE_HEAD = 5


def header_of(source: Source, mapping: ColumnMapping) -> Layout | None:
    is_possible = parquet.is_parquet(source) or mapping.may_head(source.head)
    return _header(source, mapping.is_header) if is_possible else None


def _header(source: Source, wanted: Callable[[Sequence[str]], bool]) -> Layout | None:
    """That of Parquet has no separator."""
    if parquet.is_parquet(source):
        names = parquet.column_names(source)
        return Layout(0, "", names, None) if wanted([column_key(name) for name in names]) else None
    head = source.head
    # With a column for each of many runs, the header alone may be longer than the head.
    if head.count("\n") < 2 and max(map(head.count, "\t,;")) > 100 and "\0" not in head and head[0] != "<":
        head = "".join(f"{line}\n" for _, line in islice(source.lines(), _LINES_OF_WIDE_HEAD))
    return delimited.find_header(head, wanted, from_r=True)


def is_named_for(source: Source, mapping: ColumnMapping) -> bool:
    name = without_compression(source.path.name)
    return bool(mapping.file_name and re.fullmatch(mapping.file_name, name, re.IGNORECASE))


def near_miss(source: Source, mappings: Iterable[ColumnMapping]) -> BadFileError | None:
    """For a file of no known format."""
    found = [(each, layout.names) for each in mappings if (layout := _header(source, each.is_near))]
    if not found:
        return None
    mapping, names = min(found, key=lambda pair: (not is_named_for(source, pair[0]), _count_lacking(*pair)))
    cause = f"it is like a table of {mapping.program}, but has {mapping.what_it_lacks(names)}"
    return source.error(None, cause, "Export it with that, or say what its columns are with --mapping.")


def closest_misfit(sources: Iterable[Source], mapping: ColumnMapping) -> BadFileError:
    """For a mapping that fits none of the files that it was given with."""
    tables = []
    for source in sources:
        with suppress(BadFileError):
            if layout := _header(source, mapping.is_near) or _header(source, lambda keys: len(keys) > 2):
                tables.append((source, layout.names))
    if not tables:
        return BadFileError(f"the mapping for {mapping.program} has no table to read. Give one with it.")
    source, names = min(tables, key=lambda pair: _count_lacking(mapping, pair[1]))
    return source.error(None, f"it has {mapping.what_it_lacks(names)}", f"Correct the mapping for {mapping.program}.")


def _count_lacking(mapping: ColumnMapping, names: Sequence[str]) -> int:
    return len(mapping.lacking([column_key(name) for name in names]))
