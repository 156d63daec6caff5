"""Who did it, and when."""

import getpass
from datetime import UTC, datetime

from sqlalchemy import Connection, text


def account(connection: Connection) -> str:
    """Who the database takes the user for. SQLite has no users, so there it is the login name."""
    return str(connection.scalar(text("SELECT session_user"))) if connection.dialect.name == "postgresql" else login()


def current_user(connection: Connection) -> str:
    """The login name, and the database role if that differs. A worker of a cluster gives those of who asked."""
    if asker := connection.get_execution_options().get("acting_for"):
        return str(asker)
    name, role = login(), account(connection)
    return name if role == name else f"{name} as {role}"


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run as a user with no name.
        return "unknown"


def now() -> datetime:
    return datetime.now(UTC)


def as_text(moment: datetime | None) -> str | None:
    """ISO 8601 in UTC. SQLite returns its times without a zone."""
    if moment is None:
        return None
    return (moment.astimezone(UTC) if moment.tzinfo else moment).strftime("%Y-%m-%dT%H:%M:%SZ")
