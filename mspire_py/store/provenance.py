"""Who did it, and when."""

import getpass
from datetime import UTC, datetime


def current_user() -> str:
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
