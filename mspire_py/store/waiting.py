"""Waits for other users of a store: never in silence, and never for ever."""

import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread
from typing import Any

from sqlalchemy import Connection, exc, text

from mspire_py.model.errors import StoreError

_LOCK_WAIT_S, _LOOK_EVERY_S = 600, 1.0
_BLOCKERS = text("SELECT DISTINCT usename FROM pg_stat_activity WHERE pid = ANY(pg_blocking_pids(:pid))")
# Above the running notes, which a long command hides.
_WAITING = logging.INFO + 5


def lock_wait_s() -> float:
    try:
        return float(os.environ.get("MSPIRE_LOCK_WAIT") or _LOCK_WAIT_S)
    except ValueError:
        raise StoreError("MSPIRE_LOCK_WAIT must be a number of seconds, such as 600.") from None


def when_free(connection: Connection, statement: str, store: str, is_own_wait: Callable[[], bool]) -> None:
    """SQLite would wait in silence, and deaf to Ctrl-C. A wait for a thread of this process is not mentioned."""
    driver: Any = connection.connection.driver_connection
    deadline, told = time.monotonic() + lock_wait_s(), False
    while True:
        try:
            driver.execute(statement).fetchall()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        if not told and not is_own_wait():
            logging.getLogger("mspire").log(_WAITING, f"waiting for another program that is using {store}")
            told = True


@contextmanager
def telling_of_waits(connection: Connection, store: str) -> Iterator[None]:
    """PostgreSQL gives no sign that it is waiting, so a second connection asks."""
    driver: Any = connection.connection.driver_connection
    pid, done = driver.info.backend_pid, Event()

    def look() -> None:
        pause = _LOOK_EVERY_S
        while not done.wait(pause):
            pause = min(1.5 * pause, 10 * _LOOK_EVERY_S)
            with suppress(exc.DBAPIError), connection.engine.connect() as other:
                if users := ", ".join(filter(None, other.scalars(_BLOCKERS, {"pid": pid}))):
                    logging.getLogger("mspire").log(_WAITING, f"waiting for {users}, who is using that part of {store}")
                    return

    Thread(target=look, daemon=True).start()
    try:
        yield
    finally:
        done.set()
