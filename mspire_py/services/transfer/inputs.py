"""What both kinds of transfer start from: q-values, warps, and which runs may give to which."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.identifications import Identifications
from mspire_py.model.runs import RunFacts, files_of
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, percent
from mspire_py.services.fir.tables import accepts_any, looser_threshold
from mspire_py.services.provenance.lookup import renew
from mspire_py.services.provenance.messages import Remarks, log
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import warps
from mspire_py.store.engine import Connection, Store
from mspire_py.store.identifications import identifications_of


@dataclass(frozen=True)
class TransferSettings:
    threshold: float = 0.01
    donor_q: float = 0.01
    seed: int = 0
    needs_decoys: bool = True
    """If not, q-values without decoys still give the peaks of identified ions, and nothing is transferred."""

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        check_threshold(self.donor_q)


@dataclass
class Plan:
    store: Store
    settings: TransferSettings
    runs: list[RunFacts]
    q_values: Analysis
    alignment: Analysis | None
    warps: dict[str, Warp]

    @property
    def sign(self) -> int:
        return 1 if self.q_values.parameters["higher_is_better"] else -1

    @property
    def decoy_ratio(self) -> float:
        return float(self.q_values.parameters["decoy_ratio"] or 1)

    @property
    def donor_note(self) -> str:
        source = f"analysis {self.q_values.id} ({self.q_values.kind})"
        return f"donors are the PSMs at {percent(self.settings.donor_q)} in {source}"

    def for_job(self) -> "Plan":
        """Without what grows with the study."""
        return replace(self, runs=[], alignment=None, warps={})

    def confident(self, run: RunFacts) -> Identifications:
        """Targets and decoys alike."""
        with self.store.reading() as connection:
            return identifications_of(connection, run.id, self.q_values.id, self.settings.donor_q)

    def may_give(self, donor: RunFacts, receiver: RunFacts) -> bool:
        return donor.name in self.warps and donor.may_give_to(receiver)

    def tally(self, run: RunFacts, q_values: Floats, remarks: Remarks) -> dict[str, Any]:
        """How many transfers pass, or why that cannot be said."""
        threshold, lowest = self.settings.threshold, float(q_values.min(initial=1))
        row: dict[str, Any] = {
            "found": len(q_values),
            "threshold": threshold,
            "accepted": int((q_values <= threshold).sum()),
            "lowest_q": lowest,
        }
        if lowest > threshold and not run.is_blank:
            few = len(q_values) < 1 / threshold
            why = (
                f"{counted(len(q_values), 'match', 'matches')} between runs are too few to show"
                if few
                else "its decoys do not allow"
            )
            row["reason"] = f"{why} a FIR of {percent(threshold)}"
            if lowest < 1:
                row["reason"] += (
                    f"; {int((q_values <= lowest).sum()):,} pass at {percent(lowest)}, the lowest that it can support"
                )
            remarks.warn(f"no transfer to {run.name} is accepted: {row['reason']}")
        return row

    def record(self, task: Task, rows: list[dict[str, Any]]) -> AbstractContextManager[tuple[Connection, Analysis]]:
        parameters = {name: getattr(self.settings, name) for name in ("threshold", "donor_q", "seed")}
        return task.record(parameters, {"runs": rows}, files_of(self.runs), seed=self.settings.seed)


def plan_transfer(scope: Scope, settings: TransferSettings) -> Plan:
    subject, runs = scope.experiment, scope.experiment.runs
    if not any(run.has_hits for run in runs) or not any(run.ms1_count for run in runs):
        raise EstimateWithheldError(f'transfer needs searches and spectra, and "{subject.name}" lacks one of them.')
    q_values = renew(scope, roles.Q_VALUES)
    if settings.needs_decoys and not q_values.parameters["decoy_ratio"]:
        raise EstimateWithheldError(
            f"analysis {q_values.id} has no decoys, so wrong donors could not be counted. Search with decoys."
        )
    if not accepts_any(q_values, settings.donor_q):
        raise EstimateWithheldError(
            f"no PSM has a q-value of {percent(settings.donor_q)} or less, so there is nothing to transfer."
            + looser_threshold(q_values, "--donor-q")
        )
    try:
        alignment = renew(scope, roles.WARPS) if len(runs) > 1 else None
    except EstimateWithheldError as error:
        log.warning(f"going on without an alignment: {error}")
        alignment = None
    with scope.store.reading() as connection:
        stored = warps.stored_warps(connection, alignment) if alignment else {}
    return Plan(scope.store, settings, runs, q_values, alignment, stored)
