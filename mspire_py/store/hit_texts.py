"""Reads columns of all a search's hits. The database joins each into one text, in a third of the time of its rows."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import ColumnElement, Connection, Text, cast, func, select

from mspire_py.model.arrays import Ints
from mspire_py.model.errors import StoreError
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.remembered import remembered
from mspire_py.store.tables import psms

_HITS_AT_ONCE = 20_000


class Stretch(NamedTuple):
    """Some hits that follow each other."""

    rows: slice
    order: Ints
    """Puts the values of a text in the order of the hits, which an aggregate does not promise."""
    texts: Sequence[str]
    """For each column, its values with a line end between them."""

    def integers(self, column: int) -> Ints:
        return _integers(self.texts[column])[self.order]

    def strings(self, column: int) -> pa.Array:
        return pc.split_pattern(pa.array([self.texts[column]], pa.large_string()), "\n").values.take(self.order)


def stretches(connection: Connection, search: StoredSearch, *columns: ColumnElement[Any]) -> Iterator[Stretch]:
    """The columns are integers or texts of one line, and are never NULL."""
    joined = select(*(func.aggregate_strings(cast(each, Text), "\n") for each in (psms.c.psm, *columns)))
    names = tuple(map(str, columns))

    def read(rows: slice) -> Stretch:
        own = psms.c.search_id == search.id, psms.c.psm >= rows.start, psms.c.psm < rows.stop
        numbers, *texts = connection.execute(joined.where(*own)).one()
        if len(order := np.argsort(_integers(numbers or ""), kind="stable")) != rows.stop - rows.start:
            raise StoreError(f"hits of {search.file} are missing from the store. Run mspire db check.")
        return Stretch(rows, order, texts)

    for start in range(0, search.psm_count, _HITS_AT_ONCE):
        rows = slice(start, min(start + _HITS_AT_ONCE, search.psm_count))
        key = "hits", search.id, start, names
        yield remembered(connection.engine, key, partial(read, rows), lambda found: sum(map(len, found.texts)))


def _integers(text: str) -> Ints:
    return np.fromstring(text, np.int64, sep="\n")
