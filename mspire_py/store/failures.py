"""Says in plain words what a database's error means, and what to do."""

import sqlite3

from mspire_py.model.errors import StoreError
from mspire_py.store.guards import LOCKED

_UNDONE = "What was being written is undone."


def explained(error: BaseException, store: str, *, write: bool) -> StoreError:
    reason = " ".join(str(error).split())
    state, code = getattr(error, "sqlstate", None) or "", getattr(error, "sqlite_errorcode", 0) & 0xFF
    undone = f" {_UNDONE}" if write else ""
    if code == sqlite3.SQLITE_NOTADB:
        message = f"{store} is not a database. Check --db."
    elif code == sqlite3.SQLITE_BUSY:
        message = (
            f"{store} is still locked.{undone} Another program may be using it; "
            "MSPIRE_LOCK_WAIT sets how many seconds to wait. "
            "On a network drive a lock can outlive its owner: move the file to a local disk, "
            "or share a PostgreSQL database."
        )
    elif (
        code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
        or state in ("53100", "58030")
        or "could not extend" in reason
    ):
        message = (
            f"the disk of {store} is full or failing ({reason}).{undone} Free some space, and run the command again."
        )
    elif code == sqlite3.SQLITE_CORRUPT:
        message = f"{store} is damaged ({reason}). Restore it from a backup."
    elif code == sqlite3.SQLITE_READONLY:
        message = f"{store}, or its folder, is read-only for you, and this command must write."
    elif state == "55P03":
        message = (
            f"someone is still using that part of {store}.{undone} MSPIRE_LOCK_WAIT sets how many seconds to wait."
        )
    elif LOCKED in reason:
        message = f"{LOCKED} by someone else.{undone} mspire list locks says by whom."
    elif state == "42501":
        return refusal(store, write=write)
    elif state in ("23503", "40001", "40P01") or "FOREIGN KEY" in reason:
        message = f"someone changed {store} while this command ran.{undone} Run it again."
    elif state.startswith("57P") or any(
        sign in reason for sign in ("server closed the connection", "connection is lost", "connection is closed")
    ):
        message = f"the server of {store} went away. Nothing is half written. When it is back, run the command again."
    else:
        message = f"the database at {store} reports: {reason}"
    return StoreError(message)


def refusal(store: str, *, write: bool) -> StoreError:
    action, role = ("write to", "writer") if write else ("read", "reader")
    return StoreError(f"you may not {action} {store}. Its owner can allow it with: mspire db grant USER {role}")
