"""Peptides and proteins are indexed within each search, so that ingest does not slow as the store grows."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table, column in (("psms", "peptide"), ("protein_sets", "accession")):
        op.drop_index(f"ix_{table}_{column}", table)
        op.create_index(f"ix_{table}_search_id_{column}", table, ["search_id", column])
        if op.get_bind().dialect.name == "sqlite":
            # Unless told that a search is large, SQLite would read it whole and pass the index by.
            op.execute("ANALYZE sqlite_master")
            op.execute(
                f"INSERT INTO sqlite_stat1 VALUES ('{table}', 'ix_{table}_search_id_{column}', '1000000 50000 2')"
            )
