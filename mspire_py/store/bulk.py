"""Moves many rows in and out at the driver's speed."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, repeat, takewhile
from math import nan
from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection, Executable, Select, Table, func, select

from mspire_py.model.arrays import Floats
from mspire_py.store import checksums, tables
from mspire_py.store.batches import ROWS_IN_FETCH, in_turn
from mspire_py.store.batches import column_batches as column_batches

_ROWS_IN_STATEMENT, _INDEXED_ROWS_IN_STATEMENT = 50, 500
_ROWS_OF_A_SMALL_INDEX = 100_000
# The first pages of a table need no more.
_FIRST_FETCHES = (100, 400, 2000)

Columns = Mapping[str, Any]


def insert(connection: Connection, table: Table, columns: Columns, **constants: Any) -> None:
    """Insert lists or arrays of equal length, of one owner. NaN in an array is NULL; JSON is given as text."""
    count = len(next(iter(columns.values())))
    checksums.add(connection, table, columns, constants)
    is_postgresql = connection.dialect.name == "postgresql"
    prepare = _for_postgresql if is_postgresql else _for_sqlite
    values = [*(repeat(value, count) for value in constants.values()), *map(prepare, columns.values())]
    rows = zip(*values, strict=True)
    names = ", ".join(f'"{name}"' for name in (*constants, *columns))
    cursor: Any = connection.connection.cursor()
    if is_postgresql:
        with cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        return
    one = f"({', '.join('?' * len(values))})"
    statement = f"INSERT INTO {table.name} ({names}) VALUES "
    # A statement of several rows journals each page that it touches, which pays only while an index has few pages.
    size = _INDEXED_ROWS_IN_STATEMENT if table.indexes else _ROWS_IN_STATEMENT
    if count >= size and (not table.indexes or checksums.rows_added(connection, table) < _ROWS_OF_A_SMALL_INDEX):
        groups = (tuple(chain.from_iterable(islice(rows, size))) for _ in range(count // size))
        cursor.executemany(statement + ", ".join([one] * size), groups)
    cursor.executemany(statement + one, rows)


def _for_sqlite(column: Any) -> Any:
    """The driver is several times slower on None and bool than on numbers, and SQLite takes NaN for NULL."""
    if isinstance(column, np.ndarray):
        return (column.view(np.uint8) if column.dtype == bool else column).tolist()
    if isinstance(column, range):
        return column
    if column and isinstance(column[0], str | bytes) and None not in column:
        return column
    return [nan if value is None else 1 if value is True else 0 if value is False else value for value in column]


def _for_postgresql(column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column
    if column.dtype.kind == "f" and np.isnan(column).any():
        column = np.where(np.isnan(column), None, column)  # type: ignore[call-overload]
    return column.tolist()


def stream(connection: Connection, statement: Executable) -> Iterator[Sequence[Any]]:
    """Rows in flat memory, on either engine."""
    result = connection.execute(statement, execution_options={"stream_results": True, "max_row_buffer": ROWS_IN_FETCH})
    sizes = chain(_FIRST_FETCHES, repeat(ROWS_IN_FETCH))
    batches: Iterator[Sequence[Any]] = map(result.fetchmany, sizes)
    return chain.from_iterable(takewhile(bool, batches))


def fetch_numbers(connection: Connection, statement: Select[*tuple[Any, ...]]) -> Floats:
    """A row of the result for each column selected; NULL is NaN."""
    batches = [np.array(batch, dtype=float) for batch in column_batches(connection, statement)]
    return np.concatenate([np.empty((len(statement.selected_columns), 0)), *batches], axis=1)


def fetch_columns(connection: Connection, statement: Executable) -> list[tuple[Any, ...]]:
    result = connection.execute(statement)
    width = len(result.keys())
    with in_turn(connection):
        rows = result.all()
    return list(zip(*rows, strict=True)) or [()] * width


def fetch_unordered(connection: Connection, statement: Select[*tuple[Any, ...]]) -> Sequence[Sequence[Any]]:
    """Columns of texts, integers or truth values, which may be 0 or 1. Floats would lose digits.

    SQLite gives each column as one JSON text, which is faster than its rows, and leaves other threads the interpreter.
    """
    if connection.dialect.name != "sqlite":
        return fetch_columns(connection, statement)
    arrays = connection.execute(select(*map(func.json_group_array, statement.subquery().c))).one()
    return list(map(orjson.loads, arrays))


def save_rows(connection: Connection, table: str, columns: Columns, **owners: Any) -> None:
    insert(connection, tables.metadata.tables[table], columns, **owners)
