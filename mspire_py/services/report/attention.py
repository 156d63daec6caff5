"""What needs attention, by run."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

import orjson

from mspire_py.model import roles
from mspire_py.model.run_kinds import CAVEATS, DIA
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent, sentence
from mspire_py.services.provenance.messages import Code
from mspire_py.services.provenance.staleness import stale_warning
from mspire_py.services.report.experiment_results import ExperimentResults

Finding = tuple[str | None, str, str]
"""The run, if it is about one; the problem; and its detail."""

_FEW = 0.5
_LEAST_LINKED = 0.9
_POOR_FACTOR, _POOR_SHARE_OF_RUN = 3.0, 0.02
# The results that rest on accepted PSMs.
_NOUNS = {
    roles.VALIDATION: "validation",
    roles.TRANSFERS: "transfers",
    roles.QUALITY: "figures of run quality",
    roles.QUANTITIES: "quantities",
}
# What a warning is listed under, where the role's own name would not do.
_TOPICS = {
    roles.Q_VALUES: "Error rates",
    roles.GROUPS: "Protein groups",
    roles.VALIDATION: "Sample bias validation",
    roles.TRANSFER_VALIDATION: "Sample bias of transfers",
    roles.WARPS: "Alignment",
    roles.QUALITY: "Run quality",
    roles.DIFFERENTIAL: "Changed proteins",
    roles.MATCHES: "Feature matching",
}
# The report has rows of its own for these.
_SAID_BY_RUN = (
    Code.RUN_STANDS_APART,
    Code.LIKELY_BLANK,
    Code.POSSIBLE_SWAP,
    Code.POOR_ALIGNMENT,
    Code.RUNS_WITHOUT_Q_VALUES,
    Code.ABOVE_THE_CLAIM,
    Code.KIND_OF_RUN,
)


def attention_table(all_results: Sequence[ExperimentResults], problems: Sequence[str] = ()) -> Table:
    rows: list[Any] = [(None, None, "File left out", each) for each in problems]
    for results in all_results:
        found = dict.fromkeys(finding for check in _CHECKS for finding in check(results))
        name = results.name if len(all_results) > 1 else None
        by_run = sorted(found, key=lambda each: (each[0] is None, each[0] or ""))
        rows += [(name, run, problem, sentence(detail)) for run, problem, detail in by_run]
    return Table([(name, str) for name in ("experiment", "run", "problem", "detail")], rows)


def _special_kinds(results: ExperimentResults) -> Iterator[Finding]:
    runs = results.scope.experiment.runs
    # What is said of DIA is of our own peak areas.
    for kind in sorted({kind for run in runs for kind in run.kinds} - ({DIA} if results.quantified_import else set())):
        if kind not in CAVEATS and "label" in getattr(results.found.get(roles.QUANTITIES), "summary", ()):
            continue
        caveat = CAVEATS.get(kind, "the channels of these labelled samples are not quantified")
        yield (
            None,
            "Kind of experiment",
            f"{kind} in {listed((run.name for run in runs if kind in run.kinds), 4)}: {caveat}",
        )


def _few(results: ExperimentResults) -> Iterator[Finding]:
    """Fractions differ in their yield, so a run is held against the others of its own."""
    runs = [row for row in results.run_table.records() if row["role"] != "blank"]
    judged = [row for row in runs if row["accepted_psms"] is not None]
    for run in judged:
        others = [row["accepted_psms"] for row in judged if row is not run and row["fraction"] == run["fraction"]]
        if others and run["accepted_psms"] < _FEW * median(others):
            detail = (
                f"{counted(run['accepted_psms'], 'PSM')}, where the other runs have a median of {median(others):,.0f}"
            )
            yield run["run"], "Few identifications", detail
        elif not run["accepted_psms"] and any(row["accepted_psms"] for row in judged):
            yield run["run"], "Few identifications", f"none of its {run['spectra']:,} hits is accepted"
    kinds = {(each.run, each.kind) for each in results.searches if each.psm_count}
    for run in runs if judged else ():
        whole = (run["run"], "concatenated") in kinds or {(run["run"], "target"), (run["run"], "decoy")} <= kinds
        if whole and run["accepted_psms"] is None:
            yield (
                run["run"],
                "Left out",
                f"analysis {results.found[roles.Q_VALUES].id} did not use it, so the counts lack it",
            )
    if results.searches:
        unsearched = (row for row in runs if not (row["searches"] or row["imported_ions"]))
        yield from ((row["run"], "Few identifications", "it has no search") for row in unsearched)


def _few_ions(results: ExperimentResults) -> Iterator[Finding]:
    """Of the runs that have no PSMs to be judged by."""
    rows = results.run_table.records()
    runs = [
        row
        for row in rows
        if row["imported_ions"] is not None and row["accepted_psms"] is None and row["role"] != "blank"
    ]
    for run in runs:
        others = [row["imported_ions"] for row in runs if row is not run and row["fraction"] == run["fraction"]]
        if others and run["imported_ions"] < _FEW * median(others):
            detail = (
                f"{counted(run['imported_ions'], 'ion')}, where the other runs have a median of {median(others):,.0f}"
            )
            yield run["run"], "Few identifications", detail


def _standing_apart(results: ExperimentResults) -> Iterator[Finding]:
    if found := results.found.get(roles.QUALITY):
        counted_here = {each[:2] for check in (_few, _few_ions) for each in check(results)}
        yield from (tuple(each) for each in found.summary["findings"] if tuple(each[:2]) not in counted_here)


def _doubtful_samples(results: ExperimentResults) -> Iterator[Finding]:
    for row in found.summary["samples"] if (found := results.found.get(roles.QUANTITIES)) else ():
        if row.get("likely_blank"):
            detail = "it holds only faint traces, so it is not scaled up. If it is a blank, say so in the sample sheet"
            yield row["run"], "Likely blank", detail
        if row.get("sits_with"):
            yield row["run"], "Possible swap", row["sits_with"]


def _poorly_aligned(results: ExperimentResults) -> Iterator[Finding]:
    rows = found.summary["runs"] if (found := results.found.get(roles.WARPS)) else []
    for row in rows:
        others = [each["aad_after_s"] for each in rows if each is not row and each.get("standards")]
        if row["status"] == "unaligned":
            yield row["run"], "Poor alignment", f"it is not aligned: {row['reason']}"
        elif row.get("astray_s"):
            yield (
                row["run"],
                "Poor alignment",
                f"its warp lies {row['astray_s']:.0f} s from the peaks that the runs share",
            )
        elif row.get("standards"):
            after, span = row["aad_after_s"], max(row.get("residuals", [[0]])[0]) or float("inf")
            usual = _POOR_FACTOR * median(others) + 1 if others else after
            if after > min(usual, 1.2 * row["aad_before_s"] + 1, _POOR_SHARE_OF_RUN * span + 5):
                detail = (
                    f"its time standards lie {after:.1f} s apart after alignment, "
                    f"and {row['aad_before_s']:.1f} s before"
                )
                yield row["run"], "Poor alignment", detail


def _mass_errors(results: ExperimentResults) -> Iterator[Finding]:
    for run, errors in results.quality.mass_errors.items() if results.quality else ():
        if errors.drifts:
            detail = f"its median moves between {errors.course.min():+.1f} and {errors.course.max():+.1f} ppm"
            yield run, "Drifting mass error", detail
        elif errors.is_off:
            yield run, "Mass error", f"its median is {errors.offset:+.1f} ppm, so the instrument may need calibrating"


def _unlinked(results: ExperimentResults) -> Iterator[Finding]:
    for search in results.search_table.records():
        if search["link_rule"] and search["queries"] and search["linked_share"] < _LEAST_LINKED:
            detail = f"only {percent(search['linked_share'])} of the queries in {search['file']} are linked to a scan"
            yield search["run"], "Unlinked spectra", detail
    runs = results.run_table.records()
    if any(row["scans"] for row in runs):
        yield from (
            (row["run"], "Unlinked spectra", "it has a search but no spectra")
            for row in runs
            if row["searches"] and not row["scans"]
        )


def _missing_decoys(results: ExperimentResults) -> Iterator[Finding]:
    kinds: dict[str, set[str]] = {}
    for search in (each for each in results.searches if each.psm_count):
        kinds.setdefault(search.run, set()).add(search.kind)
    # A few hits, as of a blank, may have no decoy among them, and are judged by those of the other runs.
    decoy_rate = (found := results.found.get(roles.Q_VALUES)) and found.parameters["decoy_ratio"]
    is_said = found and found.note(Code.PROGRAMS_OWN_Q_VALUES)
    judged = {each.run for each in results.used_searches if decoy_rate or is_said}
    for run, held in kinds.items():
        if held == {"target"} and run not in judged:
            yield (
                run,
                "Missing decoys",
                "its searches have no decoy hits. Ingest the decoy search, or name the tag with --decoy-tag",
            )
        elif held == {"decoy"}:
            yield run, "Missing targets", "it has only a decoy search. Ingest the target search too"
    for run, lacking in results.quality.without_decoys.items() if results.quality else ():
        if lacking:
            yield (
                run,
                "Missing decoys",
                f"many poor targets have {listed(lacking)}, and no decoy does. The FIR may be too low",
            )


def _stale(results: ExperimentResults) -> Iterator[Finding]:
    warnings = (stale_warning(results.scope, each) for each in results.found.values())
    return ((None, "Stale result", each) for each in warnings if each)


def _other_threshold(results: ExperimentResults, role: str) -> float | None:
    """That of the PSMs which a result rests on, if it is not the report's."""
    given = results.found[role].parameters
    own = given.get("donor_q", given.get("threshold")) if role in _NOUNS else None
    return own if own != results.threshold and roles.Q_VALUES in results.found else None


def _made_at_other_thresholds(results: ExperimentResults) -> Iterator[Finding]:
    for role in (each for each in results.found if each != roles.VALIDATION):
        if own := _other_threshold(results, role):
            detail = f"the PSMs behind the {_NOUNS[role]} are those at a FIR of {percent(own)}"
            yield (
                None,
                "Another threshold",
                f"{detail}. mspire analyze --threshold {results.threshold:g} makes all agree",
            )


def _doubted_peptides(results: ExperimentResults) -> Iterator[Finding]:
    if excess := results.excess_among_peptides:
        yield None, "Peptides above their claim", excess


def _doubted_transfers(results: ExperimentResults) -> Iterator[Finding]:
    if (judged := results.found.get(roles.TRANSFER_VALIDATION)) and (doubt := judged.note(Code.ABOVE_THE_CLAIM)):
        yield None, "Transfers above their claim", doubt.text


def _warnings(results: ExperimentResults) -> Iterator[Finding]:
    for role, analysis in results.found.items():
        own = _other_threshold(results, role)
        for each in (each for each in analysis.notes if each.is_warning and each.code not in _SAID_BY_RUN):
            is_uncontrolled = each.code == Code.PROTEINS_NOT_CONTROLLED
            problem = (
                "Proteins listed without an error rate" if is_uncontrolled else _TOPICS.get(role, role.capitalize())
            )
            if not own or (role == roles.VALIDATION and each.code != Code.NOTHING_TO_JUDGE):
                yield None, problem, each.text
            elif role != roles.VALIDATION:
                yield None, problem, f"in the {_NOUNS[role]}, made at a FIR of {percent(own)}: {each.text}"
    for file in results.file_table.records():
        yield from ((None, "Input file", f"in {file['file']}, {each}") for each in orjson.loads(file["warnings"]))


_CHECKS = (
    _special_kinds,
    _standing_apart,
    _doubtful_samples,
    _few,
    _few_ions,
    _poorly_aligned,
    _mass_errors,
    _unlinked,
    _missing_decoys,
    _doubted_peptides,
    _doubted_transfers,
    _stale,
    _made_at_other_thresholds,
    _warnings,
)
