"""The parents, watched inputs, notes and roles of analyses become rows, and are recovered for those stored.

It also adds the tables of tied hits, former methods, and the kinds and quality of runs, which start empty.

It imports nothing from the package, whose later changes must not alter what this does.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

Row = dict[str, Any]

_HITS = ("searches", "searched spectra")
_COMPETITION = (*_HITS, "decoy ratios")
_TRANSFER = ("spectra", "blanks", "fractions", "transfer groups", "warps")
_MATCH = ("spectra", "searches", "feature tables", "blanks", "fractions", "transfer groups", "q-values")
# For each kind: the roles that it fills, and the inputs that it watches.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "fir": (("q-values",), _COMPETITION),
    "rescore": (("q-values",), _COMPETITION),
    "filter": (("filtered hits",), _COMPETITION),
    "proteins": (("groups",), ()),
    "protxml": (("protxml",), ("protXML",)),
    "sbv": (("validation",), (*_HITS, "references", "q-values")),
    "comparison": (("method comparison",), (*_COMPETITION, "references", "q-values")),
    "search comparison": (("search comparison",), (*_COMPETITION, "references")),
    "align": (("warps",), ("spectra", "searches", "feature tables", "blanks", "fractions", "q-values")),
    "transfer": (("transfers", "peaks"), _TRANSFER),
    "spectrum transfer": (("spectrum transfers",), _TRANSFER),
    "features": (("features",), ("spectra",)),
    "match": (("matches", "peaks"), _MATCH),
    "foreign test": (("foreign test",), _MATCH),
    "quant": (("quantities",), ("spectra", "searches", "feature tables", "blanks", "fractions", "samples", "peaks")),
    "compare": (("differences",), ("q-values",)),
    "calibrate": (("calibrations",), ("spectra",)),
}
DESIGN = {
    "blanks": ("role", ("is_blank",)),
    "fractions": ("fraction", ("fraction",)),
    "transfer groups": ("transfer group", ("transfer_group",)),
    "samples": ("condition or replicate", ("condition", "replicate")),
}
QUALITY_FIGURES = (
    "identification_rate",
    "area_share",
    "peak_width_s",
    "ion_current",
    "relative_intensity",
    "ms1_injection_ms",
    "ms2_injection_ms",
    "mean_charge",
    "missed_cleavage_share",
    "contaminant_share",
    "mass_error_ppm",
    "failed_s",
)
# By the wording of revision 0005.
CODES = {
    "score-asked": r"^ranked by .* is better\), as asked",
    "stored-decoy-ratio": r"^the decoy ratio is ",
    "runs-without-q-values": r"^these runs get no q-values",
    "level-not-reached": r"^no .* reaches a FIR of ",
    "unpaired-decoys": r"^no decoy is named after a target",
    "above-the-claim": r"^sample bias puts .* that is claimed",
    "poor-alignment": r" is not aligned: |^the warp of |^the time standards of ",
}

VIEWS: dict[str, str | dict[str, str]] = {
    "v_current": """
SELECT experiments.name AS experiment, analysis_roles.role, analysis_roles.analysis_id, analyses.kind,
analysis_roles.pool != '' AS is_pooled FROM analysis_roles JOIN experiments ON experiments.id =
analysis_roles.experiment_id JOIN analyses ON analyses.id = analysis_roles.analysis_id WHERE analysis_roles.id IN
(SELECT max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)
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
ranking_score, psm_results.pep, psm_results.analysis_id FROM psms JOIN searches ON searches.id = psms.search_id JOIN
runs ON runs.id = searches.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN queries ON
queries.search_id = psms.search_id AND queries."query" = psms."query" LEFT OUTER JOIN scan_links ON
scan_links.search_id = psms.search_id AND scan_links."query" = psms."query" LEFT OUTER JOIN scans ON scans.run_id =
searches.run_id AND scans.position = scan_links.position LEFT OUTER JOIN psm_results ON psm_results.analysis_id =
(SELECT analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.experiment_id = experiments.id AND
analysis_roles.role = 'q-values' AND analysis_roles.pool = '' ORDER BY analysis_roles.id DESC LIMIT 1 OFFSET 0) AND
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
psm_results.score AS ranking_score, psm_results.pep, psm_results.analysis_id FROM psms JOIN searches ON searches.id
= psms.search_id JOIN runs ON runs.id = searches.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN
queries ON queries.search_id = psms.search_id AND queries.query = psms.query LEFT OUTER JOIN scan_links ON
scan_links.search_id = psms.search_id AND scan_links.query = psms.query LEFT OUTER JOIN scans ON scans.run_id =
searches.run_id AND scans.position = scan_links.position LEFT OUTER JOIN psm_results ON psm_results.analysis_id =
(SELECT analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.experiment_id = experiments.id AND
analysis_roles.role = 'q-values' AND analysis_roles.pool = '' ORDER BY analysis_roles.id DESC LIMIT 1) AND
psm_results.search_id = psms.search_id AND psm_results.psm = psms.psm
""",
    },
    "v_peptides": {
        "sqlite": """
SELECT experiments.name AS experiment, peptide_results.peptide, peptide_results.is_decoy, peptide_results.q_value,
peptide_results.score, peptide_results.search_id, peptide_results.psm, peptide_results.analysis_id FROM experiments
JOIN peptide_results ON peptide_results.analysis_id = (SELECT analysis_roles.analysis_id FROM analysis_roles WHERE
analysis_roles.experiment_id = experiments.id AND analysis_roles.role = 'q-values' AND analysis_roles.pool = ''
ORDER BY analysis_roles.id DESC LIMIT 1 OFFSET 0)
""",
        "postgresql": """
SELECT experiments.name AS experiment, peptide_results.peptide, peptide_results.is_decoy, peptide_results.q_value,
peptide_results.score, peptide_results.search_id, peptide_results.psm, peptide_results.analysis_id FROM experiments
JOIN peptide_results ON peptide_results.analysis_id = (SELECT analysis_roles.analysis_id FROM analysis_roles WHERE
analysis_roles.experiment_id = experiments.id AND analysis_roles.role = 'q-values' AND analysis_roles.pool = ''
ORDER BY analysis_roles.id DESC LIMIT 1)
""",
    },
    "v_protein_groups": {
        "sqlite": """
SELECT protein_groups.analysis_id, protein_groups.protein_group, group_members.accession AS protein,
group_members.is_leading, protein_groups.is_decoy, protein_groups.q_value, protein_groups.score,
protein_groups.peptides, protein_groups.unique_peptides, covered.experiment, protein_groups.analysis_id IN (SELECT
analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.role = 'groups' AND analysis_roles.id IN (SELECT
max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)) AS
is_current FROM protein_groups JOIN group_members ON group_members.analysis_id = protein_groups.analysis_id AND
group_members.protein_group = protein_groups.protein_group JOIN (SELECT analysis_experiments.analysis_id AS
analysis_id, group_concat(experiments.name, ';') AS experiment FROM analysis_experiments JOIN experiments ON
experiments.id = analysis_experiments.experiment_id GROUP BY analysis_experiments.analysis_id) AS covered ON
covered.analysis_id = protein_groups.analysis_id
""",
        "postgresql": """
SELECT protein_groups.analysis_id, protein_groups.protein_group, group_members.accession AS protein,
group_members.is_leading, protein_groups.is_decoy, protein_groups.q_value, protein_groups.score,
protein_groups.peptides, protein_groups.unique_peptides, covered.experiment, protein_groups.analysis_id IN (SELECT
analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.role = 'groups' AND analysis_roles.id IN (SELECT
max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)) AS
is_current FROM protein_groups JOIN group_members ON group_members.analysis_id = protein_groups.analysis_id AND
group_members.protein_group = protein_groups.protein_group JOIN (SELECT analysis_experiments.analysis_id AS
analysis_id, string_agg(experiments.name, ';' ORDER BY experiments.id) AS experiment FROM analysis_experiments JOIN
experiments ON experiments.id = analysis_experiments.experiment_id GROUP BY analysis_experiments.analysis_id) AS
covered ON covered.analysis_id = protein_groups.analysis_id
""",
    },
    "v_warps": """
SELECT warp_points.analysis_id, experiments.name AS experiment, runs.name AS run, warp_points.rt_s,
warp_points.aligned_rt_s, warp_points.uncertainty_s, warp_points.analysis_id IN (SELECT analysis_roles.analysis_id
FROM analysis_roles WHERE analysis_roles.role = 'warps' AND analysis_roles.id IN (SELECT max(turns.id) AS max_1 FROM
analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)) AS is_current FROM warp_points JOIN
runs ON runs.id = warp_points.run_id JOIN experiments ON experiments.id = runs.experiment_id
""",
    "v_ion_peaks": """
SELECT experiments.name AS experiment, runs.name AS run, ion_peaks.peptide, ion_peaks.proforma, ion_peaks.charge,
ion_peaks.mz, ion_peaks.rt_s, ion_peaks.intensity, donors.name AS donor_run, ion_peaks.q_value, ion_peaks.score,
ion_peaks.width_s, ion_peaks.mobility, ion_peaks.search_id, ion_peaks.psm, ion_peaks.analysis_id,
ion_peaks.analysis_id IN (SELECT analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.role =
'transfers' AND analysis_roles.id IN (SELECT max(turns.id) AS max_1 FROM analysis_roles AS turns GROUP BY
turns.experiment_id, turns.role, turns.pool)) AS is_current FROM ion_peaks JOIN runs ON runs.id = ion_peaks.run_id
JOIN experiments ON experiments.id = runs.experiment_id LEFT OUTER JOIN runs AS donors ON donors.id =
ion_peaks.donor_run_id
""",
    "v_quantities": {
        "sqlite": """
SELECT quantities.analysis_id, quantities.level, quantities.sample, quantities.protein, quantities.proforma,
quantities.charge, quantities.intensity, quantities.transferred_share, quantities.ions, quantities.spectral_count,
quantities.protein_q_value, covered.experiment, quantities.analysis_id IN (SELECT analysis_roles.analysis_id FROM
analysis_roles WHERE analysis_roles.role = 'quantities' AND analysis_roles.id IN (SELECT max(turns.id) AS max_1 FROM
analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)) AS is_current FROM quantities JOIN
(SELECT analysis_experiments.analysis_id AS analysis_id, group_concat(experiments.name, ';') AS experiment FROM
analysis_experiments JOIN experiments ON experiments.id = analysis_experiments.experiment_id GROUP BY
analysis_experiments.analysis_id) AS covered ON covered.analysis_id = quantities.analysis_id
""",
        "postgresql": """
SELECT quantities.analysis_id, quantities.level, quantities.sample, quantities.protein, quantities.proforma,
quantities.charge, quantities.intensity, quantities.transferred_share, quantities.ions, quantities.spectral_count,
quantities.protein_q_value, covered.experiment, quantities.analysis_id IN (SELECT analysis_roles.analysis_id FROM
analysis_roles WHERE analysis_roles.role = 'quantities' AND analysis_roles.id IN (SELECT max(turns.id) AS max_1 FROM
analysis_roles AS turns GROUP BY turns.experiment_id, turns.role, turns.pool)) AS is_current FROM quantities JOIN
(SELECT analysis_experiments.analysis_id AS analysis_id, string_agg(experiments.name, ';' ORDER BY experiments.id)
AS experiment FROM analysis_experiments JOIN experiments ON experiments.id = analysis_experiments.experiment_id
GROUP BY analysis_experiments.analysis_id) AS covered ON covered.analysis_id = quantities.analysis_id
""",
    },
    "v_features": """
SELECT experiments.name AS experiment, runs.name AS run, features.feature_id, features.mz, features.rt_s,
features.intensity, features.charge, features.mobility, features.width_s, features.peptide, features.proforma,
features.proteins, features.is_decoy, features.score, features.fragments, features.feature_set_id,
feature_sets.analysis_id, feature_sets.source_file_id IS NOT NULL OR NOT (EXISTS (SELECT other_sets.id FROM
feature_sets AS other_sets WHERE other_sets.run_id = feature_sets.run_id AND (other_sets.source_file_id IS NOT NULL
OR other_sets.id > feature_sets.id))) AS is_current FROM features JOIN feature_sets ON feature_sets.id =
features.feature_set_id JOIN runs ON runs.id = feature_sets.run_id JOIN experiments ON experiments.id =
runs.experiment_id
""",
    "v_matches": {
        "sqlite": """
SELECT feature_matches.match_group AS "group", experiments.name AS experiment, runs.name AS run,
features.feature_id, features.mz, features.rt_s, features.intensity, features.charge, features.mobility,
feature_matches.probability, feature_matches.is_anchor, feature_matches.aligned_rt_s, feature_matches.proforma,
donors.name AS donor_run, feature_matches.q_value, feature_matches.analysis_id, (feature_matches.analysis_id =
(SELECT analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.experiment_id = experiments.id AND
analysis_roles.role = 'matches' AND analysis_roles.pool = '' ORDER BY analysis_roles.id DESC LIMIT 1 OFFSET 0)) IS 1
AS is_current FROM features JOIN feature_sets ON feature_sets.id = features.feature_set_id JOIN runs ON runs.id =
feature_sets.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN feature_matches ON
features.feature_set_id = feature_matches.feature_set_id AND features.feature = feature_matches.feature LEFT OUTER
JOIN runs AS donors ON donors.id = feature_matches.donor_run_id
""",
        "postgresql": """
SELECT feature_matches.match_group AS "group", experiments.name AS experiment, runs.name AS run,
features.feature_id, features.mz, features.rt_s, features.intensity, features.charge, features.mobility,
feature_matches.probability, feature_matches.is_anchor, feature_matches.aligned_rt_s, feature_matches.proforma,
donors.name AS donor_run, feature_matches.q_value, feature_matches.analysis_id, (feature_matches.analysis_id =
(SELECT analysis_roles.analysis_id FROM analysis_roles WHERE analysis_roles.experiment_id = experiments.id AND
analysis_roles.role = 'matches' AND analysis_roles.pool = '' ORDER BY analysis_roles.id DESC LIMIT 1)) IS true AS
is_current FROM features JOIN feature_sets ON feature_sets.id = features.feature_set_id JOIN runs ON runs.id =
feature_sets.run_id JOIN experiments ON experiments.id = runs.experiment_id JOIN feature_matches ON
features.feature_set_id = feature_matches.feature_set_id AND features.feature = feature_matches.feature LEFT OUTER
JOIN runs AS donors ON donors.id = feature_matches.donor_run_id
""",
    },
}


def upgrade() -> None:
    tables = _create_tables()
    op.add_column("quantities", sa.Column("protein_q_value", sa.Double(), nullable=True))
    op.add_column("quantities", sa.Column("withheld_ions", sa.Integer(), nullable=True))
    op.add_column("scans", sa.Column("injection_ms", sa.Double(), nullable=True))
    op.add_column("scans", sa.Column("is_calibration", sa.Boolean(), nullable=True))
    analyses = {
        row["id"]: row for row in _rows("SELECT * FROM analyses ORDER BY id", "parameters", "inputs", "summary")
    }
    for name, rows in _recovered(analyses).items():
        op.bulk_insert(tables[name], rows)
    for analysis in (each for each in analyses.values() if each["kind"] == "quant"):
        for parent in analysis["inputs"]["analyses"]:
            if parent in analyses and analyses[parent]["kind"] == "proteins":
                _add_q_values(analysis["id"], parent)

    dialect = op.get_bind().dialect.name
    for name, sql in VIEWS.items():
        text = sql if isinstance(sql, str) else sql[dialect]
        if dialect == "postgresql":  # Replacing it keeps its grants, and any view of a user's that is built on it.
            op.execute(f"CREATE OR REPLACE VIEW {name} AS {text}")
        else:
            op.execute(f"DROP VIEW IF EXISTS {name}")
            op.execute(f"CREATE VIEW {name} AS {text}")


def _create_tables() -> dict[str, sa.Table]:
    def owner(table: str, column: str, target: str) -> list[Any]:
        return [
            sa.Column(column, sa.Integer(), autoincrement=False, nullable=False),
            sa.ForeignKeyConstraint([column], [f"{target}.id"], name=f"fk_{table}_{column}", ondelete="CASCADE"),
        ]

    def of_analysis(name: str, key: tuple[str, ...], *columns: Any, with_rowid: bool = False) -> sa.Table:
        primary = sa.PrimaryKeyConstraint("analysis_id", *key, name=f"pk_{name}")
        return op.create_table(
            name, *owner(name, "analysis_id", "analyses"), *columns, primary, sqlite_with_rowid=with_rowid
        )

    tables = [
        of_analysis(
            "analysis_experiments", ("experiment_id",), *owner("analysis_experiments", "experiment_id", "experiments")
        ),
        of_analysis(
            "analysis_parents",
            ("parent_id", "role"),
            *owner("analysis_parents", "parent_id", "analyses"),
            sa.Column("role", sa.Text(), nullable=False),
        ),
        of_analysis(
            "analysis_inputs",
            ("experiment_id", "input"),
            *owner("analysis_inputs", "experiment_id", "experiments"),
            sa.Column("input", sa.Text(), nullable=False),
            sa.Column("contents", sa.JSON(none_as_null=True), nullable=False),
            with_rowid=True,
        ),
        of_analysis(
            "analysis_notes",
            ("position",),
            sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
            sa.Column("text", sa.Text(), nullable=False),
            sa.Column("is_warning", sa.Boolean(), nullable=False),
            sa.Column("code", sa.Text(), nullable=True),
        ),
        op.create_table(
            "analysis_roles",
            sa.Column("id", sa.Integer(), nullable=False),
            *owner("analysis_roles", "experiment_id", "experiments"),
            sa.Column("role", sa.Text(), nullable=False),
            sa.Column("pool", sa.Text(), nullable=False),
            *owner("analysis_roles", "analysis_id", "analyses"),
            sa.PrimaryKeyConstraint("id", name="pk_analysis_roles"),
            sqlite_autoincrement=True,
        ),
    ]
    of_analysis(
        "tied_hits",
        ("search_id", "psm"),
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("psm", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("winner", sa.Text(), nullable=False),
    )
    of_analysis(
        "run_quality",
        ("run_id",),
        *owner("run_quality", "run_id", "runs"),
        *(sa.Column(name, sa.Integer(), nullable=True) for name in ("psms", "identified_ions")),
        *(sa.Column(name, sa.Double(), nullable=True) for name in QUALITY_FIGURES),
        *(
            sa.Column(name, sa.JSON(none_as_null=True), nullable=False)
            for name in ("without_area", "courses", "withheld")
        ),
        with_rowid=True,
    )
    op.create_table(
        "former_methods",
        *owner("former_methods", "experiment_id", "experiments"),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("analysis", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("experiment_id", "role", name="pk_former_methods"),
    )
    op.create_table(
        "run_kinds",
        *owner("run_kinds", "source_file_id", "source_files"),
        *owner("run_kinds", "run_id", "runs"),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("source_file_id", "run_id", "kind", name="pk_run_kinds"),
        sqlite_with_rowid=False,
    )
    for table, *columns in (
        ("run_kinds", "run_id"),
        ("run_quality", "run_id"),
        ("analysis_experiments", "experiment_id"),
        ("analysis_parents", "parent_id"),
        ("analysis_inputs", "experiment_id"),
        ("analysis_roles", "analysis_id"),
        ("analysis_roles", "experiment_id", "role", "pool"),
    ):
        op.create_index("_".join(["ix", table, *columns]), table, columns)
    return {each.name: each for each in tables}


def _rows(sql: str, *json_columns: str, **values: Any) -> list[Row]:
    """SQLite gives JSON as text."""
    rows = [dict(row) for row in op.get_bind().execute(sa.text(sql), values).mappings()]
    return [row | {name: json.loads(row[name]) for name in json_columns if isinstance(row[name], str)} for row in rows]


def _recovered(analyses: dict[int, Row]) -> dict[str, list[Row]]:
    """The rows of the new tables. The newest analysis of each role was the one in use."""
    ids = {row["name"]: row["id"] for row in _rows("SELECT id, name FROM experiments")}
    stored = _Stored()
    rows: dict[str, list[Row]] = defaultdict(list)
    newest: dict[tuple[int, str], int] = {}
    for number, analysis in analyses.items():
        (roles, watches), own = KINDS[analysis["kind"]], {"analysis_id": number}
        covered = (
            [analysis["experiment_id"]]
            if analysis["experiment_id"]
            else sorted(ids[name] for name in analysis["inputs"]["experiments"])
        )
        parents = _parents(analysis, analyses, newest.get((covered[0], "q-values")))
        rows["analysis_parents"] += [own | {"parent_id": parent, "role": role} for parent, role in parents]
        rows["analysis_notes"] += [own | {"position": at} | note for at, note in enumerate(_notes(analysis["summary"]))]
        for experiment in covered:
            pair = own | {"experiment_id": experiment}
            rows["analysis_experiments"].append(pair)
            held = stored.seen_by(analysis, experiment)
            held |= {
                role: {role: f"the {role}"} if (experiment, role) in newest else {}
                for role in ("q-values", "warps", "peaks")
            }
            rows["analysis_inputs"] += [pair | {"input": name, "contents": held[name]} for name in watches]
            for role in () if analysis["parameters"].get("runs") else roles:
                is_pool = role in ("groups", "quantities") and len(covered) > 1
                rows["analysis_roles"].append(
                    pair | {"role": role, "pool": ",".join(map(str, covered)) if is_pool else ""}
                )
                newest[experiment, role] = number
    return rows


def _parents(analysis: Row, analyses: dict[int, Row], q_values_then: int | None) -> set[tuple[int, str]]:
    parents = list(analysis["inputs"].get("analyses", ()))
    if analysis["kind"] == "align" and any(
        row.get("method") == "identifications" for row in analysis["summary"]["runs"]
    ):
        parents.append(analysis["inputs"]["q_values"])
    if analysis["kind"] == "compare":  # It named its features by them, and did not say so.
        parents.append(q_values_then)
    role_at = -1 if analysis["kind"] == "quant" else 0
    return {(each, KINDS[analyses[each]["kind"]][0][role_at]) for each in parents if each in analyses}


def _notes(summary: Row) -> Iterator[Row]:
    for key in ("notes", "warnings"):
        for text in summary.get(key, ()):
            code = next((code for code, pattern in CODES.items() if re.search(pattern, text)), None)
            yield {"text": text, "is_warning": key == "warnings", "code": code}


def _fingerprint(*parts: Any) -> str:
    return json.dumps(parts, sort_keys=True)


def _base_name(path: str | None) -> str:
    return re.split(r"[/\\]", path or "")[-1]


class _Stored:
    """Everything that was ingested, by table and experiment. Each row has its file's name, hash and time."""

    def __init__(self) -> None:
        self.rows: dict[tuple[str, int], list[Row]] = defaultdict(list)
        self.databases: list[Row] = []
        for table, columns in {
            "searches": "r.name AS run, t.id AS search_id, t.decoy_count, t.database",
            "acquisitions": "r.name AS run",
            "feature_sets": "r.name AS run",
            "samples": "r.name AS run, t.condition, t.replicate, t.fraction, t.transfer_group, t.role",
            "annotations": "t.kind, t.settings",
            "sequence_databases": "t.decoy_ratio",
            "inferences": "t.protein_count",
        }.items():
            sql = (
                f"SELECT f.id, f.experiment_id, f.name, f.content_sha256, f.ingested_at, {columns} FROM {table} t "
                f"JOIN source_files f ON f.id = t.source_file_id "
                f"{'JOIN runs r ON r.id = t.run_id' if 'r.name' in columns else ''} ORDER BY f.id DESC"
            )
            for row in _rows(sql, *(["settings"] if table == "annotations" else [])):
                self.rows[table, row["experiment_id"]].append(row)
                self.databases += [row] if table == "sequence_databases" else []

    def seen_by(self, analysis: Row, experiment: int) -> dict[str, dict[str, str]]:
        """What each input held for it: the files that it listed as known, or where it kept no list, the older ones."""
        inputs, made = analysis["inputs"], analysis["created_at"]

        def known(table: str, listing: str = "known_files", key: str = "id") -> list[Row]:
            rows, listed = self.rows[table, experiment], set(inputs.get(listing, ()))
            return [row for row in rows if (row[key] in listed if listing in inputs else row["ingested_at"] <= made)]

        def files(rows: list[Row], *columns: str) -> dict[str, str]:
            return {
                _fingerprint(row["content_sha256"][:16], *(row[name] for name in columns)): row["name"] for row in rows
            }

        searches = known("searches", "known_searches", "search_id") if "known_searches" in inputs else known("searches")
        spectra, searched = known("acquisitions"), {row["run"] for row in searches}
        databases, annotations = (
            known("sequence_databases", "known_references"),
            known("annotations", "known_references"),
        )
        others = [row for row in self.databases if row["experiment_id"] != experiment and row["ingested_at"] <= made]
        by_name = {_base_name(row["name"]): row for row in reversed(databases + others)}
        named = {re.sub(r"(?i)\.(gz|xz|bz2)$", "", _base_name(row["database"])) for row in searches}
        ratios = databases + [by_name[name] for name in sorted(named & by_name.keys())]
        held = {
            "searches": files(searches, "run", "decoy_count"),
            "spectra": files(spectra, "run"),
            "searched spectra": files([row for row in spectra if row["run"] in searched], "run"),
            "feature tables": files(known("feature_sets"), "run"),
            "protXML": files(known("inferences")),
            "references": files(databases, "decoy_ratio") | files(annotations, "kind", "settings"),
            "decoy ratios": {
                _fingerprint(row["decoy_ratio"]): row["name"] for row in ratios if row["decoy_ratio"] not in (None, 1)
            },
        }
        with_data = searched | {row["run"] for row in spectra + known("feature_sets")}
        design = [row | {"is_blank": row["role"] == "blank"} for row in known("samples") if row["run"] in with_data]
        for name, (what, columns) in DESIGN.items():
            held[name] = {
                _fingerprint(row["run"], *(row[each] for each in columns)): f"the {what} of {row['run']}"
                for row in design
                if any(row[each] is not None and row[each] is not False for each in columns)
            }
        return held


def _add_q_values(quant_id: int, groups_id: int) -> None:
    """Each quantity gets the q-value of the group that it was made from."""
    leading: dict[tuple[int, float], list[str]] = defaultdict(list)
    for row in _rows(
        "SELECT g.protein_group, g.q_value, m.accession FROM protein_groups g JOIN group_members m "
        "ON m.analysis_id = g.analysis_id AND m.protein_group = g.protein_group "
        "WHERE g.analysis_id = :id AND m.is_leading AND NOT g.is_decoy",
        id=groups_id,
    ):
        leading[row["protein_group"], row["q_value"]].append(row["accession"])
    q_values = {";".join(sorted(names)): q_value for (_, q_value), names in leading.items()}
    items = _rows("SELECT DISTINCT level, item, protein FROM quantities WHERE analysis_id = :id", id=quant_id)
    update = "UPDATE quantities SET protein_q_value = :q WHERE analysis_id = :id AND level = :level AND item = :item"
    if items:
        op.get_bind().execute(
            sa.text(update), [row | {"id": quant_id, "q": q_values.get(row["protein"])} for row in items]
        )
