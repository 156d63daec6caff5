"""What lets people share a store for years: pins, locks, the history, what was removed, and checksums."""

from sqlalchemy import BigInteger, Boolean, DateTime, Integer, LargeBinary, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

pins = rows(
    "pins",
    "An experiment whose files and current analyses are fixed.",
    owner("experiment_id", "experiments.id", key=True),
    optional("name", Text, "Free text."),
    required("pinned_by", Text, "The user's login name, and database role."),
    required("pinned_at", DateTime(timezone=True), "UTC."),
)

locks = rows(
    "locks",
    "An experiment that only one person may change. Triggers enforce it.",
    owner("experiment_id", "experiments.id", key=True),
    required("locked_by", Text, "The role on PostgreSQL, and the login name on SQLite."),
    required("locked_at", DateTime(timezone=True), "UTC."),
    required("is_open", Boolean, "SQLite knows no users, so the holder's own transaction sets this while it lasts."),
)

history = entity(
    "history",
    "Who did what, and when. Rows are only added. PostgreSQL itself supplies the user and the time.",
    required("done_at", DateTime(timezone=True), "UTC."),
    required("done_by", Text, "The role on PostgreSQL, and the login name on SQLite."),
    optional("login", Text, "The login name, as the user's own machine gave it, where that differs."),
    required("action", Text, "Such as `ingest`, `pin` or `remove`."),
    optional("experiment_id", Integer, "`experiments.id`, which may have been removed since."),
    optional("experiment", Text, "Its name at the time."),
    optional("detail", Text, "Free text."),
)

removals = entity(
    "removals",
    "Something that was removed or replaced, and can be restored until it is pruned.",
    required("kind", Text, "`experiment`, `run`, `search`, `database`, `file` or `analysis`."),
    required("name", Text, "Its name, or its number."),
    required("experiment_id", Integer, "`experiments.id`, which may be what was removed."),
    required("experiment", Text, "Its name at the time."),
    required("contents", Text, "How much went, in words."),
    required("partial_files", Json, "The files that were whole before, and stayed."),
    optional("replaced_by", Integer, "The `source_files.id` that took its place."),
    required("removed_by", Text, "The user's login name, and database role."),
    required("removed_at", DateTime(timezone=True), "UTC."),
)

removed_rows = rows(
    "removed_rows",
    "Some rows of one table that went with a removal.",
    owner("removal_id", "removals.id", key=True),
    key("part", "From 0, with owners before what they own."),
    required("table_name", Text, "Where they were."),
    required("data", LargeBinary, "An Arrow stream."),
    narrow=False,
)

checksums = rows(
    "checksums",
    "What `mspire db check` holds the rows against.",
    key("table_name", "Of the rows.", Text),
    key("owner_id", "The first column of their key; for a table with few rows, the id of their experiment."),
    required("row_count", BigInteger, "Of that owner's."),
    required("checksum", BigInteger, "A sum over their values, which does not depend on their order."),
)
