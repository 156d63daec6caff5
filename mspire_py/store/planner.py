"""Steers PostgreSQL, for the rest of a transaction, where it misjudges how many hits a query will find."""

from sqlalchemy import ClauseElement, Connection, func, select
from sqlalchemy.sql import visitors

NAMED_HITS = "named_hits"
"""The alias of `psms` that marks a look-up of a peptide or a protein."""
_BY_INDEX = {"join_collapse_limit": "20", "from_collapse_limit": "20", "max_parallel_workers_per_gather": "0"}
_BY_INDEX |= dict.fromkeys(("geqo", "jit", "enable_hashjoin", "enable_mergejoin"), "off")
# With fewer ways to weigh, planning takes half the time, and planning is most of a look-up.
_BY_INDEX |= dict.fromkeys(("enable_bitmapscan", "enable_memoize", "enable_material"), "off")
_IN_STORED_ORDER = dict.fromkeys(("jit", "enable_sort", "enable_material"), "off")


def plan_for(connection: Connection, statement: ClauseElement) -> None:
    """It guesses that half of all PSMs pass a look-up, and would scan whole tables for a few hundred."""
    if connection.dialect.name == "postgresql" and any(
        getattr(each, "name", None) == NAMED_HITS
        for part in visitors.iterate(statement)
        for each in (part, getattr(part, "table", None))
    ):
        _set(connection, _BY_INDEX)


def plan_in_stored_order(connection: Connection) -> None:
    """It expects few accepted hits in a search, and would join and sort them all before it gave the first."""
    if connection.dialect.name == "postgresql":
        _set(connection, _IN_STORED_ORDER)


def _set(connection: Connection, settings: dict[str, str]) -> None:
    if (connection.dialect.server_version_info or ()) < (14,):
        settings = {name: value for name, value in settings.items() if name != "enable_memoize"}
    connection.execute(select(*(func.set_config(name, value, True) for name, value in settings.items())))
