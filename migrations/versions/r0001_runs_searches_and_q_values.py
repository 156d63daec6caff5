"""Experiments, runs, scans, sequence databases, searches and q-values."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

VIEWS: dict[str, str | dict[str, str]] = {
    "v_runs": """
SELECT experiments.name AS experiment, runs.name AS run, coalesce(acquisitions.scan_count, 0) AS scans,
coalesce(acquisitions.ms1_count, 0) AS ms1_scans, (SELECT coalesce(count(searches.id), 0) AS coalesce_1 FROM
searches WHERE searches.run_id = runs.id) AS searches, (SELECT coalesce(sum(searches.psm_count), 0) AS coalesce_2
FROM searches WHERE searches.run_id = runs.id) AS psms, samples.condition, samples.replicate, samples.fraction,
samples.transfer_group, samples.role, acquisitions.instrument, acquisitions.acquired_at, acquisitions.first_rt_s,
acquisitions.last_rt_s, acquisitions.mobility_unit FROM runs JOIN experiments ON experiments.id = runs.experiment_id
LEFT OUTER JOIN samples ON runs.id = samples.run_id LEFT OUTER JOIN acquisitions ON runs.id = acquisitions.run_id
""",
    "v_scans": """
SELECT experiments.name AS experiment, runs.name AS run, scans.scan_number AS scan, scans.native_id, scans.position,
scans.ms_level, scans.rt_s, scans.precursor_mz, scans.precursor_charge, scans.peak_count, scans.intensity_sum,
scans.isolation_low_mz, scans.isolation_high_mz, scans.polarity, scans.centroided, scans.mobility,
scans.compensation_voltage FROM scans JOIN runs ON runs.id = scans.run_id JOIN experiments ON experiments.id =
runs.experiment_id
""",
    "v_psms": {
        "sqlite": """
SELECT experiments.name AS experiment, runs.name AS run, coalesce(scans.scan_number, queries.scan) AS scan,
queries.charge, psms.rank, psms.peptide, coalesce(psms.proforma, psms.peptide) AS proforma, (SELECT
group_concat(protein_sets.accession, ';') AS anon_1 FROM protein_sets WHERE protein_sets.search_id = psms.search_id
AND protein_sets.protein_set = psms.protein_set) AS proteins, psms.is_decoy, psm_results.q_value,
coalesce(scans.rt_s, queries.rt_s) AS rt_s, queries.precursor_mz, psms.calc_mass, EXISTS (SELECT
protein_sets.position FROM protein_sets WHERE protein_sets.search_id = psms.search_id AND protein_sets.protein_set =
psms.protein_set AND protein_sets.is_contaminant = 1) AS is_contaminant, coalesce(scans.native_id,
queries.native_id) AS native_id, queries.scan AS engine_scan, psms.search_id, psms.psm, psm_results.score AS
ranking_score, psm_results.pep FROM psms JOIN searches ON searches.id = psms.search_id JOIN runs ON runs.id =
searches.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN queries ON queries.search_id =
psms.search_id AND queries."query" = psms."query" LEFT OUTER JOIN scan_links ON scan_links.search_id =
psms.search_id AND scan_links."query" = psms."query" LEFT OUTER JOIN scans ON scans.run_id = searches.run_id AND
scans.position = scan_links.position LEFT OUTER JOIN psm_results ON psm_results.analysis_id = (SELECT max(newer.id)
AS max_1 FROM analyses AS newer WHERE newer.experiment_id = experiments.id AND newer.kind IN ('fir', 'rescore')) AND
psm_results.search_id = psms.search_id AND psm_results.psm = psms.psm
""",
        "postgresql": """
SELECT experiments.name AS experiment, runs.name AS run, coalesce(scans.scan_number, queries.scan) AS scan,
queries.charge, psms.rank, psms.peptide, coalesce(psms.proforma, psms.peptide) AS proforma, (SELECT
string_agg(protein_sets.accession, ';' ORDER BY protein_sets.position) AS anon_1 FROM protein_sets WHERE
protein_sets.search_id = psms.search_id AND protein_sets.protein_set = psms.protein_set) AS proteins, psms.is_decoy,
psm_results.q_value, coalesce(scans.rt_s, queries.rt_s) AS rt_s, queries.precursor_mz, psms.calc_mass, EXISTS
(SELECT protein_sets.position FROM protein_sets WHERE protein_sets.search_id = psms.search_id AND
protein_sets.protein_set = psms.protein_set AND protein_sets.is_contaminant) AS is_contaminant,
coalesce(scans.native_id, queries.native_id) AS native_id, queries.scan AS engine_scan, psms.search_id, psms.psm,
psm_results.score AS ranking_score, psm_results.pep FROM psms JOIN searches ON searches.id = psms.search_id JOIN
runs ON runs.id = searches.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN queries ON
queries.search_id = psms.search_id AND queries.query = psms.query LEFT OUTER JOIN scan_links ON scan_links.search_id
= psms.search_id AND scan_links.query = psms.query LEFT OUTER JOIN scans ON scans.run_id = searches.run_id AND
scans.position = scan_links.position LEFT OUTER JOIN psm_results ON psm_results.analysis_id = (SELECT max(newer.id)
AS max_1 FROM analyses AS newer WHERE newer.experiment_id = experiments.id AND newer.kind IN ('fir', 'rescore')) AND
psm_results.search_id = psms.search_id AND psm_results.psm = psms.psm
""",
    },
    "v_psm_scores": {
        "sqlite": """
SELECT psms.search_id, psms.psm, search_scores.name, CAST(json_extract(psms.scores, '$[' || (search_scores.position)
|| ']') AS REAL) AS value FROM psms JOIN search_scores ON search_scores.search_id = psms.search_id
""",
        "postgresql": """
SELECT psms.search_id, psms.psm, search_scores.name, CAST(psms.scores ->> CAST(search_scores.position AS INTEGER) AS
DOUBLE PRECISION) AS value FROM psms JOIN search_scores ON search_scores.search_id = psms.search_id
""",
    },
    "v_psm_proteins": """
SELECT psms.search_id, psms.psm, protein_sets.accession AS protein, protein_sets.is_decoy,
protein_sets.target_accession, protein_sets.is_contaminant FROM psms JOIN protein_sets ON protein_sets.search_id =
psms.search_id AND protein_sets.protein_set = psms.protein_set
""",
    "v_peptides": """
SELECT experiments.name AS experiment, peptide_results.peptide, peptide_results.is_decoy, peptide_results.q_value,
peptide_results.score, peptide_results.search_id, peptide_results.psm FROM experiments JOIN peptide_results ON
peptide_results.analysis_id = (SELECT max(newer.id) AS max_1 FROM analyses AS newer WHERE newer.experiment_id =
experiments.id AND newer.kind IN ('fir', 'rescore'))
""",
    "v_protein_groups": """
SELECT protein_groups.analysis_id, protein_groups.protein_group, group_members.accession AS protein,
group_members.is_leading, protein_groups.is_decoy, protein_groups.q_value, protein_groups.score,
protein_groups.peptides, protein_groups.unique_peptides FROM protein_groups JOIN group_members ON
group_members.analysis_id = protein_groups.analysis_id AND group_members.protein_group =
protein_groups.protein_group
""",
    "v_warps": """
SELECT warp_points.analysis_id, experiments.name AS experiment, runs.name AS run, warp_points.rt_s,
warp_points.aligned_rt_s, warp_points.uncertainty_s FROM warp_points JOIN runs ON runs.id = warp_points.run_id JOIN
experiments ON experiments.id = runs.experiment_id
""",
    "v_ion_peaks": """
SELECT experiments.name AS experiment, runs.name AS run, ion_peaks.peptide, ion_peaks.proforma, ion_peaks.charge,
ion_peaks.mz, ion_peaks.rt_s, ion_peaks.intensity, donors.name AS donor_run, ion_peaks.q_value, ion_peaks.score,
ion_peaks.width_s, ion_peaks.mobility, ion_peaks.search_id, ion_peaks.psm, ion_peaks.analysis_id FROM ion_peaks JOIN
runs ON runs.id = ion_peaks.run_id JOIN experiments ON experiments.id = runs.experiment_id LEFT OUTER JOIN runs AS
donors ON donors.id = ion_peaks.donor_run_id
""",
    "v_quantities": """
SELECT quantities.analysis_id, quantities.level, quantities.sample, quantities.protein, quantities.proforma,
quantities.charge, quantities.intensity, quantities.transferred_share, quantities.ions, quantities.spectral_count
FROM quantities
""",
    "v_sequences": """
SELECT experiments.name AS experiment, source_files.name AS fasta, proteins.accession AS protein, proteins.is_decoy,
proteins.target_accession, proteins.is_contaminant, proteins.length, proteins.description, proteins.sequence FROM
proteins JOIN sequence_databases ON sequence_databases.id = proteins.database_id JOIN source_files ON
source_files.id = sequence_databases.source_file_id JOIN experiments ON experiments.id = source_files.experiment_id
""",
}


def upgrade() -> None:
    op.create_table(
        "experiments",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_experiments"),
        sa.UniqueConstraint("name", name="uq_experiments_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "analyses",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("experiment_id", sa.Integer(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("parameters", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("inputs", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("summary", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("seed", sa.BigInteger(), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name="fk_analyses_experiment_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_analyses"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_analyses_experiment_id", "analyses", ["experiment_id"])
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("experiment_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name="fk_runs_experiment_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_runs"),
        sa.UniqueConstraint("experiment_id", "name", name="uq_runs_experiment_id_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "source_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("experiment_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("content_sha256", sa.Text(), nullable=False),
        sa.Column("complete", sa.Boolean(), nullable=False),
        sa.Column("warnings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("ingested_by", sa.Text(), nullable=False),
        sa.Column("ingested_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name="fk_source_files_experiment_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_source_files"),
        sa.UniqueConstraint("experiment_id", "content_sha256", name="uq_source_files_experiment_id_content_sha256"),
        sa.UniqueConstraint("experiment_id", "name", name="uq_source_files_experiment_id_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "acquisitions",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("acquired_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("mobility_unit", sa.Text(), nullable=True),
        sa.Column("scan_count", sa.Integer(), nullable=False),
        sa.Column("ms1_count", sa.Integer(), nullable=False),
        sa.Column("peak_count", sa.BigInteger(), nullable=False),
        sa.Column("first_rt_s", sa.Double(), nullable=True),
        sa.Column("last_rt_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_acquisitions_run_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_acquisitions_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", name="pk_acquisitions"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_acquisitions_source_file_id", "acquisitions", ["source_file_id"])
    op.create_table(
        "analysis_files",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_analysis_files_analysis_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_analysis_files_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "source_file_id", name="pk_analysis_files"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_analysis_files_source_file_id", "analysis_files", ["source_file_id"])
    op.create_table(
        "annotations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_annotations_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_annotations"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_annotations_source_file_id", "annotations", ["source_file_id"])
    op.create_table(
        "differences",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("mz", sa.Double(), nullable=False),
        sa.Column("rt_s", sa.Double(), nullable=False),
        sa.Column("charge", sa.Integer(), nullable=True),
        sa.Column("case_intensity", sa.Double(), nullable=False),
        sa.Column("control_intensity", sa.Double(), nullable=False),
        sa.Column("proforma", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_differences_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "feature", name="pk_differences"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "group_members",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("protein_group", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("accession", sa.Text(), nullable=False),
        sa.Column("is_leading", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_group_members_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "protein_group", "position", name="pk_group_members"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "ion_peaks",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("peak", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("peptide", sa.Text(), nullable=False),
        sa.Column("proforma", sa.Text(), nullable=False),
        sa.Column("charge", sa.Integer(), nullable=False),
        sa.Column("mz", sa.Double(), nullable=False),
        sa.Column("rt_s", sa.Double(), nullable=False),
        sa.Column("intensity", sa.Double(), nullable=False),
        sa.Column("width_s", sa.Double(), nullable=False),
        sa.Column("mobility", sa.Double(), nullable=True),
        sa.Column("donor_run_id", sa.Integer(), nullable=True),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("psm", sa.Integer(), nullable=False),
        sa.Column("q_value", sa.Double(), nullable=False),
        sa.Column("score", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["analysis_id"], ["analyses.id"], name="fk_ion_peaks_analysis_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("analysis_id", "run_id", "peak", name="pk_ion_peaks"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "peptide_results",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("peptide", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("is_decoy", sa.Boolean(), autoincrement=False, nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("psm", sa.Integer(), nullable=False),
        sa.Column("score", sa.Double(), nullable=False),
        sa.Column("q_value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_peptide_results_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "peptide", "is_decoy", name="pk_peptide_results"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "protein_groups",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("protein_group", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("score", sa.Double(), nullable=False),
        sa.Column("q_value", sa.Double(), nullable=True),
        sa.Column("peptides", sa.Integer(), nullable=False),
        sa.Column("unique_peptides", sa.Integer(), nullable=False),
        sa.Column("best_peptide", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_protein_groups_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "protein_group", name="pk_protein_groups"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "psm_results",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("psm", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("score", sa.Double(), nullable=False),
        sa.Column("q_value", sa.Double(), nullable=False),
        sa.Column("pep", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_psm_results_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "search_id", "psm", name="pk_psm_results"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "quantities",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("level", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("item", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("sample", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("protein", sa.Text(), nullable=False),
        sa.Column("proforma", sa.Text(), nullable=True),
        sa.Column("charge", sa.Integer(), nullable=True),
        sa.Column("intensity", sa.Double(), nullable=True),
        sa.Column("transferred_share", sa.Double(), nullable=True),
        sa.Column("ions", sa.Integer(), nullable=False),
        sa.Column("spectral_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["analysis_id"], ["analyses.id"], name="fk_quantities_analysis_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("analysis_id", "level", "item", "sample", name="pk_quantities"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "samples",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("condition", sa.Text(), nullable=True),
        sa.Column("replicate", sa.Text(), nullable=True),
        sa.Column("fraction", sa.Integer(), nullable=True),
        sa.Column("transfer_group", sa.Text(), nullable=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("attributes", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_samples_run_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_samples_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", name="pk_samples"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_samples_source_file_id", "samples", ["source_file_id"])
    op.create_table(
        "searches",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("engine", sa.Text(), nullable=True),
        sa.Column("engine_version", sa.Text(), nullable=True),
        sa.Column("database", sa.Text(), nullable=True),
        sa.Column("enzyme", sa.Text(), nullable=True),
        sa.Column("average_masses", sa.Boolean(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("decoy_tag", sa.Text(), nullable=True),
        sa.Column("parameters", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("query_count", sa.Integer(), nullable=False),
        sa.Column("first_scan", sa.Integer(), nullable=True),
        sa.Column("last_scan", sa.Integer(), nullable=True),
        sa.Column("psm_count", sa.Integer(), nullable=False),
        sa.Column("decoy_count", sa.Integer(), nullable=False),
        sa.Column("link_rule", sa.Text(), nullable=True),
        sa.Column("linked_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_searches_run_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_searches_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_searches"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_searches_run_id", "searches", ["run_id"])
    op.create_index("ix_searches_source_file_id", "searches", ["source_file_id"])
    op.create_table(
        "sequence_databases",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("target_count", sa.Integer(), nullable=False),
        sa.Column("decoy_count", sa.Integer(), nullable=False),
        sa.Column("decoy_tag", sa.Text(), nullable=True),
        sa.Column("decoy_ratio", sa.Double(), nullable=True),
        sa.Column("recipe", sa.JSON(none_as_null=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_files.id"], name="fk_sequence_databases_source_file_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_sequence_databases"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_sequence_databases_source_file_id", "sequence_databases", ["source_file_id"])
    op.create_table(
        "spectrum_transfers",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("psm", sa.Integer(), nullable=False),
        sa.Column("similarity", sa.Double(), nullable=False),
        sa.Column("similarity_without_top", sa.Double(), nullable=False),
        sa.Column("q_value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_spectrum_transfers_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "run_id", "position", name="pk_spectrum_transfers"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "warp_points",
        sa.Column("analysis_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("point", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("rt_s", sa.Double(), nullable=False),
        sa.Column("aligned_rt_s", sa.Double(), nullable=False),
        sa.Column("uncertainty_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name="fk_warp_points_analysis_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "run_id", "point", name="pk_warp_points"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "annotation_values",
        sa.Column("annotation_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("identifier", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["annotation_id"], ["annotations.id"], name="fk_annotation_values_annotation_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("annotation_id", "position", name="pk_annotation_values"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "peak_blocks",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("block", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["acquisitions.run_id"], name="fk_peak_blocks_run_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "block", name="pk_peak_blocks"),
    )
    op.create_table(
        "protein_sets",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("protein_set", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("accession", sa.Text(), nullable=False),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("target_accession", sa.Text(), nullable=True),
        sa.Column("is_contaminant", sa.Boolean(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_protein_sets_search_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("search_id", "protein_set", "position", name="pk_protein_sets"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_protein_sets_accession", "protein_sets", ["accession"])
    op.create_table(
        "proteins",
        sa.Column("database_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("accession", sa.Text(), nullable=False),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("target_accession", sa.Text(), nullable=True),
        sa.Column("is_contaminant", sa.Boolean(), nullable=False),
        sa.Column("length", sa.Integer(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("sequence", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["database_id"], ["sequence_databases.id"], name="fk_proteins_database_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("database_id", "position", name="pk_proteins"),
    )
    op.create_index("ix_proteins_accession", "proteins", ["accession"])
    op.create_table(
        "psms",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("psm", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("query", sa.Integer(), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=True),
        sa.Column("peptide", sa.Text(), nullable=False),
        sa.Column("proforma", sa.Text(), nullable=True),
        sa.Column("calc_mass", sa.Double(), nullable=True),
        sa.Column("reported_mass", sa.Double(), nullable=True),
        sa.Column("previous_residue", sa.Text(), nullable=True),
        sa.Column("next_residue", sa.Text(), nullable=True),
        sa.Column("protein_set", sa.Integer(), nullable=False),
        sa.Column("is_decoy", sa.Boolean(), nullable=False),
        sa.Column("scores", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("text_scores", sa.JSON(none_as_null=True), nullable=True),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_psms_search_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("search_id", "psm", name="pk_psms"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_psms_peptide", "psms", ["peptide"])
    op.create_index("ix_psms_search_id_protein_set", "psms", ["search_id", "protein_set"])
    op.create_table(
        "queries",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("query", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("scan", sa.Integer(), nullable=True),
        sa.Column("native_id", sa.Text(), nullable=True),
        sa.Column("charge", sa.Integer(), nullable=True),
        sa.Column("precursor_mz", sa.Double(), nullable=True),
        sa.Column("rt_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_queries_search_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("search_id", "query", name="pk_queries"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "scan_links",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("query", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_scan_links_search_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("search_id", "query", name="pk_scan_links"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "scans",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("native_id", sa.Text(), nullable=False),
        sa.Column("scan_number", sa.Integer(), nullable=True),
        sa.Column("ms_level", sa.Integer(), nullable=True),
        sa.Column("rt_s", sa.Double(), nullable=True),
        sa.Column("precursor_mz", sa.Double(), nullable=True),
        sa.Column("precursor_charge", sa.Integer(), nullable=True),
        sa.Column("isolation_low_mz", sa.Double(), nullable=True),
        sa.Column("isolation_high_mz", sa.Double(), nullable=True),
        sa.Column("polarity", sa.Integer(), nullable=True),
        sa.Column("centroided", sa.Boolean(), nullable=True),
        sa.Column("mobility", sa.Double(), nullable=True),
        sa.Column("compensation_voltage", sa.Double(), nullable=True),
        sa.Column("peak_count", sa.Integer(), nullable=False),
        sa.Column("intensity_sum", sa.Double(), nullable=False),
        sa.Column("block", sa.Integer(), nullable=False),
        sa.Column("slot", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["acquisitions.run_id"], name="fk_scans_run_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_scans"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_scans_run_id_scan_number", "scans", ["run_id", "scan_number"])
    op.create_table(
        "search_scores",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_search_scores_search_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("search_id", "position", name="pk_search_scores"),
        sqlite_with_rowid=False,
    )
    for name, sql in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {sql if isinstance(sql, str) else sql[op.get_bind().dialect.name]}")
