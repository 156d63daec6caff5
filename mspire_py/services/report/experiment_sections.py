"""The sections on one experiment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.run_kinds import is_isobaric
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent, sentence
from mspire_py.quant.likeness import correlations, principal_components
from mspire_py.quant.plexes import Plexes
from mspire_py.quant.replicates import agreement
from mspire_py.report import align_charts, fir_charts, match_charts, quality_charts, quant_charts, run_charts
from mspire_py.report.chart import Chart, keep_run_styles
from mspire_py.report.page import Listing, Section
from mspire_py.report.sbv_charts import bias_chart, plateau_charts
from mspire_py.services.align.tables import alignment_table, rows_of_runs
from mspire_py.services.calibrate import tables as calibrations
from mspire_py.services.fir.program_claim import claim_at_threshold, claim_sentence
from mspire_py.services.match.tables import held_out_table, match_summary
from mspire_py.services.provenance.messages import Code
from mspire_py.services.provenance.steps import steps_for
from mspire_py.services.quality.tables import quality_table, run_records
from mspire_py.services.quant.tables import plex_table, protein_surety, sample_table
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.imported_sections import imported_intensities, quantified_proteins
from mspire_py.services.sbv.tables import of_peptides, sbv_table
from mspire_py.services.transfer.tables import transfer_summary
from mspire_py.store import transfers, warps
from mspire_py.store.engine import Store
from mspire_py.store.groups import group_table
from mspire_py.store.quantities import protein_matrices

PROTEINS = "Proteins"
_REPLICATE_COLUMNS = {
    "condition": str,
    "samples": int,
    "proteins": int,
    "median_cv": float,
    "lowest_correlation": float,
}


def sections_of(results: ExperimentResults) -> list[Section]:
    is_of_reporters = any(is_isobaric(kind) for run in results.scope.experiment.runs for kind in run.kinds)
    sections = []
    for title, role, fill in (
        (PROTEINS, roles.GROUPS, _proteins),
        ("Run quality", roles.QUALITY, _run_quality),
        ("Targets and decoys", roles.Q_VALUES, _scores),
        ("Sample bias validation", roles.VALIDATION, _sample_bias),
        ("Mass error, charges and missed cleavages", roles.Q_VALUES, _quality),
        ("Alignment", roles.WARPS, _alignment),
        ("Match between runs (transfers)", roles.TRANSFERS, _transfers),
        ("Feature matching", roles.MATCHES, _matches),
        ("Calibration of m/z", roles.CALIBRATIONS, _calibration),
        ("Imported intensities", roles.IMPORTED_IONS, imported_intensities),
        ("Quantities", roles.QUANTITIES, _quantities),
    ):
        if (role not in results.found and not _is_missed(results, role)) or (
            role == roles.TRANSFERS and is_of_reporters
        ):
            continue
        sections.append(section := Section(title))
        if role in results.found:
            fill(section, results, results.found[role])
        elif role == roles.GROUPS and results.quantified_import and (measured := results.found.get(roles.QUANTITIES)):
            section.text = [f"The protein groups that were quantified, {protein_surety(measured)}."]
            section.listings = [Listing("protein_groups", quantified_proteins(results, measured))]
        else:
            command, reason = results.command(steps_for(role)[0].command), results.withheld.get(role)
            section.lacks = f"{sentence(reason)} With that mended, run `{command}`." if reason else f"Run `{command}`."
    sections.insert(1, Section("Runs", listings=[Listing("runs", results.run_table)]))
    keep_run_styles(
        [chart for each in sections for chart in each.charts], sorted(run.name for run in results.scope.experiment.runs)
    )
    return sections


def _is_missed(results: ExperimentResults, role: str) -> bool:
    """Whether a reader would look for it. Another program's results seldom come with spectra, and may have no PSMs."""
    data = results.scope.experiment
    lacking = [roles.MATCHES, roles.CALIBRATIONS, roles.IMPORTED_IONS]
    if data.ion_tables:
        lacking += [] if any(run.ms1_count for run in data.runs) else [roles.WARPS, roles.TRANSFERS]
        lacking += [] if data.searches else [roles.Q_VALUES]
    return role not in lacking


def run_quality_charts(records: Sequence[dict[str, Any]]) -> list[Chart]:
    by_name = sorted(records, key=lambda row: row["run"])
    return [*run_charts.course_charts(by_name), *run_charts.figure_charts(by_name)]


def _run_quality(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    records = sorted(run_records(results.store, [analysis]), key=lambda row: row["run"])
    section.text = ["Each run is compared with its peers: the other samples of its fraction."]
    if not analysis.summary["compared_over_time"]:
        section.text[0] += (
            " Failed stretches were not sought, since that takes two peers with enough timed, identified peaks."
        )
    section.listings, section.charts = [Listing("run_quality", quality_table(records))], run_quality_charts(records)


def _scores(section: Section, _: ExperimentResults, analysis: Analysis) -> None:
    level, parameters = analysis.summary["levels"][0], analysis.parameters
    if level["accepted"]:
        cutoff = f"{parameters['score']} {'≥' if parameters['higher_is_better'] else '≤'} {level['cutoff']:.4g}"
        section.text = [
            f"{counted(level['accepted'], 'target')} and {counted(level['decoys'], 'decoy')} pass the cutoff, {cutoff}."
        ]
    if analysis.note(Code.PROGRAMS_OWN_Q_VALUES):
        section.text = [f"The list has no decoys. Its q-values rest on the program's own {parameters['score']}."]
    elif claim := claim_at_threshold(analysis):
        section.text.append(claim_sentence(claim, parameters["threshold"]))
    section.charts = [fir_charts.score_chart(analysis), fir_charts.decoy_fit_chart(analysis)]


def _sample_bias(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    section.text = [
        "An estimate that needs no decoys. Each validator counts indicators: hits of a kind that the sample should "
        "hardly hold, and that false hits fall on by chance. Their share moves down the list as false hits set in."
    ]
    if peptides := of_peptides(analysis, results.threshold):
        section.text.append(f"{peptides} The table and the figures are of the PSMs.")
    section.listings = [Listing("sbv", sbv_table(analysis))]
    profiles = plateau_charts(analysis)
    section.charts = [*profiles[:1], bias_chart(analysis), *profiles[1:]]


def quality_charts_of(results: ExperimentResults) -> list[Chart]:
    """Of mass errors, their drift, charges and missed cleavages."""
    found = results.quality
    assert found
    courses = {run: (each.rt_s, each.course) for run, each in found.mass_errors.items() if len(each.course)}
    sites = f"Sites of {listed(found.enzymes)} inside the peptide."
    return [
        quality_charts.mass_error_chart(found.ppm),
        quality_charts.mass_drift_chart(courses),
        quality_charts.share_chart("Charges", "Precursor charge (e)", found.charge, 1, 5),
        quality_charts.share_chart("Missed cleavages", "Missed cleavages (sites)", found.missed_cleavages, 0, 3, sites),
    ]


def _quality(section: Section, results: ExperimentResults, _: Analysis) -> None:
    assert results.quality
    section.charts = quality_charts_of(results)
    lacking = [
        name
        for name, chart in zip(("precursor masses", "times", "charges", "a known enzyme"), section.charts, strict=True)
        if not chart
    ]
    section.text = [
        f"From an even sample of each run's target PSMs with a q-value of at most {percent(results.quality.max_q)}."
    ]
    if not any(section.charts):
        section.text = [
            f"No PSM has a q-value of at most {percent(results.quality.max_q)}. "
            "`mspire report --threshold` sets a looser one."
        ]
    elif lacking:
        section.text[0] += (
            f" Too few have {listed(lacking)}; ingesting the spectra may supply masses and times: "
            "`mspire ingest RUN.mzML`."
        )


def warp_charts(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[Chart]:
    """The warps, and their residuals."""
    rows = rows_of_runs(store, analysis, runs)
    with store.reading() as connection:
        stored = warps.stored_warps(connection, analysis)
    return [
        align_charts.warp_chart(
            {row["run"]: stored[row["run"]] for row in rows if row["run"] in stored}, analysis.parameters["reference"]
        ),
        align_charts.residual_chart({row["run"]: row["residuals"] for row in rows if "residuals" in row}),
    ]


def _alignment(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    standards = (
        "Time standards are shared identifications that played no part in the warp; "
        "AAD is how far apart they lie, on average."
    )
    if not any(row.get("standards") for row in analysis.summary["runs"]):
        standards = "They share too few confident identifications to judge the warps by, so there are no residuals."
    section.text = [f"Runs are aligned to {analysis.parameters['reference']}. {standards}"]
    section.listings, section.charts = (
        [Listing("alignment", alignment_table(analysis))],
        warp_charts(results.store, analysis),
    )


def transfer_charts(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> list[Chart]:
    rows = rows_of_runs(store, analysis, runs)
    with store.reading() as connection:
        q_values = {row["run"]: transfers.transfer_q_values(connection, analysis.id, row["run_id"]) for row in rows}
    return [quant_charts.transfer_chart(q_values, analysis.parameters["threshold"])]


def _transfers(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    section.text = [
        "Each confidently identified ion is sought in the runs that lack it. The FIR (FDR) holds within each run, "
        "and counts both wrong peaks and wrong identifications in the donor run. "
        "As an audit, some known identities are hidden and sought again."
    ]
    if bias := results.bias_of_transfers:
        section.text.append(f"{bias} A true peptide on a wrong peak looks true to it.")
    section.listings = [Listing("transfer_summary", transfer_summary(analysis))]
    section.charts = transfer_charts(results.store, analysis)


def _matches(section: Section, _: ExperimentResults, analysis: Analysis) -> None:
    section.text = [
        "Features of different runs are grouped into latent peptides, and identities are carried along. "
        "A sure match has a probability of 0.95 or more."
    ]
    section.listings = [
        Listing("matching", match_summary(analysis)),
        Listing("held_out", held_out_table(analysis)),
    ]
    section.charts = match_charts.match_charts(analysis.summary)


def _calibration(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    section.text = [
        f"Spectra are put on the m/z axis of {analysis.parameters['reference']}. "
        "Distances are between the apexes of its 50 highest peaks and theirs."
    ]
    section.listings = [Listing("calibration", calibrations.spectrum_table(results.store, analysis))]
    section.charts = calibrations.warp_charts(results.store, analysis)


def quantity_figures(store: Store, analysis: Analysis) -> tuple[Table, list[Chart]]:
    """The agreement of replicates; and charts of completeness, that agreement, proteins, correlation and PCA."""
    samples = analysis.summary["samples"]
    by_area = any(each["ions"] for each in samples)
    samples = [each for each in samples if each["ions"] or not by_area]
    names = [each["run"] for each in samples]
    with store.reading() as connection:
        proteins, (intensity, transferred, counts) = protein_matrices(connection, analysis.id, names)
    values = intensity if by_area else np.where(counts > 0, counts, np.nan)
    kept = ~np.isnan(values).all(axis=1)
    values, measured = values[kept], ~np.isnan(values[kept])
    is_isobaric = analysis.summary.get("is_isobaric")
    if is_isobaric and not analysis.summary["is_bridged"]:
        # A protein's level in a plex is set by which of its PSMs were taken there, and would hide all else.
        plex = np.unique([each["plex"] for each in samples], return_inverse=True)[1]
        centred = Plexes(plex, np.zeros(len(plex), bool)).centred(np.log(values))
        values = np.exp(centred + np.nanmean(np.log(values), axis=1, keepdims=True))
    conditions: dict[str, list[int]] = {}
    for at, each in enumerate(samples):
        conditions.setdefault(each["condition"], []).append(at)
    found = {name: agreement(values[:, at]) for name, at in conditions.items() if name and len(at) > 1}
    found = {name: each for name, each in found.items() if len(each.variation)}
    rows = [
        (name, len(conditions[name]), len(each.variation), float(np.median(each.variation)), each.lowest_correlation)
        for name, each in found.items()
    ]
    if not len(values):
        return Table(list(_REPLICATE_COLUMNS.items()), rows), []
    components = principal_components(np.log2(values))
    return Table(list(_REPLICATE_COLUMNS.items()), rows), [
        quant_charts.completeness_chart(
            measured, measured & ~(transferred[kept] >= 1) if by_area and not is_isobaric else None
        ),
        quant_charts.replicate_chart({name: each.variation for name, each in found.items()}),
        quant_charts.heat_map(
            values, np.array(proteins, object)[kept].tolist(), names, "intensity" if by_area else "spectral count"
        ),
        run_charts.correlation_chart(correlations(np.log(values)), names),
        *(
            [run_charts.component_chart(*components, names, [each["condition"] for each in samples])]
            if components
            else []
        ),
    ]


def _quantities(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    replicates, section.charts = quantity_figures(results.store, analysis)
    section.text = [
        f"{counted(analysis.summary['proteins'], 'protein group')} {protein_surety(analysis)}"
        f"{f', from the intensities of {listed(by)}' if (by := analysis.summary.get('measured_by')) else ''}. "
        f"`{results.command('query quantities --wide')}` gives the matrix."
    ]
    if roles.DIFFERENTIAL not in results.found:
        why = results.withheld.get(roles.DIFFERENTIAL)
        section.text.append(sentence(why) if why else f"`{results.command('differential')}` finds which changed.")
    section.listings = [Listing("samples", sample_table(analysis))]
    if label := analysis.summary.get("label"):
        joining = (
            "joined by their reference channels"
            if analysis.summary["is_bridged"]
            else "not joined, so compare within one"
            + ("; the figures below give a protein the same mean in each" if analysis.summary["is_isobaric"] else "")
        )
        section.text[0] += f" The samples are the channels of {label}." + (
            f" The plexes are {joining}." if len(analysis.summary["plexes"]) > 1 else ""
        )
        section.listings.insert(0, Listing("plexes", plex_table(analysis)))
    if replicates.rows:
        section.listings.append(Listing("replicates", replicates))
    else:
        section.text.append(
            "Replicate agreement takes two samples of one condition: "
            f"`{results.command('ingest --design SHEET')}`, then `mspire quant`."
        )


def _proteins(section: Section, results: ExperimentResults, analysis: Analysis) -> None:
    threshold = results.thresholds.protein
    listing = Listing("protein_groups", group_table(results.store, analysis.id, threshold, False))
    if listing.table.rows:
        section.listings = [listing]
        return
    section.text = [f"No protein group reaches a FIR of {percent(threshold)}."]
    if (measured := results.found.get(roles.QUANTITIES)) and measured.note(Code.PROTEINS_NOT_CONTROLLED):
        section.text[0] += " These are the groups of the accepted PSMs. The list as a whole has no such error rate."
        section.listings = [Listing("unconfirmed_proteins", quantified_proteins(results, measured))]
    elif (lowest := analysis.summary["levels"][-1]["lowest_q"] or 1) < 1:
        section.text[0] += (
            f" `{results.command(f'report --protein-threshold {min(lowest + 5e-4, 1):.3f}')}` would list the best here."
        )
