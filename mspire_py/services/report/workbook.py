"""The sheets of results.xlsx, which must make sense to someone who has neither the report nor the manual."""

from mspire_py.model import roles
from mspire_py.model.records import DESIGN_COLUMNS
from mspire_py.model.table import Table
from mspire_py.report.page import Page
from mspire_py.services.differential.tables import change_table
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.methods_section import methods_of

_OF_A_GROUP = {
    "protein": "A protein group: the accessions that the peptides cannot tell apart.",
    "peptides": "How many measured sequences belong to this group alone.",
    "is_contaminant": "Whether an accession is tagged as a contaminant. Such groups are marked, not removed.",
}
# SAMPLE stands for the name of each sample. Columns that explain themselves are left out.
_MEANINGS = {
    "proteins": {
        **_OF_A_GROUP,
        "SAMPLE": "The intensity, not logged. Empty if nothing was measured; no value is imputed.",
        "SAMPLE spectral_count": "The number of accepted PSMs, for a sample that has no intensities.",
        "SAMPLE evidence": "identified: in this sample. transferred: by match between runs alone. both: partly each. "
        "withheld: the run failed where it elutes, so it is not known to be absent.",
        "q_value": "The lowest false identification rate (FIR, or FDR) at which the group is accepted.",
    },
    "differential": {
        **_OF_A_GROUP,
        "case": 'The condition that is compared with the control. "any" tests all conditions at once.',
        "log2_fold": "log2 of the case over the control. inf or -inf if one side lacks the protein.",
        "log2_low": "The lower end of its 95% interval.",
        "log2_high": "The upper end of its 95% interval.",
        "p_value": "Of the test that the fold exceeds the least ratio, which the methods state.",
        "q_value": "The lowest false discovery rate at which the protein is called changed, within its contrast.",
        "is_by_absence": "Whether the p-value rests on where the protein is missing, and not on its values.",
        "case_observed": "In how many replicates of the case it has a value.",
        "control_observed": "In how many replicates of the control it has a value.",
        "transferred_share": "The share of its area that rests on match between runs.",
    },
    "summary": {
        "threshold": "The FIR (FDR) at which PSMs and peptides are accepted and counted: 0.01 is 1%.",
        "protein_threshold": "That of protein groups.",
        "decoy_fir": "The share of the accepted PSMs that is false, by the method in estimated_by.",
        "sbv_fir": "A second estimate, by sample bias validation, which needs no decoys.",
        "sbv_low": "The lower end of its 95% interval.",
        "sbv_high": "The upper end of its 95% interval.",
        "program_accepted": "How many PSMs the search program's own scores accept at the threshold.",
        "program_fir": "The share of those that is false, by decoys.",
        "ions": "How many intensities of ions in runs came from the program in measured_by.",
    },
}


def sheets_of(results: ExperimentResults, proteins: Table, page: Page) -> dict[str, Table]:
    design = {name: kind for name, kind in results.run_table.columns if name in ("run", *DESIGN_COLUMNS)}
    changed = results.found.get(roles.DIFFERENTIAL)
    sheets = {
        "proteins": proteins,
        **({"differential": change_table(results.store, changed)} if changed else {}),
        "design": Table.of(design, results.run_table.records()),
        "methods": Table([("methods", str)], [(sentence,) for sentence in methods_of(results)]),
        "attention": page.attention.table,
        "summary": page.answers.table,
    }
    samples = [each["run"] for each in results.found[roles.QUANTITIES].summary["samples"]]
    return sheets | {"key": _key(sheets, samples)}


def _key(sheets: dict[str, Table], samples: list[str]) -> Table:
    rows = []
    for sheet in (each for each in sheets if each in _MEANINGS):
        meanings = _MEANINGS[sheet]
        listed_as = {column.replace("SAMPLE", sample): column for column in meanings for sample in samples}
        present = dict.fromkeys(listed_as[name] for name in sheets[sheet].names if name in listed_as)
        rows += [(sheet, column, meanings[column]) for column in present]
    return Table([("sheet", str), ("column", str), ("meaning", str)], rows)
