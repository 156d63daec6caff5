"""The tables of the store. Their `doc` strings become the dictionary in schema/.

Bulk rows are keyed by their owner and their place in the file. A file can therefore be prepared without asking
the database for ids, writers never contend for shared rows, and removal is one cascade.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

# The newest migration. It is stated here so that opening a store need not import Alembic.
REVISIONS = ("0001", "0002")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)
Json = JSON(none_as_null=True)


def _entity(name: str, doc: str, *parts: Any) -> Table:
    """A table of things with ids. An id is never used again, since people cite them."""
    identity = Column("id", Integer, primary_key=True, doc="Never reused.")
    return Table(name, metadata, identity, *parts, info={"doc": doc}, sqlite_autoincrement=True)


def _rows(name: str, doc: str, *parts: Any, narrow: bool = True) -> Table:
    return Table(name, metadata, *parts, info={"doc": doc}, sqlite_with_rowid=not narrow)


def _owner(name: str, target: str, *, key: bool = False, index: bool = False) -> Column[int]:
    reference = ForeignKey(target, ondelete="CASCADE")
    doc = f"`{target}`"
    return Column(name, Integer, reference, primary_key=key, autoincrement=False, nullable=False, index=index, doc=doc)


def _key(name: str, doc: str, kind: Any = Integer) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False, doc=doc)


def _required(name: str, kind: Any, doc: str) -> Column[Any]:
    return Column(name, kind, nullable=False, doc=doc)


def _optional(name: str, kind: Any, doc: str) -> Column[Any]:
    return Column(name, kind, doc=doc)


experiments = _entity(
    "experiments",
    "Runs that are analysed together.",
    _required("name", Text, "As given to `-e`."),
    _required("created_at", DateTime(timezone=True), "UTC."),
    UniqueConstraint("name"),
)

source_files = _entity(
    "source_files",
    "Each ingested file. Deleting one deletes all that came from it.",
    _owner("experiment_id", "experiments.id"),
    _required("name", Text, "Its name, or its path below the folder ingested, less any compression suffix."),
    _required("path", Text, "Where it was. The store does not need it again."),
    _required("format", Text, "mzML, pepXML and so on."),
    _required("size_bytes", BigInteger, "On disk."),
    _required("sha256", Text, "Of the file as it lay on disk."),
    _required("content_sha256", Text, "Of its decompressed bytes."),
    _required("complete", Boolean, "False once one of its runs or searches has been removed."),
    _required("warnings", Json, "What reading it warned of: a list of sentences."),
    _required("version", Text, "Of mspire."),
    _required("ingested_by", Text, "The user's login name, and database role."),
    _required("ingested_at", DateTime(timezone=True), "UTC."),
    UniqueConstraint("experiment_id", "content_sha256"),
    UniqueConstraint("experiment_id", "name"),
)

runs = _entity(
    "runs",
    "One injection. It may have spectra, searches and a row of a sample sheet, in any mix.",
    _owner("experiment_id", "experiments.id"),
    _required("name", Text, "The stem of its file, or what its search calls it."),
    UniqueConstraint("experiment_id", "name"),
)

samples = _rows(
    "samples",
    "What the sample sheet says of a run.",
    _owner("run_id", "runs.id", key=True),
    _owner("source_file_id", "source_files.id", index=True),
    _optional("condition", Text, "Free text."),
    _optional("replicate", Text, "Free text."),
    _optional("fraction", Integer, "Neighbouring fractions differ by 1."),
    _optional("transfer_group", Text, "Free text."),
    _required("role", Text, "`sample` or `blank`."),
    _required("attributes", Json, "The sheet's other columns."),
)

acquisitions = _rows(
    "acquisitions",
    "The spectrum file of a run.",
    _owner("run_id", "runs.id", key=True),
    _owner("source_file_id", "source_files.id", index=True),
    _optional("instrument", Text, "The model."),
    _optional("acquired_at", DateTime(timezone=True), "UTC; a time stamp with no zone is taken as UTC."),
    _optional("mobility_unit", Text, "Of every ion mobility in the run."),
    _required("scan_count", Integer, "At every MS level."),
    _required("ms1_count", Integer, "Survey scans."),
    _required("peak_count", BigInteger, "Over all scans."),
    _optional("first_rt_s", Double, "Seconds."),
    _optional("last_rt_s", Double, "Seconds."),
)

scans = _rows(
    "scans",
    "One mass spectrum, without its peaks.",
    _owner("run_id", "acquisitions.run_id", key=True),
    _key("position", "In the file, from 0."),
    _required("native_id", Text, "The file's own id."),
    _optional("scan_number", Integer, "The number in the native id, where it has one."),
    _optional("ms_level", Integer, "1 for a survey scan."),
    _optional("rt_s", Double, "Seconds."),
    _optional("precursor_mz", Double, "The first selected ion, else the centre of the isolation window."),
    _optional("precursor_charge", Integer, "As the instrument judged it."),
    _optional("isolation_low_mz", Double, "The isolation window's lower edge."),
    _optional("isolation_high_mz", Double, "The isolation window's upper edge."),
    _optional("polarity", Integer, "1 or -1."),
    _optional("centroided", Boolean, "False for profile data."),
    _optional("mobility", Double, "Of the scan or its precursor. Those of single peaks are stored with the peaks."),
    _optional("compensation_voltage", Double, "FAIMS, in volts."),
    _required("peak_count", Integer, "The length of its m/z array."),
    _required("intensity_sum", Double, "Of its stored peaks."),
    _required("block", Integer, "Its row of `peak_blocks`."),
    _required("slot", Integer, "Its place in that block, from 0."),
    Index(None, "run_id", "scan_number"),
)

peak_blocks = _rows(
    "peak_blocks",
    "The peaks of up to 128 scans of one MS level, compressed without loss. docs/store.md gives the layout.",
    _owner("run_id", "acquisitions.run_id", key=True),
    _key("block", "From 0."),
    _required("data", LargeBinary, "One zstd frame, with its checksum."),
    narrow=False,
)

sequence_databases = _entity(
    "sequence_databases",
    "A FASTA file.",
    _owner("source_file_id", "source_files.id", index=True),
    _required("target_count", Integer, "Proteins."),
    _required("decoy_count", Integer, "Proteins."),
    _optional("decoy_tag", Text, "What marks its decoys."),
    _optional("decoy_ratio", Double, "Decoy residues over target residues."),
    _optional("recipe", Json, "The settings of `mspire decoys`, if that made it."),
)

proteins = _rows(
    "proteins",
    "An entry of a FASTA file.",
    _owner("database_id", "sequence_databases.id", key=True),
    _key("position", "In the file, from 0."),
    _required("accession", Text, "The header's first word."),
    _required("is_decoy", Boolean, "By its tag."),
    _optional("target_accession", Text, "The protein that a decoy was made from."),
    _required("is_contaminant", Boolean, "By its tag."),
    _required("length", Integer, "Residues."),
    _optional("description", Text, "The rest of the header."),
    _required("sequence", Text, "Capital letters, with * for a stop inside it."),
    Index(None, "accession"),
    narrow=False,
)

annotations = _entity(
    "annotations",
    "A file of what is known of proteins beforehand. Its ids are joined to proteins when it is used.",
    _owner("source_file_id", "source_files.id", index=True),
    _required("kind", Text, "`abundance` or `transmembrane`."),
    _required("settings", Json, "The id pattern and columns that it was read with."),
    _required("row_count", Integer, "Its values."),
)

annotation_values = _rows(
    "annotation_values",
    "One protein's value.",
    _owner("annotation_id", "annotations.id", key=True),
    _key("position", "In the file, from 0."),
    _required("identifier", Text, "As the file gives it, or the part that the id pattern picks."),
    _required("value", Double, "An abundance in the file's unit, or a number of membrane-spanning segments."),
)

searches = _entity(
    "searches",
    "One engine's search of one run.",
    _owner("run_id", "runs.id", index=True),
    _owner("source_file_id", "source_files.id", index=True),
    _optional("engine", Text, "As the file names it."),
    _optional("engine_version", Text, "As the file gives it."),
    _optional("database", Text, "The path of the FASTA searched, as the file gives it."),
    _optional("enzyme", Text, "As the file names it."),
    _required("average_masses", Boolean, "Whether the engine's masses are average, not monoisotopic."),
    _required(
        "kind",
        Text,
        "`target`, `decoy` or `concatenated`, by the hits that it holds. A decoy search may have 3% of strays.",
    ),
    _optional("decoy_tag", Text, "What marks its decoys."),
    _required("parameters", Json, "The engine's settings, under its own names."),
    _required("query_count", Integer, "Spectra at one assumed charge."),
    _optional("first_scan", Integer, "The lowest of its queries' scans."),
    _optional("last_scan", Integer, "The highest."),
    _required("psm_count", Integer, "At every rank."),
    _required("decoy_count", Integer, "Decoy PSMs, at every rank."),
    _optional(
        "link_rule", Text, "How its queries were matched to scans; `none` if no rule held, NULL with no spectra."
    ),
    _required("linked_count", Integer, "Queries that have a scan."),
)

search_scores = _rows(
    "search_scores",
    "The name of each value in a search's `psms.scores`.",
    _owner("search_id", "searches.id", key=True),
    _key("position", "In the array, from 0."),
    _required("name", Text, "The engine's own."),
)

queries = _rows(
    "queries",
    "A spectrum at one assumed charge, as the search engine describes it.",
    _owner("search_id", "searches.id", key=True),
    _key("query", "In the search, from 0."),
    _optional("title", Text, "The engine's name for the spectrum."),
    _optional("scan", Integer, "The engine's scan: a scan number or a position."),
    _optional("native_id", Text, "Where the engine passes it on."),
    _optional("charge", Integer, "Assumed."),
    _optional("precursor_mz", Double, "Observed."),
    _optional("rt_s", Double, "Seconds."),
)

scan_links = _rows(
    "scan_links",
    "The stored scan that a query stands for.",
    _owner("search_id", "searches.id", key=True),
    _key("query", "`queries.query`"),
    _required("position", Integer, "`scans.position`, in the search's run."),
)

psms = _rows(
    "psms",
    "A peptide-spectrum match, of any rank, target or decoy.",
    _owner("search_id", "searches.id", key=True),
    _key("psm", "In the search, from 0."),
    _required("query", Integer, "`queries.query`"),
    _optional("rank", Integer, "The engine's."),
    _required("peptide", Text, "Plain letters."),
    _optional("proforma", Text, "With mass shifts, fixed modifications included; NULL if the peptide is unmodified."),
    _optional("calc_mass", Double, "Neutral and monoisotopic, from the peptidoform."),
    _optional("reported_mass", Double, "The neutral peptide mass that the engine states."),
    _optional("previous_residue", Text, "`-` at a protein's end."),
    _optional("next_residue", Text, "`-` at a protein's end."),
    _required("protein_set", Integer, "Its rows of `protein_sets`."),
    _required("is_decoy", Boolean, "True only if all its proteins are decoys."),
    _required("scores", Json, "An array of numbers, named by `search_scores`. It may stop short."),
    _optional("text_scores", Json, "The engine's values that are not numbers, by name."),
    Index(None, "peptide"),
    Index(None, "search_id", "protein_set"),
)

protein_sets = _rows(
    "protein_sets",
    "The proteins of a PSM. PSMs of a search that name the same ones share a set.",
    _owner("search_id", "searches.id", key=True),
    _key("protein_set", "In the search, from 0."),
    _key("position", "In the engine's list, from 0."),
    _required("accession", Text, "As the engine names the protein."),
    _required("is_decoy", Boolean, "By the file's flag or the search's tag."),
    _optional("target_accession", Text, "The protein that a decoy was made from."),
    _required("is_contaminant", Boolean, "By its tag."),
    _optional("description", Text, "Where the engine gives one."),
    Index(None, "accession"),
)

accession_parts = _rows(
    "accession_parts",
    "An index of the parts of accessions that have bars. A row may outlast the protein that it came from.",
    _owner("experiment_id", "experiments.id", key=True),
    _key("accession", "As a search or a FASTA file has it.", Text),
    _key("part", "What stands between two bars, or a bar and an end.", Text),
    Index(None, "part"),
)

analyses = _entity(
    "analyses",
    "One computation. It is never changed, and goes when one of its inputs is removed.",
    Column(
        "experiment_id",
        Integer,
        ForeignKey("experiments.id", ondelete="CASCADE"),
        index=True,
        doc="`experiments.id`; NULL if it spans several.",
    ),
    _required("kind", Text, "The command that made it."),
    _required("parameters", Json, "Its settings, with every default filled in."),
    _required("inputs", Json, "The searches that it used, and those that it knew of."),
    _required("summary", Json, "Its headline results and its warnings."),
    _optional("seed", BigInteger, "NULL if nothing in it is random."),
    _required("version", Text, "Of mspire."),
    _required("created_by", Text, "The user's login name, and database role."),
    _required("created_at", DateTime(timezone=True), "UTC."),
)

analysis_files = _rows(
    "analysis_files",
    "The files that an analysis rests on.",
    _owner("analysis_id", "analyses.id", key=True),
    _owner("source_file_id", "source_files.id", key=True, index=True),
)

psm_results = _rows(
    "psm_results",
    "The hit that won each spectrum.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("search_id", "`psms.search_id`"),
    _key("psm", "`psms.psm`"),
    _required("score", Double, "The one that it was ranked by."),
    _required("q_value", Double, "The least FIR of any threshold that accepts it."),
    _optional("pep", Double, "Its posterior error probability, from rescoring."),
)

peptide_results = _rows(
    "peptide_results",
    "Each peptide that won a spectrum, with its best hit.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("peptide", "Plain letters.", Text),
    _key("is_decoy", "Of its best hit.", Boolean),
    _required("search_id", Integer, "`psms.search_id` of its best hit."),
    _required("psm", Integer, "`psms.psm` of its best hit."),
    _required("score", Double, "Of its best hit."),
    _required("q_value", Double, "Among peptides."),
)

protein_groups = _rows(
    "protein_groups",
    "A parsimonious group of proteins.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("protein_group", "From 1, best first."),
    _required("is_decoy", Boolean, "Of its peptides."),
    _required("score", Double, "Of its best unique peptide."),
    _optional("q_value", Double, "Among groups; NULL if it lost to its own decoy or target."),
    _required("peptides", Integer, "Those that it was grouped by."),
    _required("unique_peptides", Integer, "Those of them that no other group has."),
    _required("best_peptide", Text, "The one that gives its score."),
)

group_members = _rows(
    "group_members",
    "A protein's group.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("protein_group", "`protein_groups.protein_group`"),
    _key("position", "In the group, from 0."),
    _required("accession", Text, "As the engine names the protein."),
    _required("is_leading", Boolean, "False if other proteins explain all its peptides, and more."),
)

warp_points = _rows(
    "warp_points",
    "A run's warp onto the reference's clock. It is straight between its points, and keeps its shift beyond them.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("run_id", "`runs.id`"),
    _key("point", "From 0, in time order."),
    _required("rt_s", Double, "On the run's own clock."),
    _required("aligned_rt_s", Double, "On the reference's."),
    _optional("uncertainty_s", Double, "One standard error of the warp; NULL if the method gives none."),
)

ion_peaks = _rows(
    "ion_peaks",
    "The chromatographic peak of a target ion in a run, identified there or transferred to it.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("run_id", "`runs.id`"),
    _key("peak", "In the run, from 0."),
    _required("peptide", Text, "Plain letters."),
    _required("proforma", Text, "With mass shifts."),
    _required("charge", Integer, "Of the ion."),
    _required("mz", Double, "As measured."),
    _required("rt_s", Double, "Of its apex, on the run's own clock."),
    _required("intensity", Double, "The area of its monoisotopic trace, in intensity times seconds."),
    _required("width_s", Double, "At half height."),
    _optional("mobility", Double, "As measured."),
    _optional("donor_run_id", Integer, "`runs.id`; NULL if the run identified the ion itself."),
    _required("search_id", Integer, "`psms.search_id` of the hit that names it."),
    _required("psm", Integer, "`psms.psm` of that hit."),
    _required("q_value", Double, "Among the transfers to this run; for an identified ion, that of its hit."),
    _optional("score", Double, "Of a transfer; higher is better."),
)

spectrum_transfers = _rows(
    "spectrum_transfers",
    "An MS/MS spectrum that is named after a like one.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("run_id", "`runs.id`"),
    _key("position", "`scans.position`"),
    _required("search_id", Integer, "`psms.search_id` of the donor."),
    _required("psm", Integer, "`psms.psm` of the donor."),
    _required("similarity", Double, "The signal map's score."),
    _required("similarity_without_top", Double, "The same, less the five largest peaks of each."),
    _required("q_value", Double, "Among the spectra of this run that are named so."),
)

quantities = _rows(
    "quantities",
    "How much of an ion, peptide or protein group a sample has. What is missing has no row.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("level", "`ion`, `peptide` or `protein`.", Text),
    _key("item", "At its level, from 0."),
    _key("sample", "A run's name, or that of its fractions together.", Text),
    _required("protein", Text, "The group's leading proteins, joined by `;`."),
    _optional("proforma", Text, "NULL for a protein."),
    _optional("charge", Integer, "Of an ion."),
    _optional("intensity", Double, "Normalised; NULL if there are only spectra to count."),
    _optional("transferred_share", Double, "Of its ions' summed area."),
    _required("ions", Integer, "Those that have a peak."),
    _required("spectral_count", Integer, "Its accepted PSMs."),
)

differences = _rows(
    "differences",
    "A feature that is much higher in one group of runs than in another.",
    _owner("analysis_id", "analyses.id", key=True),
    _key("feature", "From 0, strongest first."),
    _required("mz", Double, "Of its lightest isotope."),
    _required("rt_s", Double, "On the first case run's clock."),
    _optional("charge", Integer, "NULL if isotopes are not resolved."),
    _required("case_intensity", Double, "Its height in the consensus of the cases; 0 if they have nothing."),
    _required("control_intensity", Double, "Likewise."),
    _optional("proforma", Text, "A confident identification at that m/z and time."),
)
