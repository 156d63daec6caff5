"""What a report says of another program's intensities."""

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent
from mspire_py.report import quant_charts
from mspire_py.report.page import Listing, Section
from mspire_py.services.ions.compare import agreement_table, paired
from mspire_py.services.ions.run import AS_LISTED, BY_PSMS
from mspire_py.services.ions.tables import import_summary
from mspire_py.services.quant.tables import quantity_table
from mspire_py.services.report.experiment_results import ExperimentResults

_PROTEIN_COLUMNS = {"proteins": str, "q_value": float, "peptides": int, "unique_peptides": int, "description": str}


def how_accepted(analysis: Analysis) -> list[str]:
    """Sentences on which ions count, and on what that rests."""
    summary, program = analysis.summary, analysis.parameters["program"]
    threshold = percent(analysis.parameters["donor_q"])
    if summary["judged_by"] == BY_PSMS:
        text = [f"An ion counts if its run has a PSM of it at a q-value of at most {threshold}."]
        if summary["transferred"]:
            text[0] = text[0][:-1] + f", or if {program} matched it from a run that has."
    elif summary["judged_by"] == AS_LISTED:
        text = [f"The table has no q-values, so every ion counts as {program} lists it."]
    else:
        text = [f"An ion counts if {program}'s own q-values for it are at most {threshold}."]
    if summary["judged_by"] != BY_PSMS:
        text.append(
            "The table has no decoys, so its error rate was not checked by them."
            if summary["fir"] is None
            else f"With them pass {counted(summary['decoys'], 'decoy')}, which is a FIR of {percent(summary['fir'])} "
            "if as many decoys as targets were sought, and none was filtered out."
        )
    if summary["transferred"]:
        text.append(
            f"{percent(summary['transferred'] / summary['ions'])} of the ions are {program}'s matches between runs, "
            "whose error rate mspire cannot check."
        )
    elif summary["transferred"] is None:
        text.append("It does not say which ions were matched between runs.")
    return text


def imported_intensities(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    program, files = analysis.parameters["program"], dict.fromkeys(row["file"] for row in analysis.summary["runs"])
    whose = (
        f"The intensities in this report are {program}'s, from {listed(files, 4)}."
        if results.quantified_import
        else f"The quantities in this report are mspire's own. `{results.command('quant --intensities imported')}` "
        f"would use {program}'s, from {listed(files, 4)}."
    )
    section.text = [" ".join([whose, *how_accepted(analysis)])]
    section.listings = [Listing("imported_ions", import_summary(analysis))]
    own = results.found.get(roles.TRANSFERS)
    if own and (pairs := list(paired(results.scope, analysis, own))):
        section.text.append(
            f"Beside mspire's own peak areas of the same ions. Programs differ in their units, so only the scatter "
            f"about the median ratio tells of disagreement. `{results.command('query intensities')}` lists both."
        )
        section.listings.append(Listing("intensity_agreement", agreement_table(pairs)))
        section.charts = [
            quant_charts.agreement_chart({each.run: (each.own, each.imported) for each in pairs}, program)
        ]


def quantified_proteins(results: ExperimentResults, quantities: Analysis) -> Table:
    """For an experiment that has no protein groups of ours. Only unique peptides are known of them."""
    rows = quantity_table(results.store, quantities, wide=True).records()
    rows.sort(key=lambda row: -row["peptides"])
    renamed = (row | {"proteins": row["protein"], "unique_peptides": row["peptides"], "peptides": None} for row in rows)
    return Table.of(_PROTEIN_COLUMNS, renamed)
