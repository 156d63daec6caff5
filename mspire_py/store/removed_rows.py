"""Keeps the rows that a removal deletes, and puts them back with the ids that they had."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from sqlalchemy import JSON, Connection, Table, Text, cast, or_, select

from mspire_py.model.errors import StoreError
from mspire_py.store import bulk, checksums
from mspire_py.store import tables as t
from mspire_py.store.ownership import BULK, OUTLINE, owner_of

Ids = dict[Table, set[int]]
"""Of the rows of each table whose key is one column."""
_Columns = dict[str, list[Any]]
_BLOCKS_AT_ONCE, _ROWS_AT_ONCE = 8, 50_000
_TABLES = [each for each in t.metadata.sorted_tables if each in (*OUTLINE, *BULK) and each is not t.removed_rows]
# These may be pruned once they are unused, so all of an experiment's are kept.
_CONTEXT = (t.runs, t.samples)


def cascade(connection: Connection, roots: Ids) -> Ids:
    """With all that the database will delete with them."""
    going: Ids = defaultdict(set, {table: set(ids) for table, ids in roots.items()})
    for table in (each for each in _TABLES if len(each.primary_key) == 1):
        going[table].update(connection.scalars(select(*table.primary_key).where(_goes(table, going))))
    return going


def _goes(table: Table, going: Ids) -> Any:
    own = [each.in_(going[table]) for each in table.primary_key if len(table.primary_key) == 1]
    return or_(*own, *(key.parent.in_(going[key.column.table]) for key in table.foreign_keys))


def owners_in(table: Table, going: Ids) -> set[int]:
    """Of a bulk table."""
    return going[next(iter(owner_of(table).foreign_keys)).column.table]


def keep(connection: Connection, removal_id: int, experiment_id: int, going: Ids) -> None:
    parts = count()
    for table in _TABLES:
        chosen = table.c.experiment_id == experiment_id if table in _CONTEXT else _goes(table, going)
        columns = select(*(cast(each, Text) if isinstance(each.type, JSON) else each for each in table.c))
        columns = columns.order_by(*table.primary_key)
        owners = sorted(owners_in(table, going)) if table in BULK else ()
        for condition in [owner_of(table) == each for each in owners] if table in BULK else [chosen]:
            size = _BLOCKS_AT_ONCE if table is t.peak_blocks else _ROWS_AT_ONCE
            for batch in bulk.column_batches(connection, columns.where(condition), size):
                row = {"part": [next(parts)], "table_name": [table.name], "data": [_packed(table, batch)]}
                bulk.insert(connection, t.removed_rows, row, removal_id=removal_id)


def _packed(table: Table, columns: Sequence[Sequence[Any]]) -> bytes:
    import pyarrow as pa

    def array(values: Sequence[Any]) -> pa.Array:
        try:
            return pa.array(values)
        except pa.ArrowException:  # What is damaged must be removable too.
            return pa.array([None if each is None else str(each) for each in values])

    rows, sink = pa.table(list(map(array, columns)), table.c.keys()), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(rows)
    return bytes(sink.getvalue())


def _kept(connection: Connection, removal_id: int, tables: Sequence[Table]) -> Iterator[tuple[Table, _Columns]]:
    import pyarrow as pa

    own, names = t.removed_rows.c.removal_id == removal_id, [each.name for each in tables]
    parts = select(*t.removed_rows.c["part", "table_name"]).where(own, t.removed_rows.c.table_name.in_(names))
    for part, name in connection.execute(parts.order_by(t.removed_rows.c.part)).all():
        data = connection.scalar(select(t.removed_rows.c.data).where(own, t.removed_rows.c.part == part))
        try:
            yield t.metadata.tables[name], pa.ipc.open_stream(data).read_all().to_pydict()
        except (pa.ArrowException, OSError):
            raise StoreError(f"the kept rows of {name} are damaged, so nothing was restored.") from None


Rows = dict[Table, list[dict[str, Any]]]


def kept_outline(connection: Connection, removal_id: int) -> Rows:
    found: Rows = defaultdict(list)
    for table, columns in _kept(connection, removal_id, OUTLINE):
        found[table] += (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return found


def put_back(connection: Connection, removal_id: int, outline: Rows) -> Ids:
    """Less the rows whose owners are gone. Returns the ids of those that came back."""
    back: Ids = defaultdict(set)
    for table in OUTLINE:
        rows = outline[table]
        for key in table.foreign_keys:
            named = {row[key.parent.name] for row in rows} - {None}
            present = {None, *connection.scalars(select(key.column).where(key.column.in_(named)))}
            rows = [row for row in rows if row[key.parent.name] in present]
        if rows:
            bulk.insert(connection, table, {name: [row[name] for row in rows] for name in rows[0]})
            back[table] = {row[next(iter(table.primary_key)).name] for row in rows}
    for table, columns in _kept(connection, removal_id, BULK):
        if columns[owner_of(table).name][0] in owners_in(table, back):
            bulk.insert(connection, table, columns)
    return back


def discard(connection: Connection, removal_ids: Sequence[int]) -> None:
    connection.execute(t.removals.delete().where(t.removals.c.id.in_(removal_ids)))
    checksums.forget(connection, t.removed_rows, removal_ids)
