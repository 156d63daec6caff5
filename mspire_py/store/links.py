"""Reads what linking needs, and saves the links from queries to scans."""

from collections.abc import Collection

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from mspire_py.model.linking import Links, QueryColumns, ScanColumns
from mspire_py.store import bulk, checksums
from mspire_py.store.tables import acquisitions, queries, runs, scan_links, scans, searches, source_files


def unlinked_searches(connection: Connection, run_ids: Collection[int]) -> list[tuple[int, int, str, str]]:
    """Searches whose run has spectra that they have not been held against: id, run id, run and file."""
    joined = searches.join(runs).join(acquisitions).join(source_files, searches.c.source_file_id == source_files.c.id)
    columns = select(searches.c.id, runs.c.id, runs.c.name, source_files.c.name).select_from(joined)
    waiting = columns.where(runs.c.id.in_(run_ids), searches.c.link_rule.is_(None), searches.c.query_count > 0)
    return [tuple(row) for row in connection.execute(waiting.order_by(searches.c.id))]


def scan_columns(connection: Connection, run_id: int) -> ScanColumns:
    statement = select(*(scans.c[name] for name in ScanColumns._fields)).where(scans.c.run_id == run_id)
    native_ids, titles, *numbers = bulk.fetch_columns(connection, statement.order_by(scans.c.position))
    return ScanColumns(native_ids, titles, *(np.array(column, dtype=float) for column in numbers))


def query_columns(connection: Connection, search_id: int) -> QueryColumns:
    statement = select(*(queries.c[name] for name in QueryColumns._fields)).where(queries.c.search_id == search_id)
    native_ids, titles, *numbers = bulk.fetch_columns(connection, statement.order_by(queries.c.query))
    return QueryColumns(native_ids, titles, *(np.array(column, dtype=float) for column in numbers))


def save_links(connection: Connection, search_id: int, links: Links) -> None:
    linked = np.flatnonzero(links.positions >= 0)
    bulk.insert(connection, scan_links, {"query": linked, "position": links.positions[linked]}, search_id=search_id)
    update = searches.update().where(searches.c.id == search_id)
    connection.execute(update.values(link_rule=links.rule, linked_count=len(linked)))


def forget_links(connection: Connection, spectra_file_ids: Collection[int]) -> None:
    """For the runs whose spectra are about to go."""
    losing = select(acquisitions.c.run_id).where(acquisitions.c.source_file_id.in_(spectra_file_ids))
    unlink(connection, searches.c.run_id.in_(losing))


def unlink(connection: Connection, affected: ColumnElement[bool]) -> None:
    """`affected` chooses searches."""
    search_ids = connection.scalars(select(searches.c.id).where(affected)).all()
    connection.execute(scan_links.delete().where(scan_links.c.search_id.in_(search_ids)))
    checksums.forget(connection, scan_links, search_ids)
    connection.execute(searches.update().where(affected).values(link_rule=None, linked_count=0))
