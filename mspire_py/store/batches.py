"""Reads many rows by column, at the driver's speed."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from sqlalchemy import Connection, Executable

ROWS_IN_FETCH = 10_000


def column_batches(
    connection: Connection, statement: Executable, size: int = ROWS_IN_FETCH
) -> Iterator[list[tuple[Any, ...]]]:
    """Columns of some thousands of rows at a time, as the driver gives them: a truth value may be 0 or 1."""
    if connection.dialect.name == "postgresql":
        batches: Iterator[Any] = connection.execute(statement, execution_options={"yield_per": size}).partitions()
    else:
        # Wrapping each row would add half to the time.
        result = connection.execute(statement)
        batches = iter(partial(result.cursor.fetchmany, size), [])
    for rows in batches:
        yield list(zip(*rows, strict=True))
