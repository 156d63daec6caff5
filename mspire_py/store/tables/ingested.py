"""What files bring in."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    Text,
    UniqueConstraint,
)

from mspire_py.store.tables.parts import Json, entity, key, optional, owner, required, rows

experiments = entity(
    "experiments",
    "Runs that are analysed together.",
    required("name", Text, "As given to `-e`."),
    required("created_at", DateTime(timezone=True), "UTC."),
    optional("origin", Text, "Where mspire chose its name: the machine and folder, or the user, that it is for."),
    UniqueConstraint("name"),
)

source_files = entity(
    "source_files",
    "Each ingested file. Deleting one deletes all that came from it.",
    owner("experiment_id", "experiments.id"),
    required("name", Text, "Its name, or its path below the folder ingested, less any compression suffix."),
    required("path", Text, "Where it was. The store does not need it again."),
    required("format", Text, "mzML, pepXML and so on."),
    required("size_bytes", BigInteger, "On disk."),
    required("sha256", Text, "Of the file as it lay on disk."),
    required("content_sha256", Text, "Of its decompressed bytes."),
    required("complete", Boolean, "False once one of its runs or searches has been removed."),
    required("warnings", Json, "What reading it warned of: a list of sentences."),
    required("version", Text, "Of mspire."),
    required("ingested_by", Text, "The user's login name, and database role."),
    required("ingested_at", DateTime(timezone=True), "UTC."),
    UniqueConstraint("experiment_id", "content_sha256"),
    UniqueConstraint("experiment_id", "name"),
)

runs = entity(
    "runs",
    "One injection. It may have spectra, searches, features, imported ions and a place in the design, in any mix.",
    owner("experiment_id", "experiments.id"),
    required("name", Text, "The stem of its file, or what its search calls it."),
    UniqueConstraint("experiment_id", "name"),
)


run_kinds = rows(
    "run_kinds",
    "What a file shows a run to be, if it is not a label-free, data-dependent run with a closed search.",
    owner("source_file_id", "source_files.id", key=True),
    owner("run_id", "runs.id", key=True, index=True),
    key("kind", "A label such as `TMTpro` or `SILAC`, or `DIA`, `cross-links` or `open search`.", Text),
)

acquisitions = rows(
    "acquisitions",
    "The spectrum file of a run.",
    owner("run_id", "runs.id", key=True),
    owner("source_file_id", "source_files.id", index=True),
    optional("instrument", Text, "The model."),
    optional("acquired_at", DateTime(timezone=True), "UTC; a time stamp with no zone is taken as UTC."),
    optional("mobility_unit", Text, "Of every ion mobility in the run."),
    required("scan_count", Integer, "At every MS level."),
    required("ms1_count", Integer, "Survey scans."),
    required("peak_count", BigInteger, "Over all scans."),
    optional("first_rt_s", Double, "Seconds."),
    optional("last_rt_s", Double, "Seconds."),
    optional("parameters", Json, "The header of a peak list."),
)

scans = rows(
    "scans",
    "One mass spectrum, without its peaks.",
    owner("run_id", "acquisitions.run_id", key=True),
    key("position", "In the file, from 0."),
    required("native_id", Text, "The file's own id."),
    optional("scan_number", Integer, "The number in the native id, where it has one."),
    optional("ms_level", Integer, "1 for a survey scan."),
    optional("rt_s", Double, "Seconds."),
    optional("precursor_mz", Double, "The first selected ion, else the centre of the isolation window."),
    optional("precursor_charge", Integer, "As the instrument judged it."),
    optional("isolation_low_mz", Double, "The isolation window's lower edge."),
    optional("isolation_high_mz", Double, "The isolation window's upper edge."),
    optional("polarity", Integer, "1 or -1."),
    optional("centroided", Boolean, "False for profile data."),
    optional("mobility", Double, "Of the scan or its precursor. Those of single peaks are stored with the peaks."),
    optional("compensation_voltage", Double, "FAIMS, in volts."),
    required("peak_count", Integer, "The length of its m/z array."),
    required("intensity_sum", Double, "Of its stored peaks."),
    required("block", Integer, "Its row of `peak_blocks`."),
    required("slot", Integer, "Its place in that block, from 0."),
    optional("title", Text, "Where the file gives one."),
    optional("attributes", Json, "A peak list's own fields."),
    optional("injection_ms", Double, "How long ions were gathered. Not kept before revision 0006."),
    optional("is_calibration", Boolean, "True of a lock-mass scan that its file marks as one."),
    optional(
        "dissociation", Text, "Such as `HCD` or `ETD+HCD`. This and the next two were not kept before revision 0007."
    ),
    optional("collision_energy", Double, "As the file gives it: electronvolts, or a normalised percentage."),
    optional("parent_native_id", Text, "The native id of the scan that its precursor was picked from."),
    Index(None, "run_id", "scan_number"),
)

peak_blocks = rows(
    "peak_blocks",
    "The peaks of up to 128 scans of one MS level, compressed without loss. docs/store.md gives the layout.",
    owner("run_id", "acquisitions.run_id", key=True),
    key("block", "From 0."),
    required("data", LargeBinary, "One zstd frame, with its checksum."),
    narrow=False,
)

sequence_databases = entity(
    "sequence_databases",
    "A FASTA file.",
    owner("source_file_id", "source_files.id", index=True),
    required("target_count", Integer, "Proteins."),
    required("decoy_count", Integer, "Proteins."),
    optional("decoy_tag", Text, "What marks its decoys."),
    optional("decoy_ratio", Double, "Decoy residues over target residues."),
    optional("recipe", Json, "The settings of `mspire decoys`, if that made it."),
)

proteins = rows(
    "proteins",
    "An entry of a FASTA file.",
    owner("database_id", "sequence_databases.id", key=True),
    key("position", "In the file, from 0."),
    required("accession", Text, "The header's first word."),
    required("is_decoy", Boolean, "By its tag."),
    optional("target_accession", Text, "The protein that a decoy was made from."),
    required("is_contaminant", Boolean, "By its tag."),
    required("length", Integer, "Residues."),
    optional("description", Text, "The rest of the header."),
    required("sequence", Text, "Capital letters, with * for a stop inside it."),
    Index(None, "accession"),
    narrow=False,
)

annotations = entity(
    "annotations",
    "A file of what is known of proteins beforehand. Its ids are joined to proteins when it is used.",
    owner("source_file_id", "source_files.id", index=True),
    required("kind", Text, "`abundance` or `transmembrane`."),
    required("settings", Json, "The id pattern and columns that it was read with."),
    required("row_count", Integer, "Its values."),
)

annotation_values = rows(
    "annotation_values",
    "One protein's value.",
    owner("annotation_id", "annotations.id", key=True),
    key("position", "In the file, from 0."),
    required("identifier", Text, "As the file gives it, or the part that the id pattern picks."),
    required("value", Double, "An abundance in the file's unit, or a number of membrane-spanning segments."),
    optional("segments", Json, "The first and last residue of each, from 1, where the file places them."),
)

searches = entity(
    "searches",
    "One engine's search of one run.",
    owner("run_id", "runs.id", index=True),
    owner("source_file_id", "source_files.id", index=True),
    optional("engine", Text, "As the file names it."),
    optional("engine_version", Text, "As the file gives it."),
    optional("database", Text, "The path of the FASTA searched, as the file gives it."),
    optional("enzyme", Text, "As the file names it."),
    required("average_masses", Boolean, "Whether the engine's masses are average, not monoisotopic."),
    required(
        "kind",
        Text,
        "`target`, `decoy` or `concatenated`, by the hits that it holds. A decoy search may have 3% of strays.",
    ),
    optional("decoy_tag", Text, "What marks its decoys."),
    required("parameters", Json, "The engine's settings, under its own names."),
    required("query_count", Integer, "Spectra at one assumed charge."),
    optional("first_scan", Integer, "The lowest of its queries' scans."),
    optional("last_scan", Integer, "The highest."),
    required("psm_count", Integer, "At every rank."),
    required("decoy_count", Integer, "Decoy PSMs, at every rank."),
    optional("link_rule", Text, "How its queries were matched to scans; `none` if no rule held, NULL with no spectra."),
    required("linked_count", Integer, "Queries that have a scan."),
)

search_scores = rows(
    "search_scores",
    "The name of each value in a search's `psms.scores`.",
    owner("search_id", "searches.id", key=True),
    key("position", "In the array, from 0."),
    required("name", Text, "The engine's own."),
)

queries = rows(
    "queries",
    "A spectrum at one assumed charge, as the search engine describes it.",
    owner("search_id", "searches.id", key=True),
    key("query", "In the search, from 0."),
    optional("title", Text, "The engine's name for the spectrum."),
    optional("scan", Integer, "The engine's scan: a scan number or a position."),
    optional("native_id", Text, "Where the engine passes it on."),
    optional("charge", Integer, "Assumed."),
    optional("precursor_mz", Double, "Observed."),
    optional("rt_s", Double, "Seconds."),
)

scan_links = rows(
    "scan_links",
    "The stored scan that a query stands for.",
    owner("search_id", "searches.id", key=True),
    key("query", "`queries.query`"),
    required("position", Integer, "`scans.position`, in the search's run."),
)

psms = rows(
    "psms",
    "A peptide-spectrum match, of any rank, target or decoy.",
    owner("search_id", "searches.id", key=True),
    key("psm", "In the search, from 0."),
    required("query", Integer, "`queries.query`"),
    optional("rank", Integer, "The engine's."),
    required("peptide", Text, "Plain letters."),
    optional("proforma", Text, "With mass shifts, fixed modifications included; NULL if the peptide is unmodified."),
    optional("calc_mass", Double, "Neutral and monoisotopic, from the peptidoform."),
    optional("reported_mass", Double, "The neutral peptide mass that the engine states."),
    optional("previous_residue", Text, "`-` at a protein's end."),
    optional("next_residue", Text, "`-` at a protein's end."),
    required("protein_set", Integer, "Its rows of `protein_sets`."),
    required("is_decoy", Boolean, "True only if all its proteins are decoys."),
    required("scores", Json, "An array of numbers, named by `search_scores`. It may stop short."),
    optional("text_scores", Json, "The engine's values that are not numbers, by name."),
    # An index of the whole store's peptides would be rewritten nearly whole by each new file.
    Index(None, "search_id", "peptide"),
    Index(None, "search_id", "protein_set"),
)

protein_sets = rows(
    "protein_sets",
    "The proteins of a PSM. PSMs of a search that name the same ones share a set.",
    owner("search_id", "searches.id", key=True),
    key("protein_set", "In the search, from 0."),
    key("position", "In the engine's list, from 0."),
    required("accession", Text, "As the engine names the protein."),
    required("is_decoy", Boolean, "By the file's flag or the search's tag."),
    optional("target_accession", Text, "The protein that a decoy was made from."),
    required("is_contaminant", Boolean, "By its tag."),
    optional("description", Text, "Where the engine gives one."),
    Index(None, "search_id", "accession"),
)

accession_parts = rows(
    "accession_parts",
    "An index of the parts of accessions that have bars. A row may outlast the protein that it came from.",
    owner("experiment_id", "experiments.id", key=True),
    key("accession", "As a search or a FASTA file has it.", Text),
    key("part", "What stands between two bars, or a bar and an end.", Text),
    Index(None, "part"),
)

protein_labels = rows(
    "protein_labels",
    "An index of what target proteins are called, for searching. A row may outlast the protein that it came from.",
    owner("experiment_id", "experiments.id", key=True),
    key("accession", "As a search, a table or a FASTA file has it.", Text),
    key("description", "Its first 400 characters; empty if the file gives none.", Text),
    Index(None, "accession"),
)
