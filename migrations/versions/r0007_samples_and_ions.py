"""Samples become rows of their own, joined to runs by assays. It also adds the tables of imported ions.

It imports nothing from the package, whose later changes must not alter what this does.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

VIEWS: dict[str, str | dict[str, str]] = {
    "v_runs": """
SELECT experiments.name AS experiment, runs.name AS run, coalesce(acquisitions.scan_count, 0) AS scans,
coalesce(acquisitions.ms1_count, 0) AS ms1_scans, (SELECT coalesce(count(searches.id), 0) AS coalesce_1 FROM
searches WHERE searches.run_id = runs.id) AS searches, (SELECT coalesce(sum(searches.psm_count), 0) AS coalesce_2
FROM searches WHERE searches.run_id = runs.id) AS psms, design.condition, design.replicate, design.fraction,
design.transfer_group, design.role, acquisitions.instrument, acquisitions.acquired_at, acquisitions.first_rt_s,
acquisitions.last_rt_s, acquisitions.mobility_unit FROM runs JOIN experiments ON experiments.id = runs.experiment_id
LEFT OUTER JOIN (SELECT assays.source_file_id AS source_file_id, assays.run_id AS run_id, assays.channel AS channel,
assays.sample_id AS sample_id, assays.is_from_sheet AS is_from_sheet, samples.name AS sample, samples.condition AS
condition, samples.replicate AS replicate, samples.role AS role, assays.fraction AS fraction, assays.transfer_group
AS transfer_group, assays.attributes AS attributes FROM assays JOIN samples ON samples.id = assays.sample_id WHERE
NOT (EXISTS (SELECT * FROM assays AS other_assays WHERE other_assays.run_id = assays.run_id AND other_assays.channel
= assays.channel AND (other_assays.is_completed, other_assays.is_from_sheet, assays.source_file_id) >
(assays.is_completed, assays.is_from_sheet, other_assays.source_file_id))) AND assays.channel = '') AS design ON
design.run_id = runs.id LEFT OUTER JOIN acquisitions ON runs.id = acquisitions.run_id
""",
    "v_samples": """
SELECT experiments.name AS experiment, in_force.sample, in_force.condition, in_force.replicate, in_force.role,
runs.name AS run, nullif(in_force.channel, '') AS channel, in_force.fraction, in_force.transfer_group,
in_force.sample_id FROM runs JOIN experiments ON experiments.id = runs.experiment_id JOIN (SELECT
assays.source_file_id AS source_file_id, assays.run_id AS run_id, assays.channel AS channel, assays.sample_id AS
sample_id, assays.is_from_sheet AS is_from_sheet, samples.name AS sample, samples.condition AS condition,
samples.replicate AS replicate, samples.role AS role, assays.fraction AS fraction, assays.transfer_group AS
transfer_group, assays.attributes AS attributes FROM assays JOIN samples ON samples.id = assays.sample_id WHERE NOT
(EXISTS (SELECT * FROM assays AS other_assays WHERE other_assays.run_id = assays.run_id AND other_assays.channel =
assays.channel AND (other_assays.is_completed, other_assays.is_from_sheet, assays.source_file_id) >
(assays.is_completed, assays.is_from_sheet, other_assays.source_file_id)))) AS in_force ON in_force.run_id = runs.id
""",
    "v_ions": {
        "sqlite": """
SELECT experiments.name AS experiment, runs.name AS run, precursors.peptide, precursors.proforma, precursors.charge,
(SELECT group_concat(precursor_proteins.accession, ';') AS anon_1 FROM precursor_proteins WHERE
precursor_proteins.source_file_id = precursors.source_file_id AND precursor_proteins.protein_set =
precursors.protein_set) AS proteins, ions.intensity, ions.rt_s, CASE WHEN ions.is_transferred THEN 'transferred'
WHEN ions.is_transferred = 0 THEN 'identified' END AS evidence, ions.q_value, precursors.global_q_value,
precursors.protein_q_value, precursors.is_decoy, ions.width_s, ions.mobility, ions.fragment, ion_tables.program,
source_files.name AS file FROM ion_sets JOIN runs ON runs.id = ion_sets.run_id JOIN experiments ON experiments.id =
runs.experiment_id JOIN source_files ON source_files.id = ion_sets.source_file_id JOIN ion_tables ON
ion_tables.source_file_id = ion_sets.source_file_id JOIN precursors ON precursors.source_file_id =
ion_sets.source_file_id JOIN ions ON ions.ion_set_id = ion_sets.id AND ions.precursor = precursors.precursor
""",
        "postgresql": """
SELECT experiments.name AS experiment, runs.name AS run, precursors.peptide, precursors.proforma, precursors.charge,
(SELECT string_agg(precursor_proteins.accession, ';' ORDER BY precursor_proteins.position) AS anon_1 FROM
precursor_proteins WHERE precursor_proteins.source_file_id = precursors.source_file_id AND
precursor_proteins.protein_set = precursors.protein_set) AS proteins, ions.intensity, ions.rt_s, CASE WHEN
ions.is_transferred THEN 'transferred' WHEN NOT ions.is_transferred THEN 'identified' END AS evidence, ions.q_value,
precursors.global_q_value, precursors.protein_q_value, precursors.is_decoy, ions.width_s, ions.mobility,
ions.fragment, ion_tables.program, source_files.name AS file FROM ion_sets JOIN runs ON runs.id = ion_sets.run_id
JOIN experiments ON experiments.id = runs.experiment_id JOIN source_files ON source_files.id =
ion_sets.source_file_id JOIN ion_tables ON ion_tables.source_file_id = ion_sets.source_file_id JOIN precursors ON
precursors.source_file_id = ion_sets.source_file_id JOIN ions ON ions.ion_set_id = ion_sets.id AND ions.precursor =
precursors.precursor
""",
    },
    "v_differential": {
        "sqlite": """
SELECT covered.experiment, protein_changes.analysis_id, protein_changes.protein, protein_changes.case_condition,
protein_changes.control_condition, protein_changes.log2_fold, protein_changes.log2_low, protein_changes.log2_high,
protein_changes.p_value, protein_changes.q_value, protein_changes.is_by_absence, protein_changes.case_observed,
protein_changes.control_observed, protein_changes.transferred_share, protein_changes.peptides, protein_changes.gene,
protein_changes.description, protein_changes.is_contaminant, protein_changes.analysis_id IN (SELECT
analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.role = 'differential' AND analysis_roles.id IN
(SELECT max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool))
AS is_current FROM protein_changes JOIN (SELECT analysis_experiments.analysis_id AS analysis_id,
group_concat(experiments.name, ';') AS experiment FROM analysis_experiments JOIN experiments ON experiments.id =
analysis_experiments.experiment_id GROUP BY analysis_experiments.analysis_id) AS covered ON covered.analysis_id =
protein_changes.analysis_id
""",
        "postgresql": """
SELECT covered.experiment, protein_changes.analysis_id, protein_changes.protein, protein_changes.case_condition,
protein_changes.control_condition, protein_changes.log2_fold, protein_changes.log2_low, protein_changes.log2_high,
protein_changes.p_value, protein_changes.q_value, protein_changes.is_by_absence, protein_changes.case_observed,
protein_changes.control_observed, protein_changes.transferred_share, protein_changes.peptides, protein_changes.gene,
protein_changes.description, protein_changes.is_contaminant, protein_changes.analysis_id IN (SELECT
analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.role = 'differential' AND analysis_roles.id IN
(SELECT max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool))
AS is_current FROM protein_changes JOIN (SELECT analysis_experiments.analysis_id AS analysis_id,
string_agg(experiments.name, ';' ORDER BY experiments.id) AS experiment FROM analysis_experiments JOIN experiments
ON experiments.id = analysis_experiments.experiment_id GROUP BY analysis_experiments.analysis_id) AS covered ON
covered.analysis_id = protein_changes.analysis_id
""",
    },
}
JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    connection = op.get_bind()
    is_postgresql = connection.dialect.name == "postgresql"
    described = _sheet_rows()
    if is_postgresql:  # The view is replaced and not dropped, which keeps its grants and any view built on it.
        op.rename_table("samples", "old_samples")
        op.execute("ALTER INDEX pk_samples RENAME TO pk_old_samples")
    else:
        op.execute("DROP VIEW v_runs")
        op.drop_table("samples")
    _save_design(described, *_create_design_tables())
    _create_ion_tables()
    _create_protein_changes()
    _create_sharing_tables()
    _recall_history()
    op.add_column("annotation_values", sa.Column("segments", JSON))
    for name, kind in (("dissociation", sa.Text()), ("collision_energy", sa.Double()), ("parent_native_id", sa.Text())):
        op.add_column("scans", sa.Column(name, kind))
    for name in ("start_s", "end_s"):
        op.add_column("ion_peaks", sa.Column(name, sa.Double()))
    _create_protein_labels()
    _index("group_members", "analysis_id", "accession")
    # So that these go stale when imported ions arrive.
    op.execute(
        "INSERT INTO analysis_inputs (analysis_id, experiment_id, input, contents) "
        "SELECT analysis_id, covered.experiment_id, 'ion tables', '{}' FROM analysis_experiments covered "
        "JOIN analyses ON analyses.id = analysis_id WHERE kind IN ('quant', 'quality', 'sbv')"
    )
    for name, sql in VIEWS.items():
        text = sql if isinstance(sql, str) else sql[connection.dialect.name]
        op.execute(f"CREATE {'OR REPLACE ' if is_postgresql else ''}VIEW {name} AS {text}")
    if is_postgresql:
        op.drop_table("old_samples")


def _sheet_rows() -> list[dict[str, Any]]:
    statement = sa.text(
        "SELECT samples.*, runs.name AS run, runs.experiment_id, experiments.name AS experiment FROM samples "
        "JOIN runs ON runs.id = samples.run_id JOIN experiments ON experiments.id = runs.experiment_id ORDER BY runs.id"
    )
    return [dict(row) for row in op.get_bind().execute(statement.columns(attributes=JSON)).mappings()]


def _save_design(described: list[dict[str, Any]], samples: sa.Table, assays: sa.Table) -> None:
    ids: dict[tuple[Any, ...], int] = {}
    for row in described:
        whole = "_".join(filter(None, (row["condition"], row["replicate"]))) or row["experiment"]
        sample = {name: row[name] for name in ("experiment_id", "condition", "replicate", "role")}
        sample |= {
            "name": row["run"] if row["fraction"] is None else whole,
            "is_fractionated": row["fraction"] is not None,
        }
        if (key := tuple(sample.values())) not in ids:
            ids[key] = op.get_bind().execute(samples.insert().returning(samples.c.id), sample).scalar_one()
        assay = {name: row[name] for name in ("source_file_id", "run_id", "fraction", "transfer_group", "attributes")}
        assay |= {"channel": "", "sample_id": ids[key], "is_from_sheet": True, "is_completed": False}
        op.get_bind().execute(assays.insert(), assay)


def _table(name: str, key: tuple[str, ...], *columns: tuple[str, Any], with_rowid: bool = False) -> sa.Table:
    """A column is its name and its type, or the table that it refers to. A ? after the name allows NULL."""
    parts: list[Any] = []
    for written, kind in columns:
        column, is_reference = written.rstrip("?"), isinstance(kind, str)
        options = {"nullable": written != column, "autoincrement": column == "id"}
        parts.append(sa.Column(column, sa.Integer() if is_reference else kind, **options))  # type: ignore[arg-type]
        if is_reference:
            parts.append(
                sa.ForeignKeyConstraint([column], [f"{kind}.id"], name=f"fk_{name}_{column}", ondelete="CASCADE")
            )
    kind_of_key = {"sqlite_autoincrement": True} if key == ("id",) else {"sqlite_with_rowid": with_rowid}
    return op.create_table(name, *parts, sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"), **kind_of_key)


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(["ix", table, *columns]), table, columns)


def _create_design_tables() -> tuple[sa.Table, sa.Table]:
    samples = _table(
        "samples",
        ("id",),
        ("id", sa.Integer()),
        ("experiment_id", "experiments"),
        ("name", sa.Text()),
        ("is_fractionated", sa.Boolean()),
        ("condition?", sa.Text()),
        ("replicate?", sa.Text()),
        ("role", sa.Text()),
    )
    assays = _table(
        "assays",
        ("source_file_id", "run_id", "channel", "is_completed"),
        ("source_file_id", "source_files"),
        ("run_id", "runs"),
        ("channel", sa.Text()),
        ("is_completed", sa.Boolean()),
        ("sample_id", "samples"),
        ("is_from_sheet", sa.Boolean()),
        ("fraction?", sa.Integer()),
        ("transfer_group?", sa.Text()),
        ("attributes", JSON),
    )
    _index("samples", "experiment_id")
    _index("assays", "run_id")
    _index("assays", "sample_id")
    return samples, assays


def _create_ion_tables() -> None:
    file = "source_file_id", "source_files"
    _table(
        "ion_tables",
        ("source_file_id",),
        file,
        ("program", sa.Text()),
        ("traits", JSON),
        ("score_names", JSON),
        ("precursor_count", sa.Integer()),
        with_rowid=True,
    )
    _table(
        "precursors",
        ("source_file_id", "precursor"),
        file,
        ("precursor", sa.Integer()),
        ("peptide", sa.Text()),
        ("proforma", sa.Text()),
        ("charge?", sa.Integer()),
        ("protein_set", sa.Integer()),
        ("is_decoy", sa.Boolean()),
        ("global_q_value?", sa.Double()),
        ("protein_q_value?", sa.Double()),
    )
    _table(
        "precursor_proteins",
        ("source_file_id", "protein_set", "position"),
        file,
        ("protein_set", sa.Integer()),
        ("position", sa.Integer()),
        ("accession", sa.Text()),
        ("is_decoy", sa.Boolean()),
        ("is_contaminant", sa.Boolean()),
        ("description?", sa.Text()),
    )
    _table(
        "ion_sets",
        ("id",),
        ("id", sa.Integer()),
        file,
        ("run_id", "runs"),
        ("heading", sa.Text()),
        ("pooled_runs", JSON),
        ("ion_count", sa.Integer()),
    )
    _table(
        "ions",
        ("ion_set_id", "precursor", "ion"),
        ("ion_set_id", "ion_sets"),
        ("precursor", sa.Integer()),
        ("ion", sa.Integer()),
        *((name, sa.Double()) for name in ("intensity?", "rt_s?", "q_value?")),
        ("is_transferred?", sa.Boolean()),
        *((name, sa.Double()) for name in ("width_s?", "mobility?")),
        ("fragment?", sa.Text()),
        ("scores?", JSON),
    )
    _index("precursors", "source_file_id", "peptide")
    _index("precursors", "source_file_id", "protein_set")
    _index("precursor_proteins", "source_file_id", "accession")
    _index("ion_sets", "source_file_id")
    _index("ion_sets", "run_id")


def _create_protein_changes() -> None:
    _table(
        "protein_changes",
        ("analysis_id", "contrast", "position"),
        ("analysis_id", "analyses"),
        ("contrast", sa.Integer()),
        ("position", sa.Integer()),
        *((name, sa.Text()) for name in ("protein", "case_condition", "control_condition?")),
        *((f"{name}?", sa.Double()) for name in ("log2_fold", "log2_low", "log2_high", "p_value", "q_value")),
        ("is_by_absence", sa.Boolean()),
        ("case_observed", sa.Integer()),
        ("control_observed?", sa.Integer()),
        ("transferred_share?", sa.Double()),
        ("peptides", sa.Integer()),
        ("gene?", sa.Text()),
        ("description?", sa.Text()),
        ("is_contaminant", sa.Boolean()),
    )


def _create_protein_labels() -> None:
    texts = ("accession", sa.Text()), ("description", sa.Text())
    _table("protein_labels", ("experiment_id", "accession", "description"), ("experiment_id", "experiments"), *texts)
    label = "SELECT experiment_id, accession, substr(coalesce(description, ''), 1, 400) FROM"
    op.execute(
        f"INSERT INTO protein_labels (experiment_id, accession, description) {label} protein_sets "
        "JOIN searches ON searches.id = search_id JOIN runs ON runs.id = run_id WHERE NOT is_decoy "
        f"UNION {label} proteins JOIN sequence_databases ON sequence_databases.id = database_id "
        "JOIN source_files ON source_files.id = source_file_id WHERE NOT is_decoy"
    )
    _index("protein_labels", "accession")


def _create_sharing_tables() -> None:
    op.add_column("experiments", sa.Column("origin", sa.Text()))
    experiment, time, text = ("experiment_id", "experiments"), sa.DateTime(timezone=True), sa.Text()
    _table("pins", experiment[:1], experiment, ("name?", text), ("pinned_by", text), ("pinned_at", time))
    _table("locks", experiment[:1], experiment, ("locked_by", text), ("locked_at", time), ("is_open", sa.Boolean()))
    _table(
        "history",
        ("id",),
        ("id", sa.Integer()),
        ("done_at", time),
        *((name, text) for name in ("done_by", "login?", "action")),
        ("experiment_id?", sa.Integer()),
        *((name, text) for name in ("experiment?", "detail?")),
    )
    _table(
        "removals",
        ("id",),
        ("id", sa.Integer()),
        *((name, text) for name in ("kind", "name")),
        ("experiment_id", sa.Integer()),
        *((name, text) for name in ("experiment", "contents")),
        ("partial_files", JSON),
        ("replaced_by?", sa.Integer()),
        ("removed_by", text),
        ("removed_at", time),
    )
    parts = ("removal_id", "removals"), ("part", sa.Integer()), ("table_name", text), ("data", sa.LargeBinary())
    _table("removed_rows", ("removal_id", "part"), *parts, with_rowid=True)
    sums = ((name, sa.BigInteger()) for name in ("row_count", "checksum"))
    _table("checksums", ("table_name", "owner_id"), ("table_name", text), ("owner_id", sa.Integer()), *sums)


def _recall_history() -> None:
    op.execute(
        "INSERT INTO history (done_at, done_by, action, experiment_id, experiment, detail) "
        "SELECT ingested_at, ingested_by, 'ingest', experiments.id, experiments.name, source_files.name "
        "FROM source_files JOIN experiments ON experiments.id = experiment_id UNION ALL "
        "SELECT analyses.created_at, created_by, 'compute', experiments.id, name, "
        "'analysis ' || analyses.id || ' (' || kind || ')' FROM analyses "
        "JOIN analysis_experiments covered ON analysis_id = analyses.id "
        "JOIN experiments ON experiments.id = covered.experiment_id ORDER BY 1"
    )
