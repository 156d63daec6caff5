"""The tables of the store. Their `doc` strings become the dictionary in schema/.

Bulk rows are keyed by their owner and their place in the file. A file can therefore be prepared without asking
the database for ids, writers never contend for shared rows, and removal is one cascade.
"""

from mspire_py.store.tables.design import assays, samples
from mspire_py.store.tables.features import calibrations, feature_matches, feature_sets, features
from mspire_py.store.tables.ingested import (
    accession_parts,
    acquisitions,
    annotation_values,
    annotations,
    experiments,
    peak_blocks,
    protein_sets,
    proteins,
    psms,
    queries,
    run_kinds,
    runs,
    scan_links,
    scans,
    search_scores,
    searches,
    sequence_databases,
    source_files,
)
from mspire_py.store.tables.ions import ion_sets, ion_tables, ions, precursor_proteins, precursors
from mspire_py.store.tables.parts import metadata
from mspire_py.store.tables.provenance import (
    analyses,
    analysis_experiments,
    analysis_files,
    analysis_inputs,
    analysis_notes,
    analysis_parents,
    analysis_roles,
    former_methods,
)
from mspire_py.store.tables.results import (
    differences,
    group_members,
    ion_peaks,
    peptide_results,
    protein_changes,
    protein_groups,
    psm_results,
    quantities,
    run_quality,
    spectrum_transfers,
    tied_hits,
    warp_points,
)
from mspire_py.store.tables.run_metadata import gradients, inferences, inferred_proteins, parameter_files
from mspire_py.store.tables.sharing import checksums, history, locks, pins, removals, removed_rows

# Stated here so that opening a store need not import Alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007")

__all__ = [
    "REVISIONS",
    "accession_parts",
    "acquisitions",
    "analyses",
    "analysis_experiments",
    "analysis_files",
    "analysis_inputs",
    "analysis_notes",
    "analysis_parents",
    "analysis_roles",
    "annotation_values",
    "annotations",
    "assays",
    "calibrations",
    "checksums",
    "differences",
    "experiments",
    "feature_matches",
    "feature_sets",
    "features",
    "former_methods",
    "gradients",
    "group_members",
    "history",
    "inferences",
    "inferred_proteins",
    "ion_peaks",
    "ion_sets",
    "ion_tables",
    "ions",
    "locks",
    "metadata",
    "parameter_files",
    "peak_blocks",
    "peptide_results",
    "pins",
    "precursor_proteins",
    "precursors",
    "protein_changes",
    "protein_groups",
    "protein_sets",
    "proteins",
    "psm_results",
    "psms",
    "quantities",
    "queries",
    "removals",
    "removed_rows",
    "run_kinds",
    "run_quality",
    "runs",
    "samples",
    "scan_links",
    "scans",
    "search_scores",
    "searches",
    "sequence_databases",
    "source_files",
    "spectrum_transfers",
    "tied_hits",
    "warp_points",
]
