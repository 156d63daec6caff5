"""Opens a store, on SQLite or PostgreSQL, and hands out its transactions."""

import os
import re
import sqlite3
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from uuid import uuid4

import orjson
from sqlalchemy import URL, Engine, NullPool, QueuePool, create_engine, event, exc, inspect, make_url, text
from sqlalchemy import Connection as Connection

from mspire_py.model.errors import StoreError
from mspire_py.store import checksums, ddl, guards, holds
from mspire_py.store.failures import explained
from mspire_py.store.tables import REVISIONS, metadata
from mspire_py.store.waiting import lock_wait_s, telling_of_waits, when_free

_LOCK_TRY_S = 0.5
_CACHE_KIB = 64 * 1024
_PAGE_BYTES = 16_384
# Any number will do, as long as every mspire uses the same.
_SCHEMA_LOCK = 0x6D737069


class Store:
    """A database, which need not exist yet: the first write makes it."""

    def __init__(self, location: str | PathLike[str], acting_for: str | None = None, read_only: bool = False) -> None:
        self.url, self.is_read_only = _url(str(location)), read_only
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _engine(self.url, read_only)
        self.engine.update_execution_options(acting_for=acting_for)
        self._checked = False
        self._holding: set[Connection | Future[Any]] = set()
        """This command's connections that have a lock on a SQLite file, and its jobs that may have one."""

    def __str__(self) -> str:
        if self.is_sqlite:
            return str(self.url.database)
        return (
            self.url.set(drivername="postgresql")
            .difference_update_query(["password", "sslpassword"])
            .render_as_string()
        )

    def exists(self) -> bool:
        """Whether there is a store here. One at another revision is refused before anything is touched."""
        if not self._checked and (revision := self.revision()) is not None:
            if revision != REVISIONS[-1]:
                raise StoreError(
                    f"{self} is at revision {revision}, and this mspire uses {REVISIONS[-1]}. "
                    f"Run: mspire db upgrade --db {self}"
                )
            self._checked = True
        return self._checked

    def revision(self) -> str | None:
        """None for a database that is missing or empty."""
        if self.is_sqlite and not Path(str(self.url.database)).exists():
            return None
        with self.transaction(write=False) as connection:
            return self._revision(connection)

    def _revision(self, connection: Connection) -> str | None:
        names = inspect(connection).get_table_names()
        if not names:
            return None
        if "alembic_version" not in names:
            raise StoreError(f"{self} holds tables that are not mspire's. Give --db a new or empty database.")
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if revision not in REVISIONS:
            raise StoreError(
                f"{self} is at revision {revision}, which this mspire does not know. Install a newer mspire-py."
            )
        return str(revision)

    def require(self) -> None:
        if not self.exists():
            raise StoreError(f"there is no mspire database at {self}. Make one with mspire ingest, or check --db.")

    def may_write(self) -> bool:
        if self.is_read_only:
            return False
        if self.is_sqlite:
            return all(os.access(each, os.W_OK) for each in (str(self), Path(str(self)).parent))
        with self.reading() as connection:
            return bool(connection.scalar(text("SELECT has_table_privilege('analyses', 'INSERT')")))

    def identity(self) -> tuple[str, float]:
        """The name of a PostgreSQL database and when its server started, whatever the address that led to it."""
        with self.transaction(write=False) as connection:
            name, started = connection.execute(text("SELECT current_database(), pg_postmaster_start_time()")).one()
        return name, started.timestamp()

    def prepare_creating(self) -> None:
        """For an idle moment before the first write. It touches nothing."""
        if not self.exists():
            ddl.statements(self.engine.dialect)

    def upgrade(self, to: str = "head") -> None:
        """Create the tables, or bring them up to date, in one transaction."""
        if self.is_sqlite and not (folder := Path(str(self.url.database)).parent).is_dir():
            raise StoreError(f"the folder {folder} does not exist. Make it, or give another --db.")
        with self.transaction(write=True) as connection:
            if not self.is_sqlite:
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})"))
            before = self._revision(connection)
            if before == REVISIONS[-1]:
                return
            if before is None and to == "head":
                ddl.create(connection)
                guards.install(connection)
                return
            from mspire_py.store.migrate import migrate

            guards.remove(connection)
            migrate(connection, to)
            if self._revision(connection) == REVISIONS[-1]:
                checksums.renew(connection)
                guards.install(connection)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of the store."""
        self.require()
        with self.transaction(write=False) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing."""
        if not self.exists():
            self.upgrade()
        with self.transaction(write=True) as connection:
            yield connection
            checksums.settle(connection)
            holds.close_locks(connection)
        if not self.is_sqlite:
            with self.transaction(write=True) as connection:
                connection.exec_driver_sql("SELECT mspire_analyze()")

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection, ExitStack() as stack:
                if self.is_sqlite:
                    connection.exec_driver_sql(f"PRAGMA query_only = {not write}")
                    # A writer takes its lock at once, so that two of them queue and do not deadlock.
                    opening = "BEGIN IMMEDIATE" if write else "BEGIN", "SELECT count(*) FROM sqlite_master"
                    for statement in (*opening, f"PRAGMA cache_size = -{_CACHE_KIB}"):
                        self._when_free(connection, statement)
                    self._holding.add(connection)
                    stack.callback(self._holding.discard, connection)
                else:
                    if not write:
                        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                    wait_ms = round(min(max(1000 * lock_wait_s(), 1), 2**31 - 1))
                    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {wait_ms}")
                    stack.enter_context(telling_of_waits(connection, str(self)))
                yield connection
                if write and self.is_sqlite:
                    self._when_free(connection, "COMMIT")
                if write:
                    connection.commit()
        except (exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            raise explained(getattr(error, "orig", error), str(self), write=write) from error

    def _when_free(self, connection: Connection, statement: str) -> None:
        when_free(connection, statement, str(self), lambda: bool(self._holding - {connection}))

    def expect_waits_for(self, job: Future[Any]) -> None:
        """It reads in another process, which is not to be reported as another program."""
        self._holding.add(job)
        job.add_done_callback(self._holding.discard)

    def let_go(self) -> None:
        """Closes the connections that a read-only store keeps between transactions."""
        self.engine.dispose()

    def give_space_back(self) -> None:
        """A rewrite of its other tables would shut everyone out of PostgreSQL, so they lose only their empty ends."""
        try:
            with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
                if self.is_sqlite:
                    self._when_free(connection, "VACUUM")
                else:
                    connection.exec_driver_sql("VACUUM (FULL, SKIP_LOCKED) removed_rows")
                    connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {', '.join(metadata.tables)}")
        except (exc.DBAPIError, sqlite3.Error) as error:
            raise explained(getattr(error, "orig", error), str(self), write=False) from error

    def back_up(self, target: Path) -> None:
        """A consistent copy of a SQLite store."""
        draft = target.with_name(f".{target.name}.{uuid4().hex}.part")
        try:
            with self.transaction(write=False) as connection, closing(sqlite3.connect(draft)) as copy:
                driver: Any = connection.connection.driver_connection
                driver.backup(copy)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker elsewhere opens its own connections."""
        return Store, (
            self.url.render_as_string(hide_password=False),
            self.engine.get_execution_options()["acting_for"],
            self.is_read_only,
        )


def _url(location: str) -> URL:
    if "://" not in location:
        if re.search(r"(^|\s)(password|dbname|host)\s*=|^postgres(ql)?:", location):
            raise StoreError("--db is not a valid URL. One looks like postgresql://user@host/database.")
        if Path(location).is_dir():
            raise StoreError(f"{location or '.'} is a folder. Give --db a file, such as {Path(location, 'mspire.db')}.")
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location)
    except (exc.ArgumentError, ValueError):
        raise StoreError("--db is not a valid URL. One looks like postgresql://user@host/database.") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        if "@" in f"{url.host}{url.database}":
            raise StoreError("--db has a second @. In a password write it as %40, or use a password file.")
        if (socket := unquote(url.host or "")).startswith("/"):  # libpq's way to name a socket's folder.
            url = url._replace(host=None).update_query_dict({"host": socket})
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise StoreError("--db takes the path of a SQLite file or a postgresql:// URL, and this is neither.")
    return url


def _engine(url: URL, read_only: bool) -> Engine:
    # With no pool there is never an open connection for a forked worker to inherit.
    options: dict[str, Any] = {"poolclass": NullPool, "json_deserializer": orjson.loads}
    if read_only:  # The server has no workers, and a page takes dozens of transactions.
        options |= {"poolclass": QueuePool, "max_overflow": -1}
    if url.get_backend_name() == "sqlite":
        if read_only:
            url = URL.create(
                "sqlite", database=Path(str(url.database)).resolve().as_uri(), query={"mode": "ro", "uri": "true"}
            )
        arguments = {"timeout": _LOCK_TRY_S, "isolation_level": None, "check_same_thread": False}
        engine = create_engine(url, connect_args=arguments, **options)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    if read_only:
        options["execution_options"] = {"postgresql_readonly": True}
    try:
        return create_engine(
            url, connect_args={"client_encoding": "utf8", "fallback_application_name": "mspire"}, **options
        )
    except ImportError:
        raise StoreError("PostgreSQL needs its driver. Install mspire-py with its [postgres] extra.") from None


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # It holds only for a new store.
