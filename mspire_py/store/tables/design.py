"""The design: the samples, and the runs in which they were measured."""

from sqlalchemy import Boolean, Integer, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

samples = entity(
    "samples",
    "A column of the matrices: what one run, or the fractions of one condition and replicate, measure. "
    "A run that no design describes has no row, and is a sample by itself.",
    owner("experiment_id", "experiments.id", index=True),
    required(
        "name",
        Text,
        "That of its run; or its condition and replicate, or else its experiment's. "
        "Of a channel, what the sheet calls it, or empty.",
    ),
    required("is_fractionated", Boolean, "Whether its runs are fractions, which are added up."),
    optional("condition", Text, "Free text."),
    optional("replicate", Text, "Free text."),
    required("role", Text, "`sample` or `blank`; of a channel also `reference`."),
)

assays = rows(
    "assays",
    "A sample in a run, as a file says. Of several for a run and channel, a completed one counts, else a sample "
    "sheet's, else the first.",
    owner("source_file_id", "source_files.id", key=True),
    owner("run_id", "runs.id", key=True, index=True),
    key("channel", "Empty for the run as a whole, whose sample is its plex if it has channels.", Text),
    key("is_completed", "A sheet's row, with what it leaves out taken from a table of intensities.", Boolean),
    owner("sample_id", "samples.id", index=True),
    required("is_from_sheet", Boolean, "False if a table of intensities carries it."),
    optional("fraction", Integer, "Neighbouring fractions differ by 1."),
    optional("transfer_group", Text, "Free text."),
    required("attributes", Json, "The sheet's other columns."),
)
