"""Reads many rows by column, at the driver's speed."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from threading import Lock
from typing import Any

from sqlalchemy import Connection, Executable

ROWS_IN_FETCH = 10_000
_FETCHING = Lock()


def column_batches(
    connection: Connection, statement: Executable, size: int = ROWS_IN_FETCH
) -> Iterator[list[tuple[Any, ...]]]:
    """Columns of some thousands of rows at a time, as the driver gives them: a truth value may be 0 or 1."""
    if connection.dialect.name == "postgresql":
        batches: Iterator[Any] = connection.execute(statement, execution_options={"yield_per": size}).partitions()
    else:
        # Wrapping each row would add half to the time.
        result = connection.execute(statement)
        batches = iter(partial(_fetch, result.cursor, size), [])
    for rows in batches:
        yield list(zip(*rows, strict=True))


def in_turn(connection: Connection) -> AbstractContextManager[Any]:
    """SQLite's driver gives up the interpreter at every row, so two threads that fetch at once are slower than one."""
    return _FETCHING if connection.dialect.name == "sqlite" else nullcontext()


def _fetch(cursor: Any, size: int) -> Any:
    with _FETCHING:
        return cursor.fetchmany(size)
