"""The store as the server sees it: read-only, a few requests at a time, with warnings kept for the reply."""

import logging
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Lock, Semaphore
from typing import Any

from mspire_py.api import Lab
from mspire_py.model.table import Table
from mspire_py.services.db.list_and_sql import Store
from mspire_py.services.parallel.processes import default_workers
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.search import expect_searches
from mspire_py.services.report.overviews import Overviews

MOST_ROWS = 100_000
"""In any reply, and among which a table is sorted."""


@dataclass
class _Turn:
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    """One that was not read to its end still holds a transaction."""


_turn: ContextVar[_Turn | None] = ContextVar("turn", default=None)


class _Streaming(Lab):
    """Its methods give tables that are read only as far as they are wanted."""

    def __init__(self, store: Store, experiment: str | None) -> None:
        self._store, self.experiment = store, experiment

    def _answer(self, table: Table) -> Any:
        if turn := _turn.get():
            turn.tables.append(table)
        return table


class Reader:
    def __init__(self, db: str) -> None:
        self.store = Store(db, read_only=True)
        self.store.require()
        self.store.let_go()
        expect_searches(self.store)
        self._turns, self._counting = 0, Lock()
        self.overviews = Overviews(self.store)
        # SQLite's threads share one lock on the file. Many that overlapped would never let go, and starve a writer.
        # On PostgreSQL, half of the cores are left to an ingest.
        at_once = 1 if self.store.is_sqlite else max(default_workers() // 2, 1)
        self._lanes = [Semaphore(at_once) for _ in range(2)]
        log.addFilter(_keep_for_the_reply)

    def ask(self, method: str, experiment: str | None = None, **arguments: Any) -> Table:
        table: Table = getattr(_Streaming(self.store, experiment), method)(**arguments)
        return table

    def scope(self, *experiments: str) -> Scope:
        return Scope.reading(self.store, experiments)

    @contextmanager
    def turn(self, *, is_long: bool) -> Iterator[list[str]]:
        """Long requests queue apart, so that they do not hold up pages. It gives the warnings as they come."""
        with self._lanes[is_long], self._connected():
            mark = _turn.set(turn := _Turn())
            try:
                yield turn.warnings
            finally:
                _turn.reset(mark)
                for table in turn.tables:
                    if isinstance(table.rows, Generator):
                        table.rows.close()
                    table.rows = ()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """An idle server holds no connection, so it follows a store that is replaced or a server that restarts."""
        with self._counting:
            self._turns += 1
        try:
            yield
        finally:
            with self._counting:
                self._turns -= 1
                if not self._turns:
                    self.store.let_go()


def _keep_for_the_reply(record: logging.LogRecord) -> bool:
    if (turn := _turn.get()) and record.levelno >= logging.WARNING and record.getMessage() not in turn.warnings:
        turn.warnings.append(record.getMessage())
    return turn is None
