"""What comes beside a run or a search: gradients, parameter files, and ProteinProphet's results."""

from sqlalchemy import Boolean, Double, Integer, Text

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

gradients = entity(
    "gradients",
    "The gradient programme of one pump.",
    owner("run_id", "runs.id", index=True),
    owner("source_file_id", "source_files.id", index=True),
    required("pump", Text, "As the method names it."),
    required("steps", Json, "A list, each with its `time_s`, the percent of solvents A to D, and `flow_ul_min`."),
)

parameter_files = entity(
    "parameter_files",
    "A sequest.params. It goes with the SEQUEST searches of the run that it names, else with those of its folder.",
    owner("source_file_id", "source_files.id", index=True),
    required("run", Text, "The stem of its name, or what `--run` gave."),
    required("parameters", Json, "By name."),
)

inferences = entity(
    "inferences",
    "A protXML file.",
    owner("source_file_id", "source_files.id", index=True),
    required("protein_count", Integer, "Its rows of `inferred_proteins`."),
    optional("decoy_tag", Text, "What marks its decoys."),
    required("parameters", Json, "Its header."),
)

inferred_proteins = rows(
    "inferred_proteins",
    "Proteins that ProteinProphet cannot tell apart.",
    owner("inference_id", "inferences.id", key=True),
    key("position", "In the file, from 0."),
    required("protein_group", Integer, "The file's own number."),
    optional("group_probability", Double, "That any protein of the group is present."),
    required("accessions", Text, "Joined by `;`."),
    required("probability", Double, "ProteinProphet's."),
    required("is_decoy", Boolean, "True only if all its proteins are decoys."),
    optional("description", Text, "Of the first."),
    required("attributes", Json, "Its other fields, with any quantities."),
    required("peptides", Json, "A list, with all the fields of each."),
    narrow=False,
)
