"""Features, their matches, and calibrations of profile spectra."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

VIEWS = {
    "v_features": """
SELECT experiments.name AS experiment, runs.name AS run, features.feature_id, features.mz, features.rt_s,
features.intensity, features.charge, features.mobility, features.width_s, features.peptide, features.proforma,
features.proteins, features.is_decoy, features.score, features.fragments, features.feature_set_id FROM features JOIN
feature_sets ON feature_sets.id = features.feature_set_id JOIN runs ON runs.id = feature_sets.run_id JOIN
experiments ON experiments.id = runs.experiment_id
""",
    "v_matches": """
SELECT feature_matches.match_group AS "group", experiments.name AS experiment, runs.name AS run,
features.feature_id, features.mz, features.rt_s, features.intensity, features.charge, features.mobility,
feature_matches.probability, feature_matches.is_anchor, feature_matches.aligned_rt_s, feature_matches.proforma,
donors.name AS donor_run, feature_matches.q_value, feature_matches.analysis_id FROM features JOIN feature_sets ON
feature_sets.id = features.feature_set_id JOIN runs ON runs.id = feature_sets.run_id JOIN experiments ON
experiments.id = runs.experiment_id JOIN feature_matches ON features.feature_set_id = feature_matches.feature_set_id
AND features.feature = feature_matches.feature LEFT OUTER JOIN runs AS donors ON donors.id =
feature_matches.donor_run_id
""",
}


def upgrade() -> None:
    op.create_table(
        "calibrations",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("first_mz", sa.Double(), nullable=False),
        sa.Column("last_mz", sa.Double(), nullable=False),
        sa.Column("warp", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("points", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("correlation_before", sa.Double(), nullable=True),
        sa.Column("correlation_after", sa.Double(), nullable=True),
        sa.Column("apex_distance_before", sa.Double(), nullable=True),
        sa.Column("apex_distance_after", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_calibrations_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "run_id", "position", name="pk_calibrations"),
    )
    op.create_table(
        "feature_matches",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature_set_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("match_group", sa.Integer(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("is_anchor", sa.Boolean(), nullable=False),
        sa.Column("aligned_rt_s", sa.Double(), nullable=False),
        sa.Column("peptide", sa.Text(), nullable=True),
        sa.Column("proforma", sa.Text(), nullable=True),
        sa.Column("charge", sa.Integer(), nullable=True),
        sa.Column("proteins", sa.Text(), nullable=True),
        sa.Column("donor_run_id", sa.Integer(), nullable=True),
        sa.Column("donor_probability", sa.Double(), nullable=True),
        sa.Column("q_value", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_feature_matches_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "feature_set_id", "feature", name="pk_feature_matches"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "feature_sets",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("analysis_id", sa.Integer(), nullable=True),
        sa.Column("feature_count", sa.Integer(), nullable=False),
        sa.Column("attribute_names", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_feature_sets_analysis_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_feature_sets_run_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_feature_sets_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_feature_sets"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_feature_sets_analysis_id", "feature_sets", ["analysis_id"])
    op.create_index("ix_feature_sets_run_id", "feature_sets", ["run_id"])
    op.create_index("ix_feature_sets_source_file_id", "feature_sets", ["source_file_id"])
    op.create_table(
        "features",
        sa.Column("feature_set_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature_id", sa.Text(), nullable=False),
        sa.Column("mz", sa.Double(), nullable=False),
        sa.Column("rt_s", sa.Double(), nullable=False),
        sa.Column("intensity", sa.Double(), nullable=True),
        sa.Column("charge", sa.Integer(), nullable=True),
        sa.Column("mobility", sa.Double(), nullable=True),
        sa.Column("width_s", sa.Double(), nullable=True),
        sa.Column("peptide", sa.Text(), nullable=True),
        sa.Column("proforma", sa.Text(), nullable=True),
        sa.Column("proteins", sa.Text(), nullable=True),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("score", sa.Double(), nullable=True),
        sa.Column("fragments", sa.Text(), nullable=True),
        sa.Column("attributes", sa.JSON(none_as_null=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["feature_set_id"], ["feature_sets.id"], name="fk_features_feature_set_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("feature_set_id", "feature", name="pk_features"),
    )
    for name, sql in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {sql}")
