"""What other programs measured."""

from sqlalchemy import Boolean, Double, Index, Integer, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

ion_tables = rows(
    "ion_tables",
    "A file of another program's intensities.",
    owner("source_file_id", "source_files.id", key=True),
    required("program", Text, "That which measured them."),
    required("traits", Json, "How its rows are used, from its mapping of columns."),
    required("score_names", Json, "The name of each value in its `ions.scores`."),
    required("precursor_count", Integer, "Its rows of `precursors`."),
    narrow=False,
)

precursors = rows(
    "precursors",
    "An ion of such a file, whichever runs measure it.",
    owner("source_file_id", "source_files.id", key=True),
    key("precursor", "In the file, from 0."),
    required("peptide", Text, "Plain letters."),
    required("proforma", Text, "With mass shifts."),
    optional("charge", Integer, "NULL if the file adds up the charges."),
    required("protein_set", Integer, "Its rows of `precursor_proteins`."),
    required("is_decoy", Boolean, "By the file's flag, or if all its proteins carry the tag."),
    optional("global_q_value", Double, "The program's, over all its runs; the highest, if it gives several."),
    optional("protein_q_value", Double, "Likewise, of its protein group."),
    Index(None, "source_file_id", "peptide"),
    Index(None, "source_file_id", "protein_set"),
)

precursor_proteins = rows(
    "precursor_proteins",
    "The proteins of a precursor. Those of a file that name the same ones share a set.",
    owner("source_file_id", "source_files.id", key=True),
    key("protein_set", "In the file, from 0."),
    key("position", "In the program's list, from 0."),
    required("accession", Text, "As the program names the protein."),
    required("is_decoy", Boolean, "By its tag."),
    required("is_contaminant", Boolean, "By its tag, or the file's flag."),
    optional("description", Text, "Where the file gives one, with its gene as `GN=`."),
    Index(None, "source_file_id", "accession"),
)

ion_sets = entity(
    "ion_sets",
    "What such a file has of one run.",
    owner("source_file_id", "source_files.id", index=True),
    owner("run_id", "runs.id", index=True),
    required("heading", Text, "What the file calls the run."),
    required("pooled_runs", Json, "The names of further runs that the program added to this one, as its fractions."),
    required("ion_count", Integer, "Its rows of `ions`."),
)

ions = rows(
    "ions",
    "A precursor in a run, as the program measured it.",
    owner("ion_set_id", "ion_sets.id", key=True),
    key("precursor", "`precursors.precursor`, in the set's file."),
    key("ion", "In the set, from 0."),
    optional("intensity", Double, "NULL if it was identified and not measured."),
    optional("rt_s", Double, "Seconds."),
    optional("q_value", Double, "The program's, in this run."),
    optional("is_transferred", Boolean, "By the program's match between runs; NULL if the file does not say."),
    optional("width_s", Double, "At half height."),
    optional("mobility", Double, "In the program's unit."),
    optional("fragment", Text, "With its charge, where the table has a row for each."),
    optional("scores", Json, "An array of numbers, named by `ion_tables.score_names`."),
)
