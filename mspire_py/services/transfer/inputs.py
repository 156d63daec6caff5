"""What both kinds of transfer start from: q-values, warps, and which runs may give to which."""

from dataclasses import dataclass, replace
from typing import Any

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.checks import check_threshold
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.identifications import Identifications
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, percent
from mspire_py.services.align.run import AlignSettings, align
from mspire_py.services.align.tables import find_alignment
from mspire_py.services.provenance.lookup import ALIGN_KIND, fresh_q_values
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store import analyses, catalog, warps
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Connection, Store
from mspire_py.store.identifications import identifications_of
from mspire_py.store.runs import run_facts


@dataclass(frozen=True)
class TransferSettings:
    threshold: float = 0.01
    donor_q: float = 0.01
    seed: int = 0

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        check_threshold(self.donor_q)


@dataclass
class Plan:
    store: Store
    subject: Experiment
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
        return float(self.q_values.parameters["decoy_ratio"])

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
                f"{counted(len(q_values), 'match', 'matches')} and their decoys are too few to resolve"
                if few
                else "its decoys do not allow"
            )
            row["reason"] = f"{why} a FIR of {percent(threshold)}"
            row["reason"] += (
                f"; {int((q_values <= lowest).sum()):,} pass at {percent(lowest)}, the lowest that it can support"
                * (lowest < 1)
            )
            remarks.warn(f"no transfer to {run.name} is accepted: {row['reason']}")
        return row

    def save(self, connection: Connection, kind: str, rows: list[dict[str, Any]], remarks: Remarks) -> Analysis:
        files = sorted({file_id for run in self.runs for file_id in run.files})
        parents = [each.id for each in (self.q_values, self.alignment) if each]
        inputs = {"known_files": files, "analyses": parents, "follows": [ALIGN_KIND]}
        summary = {"runs": rows, **remarks.summary()}
        return analyses.save_analysis(
            connection,
            self.subject.id,
            kind,
            parameters=vars(self.settings),
            inputs=inputs,
            summary=summary,
            file_ids=files,
            seed=self.settings.seed,
        )


def plan_transfer(store: Store, experiment: str | None, settings: TransferSettings, remarks: Remarks) -> Plan:
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        runs = run_facts(connection, subject.id)
    if not any(run.has_hits for run in runs) or not any(run.ms1_count for run in runs):
        raise EstimateWithheldError(f'transfer needs searches and spectra, and "{subject.name}" lacks one of them.')
    q_values = fresh_q_values(store, subject)
    if not q_values.parameters["decoy_ratio"]:
        raise EstimateWithheldError(
            f"analysis {q_values.id} has no decoys, so wrong donors could not be counted. Search with decoys."
        )
    level = q_values.summary["levels"][0]
    if level["lowest_q"] is None or level["lowest_q"] > settings.donor_q:
        advice = (
            f" Try --donor-q {level['lowest_q'] + 5e-4:.3f}." if level["lowest_q"] and level["lowest_q"] < 0.5 else ""
        )
        raise EstimateWithheldError(
            f"no PSM has a q-value of {percent(settings.donor_q)} or less, so there are no donors.{advice}"
        )
    alignment, stored = None, {}
    if len(runs) > 1:
        alignment = find_alignment(store, subject.name)
        if {run.name for run in runs} - {row["run"] for row in alignment.summary["runs"]}:
            remarks.note("the runs that came after the alignment join it now")
            alignment = align(store, subject.name, AlignSettings(), join=True)
        with store.reading() as connection:
            stored = warps.stored_warps(connection, alignment)
    remarks.note(f"donors are the PSMs at {percent(settings.donor_q)} in analysis {q_values.id} ({q_values.kind})")
    return Plan(store, subject, settings, runs, q_values, alignment, stored)
