"""Where the numbers came from: files, analyses, versions, and a methods paragraph of what ran."""

import platform
from collections.abc import Iterator, Sequence
from importlib.metadata import version

import orjson

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.names import base_name
from mspire_py.model.table import Table
from mspire_py.model.version import VERSION
from mspire_py.model.wording import counted, listed, percent
from mspire_py.report.page import Listing, Section
from mspire_py.services.provenance.messages import Code
from mspire_py.services.quality.tables import FAILED_STRETCH
from mspire_py.services.quant.tables import protein_surety
from mspire_py.services.report.differential_section import methods_of_changes
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.imported_sections import how_accepted
from mspire_py.services.sbv.tables import COMBINED

_LIBRARIES = ("numpy", "scipy", "numba", "sqlalchemy", "pyarrow", "lxml")
_ANALYSIS_COLUMNS = {"experiment": str, "analysis": int, "kind": str, "parameters": str, "seed": int, "version": str}
_ANALYSIS_COLUMNS |= {"created_by": str, "created_at": str}
_ESTIMATES = {
    "together": "Targets and decoys competed for each spectrum, a decoy winning any tie. "
    "The winners of all runs were ranked "
    "together by {score}, "
    "and the false identification rate (FIR, or FDR) was estimated as (D + 1) / (r T) from the targets T and "
    "decoys D at or above a score, with a decoy ratio r of {decoy_ratio:g}.",
    "separate": "Each spectrum's top target and top decoy both counted. They were ranked together by {score}, "
    "and the false "
    "identification rate (FIR, or FDR) was estimated as (D + 1) / (r T), with a decoy ratio r of {decoy_ratio:g}.",
    "mix-max": "The false identification rate (FIR, or FDR) was estimated from separate target and decoy scores "
    "({score}) by mix-max (Keich et al. 2015).",
    "probability": "The false identification rate (FIR, or FDR) was estimated as the mean error probability, "
    "from {score}.",
    "probability-hidden": "The false identification rate (FIR, or FDR) was estimated as the mean of 1 - p, "
    "from {score}, corrected for hidden decoys.",
    "imported": "The false identification rate (FIR, or FDR) was taken from the search's own {score}.",
}
_ALIGNERS = {
    "obiwarp": "OBI-Warp (Prince and Marcotte 2006)",
    "signal-map": "signal maps (Prakash et al. 2006)",
    "identifications": "shared identifications",
    "landmarks": "shared chromatographic peaks",
}


def provenance_sections(all_results: Sequence[ExperimentResults]) -> list[Section]:
    names, many = [each.name for each in all_results], len(all_results) > 4
    analyses = [
        vars(analysis)
        | {
            "experiment": analysis.experiment,
            "analysis": analysis.id,
            "parameters": orjson.dumps(analysis.parameters).decode().replace(',"', ', "'),
        }
        for each in all_results
        for analysis in each.found.values()
    ]
    programs = [
        ("mspire", VERSION),
        ("Python", platform.python_version()),
        *((name, version(name)) for name in _LIBRARIES),
    ]
    return [
        Section(
            "Methods",
            [(f"{each.name}: " if len(names) > 1 else "") + " ".join(methods_of(each)) for each in all_results],
        ),
        Section(
            "Input files", listings=[Listing("files", _joined([each.file_table for each in all_results]))], folded=many
        ),
        Section(
            "Searches",
            listings=[Listing("searches", _joined([each.search_table for each in all_results]))],
            folded=many,
        ),
        Section(
            "Analyses and their parameters",
            listings=[Listing("analyses", Table.of(_ANALYSIS_COLUMNS, analyses))],
            folded=many,
        ),
        Section(
            "Versions that wrote this report",
            listings=[Listing("versions", Table([("program", str), ("version", str)], programs))],
        ),
    ]


def _joined(tables: list[Table]) -> Table:
    return Table(tables[0].columns, [row for each in tables for row in each.rows])


def methods_of(results: ExperimentResults) -> Iterator[str]:
    found, used = results.found, results.used_searches or results.searches
    if not found:
        yield "Nothing has been analysed yet."
        return
    versions = listed(dict.fromkeys(each.version for each in found.values()))
    runs = len({each.run for each in used} or results.run_table.records())
    yield f"Data of {counted(runs, 'run')} were analysed with mspire {versions}."
    if engines := dict.fromkeys(
        f"{row['engine']} {row['engine_version'] or ''}".strip()
        for row in results.search_table.records()
        if row["engine"] and row["search_id"] in {each.id for each in used}
    ):
        databases = listed(dict.fromkeys(base_name(each.database) for each in used if each.database))
        yield f"Spectra had been searched with {listed(engines)}{f' against {databases}' if databases else ''}."
    if roles.Q_VALUES in found:
        yield from _of_q_values(results, found[roles.Q_VALUES])
    if roles.VALIDATION in found and (
        names := [row["validator"] for row in found[roles.VALIDATION].summary["rows"] if row.get("weight") is not None]
    ):
        yield (
            "Independently, the FIR was estimated by sample bias validation (Prince 2008) from "
            f"{listed(each for each in names if each != COMBINED)}, "
            + (
                "with a 95% interval from resampling proteins."
                if found[roles.VALIDATION].parameters.get("published", True)
                else "each by a fitted mixture of true and false hits down the ranked list, with a 95% interval."
            )
        )
    if aligned := found.get(roles.WARPS):
        ways = dict.fromkeys(
            _ALIGNERS.get(row["method"], row["method"]) for row in aligned.summary["runs"] if "method" in row
        )
        yield from ([f"Runs were aligned to {aligned.parameters['reference']} by {listed(ways)}."] if ways else [])
    if (moved := found.get(roles.TRANSFERS)) and any(row.get("sought") for row in moved.summary["runs"]):
        yield (
            f"Ions identified at a q-value of at most {percent(moved.parameters['donor_q'])} were transferred "
            "between runs at a FIR of "
            f"{percent(moved.parameters['threshold'])} in each run, "
            "estimated from decoy peptides and wrong times (after Solivais et al. 2025)."
        )
    if matched := found.get(roles.MATCHES):
        yield (
            "Features were matched across runs by a Dirichlet-process mixture (after Benjamin et al. "
            f"2013) on {listed(matched.parameters['use'])}, "
            f"with {counted(matched.summary['seeds'], 'seed')}."
        )
    if calibrated := found.get(roles.CALIBRATIONS):
        reference = calibrated.parameters["reference"]
        yield f"Profile spectra were put on the m/z axis of {reference} by self-calibrated warping (He et al. 2011)."
    if (checked := found.get(roles.QUALITY)) and checked.summary["compared_over_time"]:
        failed = dict.fromkeys(run for run, problem, _ in checked.summary["findings"] if problem == FAILED_STRETCH)
        yield "Each run's signal and ions were compared with its peers' over aligned time" + (
            f", and values from failed stretches of {listed(failed)} were withheld." if failed else "."
        )
    if imported := results.quantified_import:
        yield f"The intensities of ions were taken from the output of {imported.parameters['program']}."
        yield from how_accepted(imported)
    if measured := found.get(roles.QUANTITIES):
        yield _of_quantities(measured, is_imported=bool(imported))
    if changed := found.get(roles.DIFFERENTIAL):
        yield from methods_of_changes(changed)


def _of_q_values(results: ExperimentResults, analysis: Analysis) -> Iterator[str]:
    if analysis.summary.get("weights"):
        yield "Hits were rescored by a cross-validated linear support vector machine (after Käll et al. 2007)."
    method = analysis.parameters.get("method", "together")
    yield _ESTIMATES[method].format(
        **analysis.parameters | ({"score": "that score"} if analysis.summary.get("weights") else {})
    )
    if results.level("peptide"):
        yield "Peptides competed by their best hit."
    if roles.GROUPS in results.found:
        picked = not results.found[roles.GROUPS].note(Code.UNPAIRED_DECOYS)
        rule = (
            "each group competed with its own decoy (Savitski et al. 2015)"
            if picked
            else "target and decoy groups were ranked together"
        )
        yield f"Proteins were grouped by parsimony, and {rule}."
    limits = results.thresholds
    own = f", but protein groups at {percent(limits.protein)}" if limits.protein != limits.psm else ""
    yield f"Each level was accepted at a q-value of at most {percent(limits.psm)}{own}."


def _of_quantities(analysis: Analysis, *, is_imported: bool) -> str:
    subject, given = f"Protein groups {protein_surety(analysis)}", analysis.parameters
    if not any(each["ions"] for each in analysis.summary["samples"]):
        return f"{subject} were quantified by spectral counts."
    if "label" in analysis.summary:
        return f"{subject} were quantified {_of_channels(analysis)}"
    transfers = f"with transfers at a FIR of {percent(given.get('transfer_threshold', given['threshold']))}"
    transfers = "without transfers, " if not given["transfers"] else "" if is_imported else f"{transfers}, "
    return (
        f"{subject} were quantified from the {'' if is_imported else 'MS1 '}intensities of their unique peptides, "
        f"{transfers}by MaxLFQ's pairwise ratios (Cox et al. 2014)"
        f"{', after normalising the loading' if given['normalise'] else ', without normalisation'}."
    )


def _of_channels(analysis: Analysis) -> str:
    summary, given = analysis.summary, analysis.parameters
    if not summary["is_isobaric"]:
        source = f"the MS1 intensities of each channel of {summary['label']}"
    else:
        source = f"the reporter ions of {summary['label']}, as measured by {listed(summary['measured_by'])}"
        if any(each["median_purity"] is not None for each in summary["plexes"]) and given["min_purity"]:
            source += f", in PSMs with a precursor purity of at least {percent(given['min_purity'])}"
        if given["impurities"]:
            source += ", corrected for isotopic impurities"
    joining = " Plexes were joined by their reference channels (Plubell et al. 2017)." if summary["is_bridged"] else ""
    return (
        f"from {source}, by the pairwise ratios of their unique peptides within each plex (after Cox et al. 2014)"
        f"{', after normalising the loading' if given['normalise'] else ', without normalisation'}.{joining}"
    )
