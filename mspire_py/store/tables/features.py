"""Features, their matches, and calibrations of profile spectra."""

from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

feature_sets = entity(
    "feature_sets",
    "The features of one run, from a file or detected in its spectra.",
    owner("run_id", "runs.id", index=True),
    Column(
        "source_file_id",
        Integer,
        ForeignKey("source_files.id", ondelete="CASCADE"),
        index=True,
        doc="`source_files.id`; NULL if they were detected.",
    ),
    Column(
        "analysis_id",
        Integer,
        ForeignKey("analyses.id", ondelete="CASCADE"),
        index=True,
        doc="`analyses.id`; NULL if they were ingested.",
    ),
    required("feature_count", Integer, "Its rows of `features`."),
    required("attribute_names", Json, "The keys of `features.attributes`."),
)

features = rows(
    "features",
    "One ion's isotope envelope over its elution.",
    owner("feature_set_id", "feature_sets.id", key=True),
    key("feature", "In the set, from 0."),
    required("feature_id", Text, "The file's own, else its number from 1."),
    required("mz", Double, "Of its monoisotopic peak."),
    required("rt_s", Double, "Of its apex, in seconds."),
    optional("intensity", Double, "In its program's own unit."),
    optional("charge", Integer, "NULL if it is not known."),
    optional("mobility", Double, "In its program's own unit."),
    optional("width_s", Double, "At half height."),
    optional("peptide", Text, "Plain letters, if the file identifies it."),
    optional("proforma", Text, "With mass shifts."),
    optional("proteins", Text, "Joined by `;`."),
    required("is_decoy", Boolean, "Of its identity."),
    optional("score", Double, "Of its identity; higher is better."),
    optional("fragments", Text, "Product ions as m/z:intensity, with spaces between them."),
    optional("attributes", Json, "The file's other columns."),
    narrow=False,
)

feature_matches = rows(
    "feature_matches",
    "The latent peptide that a feature was given to, and the identity that it has or gained.",
    owner("analysis_id", "analyses.id", key=True),
    key("feature_set_id", "`features.feature_set_id`"),
    key("feature", "`features.feature`"),
    required("match_group", Integer, "From 1. It holds at most one feature of a run."),
    optional("probability", Double, "That it is the same peptide as its group's anchor; NULL if it is alone."),
    required("is_anchor", Boolean, "One feature of each group is."),
    required("aligned_rt_s", Double, "As aligned to the runs' mean time."),
    optional("peptide", Text, "Plain letters; NULL unless it has or gained a target identity."),
    optional("proforma", Text, "With mass shifts."),
    optional("charge", Integer, "Of that identity."),
    optional("proteins", Text, "Joined by `;`, where a feature table gave them."),
    optional("donor_run_id", Integer, "`runs.id`; NULL if the identity is its own."),
    optional("donor_probability", Double, "That it matches its donor."),
    optional("q_value", Double, "Among the identities carried to this run; for its own, that of the hit."),
)

calibrations = rows(
    "calibrations",
    "The warp of one profile spectrum's m/z axis. The stored peaks stay as they were.",
    owner("analysis_id", "analyses.id", key=True),
    key("run_id", "`scans.run_id`"),
    key("position", "`scans.position`"),
    required("status", Text, "`reference`, `warped` or `unwarped`."),
    optional("reason", Text, "Why it is unwarped."),
    required("first_mz", Double, "Of the spectrum."),
    required("last_mz", Double, "Of the spectrum."),
    optional("warp", Json, "The cubic; docs/calibration.md gives its form."),
    required(
        "points", Json, "Lists of the calibration peaks' m/z in the reference, their shifts, and whether each was used."
    ),
    optional("correlation_before", Double, "With the reference."),
    optional("correlation_after", Double, "With the reference."),
    optional("apex_distance_before", Double, "The mean over the reference's 50 highest peaks, in points."),
    optional("apex_distance_after", Double, "Likewise."),
    narrow=False,
)
