"""Turns selects into tables."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement

from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.planner import plan_for
from mspire_py.store.user_and_time import as_text
from mspire_py.store.views import AnySelect


def column_types(columns: Sequence[ColumnElement[Any]]) -> list[tuple[str, type]]:
    kinds = [column.type.python_type for column in columns]
    return [(str(column.key), str if kind is datetime else kind) for column, kind in zip(columns, kinds, strict=True)]


def rows_of(store: Store, statement: AnySelect) -> Iterator[Sequence[Any]]:
    """The store is opened when the first row is asked for, and closed after the last."""
    with store.reading() as connection:
        plan_for(connection, statement)
        yield from bulk.stream(connection, statement)


def table_of(store: Store, statement: AnySelect) -> Table:
    columns = list(statement.selected_columns)
    rows = rows_of(store, statement)
    if any(column.type.python_type is datetime for column in columns):
        rows = ([as_text(value) if isinstance(value, datetime) else value for value in row] for row in rows)
    return Table(column_types(columns), rows)
