"""`mspire compare`: what one group of runs holds and another lacks, from the signal alone."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import inf

import numpy as np

from mspire_py.compare.differences import find_features, identities_of, unopposed_share
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.errors import MspireError
from mspire_py.model.runs import RunFacts, files_of
from mspire_py.model.wording import counted, percent
from mspire_py.services.compare.inputs import confident_hits, load_consensus, warped_runs
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import ensure, q_values_if_any
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import catalog
from mspire_py.store.bulk import save_rows

_NOTABLE_SHARE = 0.01


@dataclass(frozen=True)
class CompareSettings:
    case: Sequence[str]
    control: Sequence[str]
    min_fold: float = 5.0

    def __post_init__(self) -> None:
        names = [*self.case, *self.control]
        if not (self.case and self.control) or len(set(names)) < len(names):
            raise MspireError("give at least one case and one control, and each run once.")
        if not 1 < self.min_fold < inf:
            raise MspireError("--min-fold must be above 1.")


def _by_run(runs: Sequence[RunFacts], settings: CompareSettings) -> CompareSettings:
    """A name that is no run's stands for the runs of that condition."""

    def members(name: str) -> list[str]:
        of_condition = [run.name for run in runs if run.condition == name and not run.is_blank]
        return of_condition if of_condition and all(run.name != name for run in runs) else [name]

    case, control = ([run for name in names for run in members(name)] for names in (settings.case, settings.control))
    return CompareSettings(case, control, settings.min_fold)


def compare(scope: Scope, settings: CompareSettings) -> Analysis:
    store, subject, settings = scope.store, scope.experiment, _by_run(scope.experiment.runs, settings)
    with store.reading() as connection:
        catalog.find_runs(connection, [subject], [*settings.case, *settings.control])
    q_values, alignment = q_values_if_any(scope), ensure(scope, roles.WARPS)
    task = Task(scope, steps.COMPARE, settings, [alignment, q_values])
    if stored := task.stored_equal():
        return stored
    runs = warped_runs(scope, alignment, [*settings.case, *settings.control])
    both = load_consensus(store, runs, len(settings.case))
    up, down = (
        find_features(*pair, both.tolerance, both.width_s, both.floor, settings.min_fold)
        for pair in (both[:2], both[1::-1])
    )
    found = joined([up, down._replace(intensity=down.other_intensity, other_intensity=down.intensity)])
    found = take(found, np.argsort(-np.maximum(found.intensity, found.other_intensity), kind="stable"))
    columns = {
        "feature": range(len(found.mz)),
        "mz": found.mz,
        "rt_s": found.rt_s,
        "charge": [int(each) or None for each in found.charge],
    }
    columns |= {
        "case_intensity": found.intensity,
        "control_intensity": found.other_intensity,
        "proforma": identities_of(found, confident_hits(store, q_values, runs), both.tolerance, both.width_s)
        if q_values
        else [None] * len(found.mz),
    }
    task.remarks.note(
        f"{counted(len(up.mz), 'feature')} at least {settings.min_fold:g} times higher in the cases, "
        f"and {len(down.mz):,} in the controls. They are leads, with no error rate."
    )
    for own, other, pair in (("cases", "controls", both[:2]), ("controls", "cases", both[1::-1])):
        if (share := unopposed_share(*pair)) > _NOTABLE_SHARE:
            task.remarks.warn(
                f"{percent(share)} of the signal of the {own} elutes where the {other} have no scans, as when a drift "
                "pushes ions past a run's end. No difference can be found there."
            )
    summary = {"higher_in_case": len(up.mz), "higher_in_control": len(down.mz)}
    with task.record(asdict(settings), summary, files_of(subject.runs)) as (connection, analysis):
        save_rows(connection, "differences", columns, analysis_id=analysis.id)
    return analysis
