"""Which runs make a sample."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store.catalog import Experiment
from mspire_py.store.experiment_data import ExperimentData


@dataclass
class Sample:
    name: str
    experiment: Experiment
    runs: list[RunFacts] = field(default_factory=list)


def samples_of(experiments: Sequence[ExperimentData], remarks: Remarks) -> list[Sample]:
    """A run, or the fractions of one condition and replicate. Blanks are no samples."""
    found: dict[tuple[Any, ...], Sample] = {}
    for experiment in experiments:
        for run in (each for each in experiment.runs if not each.is_blank):
            whole = "_".join(filter(None, (run.condition, run.replicate))) or experiment.name
            key, name = ((run.name,), run.name) if run.fraction is None else ((run.condition, run.replicate), whole)
            found.setdefault((experiment, *key), Sample(name, experiment)).runs.append(run)
    samples, taken = list(found.values()), Counter(each.name for each in found.values())
    for each in samples:
        if taken[each.name] > 1:
            name = each.name if len(experiments) > 1 and len(each.runs) > 1 else each.runs[0].name
            each.name = f"{each.experiment.name}/{name}"
    if repeated := [each.name for each in samples if len({run.fraction for run in each.runs}) < len(each.runs)]:
        remarks.warn(
            f"a fraction comes twice in {listed(repeated)}, and the two are averaged. If they are different samples, "
            "give each its condition and replicate."
        )
    if len({frozenset(run.fraction for run in each.runs) for each in samples}) > 1:
        remarks.warn(
            "the samples do not all have the same fractions, so their sums are not comparable for every peptide"
        )
    return samples
