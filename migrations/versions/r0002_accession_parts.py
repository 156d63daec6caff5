"""An index of the parts of accessions, so that P02769 finds sp|P02769|ALBU_BOVIN without a scan."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_BARRED = """
SELECT runs.experiment_id, accession FROM protein_sets
JOIN searches ON searches.id = search_id JOIN runs ON runs.id = searches.run_id WHERE accession LIKE :barred
UNION SELECT source_files.experiment_id, accession FROM proteins
JOIN sequence_databases ON sequence_databases.id = database_id JOIN source_files ON source_files.id = source_file_id
WHERE accession LIKE :barred
"""


def upgrade() -> None:
    table = op.create_table(
        "accession_parts",
        sa.Column("experiment_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("accession", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part", sa.Text(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name="fk_accession_parts_experiment_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("experiment_id", "accession", "part", name="pk_accession_parts"),
        sqlite_with_rowid=False,
    )
    barred = op.get_bind().execute(sa.text(_BARRED), {"barred": "%|%"}).all()
    rows = [
        {"experiment_id": experiment_id, "accession": accession, "part": part}
        for experiment_id, accession in barred
        for part in set(accession.split("|")) - {""}
    ]
    op.bulk_insert(table, rows)
    op.create_index("ix_accession_parts_part", "accession_parts", ["part"])
