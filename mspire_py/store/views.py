"""The views: the stable face of the store for SQL and R. Queries build on the same selects."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Join, Select, Text, and_, case, cast, func, or_, select, type_coerce

from mspire_py.model import roles
from mspire_py.model.names import REPEATING_IDS
from mspire_py.store.current import IS_LAST, current_id
from mspire_py.store.design import DESIGN, IN_FORCE
from mspire_py.store.expressions import JoinedInOrder, ScoreAt
from mspire_py.store.tables import (
    acquisitions,
    analyses,
    analysis_experiments,
    analysis_roles,
    experiments,
    feature_matches,
    feature_sets,
    features,
    group_members,
    ion_peaks,
    ion_sets,
    ion_tables,
    ions,
    peptide_results,
    precursor_proteins,
    precursors,
    protein_changes,
    protein_groups,
    protein_sets,
    proteins,
    psm_results,
    psms,
    quantities,
    queries,
    runs,
    scan_links,
    scans,
    search_scores,
    searches,
    sequence_databases,
    source_files,
    warp_points,
)

AnySelect = Select[*tuple[Any, ...]]

EXPERIMENT, RUN = experiments.c.name.label("experiment"), runs.c.name.label("run")

# A linked hit takes the number and the time of its scan.
HIT_SCAN = func.coalesce(scans.c.scan_number, queries.c.scan)
HIT_TIME = func.coalesce(scans.c.rt_s, queries.c.rt_s)
HAS_REPEATING_SCAN = or_(*(queries.c.native_id.contains(each) for each in REPEATING_IDS))
# One name for a spectrum across the searches of its run, so that a run searched twice is counted once.
HIT_SPECTRUM = func.coalesce(
    case((HAS_REPEATING_SCAN, queries.c.native_id)),
    cast(HIT_SCAN, Text),
    queries.c.native_id,
    queries.c.title,
    cast(psms.c.query, Text),
)
PROFORMA = func.coalesce(psms.c.proforma, psms.c.peptide)
SAME_PROTEIN_SET = and_(protein_sets.c.search_id == psms.c.search_id, protein_sets.c.protein_set == psms.c.protein_set)
OF_HIT = and_(psm_results.c.search_id == psms.c.search_id, psm_results.c.psm == psms.c.psm)
SAME_GROUP = and_(
    group_members.c.analysis_id == protein_groups.c.analysis_id,
    group_members.c.protein_group == protein_groups.c.protein_group,
)
_OF_THE_HIT = select().select_from(protein_sets).where(SAME_PROTEIN_SET).correlate(psms)
PROTEIN_LIST = type_coerce(
    _OF_THE_HIT.add_columns(JoinedInOrder(protein_sets.c.accession, protein_sets.c.position)).scalar_subquery(), Text
)
IS_CONTAMINANT = _OF_THE_HIT.add_columns(protein_sets.c.position).where(protein_sets.c.is_contaminant).exists()


def hits_joined(analysis_id: ColumnElement[Any]) -> Join:
    """Each PSM with its query, its scan if it is linked, and its result in the given analysis if it won."""
    of_query = and_(queries.c.search_id == psms.c.search_id, queries.c.query == psms.c.query)
    of_link = and_(scan_links.c.search_id == psms.c.search_id, scan_links.c.query == psms.c.query)
    of_scan = and_(scans.c.run_id == searches.c.run_id, scans.c.position == scan_links.c.position)
    return (
        psms.join(searches)
        .join(runs)
        .join(experiments)
        .join(queries, of_query)
        .outerjoin(scan_links, of_link)
        .outerjoin(scans, of_scan)
        .outerjoin(psm_results, and_(psm_results.c.analysis_id == analysis_id, OF_HIT))
    )


PSM_COLUMNS = (
    EXPERIMENT,
    RUN,
    HIT_SCAN.label("scan"),
    queries.c.charge,
    psms.c.rank,
    psms.c.peptide,
    PROFORMA.label("proforma"),
    PROTEIN_LIST.label("proteins"),
    psms.c.is_decoy,
    psm_results.c.q_value,
    HIT_TIME.label("rt_s"),
    queries.c.precursor_mz,
    psms.c.calc_mass,
    IS_CONTAMINANT.label("is_contaminant"),
    func.coalesce(scans.c.native_id, queries.c.native_id).label("native_id"),
    queries.c.scan.label("engine_scan"),
    psms.c.search_id,
    psms.c.psm,
    psm_results.c.score.label("ranking_score"),
    psm_results.c.pep,
)

SCANS = select(
    EXPERIMENT,
    RUN,
    scans.c.scan_number.label("scan"),
    *scans.c["native_id", "position", "ms_level", "rt_s", "precursor_mz", "precursor_charge", "peak_count"],
    *scans.c["intensity_sum", "isolation_low_mz", "isolation_high_mz", "polarity", "centroided", "mobility"],
    scans.c.compensation_voltage,
).select_from(scans.join(runs, runs.c.id == scans.c.run_id).join(experiments))


def _over_searches(total: ColumnElement[Any]) -> ColumnElement[Any]:
    return select(func.coalesce(total, 0)).where(searches.c.run_id == runs.c.id).scalar_subquery()


RUNS = select(
    EXPERIMENT,
    RUN,
    func.coalesce(acquisitions.c.scan_count, 0).label("scans"),
    func.coalesce(acquisitions.c.ms1_count, 0).label("ms1_scans"),
    _over_searches(func.count(searches.c.id)).label("searches"),
    _over_searches(func.sum(searches.c.psm_count)).label("psms"),
    *DESIGN.c["condition", "replicate", "fraction", "transfer_group", "role"],
    *acquisitions.c["instrument", "acquired_at", "first_rt_s", "last_rt_s", "mobility_unit"],
).select_from(runs.join(experiments).outerjoin(DESIGN, DESIGN.c.run_id == runs.c.id).outerjoin(acquisitions))

SAMPLES = select(
    EXPERIMENT,
    *IN_FORCE.c["sample", "condition", "replicate", "role"],
    RUN,
    func.nullif(IN_FORCE.c.channel, "", type_=Text).label("channel"),
    *IN_FORCE.c["fraction", "transfer_group", "sample_id"],
).select_from(runs.join(experiments).join(IN_FORCE, IN_FORCE.c.run_id == runs.c.id))

OF_PRECURSOR = and_(
    precursor_proteins.c.source_file_id == precursors.c.source_file_id,
    precursor_proteins.c.protein_set == precursors.c.protein_set,
)
_PRECURSOR_PROTEINS = select(JoinedInOrder(precursor_proteins.c.accession, precursor_proteins.c.position)).where(
    OF_PRECURSOR
)
IONS_JOINED = (
    ion_sets.join(runs)
    .join(experiments)
    .join(source_files, source_files.c.id == ion_sets.c.source_file_id)
    .join(ion_tables, ion_tables.c.source_file_id == ion_sets.c.source_file_id)
    .join(precursors, precursors.c.source_file_id == ion_sets.c.source_file_id)
    .join(ions, and_(ions.c.ion_set_id == ion_sets.c.id, ions.c.precursor == precursors.c.precursor))
)
EVIDENCE = case((ions.c.is_transferred, "transferred"), (~ions.c.is_transferred, "identified")).label("evidence")
IONS = select(
    EXPERIMENT,
    RUN,
    *precursors.c["peptide", "proforma", "charge"],
    type_coerce(_PRECURSOR_PROTEINS.correlate(precursors).scalar_subquery(), Text).label("proteins"),
    *ions.c["intensity", "rt_s"],
    EVIDENCE,
    ions.c.q_value,
    *precursors.c["global_q_value", "protein_q_value", "is_decoy"],
    *ions.c["width_s", "mobility", "fragment"],
    ion_tables.c.program,
    source_files.c.name.label("file"),
).select_from(IONS_JOINED)

CURRENT_Q_VALUES = current_id(roles.Q_VALUES)


_donors = runs.alias("donors")
ION_PEAKS = select(
    EXPERIMENT,
    RUN,
    *ion_peaks.c["peptide", "proforma", "charge", "mz", "rt_s", "intensity"],
    _donors.c.name.label("donor_run"),
    *ion_peaks.c["q_value", "score", "width_s", "mobility", "search_id", "psm", "analysis_id"],
).select_from(
    ion_peaks.join(runs, runs.c.id == ion_peaks.c.run_id)
    .join(experiments)
    .outerjoin(_donors, _donors.c.id == ion_peaks.c.donor_run_id)
)


FEATURES_JOINED = features.join(feature_sets).join(runs).join(experiments)
FEATURE_COLUMNS = features.c["feature_id", "mz", "rt_s", "intensity", "charge", "mobility"]
MATCHES_JOINED = FEATURES_JOINED.join(
    feature_matches,
    and_(
        features.c.feature_set_id == feature_matches.c.feature_set_id, features.c.feature == feature_matches.c.feature
    ),
).outerjoin(_donors, _donors.c.id == feature_matches.c.donor_run_id)
DONOR_RUN = _donors.c.name.label("donor_run")

FEATURES = select(
    EXPERIMENT,
    RUN,
    *FEATURE_COLUMNS,
    *features.c["width_s", "peptide", "proforma", "proteins", "is_decoy", "score", "fragments", "feature_set_id"],
).select_from(FEATURES_JOINED)

MATCHES = select(
    feature_matches.c.match_group.label("group"),
    EXPERIMENT,
    RUN,
    *FEATURE_COLUMNS,
    *feature_matches.c["probability", "is_anchor", "aligned_rt_s", "proforma"],
    DONOR_RUN,
    *feature_matches.c["q_value", "analysis_id"],
).select_from(MATCHES_JOINED)


def _is_current(analysis_id: ColumnElement[int], role: str) -> ColumnElement[bool]:
    current = select(analysis_roles.c.analysis_id).where(analysis_roles.c.role == role, IS_LAST)
    return analysis_id.in_(current).label("is_current")


_covered = (
    select(
        analysis_experiments.c.analysis_id,
        type_coerce(JoinedInOrder(experiments.c.name, experiments.c.id), Text).label("experiment"),
    )
    .join_from(analysis_experiments, experiments)
    .group_by(analysis_experiments.c.analysis_id)
    .subquery("covered")
)
_other_sets = feature_sets.alias("other_sets")
_STANDS_FOR_RUN = feature_sets.c.source_file_id.is_not(None) | ~(
    select(_other_sets.c.id)
    .where(
        _other_sets.c.run_id == feature_sets.c.run_id,
        _other_sets.c.source_file_id.is_not(None) | (_other_sets.c.id > feature_sets.c.id),
    )
    .exists()
)


class View(NamedTuple):
    doc: str
    select: AnySelect


VIEWS = {
    "v_current": View(
        "The analysis that is current for each role of each experiment, which is the one that commands use. "
        "`is_pooled` marks groups or quantities of several experiments together. A current analysis may be stale: "
        "`mspire list analyses` says.",
        select(
            EXPERIMENT,
            *analysis_roles.c["role", "analysis_id"],
            analyses.c.kind,
            (analysis_roles.c.pool != "").label("is_pooled"),
        )
        .select_from(analysis_roles.join(experiments).join(analyses, analyses.c.id == analysis_roles.c.analysis_id))
        .where(IS_LAST),
    ),
    "v_runs": View("Each run, with its design, its instrument and how much it holds.", RUNS),
    "v_samples": View("Each sample of the design, with a row for each run in which it was measured.", SAMPLES),
    "v_ions": View(
        "Each ion that another program measured in each run, as it gave it. The q-values are the program's.", IONS
    ),
    "v_scans": View("Each scan. `scan` is the number in its native id.", SCANS),
    "v_psms": View(
        "Each hit. `scan`, `native_id` and `rt_s` are those of its scan once it is linked; `engine_scan` is the "
        "engine's own number. `q_value` is from the experiment's current analysis, `analysis_id`; both are NULL "
        "unless the hit won its spectrum. `search_id` and `psm` are its key.",
        select(*PSM_COLUMNS, psm_results.c.analysis_id).select_from(hits_joined(CURRENT_Q_VALUES)),
    ),
    "v_psm_scores": View(
        "Each score of each hit, by the engine's name for it.",
        select(
            psms.c.search_id,
            psms.c.psm,
            search_scores.c.name,
            ScoreAt(psms.c.scores, search_scores.c.position).label("value"),
        ).join_from(psms, search_scores, search_scores.c.search_id == psms.c.search_id),
    ),
    "v_psm_proteins": View(
        "Each protein of each hit.",
        select(
            psms.c.search_id,
            psms.c.psm,
            protein_sets.c.accession.label("protein"),
            *protein_sets.c["is_decoy", "target_accession", "is_contaminant"],
        ).join_from(psms, protein_sets, SAME_PROTEIN_SET),
    ),
    "v_peptides": View(
        "Each peptide that won a spectrum in its experiment's current analysis. `search_id` and `psm` are its best "
        "hit.",
        select(
            EXPERIMENT, *peptide_results.c["peptide", "is_decoy", "q_value", "score", "search_id", "psm", "analysis_id"]
        ).join_from(experiments, peptide_results, peptide_results.c.analysis_id == CURRENT_Q_VALUES),
    ),
    "v_protein_groups": View(
        "Each protein of each group, in every protein-level analysis. `q_value` is the group's. For a pool, "
        "`experiment` has the names joined by `;`.",
        select(
            *protein_groups.c["analysis_id", "protein_group"],
            group_members.c.accession.label("protein"),
            group_members.c.is_leading,
            *protein_groups.c["is_decoy", "q_value", "score", "peptides", "unique_peptides"],
            _covered.c.experiment,
            _is_current(protein_groups.c.analysis_id, roles.GROUPS),
        )
        .join_from(protein_groups, group_members, SAME_GROUP)
        .join(_covered, _covered.c.analysis_id == protein_groups.c.analysis_id),
    ),
    "v_warps": View(
        "The points of each run's warp, in every alignment. Interpolate linearly between them.",
        select(
            warp_points.c.analysis_id,
            EXPERIMENT,
            RUN,
            *warp_points.c["rt_s", "aligned_rt_s", "uncertainty_s"],
            _is_current(warp_points.c.analysis_id, roles.WARPS),
        ).select_from(warp_points.join(runs, runs.c.id == warp_points.c.run_id).join(experiments)),
    ),
    "v_ion_peaks": View(
        "Each ion's peak in each run, in every transfer analysis. `donor_run` is NULL if the run identified it.",
        ION_PEAKS.add_columns(_is_current(ion_peaks.c.analysis_id, roles.TRANSFERS)),
    ),
    "v_quantities": View(
        "Each quantity, in every quantification. For a pool, `experiment` has the names joined by `;`.",
        select(
            *quantities.c[
                "analysis_id",
                "level",
                "sample",
                "protein",
                "proforma",
                "charge",
                "intensity",
                "transferred_share",
                "ions",
                "spectral_count",
                "protein_q_value",
            ],
            _covered.c.experiment,
            _is_current(quantities.c.analysis_id, roles.QUANTITIES),
        ).join_from(quantities, _covered, _covered.c.analysis_id == quantities.c.analysis_id),
    ),
    "v_differential": View(
        "Each protein group's test in each contrast of each differential analysis.",
        select(
            _covered.c.experiment,
            *(each for each in protein_changes.c if each.name not in ("contrast", "position")),
            _is_current(protein_changes.c.analysis_id, roles.DIFFERENTIAL),
        ).join_from(protein_changes, _covered, _covered.c.analysis_id == protein_changes.c.analysis_id),
    ),
    "v_features": View(
        "Each feature, ingested or detected. Detected ones are current until the run has a table, "
        "or is detected again.",
        FEATURES.add_columns(feature_sets.c.analysis_id, _STANDS_FOR_RUN.label("is_current")),
    ),
    "v_matches": View(
        "Each feature's group, in every matching. `donor_run` is NULL unless its identity was carried.",
        MATCHES.add_columns((feature_matches.c.analysis_id == current_id(roles.MATCHES)).is_(True).label("is_current")),
    ),
    "v_sequences": View(
        "Each protein of each FASTA file.",
        select(
            EXPERIMENT,
            source_files.c.name.label("fasta"),
            proteins.c.accession.label("protein"),
            *proteins.c["is_decoy", "target_accession", "is_contaminant", "length", "description", "sequence"],
        ).select_from(proteins.join(sequence_databases).join(source_files).join(experiments)),
    ),
}
