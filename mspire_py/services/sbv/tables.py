"""What a sample bias validation stores and says: its rows, its profiles and its remarks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Ints
from mspire_py.model.table import Table
from mspire_py.model.wording import NOUNS, counted, percent
from mspire_py.sbv.verdicts import Interval, Validation, scatter
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.sbv.validator_set import FROM_THE_FIT, Ranked, ValidatorSet

COMBINED = "combined"
_TELLING = 0.05
_COLUMNS = {
    "validator": str,
    "threshold": float,
    "accepted": int,
    "fir": float,
    "fir_low": float,
    "fir_high": float,
    "z": float,
}
_COLUMNS |= {"accepted_share": float, "false_share": float, "true_share": float, "background": str, "plateau": int}
_COLUMNS |= {"weight": float, "level": str, "left_out": str}


class Sets(NamedTuple):
    """Nested sets of the ranked hits."""

    entry: Ints
    thresholds: Sequence[float | None]
    main: int
    claimed: bool
    """Whether the thresholds are another method's FIR."""


def sbv_table(analysis: Analysis, *, curve: bool = False) -> Table:
    return Table.of(_COLUMNS, analysis.summary["curve" if curve else "rows"])


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _interval(estimate: Interval | None, index: int) -> dict[str, float | None]:
    return (
        dict(zip(("fir", "fir_low", "fir_high"), (_number(each[index]) for each in estimate), strict=True))
        if estimate
        else {}
    )


def _why_none(validators: ValidatorSet, validation: Validation) -> str:
    """Lone peptides need nothing from the user, so their reason is that of the data."""
    first = validation.verdicts[0].left_out if validators.has_lone else None
    return "no bias of the sample tells true hits from false ones here" + (
        f". The usual one, that false hits are lone peptides of their proteins, fails: {first}" if first else ""
    )


def estimate_rows(validators: ValidatorSet, validation: Validation, sets: Sets, index: int) -> list[dict[str, Any]]:
    """One for each validator, then their combination."""
    shared = {
        "threshold": sets.thresholds[index],
        "accepted": int(validation.accepted[index]),
        "level": validators.level,
    }
    rows = []
    members = ([None] if validators.has_lone else []) + [*validators.members]
    for name, member, verdict in zip(validators.names, members, validation.verdicts, strict=True):
        source = member.background.source if member else verdict.source or FROM_THE_FIT
        measured = _number(member.background.value) if member else None
        row = {"validator": name, "background": source, "plateau": validation.plateau}
        row |= {
            "accepted_share": _number(verdict.share[index]),
            "false_share": measured if verdict.background is None else verdict.background,
            "true_share": _number(verdict.plateau_share),
            "weight": None if verdict.weight is None else _number(verdict.weight[index]),
        }
        if reason := verdict.left_out:
            reason += member.bias.hint if member and ("too near" in reason or "no clear ramp" in reason) else ""
        rows.append(row | _interval(verdict.estimate, index) | {"left_out": reason})
    rows += [{"validator": name, "left_out": reason} for name, reason in validators.absent.items()]
    combined: dict[str, Any] = {"validator": COMBINED, "left_out": _why_none(validators, validation)}
    if validation.combined:
        z = scatter(validation, index, sets.thresholds[index] if sets.claimed else None).get("z")
        combined = {"validator": COMBINED, "plateau": validation.plateau, "z": z} | _interval(
            validation.combined, index
        )
    return [shared | row for row in (*rows, combined)]


def early_excess(curve: Sequence[dict[str, Any]], threshold: float) -> str:
    """A sentence, if the surest hits exceed their claim by a clearly larger factor than all the accepted do.

    Too few decoys multiply the FIR. True indicators that score low add to it, at every threshold alike.
    """
    rows = [row for row in curve if row["validator"] == COMBINED and row.get("fir") is not None]
    strict = [row for row in rows if row["threshold"] <= threshold / 5]
    own = [row for row in rows if row["threshold"] == threshold]
    if not strict or not own:
        return ""
    early = strict[-1]
    if early["fir_low"] <= early["threshold"] or early["fir"] / early["threshold"] < 1.5 * own[0]["fir"] / threshold:
        return ""
    return (
        f" It is {percent(early['fir'])} already at a claimed {percent(early['threshold'])}. So either some false hits"
        " score far above the decoys, or true indicators score low and sample bias errs high."
    )


def later_excess(curve: Sequence[dict[str, Any]], threshold: float) -> str:
    """A sentence, if the claim fails further down the list, where there are false hits enough to show it.

    Decoys that are too few understate the error at every threshold. Just one other is tried, to keep false alarms rare.
    """
    for row in curve:
        if (
            row["validator"] == COMBINED
            and row["threshold"] == _TELLING > threshold
            and (row.get("fir_low") or 0) > _TELLING
        ):
            return (
                f"Where {percent(_TELLING)} is claimed, sample bias finds {_with_interval(row)}, "
                f"so the claim of {percent(threshold)} may be too low as well."
            )
    return ""


def _ends_among_true_hits(validators: ValidatorSet, ranked: Ranked, validation: Validation) -> bool:
    is_early = np.arange(len(ranked.rows)) < 0.9 * len(ranked.rows)
    if validation.error is not None:
        return validation.is_background_guessed or bool(validation.error[~is_early].mean() < 0.2)
    worst = validators.judge(ranked, is_early.astype(int), 1).combined
    return bool(worst and worst.high[0] < 0.3)


def remark_on(
    validators: ValidatorSet,
    ranked: Ranked,
    validation: Validation,
    curve: list[list[dict[str, Any]]],
    sets: Sets,
    remarks: Remarks,
) -> None:
    table = curve[sets.main]
    for row in table:
        if row.get("left_out") and row["validator"] != COMBINED:
            remarks.note(f"{row['validator']} is left out: {row['left_out']}")
    combined, noun = next(row for row in table if row["validator"] == COMBINED), NOUNS[validators.level]
    if validation.combined is None:
        remarks.warn(f"sample bias validation gives no estimate, since {combined['left_out']}")
        return
    if combined["fir"] is None:
        remarks.warn(
            f"no {noun} is accepted, so there is nothing to judge"
            + (". Try a higher --threshold." if combined["threshold"] is not None else ""),
            Code.NOTHING_TO_JUDGE,
        )
        return
    if validators.level != "transfer" and _ends_among_true_hits(validators, ranked, validation):
        remarks.warn(
            "even the worst hits are mostly true, as in a list that is filtered already; "
            "any false hits spread evenly through it cannot be seen"
        )
    line = f"sample bias puts the FIR of {counted(combined['accepted'], noun)} at {_with_interval(combined)}"
    drifting = {each.bias.name for each in validators.members if each.bias.drifts}
    for row in table:
        if row.get("weight") == 0:
            remarks.note(
                f"{row['validator']} gets no weight: it is above what the others allow, "
                "as when scarce proteins score low"
            )
    if validators.is_published and all(row["validator"] in drifting for row in table if row.get("weight")):
        line += ", by abundance alone, which errs high if scarce proteins score low"
    claim, rows = combined["threshold"] if sets.claimed else None, [row for each in curve for row in each]
    if claim is not None and combined["fir_low"] > claim:
        doubt = early_excess(rows, claim)
        remarks.warn(f"{line}, above the {percent(claim)} that is claimed.{doubt}", Code.ABOVE_THE_CLAIM)
    elif claim is not None and (doubt := later_excess(rows, claim)):
        remarks.warn(f"{line}. {doubt}", Code.ABOVE_THE_CLAIM)
    else:
        remarks.note(line)


def _with_interval(row: dict[str, Any]) -> str:
    return f"{percent(row['fir'])} ({percent(row['fir_low'])} to {percent(row['fir_high'])})"


def _estimate_at(rows: Sequence[dict[str, Any]], threshold: float) -> dict[str, Any] | None:
    combined = (row for row in rows if row["validator"] == COMBINED and row["threshold"] == threshold)
    return next((row for row in combined if row.get("fir") is not None), None)


def _share_of(rows: Sequence[dict[str, Any]], threshold: float, noun: str, finding: str) -> str | None:
    if not (row := _estimate_at(rows, threshold)):
        return None
    accepted = f"{counted(row['accepted'], noun)} at {percent(threshold)}"
    return f"Of the {accepted}, {_with_interval(row)} {finding} by sample bias."


def of_peptides(analysis: Analysis, threshold: float) -> str | None:
    """What a validation of PSMs also found of the peptides, if there is an estimate."""
    return _share_of(analysis.summary.get("peptides", ()), threshold, "peptide", "are false")


def excess_among_peptides(analysis: Analysis, threshold: float) -> str | None:
    """The PSMs may keep their claim while their peptides do not."""
    row = _estimate_at(analysis.summary.get("peptides", ()), threshold)
    if not row or row["fir_low"] <= threshold:
        return None
    return (
        f"Among the peptides, sample bias finds {_with_interval(row)} false, "
        f"which is more than the {percent(threshold)} that is claimed."
    )


def of_transfers(analysis: Analysis, threshold: float) -> str | None:
    return _share_of(analysis.summary["curve"], threshold, "transfer", "carry a false peptide")
