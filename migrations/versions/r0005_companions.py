"""Gradients, search parameters, ProteinProphet's proteins, and the titles and own fields of scans."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "gradients",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("pump", sa.Text(), nullable=False),
        sa.Column("steps", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_gradients_run_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_gradients_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_gradients"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_gradients_run_id", "gradients", ["run_id"])
    op.create_index("ix_gradients_source_file_id", "gradients", ["source_file_id"])
    op.create_table(
        "inferences",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("protein_count", sa.Integer(), nullable=False),
        sa.Column("decoy_tag", sa.Text(), nullable=True),
        sa.Column("parameters", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_inferences_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_inferences"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_inferences_source_file_id", "inferences", ["source_file_id"])
    op.create_table(
        "parameter_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("run", sa.Text(), nullable=False),
        sa.Column("parameters", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_parameter_files_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_parameter_files"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_parameter_files_source_file_id", "parameter_files", ["source_file_id"])
    op.create_table(
        "inferred_proteins",
        sa.Column("inference_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("protein_group", sa.Integer(), nullable=False),
        sa.Column("group_probability", sa.Double(), nullable=True),
        sa.Column("accessions", sa.Text(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=False),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("attributes", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("peptides", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["inference_id"], ["inferences.id"], name="fk_inferred_proteins_inference_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("inference_id", "position", name="pk_inferred_proteins"),
    )
    op.add_column("acquisitions", sa.Column("parameters", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("scans", sa.Column("title", sa.Text(), nullable=True))
    op.add_column("scans", sa.Column("attributes", sa.JSON(none_as_null=True), nullable=True))
