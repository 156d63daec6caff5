"""Analyses: what each was made from, what it said, and which are current."""

from sqlalchemy import BigInteger, Boolean, Column, DateTime, ForeignKey, Index, Integer, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

analyses = entity(
    "analyses",
    "One computation. It is never changed, and goes when one of its inputs is removed.",
    Column(
        "experiment_id",
        Integer,
        ForeignKey("experiments.id", ondelete="CASCADE"),
        index=True,
        doc="`experiments.id`; NULL if it spans several.",
    ),
    required("kind", Text, "The command that made it."),
    required("parameters", Json, "Its settings, with every default filled in."),
    required("inputs", Json, "The searches that it used, and its settings as they were asked for."),
    required("summary", Json, "Its headline results."),
    optional("seed", BigInteger, "NULL if nothing in it is random."),
    required("version", Text, "Of mspire."),
    required("created_by", Text, "The user's login name, and database role."),
    required("created_at", DateTime(timezone=True), "UTC."),
)

analysis_files = rows(
    "analysis_files",
    "The files that an analysis rests on.",
    owner("analysis_id", "analyses.id", key=True),
    owner("source_file_id", "source_files.id", key=True, index=True),
)


analysis_experiments = rows(
    "analysis_experiments",
    "The experiments that an analysis covers.",
    owner("analysis_id", "analyses.id", key=True),
    owner("experiment_id", "experiments.id", key=True, index=True),
)

analysis_parents = rows(
    "analysis_parents",
    "The analyses that one was built on. It is stale once such a parent is stale, or no longer current.",
    owner("analysis_id", "analyses.id", key=True),
    owner("parent_id", "analyses.id", key=True, index=True),
    key("role", "What the parent gave it, such as `q-values` or `warps`.", Text),
)

analysis_inputs = rows(
    "analysis_inputs",
    "What each input that an analysis watches held when it was made. It is stale once that differs.",
    owner("analysis_id", "analyses.id", key=True),
    owner("experiment_id", "experiments.id", key=True, index=True),
    key("input", "Such as `searches`, `spectra` or `fractions`.", Text),
    required("contents", Json, "The name of each item, by its fingerprint."),
    narrow=False,
)

analysis_notes = rows(
    "analysis_notes",
    "What an analysis said as it was made.",
    owner("analysis_id", "analyses.id", key=True),
    key("position", "From 0."),
    required("text", Text, "As it was shown."),
    required("is_warning", Boolean, "True if it may make the result wrong."),
    optional("code", Text, "A name that stays the same when the wording changes."),
)

analysis_roles = entity(
    "analysis_roles",
    "The analyses that have been made current. The last row of an experiment, role and pool is the one that is now.",
    owner("experiment_id", "experiments.id"),
    required("role", Text, "Such as `q-values` or `warps`."),
    required("pool", Text, "For groups or quantities of several experiments, their ids joined by commas; else empty."),
    owner("analysis_id", "analyses.id", index=True),
    Index(None, "experiment_id", "role", "pool"),
)


former_methods = rows(
    "former_methods",
    "How a current analysis was made that went with its data. The next one for its role is made in the same way.",
    owner("experiment_id", "experiments.id", key=True),
    key("role", "Such as `q-values` or `warps`.", Text),
    required("analysis", Json, "Its record, without its results."),
    narrow=False,
)
