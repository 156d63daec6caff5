"""What analyses compute."""

from sqlalchemy import Boolean, Double, Index, Integer, Text

from mspire_py.store.tables.parts import Json, key, optional, owner, required, rows

psm_results = rows(
    "psm_results",
    "The hit that won each spectrum.",
    owner("analysis_id", "analyses.id", key=True),
    key("search_id", "`psms.search_id`"),
    key("psm", "`psms.psm`"),
    required("score", Double, "The one that it was ranked by."),
    required("q_value", Double, "The least FIR of any threshold that accepts it."),
    optional("pep", Double, "Its posterior error probability, from rescoring."),
)

tied_hits = rows(
    "tied_hits",
    "A hit that ties with the winner of its spectrum, where that is its peptide's best, and has another sequence.",
    owner("analysis_id", "analyses.id", key=True),
    key("search_id", "`psms.search_id`"),
    key("psm", "`psms.psm`"),
    required("winner", Text, "The winner's sequence."),
)

peptide_results = rows(
    "peptide_results",
    "Each peptide that won a spectrum, with its best hit.",
    owner("analysis_id", "analyses.id", key=True),
    key("peptide", "Plain letters.", Text),
    key("is_decoy", "Of its best hit.", Boolean),
    required("search_id", Integer, "`psms.search_id` of its best hit."),
    required("psm", Integer, "`psms.psm` of its best hit."),
    required("score", Double, "Of its best hit."),
    required("q_value", Double, "Among peptides."),
)

protein_groups = rows(
    "protein_groups",
    "A parsimonious group of proteins.",
    owner("analysis_id", "analyses.id", key=True),
    key("protein_group", "From 1, best first."),
    required("is_decoy", Boolean, "Of its peptides."),
    required("score", Double, "Of its best unique peptide."),
    optional("q_value", Double, "Among groups; NULL if it lost to its own decoy or target."),
    required("peptides", Integer, "Those that it was grouped by."),
    required("unique_peptides", Integer, "Those of them that no other group has."),
    required("best_peptide", Text, "The one that gives its score."),
)

group_members = rows(
    "group_members",
    "A protein's group.",
    owner("analysis_id", "analyses.id", key=True),
    key("protein_group", "`protein_groups.protein_group`"),
    key("position", "In the group, from 0."),
    required("accession", Text, "As the engine names the protein."),
    required("is_leading", Boolean, "False if other proteins explain all its peptides, and more."),
    Index(None, "analysis_id", "accession"),
)

warp_points = rows(
    "warp_points",
    "A run's warp onto the reference run's time. It is straight between its points, and keeps its shift beyond them.",
    owner("analysis_id", "analyses.id", key=True),
    key("run_id", "`runs.id`"),
    key("point", "From 0, in time order."),
    required("rt_s", Double, "In the run's own time."),
    required("aligned_rt_s", Double, "On the reference's."),
    optional("uncertainty_s", Double, "One standard error of the warp; NULL if the method gives none."),
)

ion_peaks = rows(
    "ion_peaks",
    "The chromatographic peak of a target ion in a run, identified there or transferred to it.",
    owner("analysis_id", "analyses.id", key=True),
    key("run_id", "`runs.id`"),
    key("peak", "In the run, from 0."),
    required("peptide", Text, "Plain letters."),
    required("proforma", Text, "With mass shifts."),
    required("charge", Integer, "Of the ion."),
    required("mz", Double, "As measured."),
    required("rt_s", Double, "Of its apex, in the run's own time."),
    required("intensity", Double, "The area of its monoisotopic trace, in intensity times seconds."),
    required("width_s", Double, "At half height."),
    optional("mobility", Double, "As measured."),
    optional("donor_run_id", Integer, "`runs.id`; NULL if the run identified the ion itself."),
    required("search_id", Integer, "`psms.search_id` of the hit that names it."),
    required("psm", Integer, "`psms.psm` of that hit."),
    required("q_value", Double, "Among the transfers to this run; for an identified ion, that of its hit."),
    optional("score", Double, "Of a transfer; higher is better."),
    optional("start_s", Double, "Where its area starts, in the run's own time. Not kept before revision 0007."),
    optional("end_s", Double, "Where its area ends."),
)

spectrum_transfers = rows(
    "spectrum_transfers",
    "An MS/MS spectrum that is named after a like one.",
    owner("analysis_id", "analyses.id", key=True),
    key("run_id", "`runs.id`"),
    key("position", "`scans.position`"),
    required("search_id", Integer, "`psms.search_id` of the donor."),
    required("psm", Integer, "`psms.psm` of the donor."),
    required("similarity", Double, "The signal map's score."),
    required("similarity_without_top", Double, "The same, less the five largest peaks of each."),
    required("q_value", Double, "Among the spectra of this run that are named so."),
)

quantities = rows(
    "quantities",
    "How much of an ion, peptide or protein group a sample has. What is missing has no row.",
    owner("analysis_id", "analyses.id", key=True),
    key("level", "`ion`, `peptide` or `protein`.", Text),
    key("item", "At its level, from 0."),
    key("sample", "A run's name, or that of its fractions together.", Text),
    required("protein", Text, "The leading proteins of its group, or groups, joined by `;`."),
    optional("proforma", Text, "NULL for a protein."),
    optional("charge", Integer, "Of an ion."),
    optional("intensity", Double, "Normalised; NULL if there are only spectra to count."),
    optional("transferred_share", Double, "Of its ions' summed area."),
    required("ions", Integer, "Those that have a peak."),
    required("spectral_count", Integer, "Its accepted PSMs."),
    optional(
        "protein_q_value", Double, "Of its protein group; NULL if it is shared between groups, or they have none."
    ),
    optional("withheld_ions", Integer, "Its ions that elute where the run failed, and so are not known to be absent."),
)

run_quality = rows(
    "run_quality",
    "How well a run went. A figure that its data cannot give is NULL.",
    owner("analysis_id", "analyses.id", key=True),
    owner("run_id", "runs.id", key=True, index=True),
    optional("psms", Integer, "Accepted."),
    optional("identified_ions", Integer, "The peptidoforms and charges of those."),
    optional("identification_rate", Double, "Accepted PSMs for each MS/MS scan, or else for each spectrum with a hit."),
    optional("area_share", Double, "Of the identified ions: those that have a peak area."),
    optional("peak_width_s", Double, "The median at half height."),
    optional("ion_current", Double, "The mean of its survey scans' summed intensities."),
    optional("relative_intensity", Double, "The median ratio of its ions to those of its peers."),
    optional("ms1_injection_ms", Double, "The median."),
    optional("ms2_injection_ms", Double, "The median."),
    optional("mean_charge", Double, "Of the PSMs."),
    optional("missed_cleavage_share", Double, "Of the PSMs."),
    optional("contaminant_share", Double, "Of the PSMs."),
    optional("mass_error_ppm", Double, "The median of the PSMs' precursors."),
    optional("failed_s", Double, "The length of its failed stretches."),
    required("without_area", Json, "The ions that have no area, by the reason."),
    required("courses", Json, "Its ion current, PSMs and intensity against its peers, over time."),
    required("withheld", Json, "The peptide, peptidoform and charge of each ion that elutes where it failed."),
    narrow=False,
)

protein_changes = rows(
    "protein_changes",
    "A protein group's test between conditions.",
    owner("analysis_id", "analyses.id", key=True),
    key("contrast", "Its place in the analysis's summary, from 0."),
    key("position", "From 0, by p-value."),
    required("protein", Text, "As in `quantities`."),
    required("case_condition", Text, "What is compared with the control; `any` for the test across all conditions."),
    optional("control_condition", Text, "NULL for that test."),
    optional("log2_fold", Double, "Infinite if it is absent from one side."),
    optional("log2_low", Double, "Of the 95% interval."),
    optional("log2_high", Double, "Likewise."),
    optional("p_value", Double, "NULL if the design or its values allow no test."),
    optional("q_value", Double, "By Benjamini and Hochberg, within the contrast."),
    required("is_by_absence", Boolean, "Whether the p-value rests on where it is missing."),
    required("case_observed", Integer, "The replicates in which it has a value."),
    optional("control_observed", Integer, "Likewise."),
    optional("transferred_share", Double, "The mean over those samples of the share of its area that was transferred."),
    required("peptides", Integer, "Its sequences in the whole study."),
    optional("gene", Text, "As in the matrix."),
    optional("description", Text, "Likewise."),
    required("is_contaminant", Boolean, "Likewise."),
)

differences = rows(
    "differences",
    "A feature that is much higher in one group of runs than in another.",
    owner("analysis_id", "analyses.id", key=True),
    key("feature", "From 0, strongest first."),
    required("mz", Double, "Of its lightest isotope."),
    required("rt_s", Double, "As aligned to the first case run."),
    optional("charge", Integer, "NULL if isotopes are not resolved."),
    required("case_intensity", Double, "Its height in the consensus of the cases; 0 if they have nothing."),
    required("control_intensity", Double, "Likewise."),
    optional("proforma", Text, "A confident identification at that m/z and time."),
)
