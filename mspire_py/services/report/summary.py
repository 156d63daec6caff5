"""What a report opens with: the counts, the two estimates of their error, and whether those agree."""

from collections.abc import Sequence
from typing import Any

from mspire_py.model import roles
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed, percent, sentence
from mspire_py.services.differential.tables import outcomes
from mspire_py.services.fir.program_claim import claim_at_threshold, claim_sentence
from mspire_py.services.fir.tables import looser_threshold
from mspire_py.services.provenance.messages import Code
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.imported_sections import how_accepted
from mspire_py.services.sbv.tables import COMBINED, early_excess, later_excess

_COLUMNS = {"experiment": str, "threshold": float, "psms": int, "peptides": int, "proteins": int, "decoy_fir": float}
_COLUMNS |= {
    "estimated_by": str,
    "sbv_fir": float,
    "sbv_low": float,
    "sbv_high": float,
    "verdict": str,
    "protein_threshold": float,
}
_COLUMNS |= {
    "program": str,
    "program_accepted": int,
    "program_fir": float,
    "ions": int,
    "measured_by": str,
    "changes": str,
    "doubtful_runs": str,
}
_ESTIMATORS = {"probability": "the engine's probabilities", "imported": "the imported q-values"}
# An interval that reaches this many times the claim cannot be said to confirm it.
_WIDE = 4


def answer_table(all_results: Sequence[ExperimentResults], attention: Table | None = None) -> Table:
    findings = attention.records() if attention else []
    return Table.of(
        _COLUMNS, [_answer(each) | {"doubtful_runs": _doubtful_runs(each.name, findings)} for each in all_results]
    )


def _doubtful_runs(experiment: str, findings: list[dict[str, Any]]) -> str | None:
    problems: dict[str, dict[str, None]] = {}
    for each in (each for each in findings if each["run"] and each["experiment"] in (None, experiment)):
        problems.setdefault(each["run"], {})[each["problem"].lower()] = None
    return f"{listed([f'{run} ({listed(own)})' for run, own in problems.items()], 4)}." if problems else None


def _answer(results: ExperimentResults) -> dict[str, Any]:
    row: dict[str, Any] = {
        "experiment": results.name,
        "threshold": results.threshold,
        "protein_threshold": results.thresholds.protein,
    }
    row |= {f"{name}s": level["accepted"] for name in ("psm", "peptide", "protein") if (level := results.level(name))}
    if psms := results.level("psm"):
        method = results.found[roles.Q_VALUES].parameters.get("method", "")
        row |= {"decoy_fir": psms["fir"], "estimated_by": _ESTIMATORS.get(method.split("-")[0], "decoys")}
        row |= claim_at_threshold(results.found[roles.Q_VALUES])
    if imported := results.quantified_import:
        row |= {"ions": imported.summary["ions"], "measured_by": imported.parameters["program"]}
    if changed := results.found.get(roles.DIFFERENTIAL):
        row["changes"] = " ".join(outcomes(changed))
    validators = results.found[roles.VALIDATION].summary["rows"] if roles.VALIDATION in results.found else []
    combined: dict[str, Any] = next((each for each in validators if each["validator"] == COMBINED), {})
    row |= {"sbv_fir": combined.get("fir"), "sbv_low": combined.get("fir_low"), "sbv_high": combined.get("fir_high")}
    if imported and not psms:
        verdict, fir = " ".join(how_accepted(imported)), imported.summary["fir"]
        row |= {"peptides": imported.summary["peptides"], "decoy_fir": fir, "estimated_by": fir and "decoys"}
        if row["sbv_fir"] is not None:
            verdict += (
                f" By sample bias, its {counted(combined['accepted'], 'distinct ion')} are {_estimate(row)} false."
            )
        row["proteins"] = measured.summary["proteins"] if (measured := results.found.get(roles.QUANTITIES)) else None
    elif not psms:
        verdict = f"No error rate is given. {sentence(results.withheld[roles.Q_VALUES])}"
        if row["sbv_fir"] is not None:
            verdict += (
                f" By sample bias alone, the best {counted(combined['accepted'], 'PSM')} are {_estimate(row)} false."
            )
    elif psms["accepted"]:
        curve, excess = (
            results.found[roles.VALIDATION].summary["curve"] if validators else [],
            results.excess_among_peptides,
        )
        verdict = _agreement(row, curve, "For the PSMs the two agree" if excess else "The two agree")
        if why := combined.get("left_out"):
            verdict += f" {sentence(why)}"
        if excess:
            verdict += f" {excess}"
        if roles.VALIDATION in results.withheld:
            verdict = f"There is no second estimate, by sample bias. {sentence(results.withheld[roles.VALIDATION])}"
    elif (psms["lowest_q"] or 1) < 1:
        verdict = (
            f"No PSM reaches {percent(results.threshold)}. The lowest FIR (FDR) that this data can support is "
            f"{percent(psms['lowest_q'])}, with {counted(psms['accepted_at_lowest_q'], 'PSM')}."
            + looser_threshold(results.found[roles.Q_VALUES], "--threshold")
        )
    else:
        verdict = "No threshold has more targets than decoys, so nothing is identified."
    if row.get("program"):
        verdict += f" {claim_sentence(row, results.threshold)}"
    elif psms and results.found[roles.Q_VALUES].note(Code.PROGRAMS_OWN_Q_VALUES):
        verdict = f"The list has no decoys, so this error rate is the program's own claim. {verdict}"
    return row | {"verdict": verdict}


def _estimate(row: dict[str, Any]) -> str:
    return f"{percent(row['sbv_fir'])} ({percent(row['sbv_low'])} to {percent(row['sbv_high'])})"


def _agreement(row: dict[str, Any], curve: list[dict[str, Any]], agree: str) -> str:
    claim = f"the estimate by {row['estimated_by']}"
    if row["sbv_fir"] is None:
        return f"Sample bias validation gives no estimate here, so {claim} is unchecked."
    if row["sbv_low"] > row["decoy_fir"]:
        doubt = early_excess(curve, row["threshold"])
        return f"The two disagree: sample bias finds more false PSMs, so {claim} may be too low.{doubt}"
    if doubt := later_excess(curve, row["threshold"]):
        return f"The two disagree further down the list. {doubt}"
    if row["sbv_high"] < row["decoy_fir"]:
        return f"The two disagree: sample bias finds fewer false PSMs, so {claim} may be too cautious."
    if row["sbv_high"] > _WIDE * row["decoy_fir"]:
        return f"{agree}, but the interval is too wide to confirm {claim}."
    return f"{agree}: {claim} lies within the interval of sample bias."
