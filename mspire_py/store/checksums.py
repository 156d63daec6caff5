"""Counts and sums the rows as they are written, so that any that are lost or garbled later can be found.

A write changes a stored sum by just what it did. So it never makes earlier damage look right.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from deflate import crc32
from sqlalchemy import JSON, Column, Connection, DateTime, Executable, LargeBinary, Table, Text, cast, select, text

from mspire_py.store import tables as t
from mspire_py.store.batches import column_batches
from mspire_py.store.ownership import BULK, OUTLINE, belongs_to, owner_of

_MODULUS = 1 << 63
_ODD = np.uint64(0x9E3779B97F4A7C15)
_ADDED, _WATCHED = "checksums added", "checksums watched"
_BLOBS_AT_ONCE = 8


class Sum(NamedTuple):
    rows: int = 0
    checksum: int = 0

    def plus(self, other: "Sum", sign: int = 1) -> "Sum":
        return Sum(self.rows + sign * other.rows, (self.checksum + sign * other.checksum) % _MODULUS)


Sums = dict[tuple[str, int], Sum]
"""By table and owner."""


def _of_values(column: Column[Any], values: Any) -> int:
    """NULL adds nothing."""
    if isinstance(column.type, LargeBinary):
        return sum(crc32(each if isinstance(each, bytes | memoryview) else repr(each).encode()) for each in values)
    if not isinstance(column.type, Text | JSON | DateTime):
        with suppress(ValueError, TypeError):  # SQLite lets damage put anything in any column.
            numbers = np.asarray(values, np.float64)
            bits = (numbers[~np.isnan(numbers)] + 0.0).view(np.uint64) + np.uint64(1)
            bits = (bits ^ (bits >> np.uint64(32))) * _ODD
            return int(((bits ^ (bits >> np.uint64(29))) * _ODD).sum())
    try:
        joined = "\0".join(filter(None, values))
    except TypeError:
        joined = "\0".join(str(each) for each in values if each is not None)
    # Neighbours are multiplied, so that letters in another order give another sum. The zeros part the values.
    letters = np.frombuffer(f"{joined}\0".encode(errors="surrogatepass"), np.uint8)
    return int((letters[:-1] * (letters[1:] + np.uint16(2))).sum(dtype=np.uint64)) + 257 * int(letters.sum())


def _sum(table: Table, columns: Mapping[str, Any], count: int, constants: Mapping[str, Any]) -> Sum:
    parts = {name: _of_values(table.c[name], values) for name, values in columns.items()}
    parts |= {name: count * _of_values(table.c[name], [value]) for name, value in constants.items()}
    return Sum(count, sum((crc32(name.encode()) | 1) * each for name, each in parts.items()) % _MODULUS)


def add(connection: Connection, table: Table, columns: Mapping[str, Any], constants: Mapping[str, Any]) -> None:
    """Of rows of one owner that are being inserted."""
    if table in BULK and (count := len(next(iter(columns.values())))):
        name = owner_of(table).name
        added, key = connection.info.setdefault(_ADDED, {}), (table.name, int(constants.get(name) or columns[name][0]))
        added[key] = added.get(key, Sum()).plus(_sum(table, columns, count, constants))


def rows_added(connection: Connection, table: Table) -> int:
    """In this transaction."""
    return sum(each.rows for (name, _), each in connection.info.get(_ADDED, {}).items() if name == table.name)


def forget(connection: Connection, table: Table, owner_ids: Collection[int]) -> None:
    """For bulk rows that are going."""
    own = t.checksums.c.table_name == table.name, t.checksums.c.owner_id.in_(owner_ids)
    connection.execute(t.checksums.delete().where(*own))
    for each in owner_ids:
        connection.info.get(_ADDED, {}).pop((table.name, each), None)


def watch(connection: Connection, experiment_ids: Iterable[int], *, is_new: bool = False) -> None:
    """Before a transaction changes these experiments."""
    watched = connection.info.setdefault(_WATCHED, {})
    for each in (each for each in experiment_ids if each not in watched):
        watched[each] = {} if is_new else _of_outline(connection, each)


def settle(connection: Connection) -> None:
    """At the end of a transaction."""
    changes: Sums = connection.info.pop(_ADDED, {})
    for experiment_id, before in connection.info.pop(_WATCHED, {}).items():
        after = _of_outline(connection, experiment_id)
        if after:
            changes |= {key: after.get(key, Sum()).plus(before.get(key, Sum()), -1) for key in {*before, *after}}
        else:
            for table in OUTLINE:
                forget(connection, table, [experiment_id])
    for (name, owner_id), change in sorted(changes.items()):
        if change != Sum():
            own = t.checksums.c.table_name == name, t.checksums.c.owner_id == owner_id
            held = connection.execute(t.checksums.delete().where(*own).returning(*t.checksums.c[2:])).one_or_none()
            _save(connection, {(name, owner_id): Sum(*held or ()).plus(change)})


def renew(connection: Connection) -> None:
    """Takes the rows as they are for right."""
    for name in (_ADDED, _WATCHED):
        connection.info.pop(name, None)
    connection.execute(t.checksums.delete())
    _save(connection, _as_found(connection))


def _save(connection: Connection, sums: Sums) -> None:
    if rows := [dict(zip(t.checksums.c.keys(), (*key, *each), strict=True)) for key, each in sums.items() if any(each)]:
        connection.execute(t.checksums.insert(), rows)


def mismatches(connection: Connection) -> Iterator[str]:
    stored = {(name, owner_id): Sum(*rest) for name, owner_id, *rest in connection.execute(select(t.checksums))}
    found = _as_found(connection)
    for name, owner_id in sorted({*stored, *found}):
        was, now = (each.get((name, owner_id), Sum()) for each in (stored, found))
        table = t.metadata.tables.get(name)
        where = f"where {owner_of(table).name} is {owner_id}" if table in BULK else f"of experiment {owner_id}"
        if was.rows != now.rows:
            yield f"{name} has {now.rows:,} rows {where}, and {was.rows:,} were written"
        elif was != now:
            yield f"the rows of {name} {where} are not as they were written"


@lru_cache(maxsize=1000)
def _rows_in_order(table: Table, dialect: str, experiment_id: int | None) -> Executable:
    """Every write reads dozens of small tables, and building the statements would take longer than running them."""

    def plain(column: Column[Any]) -> Any:
        if isinstance(column.type, DateTime) and dialect == "postgresql":
            return cast(column.op("AT TIME ZONE")("UTC"), DateTime)  # Each session may have another zone.
        return cast(column, Text) if isinstance(column.type, JSON) else column

    own = [] if experiment_id is None else [text(belongs_to(table, table.name, str(int(experiment_id))))]
    return select(*map(plain, table.c)).select_from(table).where(*own).order_by(*table.primary_key)


def _read(connection: Connection, table: Table, experiment_id: int | None = None) -> Iterator[dict[str, Sequence[Any]]]:
    has_blobs = any(isinstance(each.type, LargeBinary) for each in table.c)
    statement = _rows_in_order(table, connection.dialect.name, experiment_id)
    for batch in column_batches(connection, statement, *([_BLOBS_AT_ONCE] if has_blobs else [])):
        yield dict(zip(table.c.keys(), batch, strict=True))


def _of_outline(connection: Connection, experiment_id: int) -> Sums:
    found: Sums = {}
    for table in OUTLINE:
        for columns in _read(connection, table, experiment_id):
            columns.pop("is_open", None)
            own = _sum(table, columns, len(next(iter(columns.values()))), {})
            found[table.name, experiment_id] = found.get((table.name, experiment_id), Sum()).plus(own)
    return found


def _as_found(connection: Connection) -> Sums:
    found: Sums = {}
    for experiment_id in connection.scalars(select(t.experiments.c.id)).all():
        found |= _of_outline(connection, experiment_id)
    for table in BULK:
        for columns in _read(connection, table):
            start = 0
            for owner_id, members in groupby(columns[owner_of(table).name]):
                count, key = len(list(members)), (table.name, owner_id if isinstance(owner_id, int) else 0)
                own = {name: values[start : start + count] for name, values in columns.items()}
                found[key], start = found.get(key, Sum()).plus(_sum(table, own, count, {})), start + count
    return found
