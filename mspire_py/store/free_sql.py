"""A user's own SQL. The database itself keeps it read-only."""

import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.store.engine import Store

_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}
_DESCRIBING = {"table_info", "table_xinfo", "table_list", "index_list", "index_info", "foreign_key_list"}
_REFUSALS = ("not authorized", "authorization denied", "readonly", "read-only")
# Quoted texts, comments and casts are matched only to be passed over.
_PARAMETER = re.compile(r"""'[^']*'|"[^"]*"|--.*|/\*[\s\S]*?\*/|::|:([A-Za-z_]\w*)""")
_ROWS_IN_FETCH = 10_000


def run_sql(store: Store, statement: str, parameters: Mapping[str, Any]) -> Table:
    results = _results(store, statement, parameters)
    names = list(next(results))
    # JSON and Parquet cannot hold two columns of one name.
    unique = [f"{name}_{names[:at].count(name) + 1}" if name in names[:at] else name for at, name in enumerate(names)]
    return Table([(name, object) for name in unique], results)


def _results(store: Store, statement: str, parameters: Mapping[str, Any]) -> Iterator[Sequence[Any]]:
    """The column names, then the rows."""
    with store.reading() as connection:
        driver: Any = connection.connection.driver_connection
        cursor = driver.cursor()
        try:
            if store.is_sqlite:
                driver.set_authorizer(_authorize)
                cursor.execute(statement, dict(parameters))
            else:
                # After a first query the transaction cannot be made writable, and a prepared statement is only one.
                cursor.execute("SELECT 1")
                cursor.execute(_for_psycopg(statement) if parameters else statement, parameters or None, prepare=True)
            if cursor.description is None:
                raise MspireError("this statement gives no rows. mspire sql only reads, so give it a SELECT.")
            yield [column[0] for column in cursor.description]
            while rows := cursor.fetchmany(_ROWS_IN_FETCH):
                yield from rows
        except connection.dialect.loaded_dbapi.Error as error:
            reason = str(error).strip().partition("\n")[0].rstrip(".")
            if reason.startswith("COPY cannot"):
                connection.invalidate()  # The server is still sending, so nothing else can be said to it.
                raise MspireError("mspire sql takes no COPY. Give it the SELECT, and --out for a file.") from None
            if any(refusal in reason for refusal in _REFUSALS):
                raise MspireError("mspire sql is read-only, and this statement would change something.") from None
            raise MspireError(
                f"the SQL failed: {reason}. The views to start from are v_runs, v_scans and v_psms."
            ) from None
        finally:
            if store.is_sqlite:
                driver.set_authorizer(None)


def _for_psycopg(statement: str) -> str:
    return _PARAMETER.sub(lambda found: f"%({found[1]})s" if found[1] else found[0], statement.replace("%", "%%"))


def _authorize(action: int, name: str | None, *_: str | None) -> int:
    describing = action == sqlite3.SQLITE_PRAGMA and (name or "").lower() in _DESCRIBING
    # SQLite asks for this when it sets up json_each and its like; query_only still stops any real write.
    setting_up = action == sqlite3.SQLITE_UPDATE and name == "sqlite_master"
    return sqlite3.SQLITE_OK if action in _READING or describing or setting_up else sqlite3.SQLITE_DENY
