"""Which runs make a sample."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.records import Channel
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
    has_evidence: bool = True
    """Whether it is known which of its ions were transferred."""
    channel: Channel | None = None
    plex: str | None = None
    """These two if it is labelled."""

    @property
    def condition(self) -> str | None:
        return (self.channel or self.runs[0]).condition

    @property
    def replicate(self) -> str | None:
        return (self.channel or self.runs[0]).replicate


def samples_of(experiments: Sequence[ExperimentData], remarks: Remarks) -> list[Sample]:
    """A run, or the fractions of one condition and replicate. Blanks are no samples."""
    found: dict[tuple[int | None, int | None], Sample] = {}
    for experiment in experiments:
        for run in (each for each in experiment.runs if not each.is_blank):
            key = run.sample_id, None if run.sample_id else run.id
            found.setdefault(key, Sample(run.sample, experiment)).runs.append(run)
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


def with_imports(samples: list[Sample], imports: Mapping[str, Analysis], remarks: Remarks) -> list[Sample]:
    """Less those that have neither imported ions nor PSMs that count. `imports` is by experiment."""
    kept, holding = [], {(each.experiment.name, run.name): each for each in samples for run in each.runs}
    rows = {(name, row["run"]): row for name, each in imports.items() for row in each.summary["runs"]}
    for sample in samples:
        name = sample.experiment.name
        own = [rows[name, run.name] for run in sample.runs if (name, run.name) in rows]
        if own or name not in imports or imports[name].parent_ids(roles.Q_VALUES):
            kept.append(replace(sample, has_evidence=all(row["transferred"] is not None for row in own)))
        for row in own:
            problem = f"{row['file']} has one column for {listed([row['run'], *row['pooled_runs']], 4)}"
            if gone := [run for run in row["pooled_runs"] if (name, run) not in holding]:
                remarks.warn(f"{problem}, so {sample.name} includes {listed(gone, 4)}, though that is removed or blank")
            others = [each for run in row["pooled_runs"] if (each := holding.get((name, run), sample)) is not sample]
            if not others:
                continue
            if not all(each.runs[0].condition == sample.runs[0].condition for each in others):
                raise EstimateWithheldError(
                    f"{problem}, which the design makes different samples. Correct the design, or measure them apart."
                )
            remarks.warn(f"{problem}, which the design keeps apart. Their intensity is listed under {sample.name}.")
    return kept
